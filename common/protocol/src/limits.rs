//! The sizes that a peer may ask for. Each is checked before anything is allocated for it.
//!
//! Dimensions and the period are bounded by [`lattice::MAX_VALUES`] and [`lattice::MAX_PERIOD`].

/// Bytes in any frame's body: one part of a key, and its wrapping.
pub const FRAME: usize = (8 << 20) + WRAPPING;

/// Bytes in the body of a connection's first frame, or of any that carries no ciphertext.
pub const SMALL_FRAME: usize = 32 << 10;

/// Bytes that a message may add to the ciphertexts that it carries.
pub const WRAPPING: usize = 256;

/// Bytes of keys and gains for one controller.
pub const SETUP: usize = 1 << 30;

/// Bytes in the label of a controller's variant.
pub const LABEL: usize = 32;
