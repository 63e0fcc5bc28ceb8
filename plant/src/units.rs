//! Numbers as people read them.

pub use control::wording::rounded;

const TIMES: [&str; 3] = ["µs", "ms", "s"];
const SIZES: [&str; 3] = ["B", "kB", "MB"];

/// `value` to so many significant digits.
pub fn figure(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    // Rounding may carry into the next decade.
    match rounded(value, digits).abs().log10().floor() {
        decade @ -3.0..=5.0 => {
            format!("{value:.0$}", (digits as f64 - 1.0 - decade).max(0.0) as usize)
        }
        _ => format!("{value:.0$e}", digits - 1),
    }
}

/// A round number, such as a tick's, without trailing zeros.
pub fn round(value: f64) -> String {
    match rounded(value, 6) {
        0.0 => "0".into(),
        value if (1e-3..1e6).contains(&value.abs()) => value.to_string(),
        value => format!("{value:e}"),
    }
}

pub fn gain(gain: Option<f64>) -> String {
    gain.map_or("-".into(), |gain| figure(gain, 5))
}

/// A certified gain, rounded up so that it stays a bound.
pub fn bound(bound: Option<f64>) -> String {
    gain(bound.map(|bound| to_digits(bound, 5, f64::ceil)))
}

/// A positive `value` to so many significant digits, in the direction in which `round` goes.
pub fn to_digits(value: f64, digits: i32, round: fn(f64) -> f64) -> f64 {
    let unit = 10f64.powf(value.log10().floor() - f64::from(digits - 1));
    if unit.is_normal() { round(value / unit) * unit } else { value }
}

/// So many of a thing whose plural ends in s.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn time(microseconds: f64) -> String {
    in_thousands(microseconds, TIMES, |value| figure(value, 3))
}

pub fn round_time(microseconds: f64) -> String {
    in_thousands(microseconds, TIMES, round)
}

pub fn bytes(count: f64) -> String {
    in_thousands(count, SIZES, |value| figure(value, 3))
}

pub fn round_bytes(count: f64) -> String {
    in_thousands(count, SIZES, round)
}

fn in_thousands(value: f64, units: [&str; 3], number: fn(f64) -> String) -> String {
    let step = usize::from(value >= 999.5) + usize::from(value >= 999_500.0);
    format!("{} {}", number(value / 1e3f64.powi(step as i32)), units[step])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_digits_are_kept() {
        assert_eq!([time(61.23), time(999.7), time(2.5e6)], ["61.2 µs", "1.00 ms", "2.50 s"]);
        assert_eq!([bytes(0.0), bytes(12_874.0)], ["0 B", "12.9 kB"]);
        assert_eq!([figure(1.846_34, 5), figure(2e-7, 2)], ["1.8463", "2.0e-7"]);
    }
}
