//! What can go wrong, sorted by who can mend it.

use std::fmt::Display;

/// A failure. Its text names the cause and the cure.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option, the model or an argument is wrong. The command exits with 2.
    Usage,
    /// The loop would be unstable, a signal left its range, or the tolerance cannot be met. The
    /// command exits with 3.
    Unsafe,
    /// The cloud is unreachable or unauthenticated, or its answers are unusable. The command
    /// exits with 4.
    Cloud,
}

impl Error {
    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self { kind: ErrorKind::Usage, message: message.to_string() }
    }

    pub(crate) fn unsafe_(message: impl Display) -> Self {
        Self { kind: ErrorKind::Unsafe, message: message.to_string() }
    }

    pub(crate) fn cloud(message: impl Display) -> Self {
        Self { kind: ErrorKind::Cloud, message: message.to_string() }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn unwritable(path: &std::path::Path, cause: impl Display) -> Self {
        Self::usage(format!(
            "cannot write {}: {cause}; give --out a folder with room",
            path.display()
        ))
    }
}

#[doc(hidden)]
impl From<design::Error> for Error {
    fn from(error: design::Error) -> Self {
        match error {
            design::Error::Usage(message) => Self::usage(message),
            design::Error::Unsafe(message) => Self::unsafe_(message),
        }
    }
}

#[doc(hidden)]
impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        match error {
            runtime::Error::Usage(message) => Self::usage(message),
            runtime::Error::Unsafe(message) => Self::unsafe_(message),
            runtime::Error::Cloud(message) => Self::cloud(message),
        }
    }
}
