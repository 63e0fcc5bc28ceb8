//! Why a controller did not start, or did not take a step.

use std::fmt::Display;

use crate::digits::brief;
use crate::range::Range;

/// Its text names the cause and the cure.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// An option or an argument is wrong.
    #[error("{0}")]
    Usage(String),
    /// A signal left its range.
    #[error("{0}")]
    Unsafe(String),
    /// No cloud gave a usable answer.
    #[error("{0}")]
    Cloud(String),
}

impl Error {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn cloud(message: impl Display) -> Self {
        Self::Cloud(message.to_string())
    }

    /// A signal is further than `range.limit` from `range.origin`; raising `key` would allow it.
    pub(crate) fn out_of_range(name: &str, value: f64, step: u64, range: Range, key: &str) -> Self {
        let origin = if range.origin == 0.0 { String::new() } else { brief(range.origin, 6) + " " };
        Self::Unsafe(format!(
            "{name} is {} at step {step}, outside its range of {origin}±{}; to allow it, raise {key} in the model file",
            brief(value, 6),
            brief(range.limit, 4)
        ))
    }
}
