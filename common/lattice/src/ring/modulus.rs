//! Arithmetic on residues modulo one prime.
//!
//! Products are reduced in double precision: a fused multiply-add splits a product exactly into
//! a high and a low half, which is enough for primes below 2^50. No operation branches on a
//! residue, so its time reveals nothing, and the compiler can vectorise a loop over it.

/// Primes stay below `2^MAX_PRIME_BITS`.
pub const MAX_PRIME_BITS: u32 = 50;

/// Adding this to a double below 2^51 in magnitude rounds it to an integer, held in the low bits.
pub(super) const ROUNDER: f64 = 6_755_399_441_055_744.0;

#[inline(always)]
fn to_float(residue: u64) -> f64 {
    f64::from_bits(residue | ROUNDER.to_bits()) - ROUNDER
}

/// A prime below 2^50. Every residue that goes in or comes out lies in `0..prime`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modulus {
    prime: u64,
    float: f64,
    reciprocal: f64,
}

impl Modulus {
    pub(crate) fn new(prime: u64) -> Self {
        let float = prime as f64;
        Self { prime, float, reciprocal: 1.0 / float }
    }

    /// The prime.
    #[inline(always)]
    pub fn value(self) -> u64 {
        self.prime
    }

    /// The number of bits in the prime.
    pub fn bits(self) -> u32 {
        u64::BITS - self.prime.leading_zeros()
    }

    /// The residue of a signed value of magnitude below the prime.
    #[inline(always)]
    pub fn lift(self, value: i64) -> u64 {
        (value as u64).wrapping_add(self.prime & (value >> 63) as u64)
    }

    /// The residue of any signed value, in a time that does not depend on it.
    pub fn reduce(self, value: i128) -> u64 {
        let radix = self.add(self.reduce_word(u64::MAX), 1);
        // In two's complement, a negative value has a third digit of minus one.
        let high = self.add(
            self.mul(self.lift((value >> 127) as i64), radix),
            self.reduce_word((value >> 64) as u64),
        );
        self.add(self.mul(high, radix), self.reduce_word(value as u64))
    }

    /// The residue of any word, in a time that does not depend on it.
    pub fn reduce_word(self, word: u64) -> u64 {
        let high = self.mul(self.mul(word >> 32, 1), (1 << 32) % self.prime);
        self.add(high, self.mul(word & u64::from(u32::MAX), 1))
    }

    /// `a + b`.
    #[inline(always)]
    pub fn add(self, a: u64, b: u64) -> u64 {
        self.lift(a.wrapping_add(b).wrapping_sub(self.prime) as i64)
    }

    /// `a - b`.
    #[inline(always)]
    pub fn sub(self, a: u64, b: u64) -> u64 {
        self.lift(a.wrapping_sub(b) as i64)
    }

    /// `a * b`.
    #[inline(always)]
    pub fn mul(self, a: u64, b: u64) -> u64 {
        let (a, b) = (to_float(a), to_float(b));
        let high = a * b;
        let low = a.mul_add(b, -high);
        // The quotient is off by at most 3/4, so the remainder is smaller than the prime.
        let quotient = high.mul_add(self.reciprocal, ROUNDER) - ROUNDER;
        let remainder = (-quotient).mul_add(self.float, high) + low;
        self.lift((remainder + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64)
    }

    /// `base` to a public power.
    pub fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// The inverse of a non-zero residue.
    pub fn inverse(self, residue: u64) -> u64 {
        self.pow(residue, self.prime - 2)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::ring::primes;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn agrees_with_wide_integers(bits in 14..=50u32, a: u64, b: u64, edge in 0..4u64, wide: i128) {
            let p = primes(16, &[bits]).unwrap()[0];
            let modulus = Modulus::new(p);
            for (a, b) in [(a % p, b % p), (p - 1 - edge, p - 1), (edge, b % p), (p - 1 - edge, b % p)] {
                let product = u128::from(a) * u128::from(b) % u128::from(p);
                prop_assert_eq!(u128::from(modulus.mul(a, b)), product);
                prop_assert_eq!(modulus.add(a, b), (a + b) % p);
                prop_assert_eq!(modulus.sub(a, b), (a + p - b) % p);
            }
            prop_assert_eq!(i128::from(modulus.reduce(wide)), wide.rem_euclid(p.into()));
            prop_assert_eq!(modulus.mul(modulus.inverse(edge + 2), edge + 2), 1);
        }
    }
}
