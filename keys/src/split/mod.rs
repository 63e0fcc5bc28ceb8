//! The secret half of the split form; `lattice::split` has the method.
//!
//! `batch` pads each request for the state's ring, and `readout` gathers and decrypts the state's
//! share of the outputs. Both use that ring's `key`, and leave their whole ciphertexts to the
//! `background`. `codec` joins them to the taps' stream for one plant, and `replay` decrypts such a
//! plant's transcript.

mod background;
mod batch;
mod codec;
mod key;
mod readout;
mod replay;
#[cfg(test)]
mod tests;

pub(crate) use codec::SplitCodec;
pub(crate) use replay::SplitReplay;
