//! What each side says. Variants and fields are numbered by position, so their order is the format.

use std::fmt;

use lattice::FilterSpec;
use lattice::eval::Role;
use serde::{Deserialize, Serialize};

use crate::sites::{FromSite, ToSite};

/// A random name for one secret key. It ties a transcript to a key file, and reveals nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyId(pub [u8; 16]);

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// The first message of a connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hello {
    /// The key that everything on this connection is encrypted under.
    pub key: KeyId,
    /// The variant's name, for the cloud's logs.
    pub variant: String,
    /// The number of the first step; above zero when a plant resumes.
    pub first_step: u64,
    /// What to compute.
    pub spec: FilterSpec,
}

/// From the plant: `Hello`, any number of `Piece`s, `Start`, any number of `Step`s, `Bye`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToCloud<'a> {
    /// Asks for a controller; answered by `Accepted`.
    Hello(Hello),
    /// One piece of the encrypted set-up; not answered.
    Piece {
        /// What it is.
        role: Role,
        /// The ciphertext or key.
        #[serde(with = "serde_bytes")]
        bytes: &'a [u8],
    },
    /// Ends the set-up; answered by `Ready`.
    Start,
    /// One encrypted request; answered by `Reply`.
    Step {
        /// Its number.
        step: u64,
        /// The ciphertext.
        #[serde(with = "serde_bytes")]
        request: &'a [u8],
    },
    /// Ends the connection.
    Bye,
    /// From a site of a sealed controller, which sends nothing else but `Bye`.
    Site(#[serde(borrow)] FromSite<'a>),
}

/// From the cloud.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToPlant<'a> {
    /// The cloud drops the connection, and says why.
    Refused(Refusal),
    /// The controller is within the cloud's limits.
    Accepted,
    /// The set-up is whole.
    Ready,
    /// One encrypted output.
    Reply {
        /// The number of the step that it answers.
        step: u64,
        /// How long the bootstrap took whose result this step is the first to use.
        bootstrap_us: Option<u64>,
        /// The ciphertexts.
        #[serde(with = "serde_bytes")]
        reply: &'a [u8],
    },
    /// To a site of a sealed controller, which gets nothing else but `Refused`.
    Site(#[serde(borrow)] ToSite<'a>),
}

/// Why a peer is dropped.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{reason}")]
pub struct Refusal {
    /// For programs.
    pub cause: Cause,
    /// For people.
    pub reason: String,
}

impl Refusal {
    /// A refusal with this cause and reason.
    pub fn new(cause: Cause, reason: impl Into<String>) -> Self {
        Self { cause, reason: reason.into() }
    }
}

/// The kinds of refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// The peer speaks another version of the protocol.
    Version,
    /// The peer's bytes are no message, or not the one that is due.
    Malformed,
    /// The peer asks for more than a limit allows, or for parameters that are not secure.
    Limit,
    /// The cloud has no room now, or is shutting down.
    Busy,
    /// The peer has been silent for too long.
    Idle,
    /// The peer has no accepted identity.
    Unauthenticated,
}

impl Cause {
    /// Whether the same request to the same cloud is bound to be refused again.
    pub fn is_final(self) -> bool {
        matches!(self, Self::Version | Self::Limit | Self::Unauthenticated)
    }
}

impl From<lattice::Error> for Refusal {
    fn from(error: lattice::Error) -> Self {
        let cause = match error {
            lattice::Error::Insecure { .. } | lattice::Error::Parameters(_) => Cause::Limit,
            lattice::Error::Malformed(_) => Cause::Malformed,
            lattice::Error::Refresh(_) | lattice::Error::Arithmetic(_) => Cause::Busy,
        };
        Self::new(cause, error.to_string())
    }
}
