//! What can go wrong, sorted by who can mend it.

use std::fmt::{self, Display};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use runtime::notifier::Notifier;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// A failure. Its text names the cause and the cure, and is complete without its
/// [`source`](std::error::Error::source): the error of the part that found the fault.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Arc<AssertUnwindSafe<Cause>>>,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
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
    /// A [`Canceller`](crate::Canceller) stopped the controller.
    Cancelled,
}

impl Error {
    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), source: None }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn unsafe_(message: impl Display) -> Self {
        Self::new(ErrorKind::Unsafe, message)
    }

    pub(crate) fn cloud(message: impl Display) -> Self {
        Self::new(ErrorKind::Cloud, message)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the controller was cancelled; connect a new one to go on")
    }

    #[cfg(feature = "cli")]
    pub(crate) fn unwritable(path: &std::path::Path, cause: std::io::Error) -> Self {
        let path = path.display();
        Self::usage(format!("cannot write {path}: {cause}; give --out a folder with room"))
            .because(cause)
    }

    pub(crate) fn because(self, cause: impl Into<Cause>) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(cause.into()))), ..self }
    }

    /// The `error` of a wait for a cloud, which is not to blame if the wait was cut short.
    pub(crate) fn of_wait(error: Self, notifier: &dyn Notifier) -> Self {
        if error.kind == ErrorKind::Cloud && notifier.is_interrupted() {
            return Self::cancelled().because(error);
        }
        error
    }

    /// This error, for a later call than the one whose step failed.
    pub(crate) fn of_held_step(self) -> Self {
        Self::new(self.kind, format!("an earlier step, whose input was held, failed: {self}"))
            .because(self)
    }
}

#[doc(hidden)]
impl From<model_file::ModelError> for Error {
    fn from(error: model_file::ModelError) -> Self {
        Self::usage(&error).because(error)
    }
}

#[doc(hidden)]
impl From<design::Error> for Error {
    fn from(error: design::Error) -> Self {
        let kind = match error {
            design::Error::Usage(_) => ErrorKind::Usage,
            design::Error::Unsafe(_) => ErrorKind::Unsafe,
        };
        Self::new(kind, &error).because(error)
    }
}

#[doc(hidden)]
impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        let kind = match error {
            runtime::Error::Usage(_) => ErrorKind::Usage,
            runtime::Error::Unsafe(_) => ErrorKind::Unsafe,
            runtime::Error::Cloud(_) => ErrorKind::Cloud,
        };
        Self::new(kind, &error).because(error)
    }
}
