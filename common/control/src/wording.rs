//! Numbers as messages give them.

use nalgebra::Complex;

/// `value`, rounded to `count` significant digits.
pub fn rounded(value: f64, count: usize) -> f64 {
    format!("{value:.*e}", count - 1).parse().unwrap_or(value)
}

/// A real pole, or a complex pair.
pub(crate) fn pole_name(pole: Complex<f64>) -> String {
    match pole.im.abs() {
        ..1e-6 => format!("{:.4}", pole.re),
        im => format!("{:.4} ± {im:.4}i", pole.re),
    }
}
