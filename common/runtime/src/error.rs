//! Why a controller did not start, or did not take a step.

use std::fmt::Display;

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

    pub(crate) fn unsafe_(message: impl Display) -> Self {
        Self::Unsafe(message.to_string())
    }

    pub(crate) fn cloud(message: impl Display) -> Self {
        Self::Cloud(message.to_string())
    }
}
