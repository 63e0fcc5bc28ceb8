//! Numbers in messages.

use control::wording::rounded;

/// `value` to so many significant digits, without trailing zeros.
pub(crate) fn brief(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits);
    if (1e-4..1e15).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
