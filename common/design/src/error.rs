//! Why there is no design.

use std::fmt::Display;

use control::gate::Rejection;

/// Its text names the cause and the cure.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The choices do not go together, or do not suit the model.
    #[error("{0}")]
    Usage(String),
    /// The loop would be unstable, or the tolerance cannot be met.
    #[error("{0}")]
    Unsafe(String),
}

impl Error {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn unsafe_(message: impl Display) -> Self {
        Self::Unsafe(message.to_string())
    }
}

impl From<Rejection> for Error {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Scaling(_) => Self::usage(rejection),
            Rejection::Unsafe { .. } => Self::unsafe_(rejection),
        }
    }
}
