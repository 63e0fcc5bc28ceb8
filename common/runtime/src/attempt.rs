//! Why an attempt to use a cloud failed.

use std::time::Duration;

use link::LinkError;
use protocol::{Cause, Refusal};

use crate::Error;

/// Each reads on from "the cloud at HOST:PORT".
#[derive(Debug, thiserror::Error)]
pub enum AttemptError {
    #[error("is unreachable: {0}")]
    Lost(String),
    /// A lookup or a handshake ran out of time.
    #[error("is unreachable: {0}")]
    Slow(String),
    #[error("was silent for {0:.1?}")]
    Stalled(Duration),
    /// Its answer fails a check that reads nothing secret.
    #[error("gave an unusable answer: {0}")]
    Unusable(String),
    /// Its answer decrypts to the wrong values. That it failed may tell the cloud something.
    #[error("gave an unusable answer: {0}")]
    Wrong(String),
    /// It has no room now, is stopping, or could not read what it was sent.
    #[error("dropped this plant: {1}")]
    Dropped(Cause, String),
    /// Asking the same cloud again will not help.
    #[error("cannot be used: {0}")]
    Refused(String),
    #[error("was not waited for, since the run was interrupted")]
    Interrupted,
    /// The fault is on this host.
    #[error(transparent)]
    Local(#[from] Error),
}

impl AttemptError {
    /// Whether, on a new connection, this means that no cloud is there.
    pub fn is_absence(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Slow(_) | Self::Stalled(_) | Self::Unusable(_))
    }

    /// Whether a cloud of version 0.1.0 has refused bootstrapping keys of a later format. These are
    /// its words, and it has no other way to say so.
    pub fn asks_for_full_keys(&self) -> bool {
        matches!(self, Self::Dropped(Cause::Malformed, reason)
            if reason.contains("expected part 1 of") && reason.contains("in format 1;"))
    }

    /// Whether the cloud answered, and its answer failed a check.
    pub fn is_bad_answer(&self) -> bool {
        matches!(self, Self::Unusable(_) | Self::Wrong(_))
    }
}

impl From<LinkError> for AttemptError {
    fn from(error: LinkError) -> Self {
        if error.is_timeout() {
            Self::Slow(error.to_string())
        } else if error.is_retryable() {
            Self::Lost(error.to_string())
        } else {
            Self::Refused(error.to_string())
        }
    }
}

impl From<Refusal> for AttemptError {
    fn from(refusal: Refusal) -> Self {
        // The cloud's words reach a terminal.
        let reason =
            refusal.reason.chars().filter(|letter| !letter.is_control()).take(500).collect();
        if refusal.cause.is_final() {
            Self::Refused(reason)
        } else {
            Self::Dropped(refusal.cause, reason)
        }
    }
}

impl From<lattice::Error> for AttemptError {
    fn from(error: lattice::Error) -> Self {
        match error {
            lattice::Error::Malformed(_) => Self::Unusable(error.to_string()),
            _ => Self::Local(Error::usage(error)),
        }
    }
}
