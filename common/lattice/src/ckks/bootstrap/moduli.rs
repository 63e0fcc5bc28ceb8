//! The ring of a bootstrap, and what each of its primes is spent on.

use crate::ckks::leveled::RnsBasis;
use crate::{Error, ring};

pub(super) const DEGREE: usize = 32768;

/// The number of non-zero coefficients of the ephemeral secret.
pub const SPARSE_WEIGHT: usize = 32;

/// The most bits of modulus for a key under that secret. In this ring, the tables of
/// `jdumezy/sparse-key-estimate` give 128-bit security up to 164 bits. The rest is a margin, since
/// attacks on sparse secrets are still improving.
pub(super) const SPARSE_MODULUS_BITS: u32 = 105;

/// Ordinary steps run on this many primes.
pub(super) const LOOP_LIMBS: usize = 2;
/// Where the values leave the slots: the loop's primes and one to spend.
pub(super) const BOTTOM: RnsBasis = RnsBasis { limbs: LOOP_LIMBS + 1, special: 3 };
/// Every prime: eight more for the modular reduction, and one to enter the slots.
pub(super) const TOP: RnsBasis = RnsBasis { limbs: BOTTOM.limbs + 9, special: 6 };

const BOTTOM_PRIME_BITS: u32 = 40;
const PRIME_BITS: u32 = 48;

/// The scale of a refreshed value.
pub(super) const OUTPUT_SCALE: f64 = (1u64 << 36) as f64;

/// The chain from `q0` up, and then the special primes.
pub(super) fn primes() -> Result<Vec<u64>, Error> {
    let mut bits = vec![BOTTOM_PRIME_BITS; BOTTOM.limbs];
    bits.resize(TOP.size(), PRIME_BITS);
    ring::primes(DEGREE, &bits)
}
