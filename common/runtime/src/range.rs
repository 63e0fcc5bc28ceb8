//! The values that a signal may take.

/// An interval about an operating point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    /// The operating point.
    pub origin: f64,
    /// The largest deviation from it.
    pub limit: f64,
}

impl Range {
    /// Whether `value` is a number within it.
    pub fn contains(self, value: f64) -> bool {
        (value - self.origin).abs() <= self.limit
    }
}
