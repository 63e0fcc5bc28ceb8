//! Numbers in messages.

/// The nearest number with so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}

/// `value` to so many significant digits, without trailing zeros.
pub(crate) fn brief(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits);
    if (1e-4..1e15).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
