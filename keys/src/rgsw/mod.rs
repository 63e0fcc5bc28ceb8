//! The secret half of streamed ciphertexts; `lattice::rgsw` has the method.
//!
//! A [`StreamKey`] encrypts gains, and derives their secret halves. A [`Sender`] encrypts requests,
//! and is the only way to use a position of a mask. `codec` puts the two together for one plant,
//! with the exact check on each reply, and `replay` decrypts such a plant's transcript.

mod codec;
mod key;
mod replay;
mod sender;
#[cfg(test)]
mod tests;

pub(crate) use codec::StreamCodec;
pub use key::{Owner, StreamKey};
pub(crate) use replay::StreamReplay;
pub use sender::{FreshSeed, Nonce, Sender, SessionSeeds};
