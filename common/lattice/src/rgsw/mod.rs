//! Streamed ciphertexts: RLWE requests and RGSW gains, of which only the needed coefficients travel.
//!
//! A ciphertext `(b, a)` decrypts to `b + a·s`. In order:
//!
//! 1. One seeded mask `a` serves a *block* of steps. Each step sends the coefficients of `b` in the
//!    next unused *slot*, so the plaintext is the time series itself. [`Cursor`] says which slots.
//! 2. Each output has a gain `G`, whose product with the series holds that output at the end of the
//!    newest slot. Its RGSW encryption has a public half, which the cloud gets, and a secret half,
//!    which the key holder derives from the seeds. Either is a [`HalfGain`].
//! 3. [`Stream`] computes one coefficient of the external product with such halves: the digits of
//!    `b` times the taps, plus the digits of `a` times the encryption of `G·s`. The second term is a
//!    ring product for a whole block, which is computed ahead, a little at a time.
//! 4. The cloud returns the top 64 bits of its result. The key holder adds its own, and has `G·V`.
//!
//! Several keys may share a stream. [`SealedSpec`] describes that, and the cloud then adds a
//! [`Flood`] of noise to each result.
//!
//! `docs/streaming.md` explains the method, and `docs/formats.md` gives the bytes.

mod block;
mod cursor;
mod flood;
mod gain;
mod geometry;
mod parameters;
mod request;
mod residues;
mod sealed;
mod stream;

pub use cursor::{Cursor, Place};
pub use flood::{FLOOD_BITS, FLOOD_REACH, Flood};
pub use gain::HalfGain;
pub use geometry::Geometry;
pub use parameters::{MAX_WINDOW, Parameters};
pub use request::read_request;
pub use residues::{Coefficient, DROPPED_BITS, StreamRing};
pub use sealed::{CHECK_SETS, CHECK_WEIGHT, MAX_CHECKS, MAX_SITES, SealedSpec, SiteShape};
pub use stream::Stream;

use crate::ring::MaskSeed;

/// The public name of one block's mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockSeed(pub [u8; 32]);

impl BlockSeed {
    /// Its size on the wire.
    pub const BYTES: usize = 32;

    /// Splits a seed off the front of `bytes`.
    pub fn read(bytes: &[u8]) -> Result<(Self, &[u8]), crate::Error> {
        let split = bytes.split_first_chunk().map(|(seed, rest)| (Self(*seed), rest));
        split.ok_or_else(|| crate::Error::Malformed("it has no seed".into()))
    }

    /// The uniform polynomial whose residues are the mask's *coefficients*.
    pub fn mask(self) -> MaskSeed {
        MaskSeed { key: self.0, index: 0 }
    }
}
