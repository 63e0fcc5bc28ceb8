//! Single coefficients modulo the two primes: their arithmetic, their digits and their bytes.
//!
//! No branch or address here depends on a value, since the key holder's values are secret.

use std::sync::OnceLock;

use zeroize::DefaultIsZeroes;

use crate::Error;
use crate::ring::{self, MAX_PRIME_BITS, Ring, list_bytes, read_residues, write_residues};

/// The ring dimensions, and so the lengths of a block.
pub(super) const DEGREES: [usize; 4] = [4096, 8192, 16384, 32768];
/// The low bits that a reply leaves out of each 100-bit result. They hold next to nothing but noise.
pub const DROPPED_BITS: u32 = 2 * MAX_PRIME_BITS - u64::BITS;
/// With four digits, the size of a residue's low one.
const HALF_BITS: u32 = MAX_PRIME_BITS / 2;

/// One coefficient, as its residue modulo each prime.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Coefficient(pub [u64; 2]);

impl DefaultIsZeroes for Coefficient {}

/// One of the rings that streams run in. All connections share it.
pub struct StreamRing {
    ring: Ring,
    roots: Vec<u64>,
    primes: [u64; 2],
    /// The inverse of the first prime modulo the second.
    crt_factor: u64,
}

impl StreamRing {
    pub(super) fn of_degree(degree: usize) -> Result<&'static Self, Error> {
        static RINGS: [OnceLock<Result<StreamRing, Error>>; DEGREES.len()] =
            [const { OnceLock::new() }; DEGREES.len()];
        let index = DEGREES.iter().position(|known| *known == degree).ok_or_else(|| {
            Error::Parameters(format!("RGSW takes a ring dimension of {DEGREES:?}, not {degree}"))
        })?;
        RINGS[index].get_or_init(|| Self::new(degree)).as_ref().map_err(Error::clone)
    }

    fn new(degree: usize) -> Result<Self, Error> {
        let primes = ring::primes(degree, &[MAX_PRIME_BITS; 2])?;
        let ring = Ring::new(degree, &primes)?;
        let crt_factor = ring.limbs()[1].modulus.inverse(primes[0] % primes[1]);
        Ok(Self { roots: ring.roots(), primes: [primes[0], primes[1]], crt_factor, ring })
    }

    /// The same ring, for arithmetic on whole polynomials.
    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    pub(super) fn roots(&self) -> &[u64] {
        &self.roots
    }

    /// The residue of a `value` below 2^120 in magnitude.
    #[inline]
    fn residue(&self, limb: usize, value: i128) -> u64 {
        // Each prime is less than 2^24 short of 2^50, so a fold takes 26 bits off.
        let prime = self.primes[limb];
        let shortfall = u128::from((1 << MAX_PRIME_BITS) - prime);
        let fold = |x: u128| (x >> MAX_PRIME_BITS) * shortfall + (x & ((1 << MAX_PRIME_BITS) - 1));
        let positive = (value + (i128::from(prime) << 71)) as u128;
        self.ring.limbs()[limb].modulus.sub(fold(fold(fold(positive))) as u64, prime)
    }

    /// The coefficient whose residues are those of `sums`, each below 2^120 in magnitude.
    #[inline]
    pub fn reduce(&self, sums: [i128; 2]) -> Coefficient {
        Coefficient([self.residue(0, sums[0]), self.residue(1, sums[1])])
    }

    /// `coefficient + value`, for a value below 2^119 in magnitude.
    #[inline]
    pub fn add(&self, coefficient: Coefficient, value: i128) -> Coefficient {
        self.reduce(coefficient.0.map(|residue| i128::from(residue) + value))
    }

    /// `value - coefficient`, likewise.
    #[inline]
    pub fn subtract_from(&self, value: i128, coefficient: Coefficient) -> Coefficient {
        self.reduce(coefficient.0.map(|residue| value - i128::from(residue)))
    }

    /// The integer from zero up to the modulus.
    #[inline]
    pub fn integer(&self, Coefficient([first, second]): Coefficient) -> i128 {
        let missing = i128::from(second) - i128::from(first);
        let digit = self.residue(1, missing * i128::from(self.crt_factor));
        i128::from(first) + i128::from(self.primes[0]) * i128::from(digit)
    }

    /// The integer nearest zero.
    #[inline]
    pub fn centre(&self, coefficient: Coefficient) -> i128 {
        let modulus = i128::from(self.primes[0]) * i128::from(self.primes[1]);
        let value = self.integer(coefficient);
        value - (modulus & ((modulus / 2 - value) >> 127))
    }

    /// What a reply holds of a result.
    #[inline]
    pub fn top_word(&self, result: Coefficient) -> u64 {
        (self.integer(result) >> DROPPED_BITS) as u64
    }

    /// The output that a reply's `word` and the key holder's own half add up to.
    #[inline]
    pub fn open(&self, word: u64, secret_half: Coefficient) -> i128 {
        let middle = (i128::from(word) << DROPPED_BITS) + (1 << (DROPPED_BITS - 1));
        self.centre(self.add(secret_half, middle))
    }

    /// The same for each of a reply's little-endian `words`.
    #[inline]
    pub fn open_each(
        &self,
        words: &[u8],
        secret_halves: impl IntoIterator<Item = Coefficient>,
    ) -> impl Iterator<Item = i128> {
        let words = words.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        words.zip(secret_halves).map(|(word, half)| self.open(word, half))
    }

    /// The value that a ciphertext's coefficient and the key holder's `pad` add up to.
    pub fn unpad(&self, body: Coefficient, pad: Coefficient) -> i128 {
        self.centre(self.add(body, self.integer(pad)))
    }

    /// Digit number `digit` of `digits`, from the residue that it is part of.
    #[inline(always)]
    pub(super) fn digit(&self, digit: usize, digits: usize, residue: u64) -> i64 {
        let (prime, residue) = (self.primes[2 * digit / digits] as i64, residue as i64);
        let centred = residue - (prime & ((prime / 2 - residue) >> 63));
        let high = (centred + (1 << (HALF_BITS - 1))) >> HALF_BITS;
        match (digits, digit % 2) {
            (2, _) => centred,
            (_, 0) => centred - (high << HALF_BITS),
            _ => high,
        }
    }

    /// What digit number `digit` of `digits` counts: the digits times these add up to the coefficient.
    pub fn gadget(&self, digit: usize, digits: usize) -> Coefficient {
        let mut residues = [0; 2];
        residues[2 * digit / digits] =
            if digits == 4 && digit % 2 == 1 { 1 << HALF_BITS } else { 1 };
        Coefficient(residues)
    }

    /// The size on the wire of `count` coefficients.
    pub fn list_bytes(&self, count: usize) -> usize {
        self.primes.iter().map(|&prime| list_bytes(prime, count)).sum()
    }

    /// Appends `coefficients`, as a list of residues for each prime. `scratch` is any spare vector.
    pub fn write(&self, coefficients: &[Coefficient], scratch: &mut Vec<u64>, out: &mut Vec<u8>) {
        for (limb, &prime) in self.primes.iter().enumerate() {
            scratch.clear();
            scratch.extend(coefficients.iter().map(|coefficient| coefficient.0[limb]));
            write_residues(prime, scratch, out);
        }
    }

    /// Replaces `out` by the `count` coefficients at the front of `bytes`, and returns what follows.
    pub fn read<'a>(
        &self,
        mut bytes: &'a [u8],
        count: usize,
        scratch: &mut Vec<u64>,
        out: &mut Vec<Coefficient>,
    ) -> Result<&'a [u8], Error> {
        scratch.resize(count, 0);
        out.resize(count, Coefficient::default());
        for (limb, &prime) in self.primes.iter().enumerate() {
            bytes = read_residues(prime, bytes, scratch)?;
            out.iter_mut().zip(&*scratch).for_each(|(out, &residue)| out.0[limb] = residue);
        }
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn agrees_with_wide_integers(degree in 0..DEGREES.len(), wide: i128, shift in 7..128u32) {
            let ring = StreamRing::of_degree(DEGREES[degree]).unwrap();
            let (primes, value) = (ring.primes.map(i128::from), wide >> shift);
            prop_assert!(primes.iter().all(|prime| (1 << 50) - prime < 1 << 24));
            let (coefficient, modulus) = (ring.reduce([value; 2]), primes[0] * primes[1]);
            prop_assert_eq!(coefficient.0.map(i128::from), primes.map(|prime| value.rem_euclid(prime)));
            prop_assert_eq!(ring.integer(coefficient), value.rem_euclid(modulus));
            prop_assert_eq!(ring.centre(coefficient), (value + modulus / 2).rem_euclid(modulus) - modulus / 2);
            for digits in [2, 4] {
                let mut sums = [0; 2];
                for digit in 0..digits {
                    let found = ring.digit(digit, digits, coefficient.0[2 * digit / digits]);
                    prop_assert!(found.abs() <= 1 << (100 / digits - 1));
                    let weights = ring.gadget(digit, digits).0;
                    (0..2).for_each(|limb| sums[limb] += i128::from(found) * i128::from(weights[limb]));
                }
                prop_assert_eq!(ring.reduce(sums), coefficient);
            }
        }
    }
}
