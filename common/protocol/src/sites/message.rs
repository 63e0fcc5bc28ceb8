//! What a site and its cloud say. Variants and fields are numbered by position, as in all messages.

use lattice::rgsw::{Geometry, SealedSpec};
use serde::{Deserialize, Serialize};

use super::roster::{Roster, SealId, Standing};
use crate::limits;

/// The public part of what one `plant seal` wrote.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seal {
    /// A random name, which no other seal has.
    pub id: SealId,
    /// The variant's name, for the cloud's logs.
    pub variant: String,
    /// What is computed.
    pub spec: SealedSpec,
}

impl Seal {
    /// The longest body of a frame from a site that has joined.
    pub fn request_limit(&self, geometry: &Geometry) -> usize {
        self.spec.request_bytes(geometry, self.spec.taps).max().unwrap_or(0) + limits::WRAPPING
    }

    /// The longest body of a frame to a site.
    pub fn reply_limit(&self, geometry: &Geometry) -> usize {
        let forwarded: usize = self.spec.request_bytes(geometry, self.spec.taps).sum();
        let words = (geometry.shape.rows + self.spec.checks) * size_of::<u64>();
        (forwarded + words + limits::WRAPPING).max(limits::SMALL_FRAME)
    }
}

/// Shows that a site said something. The cloud cannot make one, but can sum several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tag(pub [u8; 16]);

impl std::iter::Sum for Tag {
    /// Their exclusive or.
    fn sum<I: Iterator<Item = Self>>(tags: I) -> Self {
        Self(tags.fold(0, |sum, tag| sum ^ u128::from_le_bytes(tag.0)).to_le_bytes())
    }
}

/// The first message of a site's connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Join {
    /// The seal that its folder is from.
    pub seal: Seal,
    /// Its place among the seal's sites. Its certificate must bear that site's name.
    pub site: u16,
    /// Drawn when its process starts. It tells a site that reconnects from one started twice.
    pub process: [u8; 16],
    /// Where it stands.
    pub standing: Standing,
}

/// From a site: `Join`, `Confirm`, and any number of `Step`s.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FromSite<'a> {
    /// Answered by `Roster`.
    Join(Box<Join>),
    /// The site's tag on the session; answered by `Confirmed`.
    Confirm(Tag),
    /// One encrypted request; answered by `Reply`.
    Step {
        /// Its number.
        step: u64,
        /// On the session, the site, the step and the request.
        tag: Tag,
        /// The coefficients.
        #[serde(with = "serde_bytes")]
        request: &'a [u8],
    },
}

/// To a site. Any number of `Waiting`s may come before each answer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToSite<'a> {
    /// These sites have yet to send their message of this round.
    Waiting(Vec<u16>),
    /// Another connection has joined, so this session is over. The site connects again.
    Rejoin,
    /// Another process is connected as this site. The cloud then hangs up.
    Taken,
    /// Every site has joined.
    Roster(Roster),
    /// The sum of every site's tag on the session.
    Confirmed(Tag),
    /// One step's result.
    Reply {
        /// Its number.
        step: u64,
        /// The sum of the requests' tags.
        tag: Tag,
        /// Every site's request, end to end.
        #[serde(with = "serde_bytes")]
        forwarded: &'a [u8],
        /// The top 64 bits of each of this site's outputs, and then of each check value.
        #[serde(with = "serde_bytes")]
        words: &'a [u8],
    },
}
