//! Uniform polynomials that travel as a seed.

use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::{Modulus, Ntt, Poly, Ring, vectorised};
use crate::Error;

/// Names one uniform polynomial. It is public, and no two ciphertexts under one key may share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaskSeed {
    /// The ChaCha20 key.
    pub key: [u8; 32],
    /// The ChaCha20 nonce.
    pub index: u64,
}

impl MaskSeed {
    /// Its size on the wire.
    pub const BYTES: usize = 40;

    /// The seed that follows this one.
    pub fn next(self) -> Self {
        Self { index: self.index.wrapping_add(1), ..self }
    }

    /// Appends the key and the little-endian index.
    pub fn write(self, out: &mut Vec<u8>) {
        out.extend(self.key);
        out.extend(self.index.to_le_bytes());
    }

    /// Splits a seed off the front of `bytes`.
    pub fn read(bytes: &[u8]) -> Result<(Self, &[u8]), Error> {
        let missing = || Error::Malformed("it has no seed".into());
        let (key, rest) = bytes.split_first_chunk().ok_or_else(missing)?;
        let (index, rest) = rest.split_first_chunk().ok_or_else(missing)?;
        Ok((Self { key: *key, index: u64::from_le_bytes(*index) }, rest))
    }

    /// Fills `out` with the limb at position `limb` of the ring, whose prime is `modulus`.
    ///
    /// The limb reads 64-bit words from block `limb * 2^32` on and keeps as many low bits as the
    /// prime has. The first `N` words fill it; those that are too large are then redrawn in order.
    pub fn expand_limb(self, limb: usize, modulus: Modulus, out: &mut [u64]) {
        const WORDS_PER_BLOCK: u128 = 16;
        let mut stream = ChaCha20Rng::from_seed(self.key);
        stream.set_stream(self.index);
        stream.set_word_pos(((limb as u128) << 32) * WORDS_PER_BLOCK);
        stream.fill(out);
        let (prime, low_bits) = (modulus.value(), (1 << modulus.bits()) - 1);
        let any_too_large = vectorised(
            #[inline(always)]
            || {
                out.iter_mut().fold(false, |found, word| {
                    *word &= low_bits;
                    found | (*word >= prime)
                })
            },
        );
        if any_too_large {
            for word in out {
                while *word >= prime {
                    *word = stream.next_u64() & low_bits;
                }
            }
        }
    }
}

impl Ring {
    /// Sets `out` to the uniform polynomial that `seed` names.
    pub fn expand(&self, seed: MaskSeed, out: &mut Poly<Ntt>) {
        for (position, (limb, residues)) in self.limbs.iter().zip(out.limbs_mut()).enumerate() {
            seed.expand_limb(position, limb.modulus, residues);
        }
    }
}
