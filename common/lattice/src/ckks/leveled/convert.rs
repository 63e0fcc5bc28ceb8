//! Changes of basis: raising (ModUp), rescaling (ModDown), and splitting into digits.
//!
//! All rest on the conversion of Halevi, Polyakov and Shoup (CT-RSA 2019), which counts the
//! overflows of the Chinese remainder sum in floating point and so gives the centred integer.

use rayon::prelude::*;

use super::chain::{Chain, ChainCiphertext, Residues, RnsBasis};
use super::kernel::{BLOCK, ProductSum, count_overflows};
use super::memory::Buffer;
use crate::ring::Limb;

/// A polynomial's integer coefficients, as `Σ terms[i] · D / prime[i] - overflows · D`, where `D`
/// is the product of the primes.
struct Integers<'a> {
    chain: &'a Chain,
    indices: &'a [usize],
    terms: Vec<Buffer>,
    overflows: Buffer,
}

impl<'a> Integers<'a> {
    /// Each term is the coefficients' residue times [`Chain::term_factor`].
    fn new(chain: &'a Chain, indices: &'a [usize], terms: Vec<Buffer>) -> Self {
        let reciprocals: Vec<_> =
            indices.iter().map(|&index| 1.0 / chain.modulus(index).value() as f64).collect();
        let mut overflows = chain.pool.take();
        let limbs = Vec::from_iter(terms.iter().map(|term| &term[..]));
        let blocks = overflows.par_chunks_mut(BLOCK).with_min_len(32).enumerate();
        blocks.for_each(|(block, out)| count_overflows(&limbs, &reciprocals, block * BLOCK, out));
        Self { chain, indices, terms, overflows }
    }

    /// The coefficients of `poly`, modulo the primes at `indices` alone.
    fn of(chain: &'a Chain, indices: &'a [usize], poly: &Residues) -> Self {
        let terms = chain.each(indices, |index, out| {
            let limb = &chain.ring().limbs()[index];
            let factor = limb.modulus.mul(chain.term_factor(indices, index), limb.degree_inverse);
            ProductSum::new(limb.modulus).multiple(factor, chain.limb(poly, index)).write(0, out);
            limb.transform.inv(out);
        });
        Self::new(chain, indices, terms)
    }

    /// `factor` times the coefficients, modulo the prime at `index`.
    fn times(&self, factor: u64, index: usize) -> ProductSum<'_> {
        let (chain, modulus) = (self.chain, self.chain.modulus(index));
        let primes = self.indices.iter().copied();
        let mut sum = ProductSum::new(modulus);
        for (&own, term) in self.indices.iter().zip(&self.terms) {
            let cofactor = chain.product(primes.clone().filter(|&other| other != own), modulus);
            sum.multiple(modulus.mul(factor, cofactor), term);
        }
        let whole = modulus.mul(factor, chain.product(primes, modulus));
        sum.multiple(modulus.sub(0, whole), &self.overflows);
        sum
    }
}

/// One digit modulo one prime.
enum DigitLimb<'a> {
    /// The prime is one of the digit's own, so the polynomial's limb serves as it is.
    Own(&'a [u64]),
    Coefficients(Buffer),
    Values(Buffer),
}

/// Every digit of a polynomial, modulo the prime at `index` of the ring.
pub(super) struct PrimeDigits<'a> {
    pub(super) index: usize,
    limbs: Vec<DigitLimb<'a>>,
}

impl PrimeDigits<'_> {
    /// Their transforms. These are put off until now, so that their user finds them in the cache.
    pub(super) fn values(&mut self, chain: &Chain) -> Vec<&[u64]> {
        let transformed = self.limbs.drain(..).map(|limb| match limb {
            DigitLimb::Coefficients(mut limb) => {
                chain.forward(self.index, &mut limb);
                DigitLimb::Values(limb)
            }
            ready => ready,
        });
        self.limbs = transformed.collect();
        let values = self.limbs.iter().map(|limb| match limb {
            DigitLimb::Own(limb) => *limb,
            DigitLimb::Coefficients(limb) | DigitLimb::Values(limb) => limb,
        });
        values.collect()
    }
}

/// The digits of a polynomial, for each prime of `basis`.
pub(super) struct Digits<'a> {
    pub(super) basis: RnsBasis,
    pub(super) primes: Vec<PrimeDigits<'a>>,
}

impl Chain {
    /// The polynomial over `basis` with the same centred coefficients as `poly`.
    pub(super) fn raise(&self, poly: &Residues, basis: RnsBasis) -> Residues {
        let indices = self.indices(poly.basis);
        let integers = Integers::of(self, &indices, poly);
        self.build(basis, |index, out| {
            integers.times(1, index).write(0, out);
            self.forward(index, out);
        })
    }

    /// For each run of `digit_limbs` primes, the centred coefficients of `poly` modulo those,
    /// over `basis`.
    pub(super) fn extend<'a>(
        &self,
        poly: &'a Residues,
        digit_limbs: usize,
        basis: RnsBasis,
    ) -> Digits<'a> {
        let indices = self.indices(poly.basis);
        let digits = indices.par_chunks(digit_limbs);
        let digits: Vec<_> = digits.map(|digit| Integers::of(self, digit, poly)).collect();
        self.spread(&digits, basis, Some(poly))
    }

    /// Takes each of `digits` over `basis`. Where `whole` is the polynomial that they are the
    /// digits of, its limbs serve for their own primes.
    fn spread<'a>(
        &self,
        digits: &[Integers],
        basis: RnsBasis,
        whole: Option<&'a Residues>,
    ) -> Digits<'a> {
        let own = |digit: &Integers, index| whole.filter(|_| digit.indices.contains(&index));
        let indices = self.indices(basis);
        let pairs = || {
            digits.iter().flat_map(|digit| indices.iter().enumerate().map(move |at| (digit, at)))
        };
        let foreign = pairs().filter(|&(digit, (_, &index))| own(digit, index).is_none());
        let sums = foreign.map(|(digit, (_, &index))| digit.times(1, index));
        let mut converted = self.write_together(sums).into_iter().map(DigitLimb::Coefficients);
        let empty = |&index| PrimeDigits { index, limbs: Vec::new() };
        let mut primes = Vec::from_iter(indices.iter().map(empty));
        for (digit, (position, &index)) in pairs() {
            let own = own(digit, index).map(|whole| DigitLimb::Own(self.limb(whole, index)));
            primes[position].limbs.extend(own.or_else(|| converted.next()));
        }
        Digits { basis, primes }
    }

    /// Divides by the special primes and by every prime above the lowest `limbs`, rounding once.
    pub fn rescale(&self, ciphertext: &ChainCiphertext, limbs: usize) -> ChainCiphertext {
        let (dropped, parts) = (&self.indices(ciphertext.basis())[limbs..], ciphertext.parts());
        let remainders = parts.par_iter().map(|part| Integers::of(self, dropped, part));
        let remainders: Vec<_> = remainders.collect();
        let inverses = Vec::from_iter((0..limbs).map(|index| self.reciprocal(dropped, index)));
        let sum = |part: usize, index| {
            remainders[part].times(self.modulus(index).sub(0, inverses[index]), index)
        };
        let quotients = self.build_several(RnsBasis::plain(limbs), 2, sum, |part, index, limb| {
            self.forward(index, limb);
            let mut quotient = self.pool.take();
            ProductSum::new(self.modulus(index))
                .multiple(inverses[index], self.limb(parts[part], index))
                .multiple(1, limb)
                .write(0, &mut quotient);
            *limb = quotient;
        });
        ChainCiphertext::from_parts(quotients)
    }

    /// Divides `poly` by its special primes, and splits it into digits of `digit_limbs` primes,
    /// each over its own primes and `special` special ones.
    pub(super) fn digits<'a>(
        &self,
        poly: &'a Residues,
        digit_limbs: usize,
        special: usize,
    ) -> Digits<'a> {
        let basis = RnsBasis { special, ..poly.basis };
        let indices = self.indices(poly.basis);
        let (lowest, dropped) = indices.split_at(basis.limbs);
        if dropped.is_empty() {
            return self.extend(poly, digit_limbs, basis);
        }
        // The division is done on coefficients, which the digits need anyway.
        let remainder = Integers::of(self, dropped, poly);
        let coefficients = self.each(lowest, |index, out| {
            out.copy_from_slice(self.limb(poly, index));
            self.ring().limbs()[index].transform.inv(out);
        });
        let digits = lowest.par_chunks(digit_limbs).map(|digit| {
            let terms = digit.iter().map(|&index| {
                let Limb { modulus, degree_inverse, .. } = self.ring().limbs()[index];
                let factor =
                    modulus.mul(self.term_factor(digit, index), self.reciprocal(dropped, index));
                let mut term = remainder.times(modulus.sub(0, factor), index);
                term.multiple(modulus.mul(factor, degree_inverse), &coefficients[index]);
                term
            });
            Integers::new(self, digit, self.write_together(terms))
        });
        let digits: Vec<_> = digits.collect();
        drop((remainder, coefficients));
        self.spread(&digits, basis, None)
    }

    fn forward(&self, index: usize, limb: &mut [u64]) {
        self.ring().limbs()[index].transform.fwd(limb);
    }

    /// The inverse of the product of the primes at `divisors`, modulo the prime at `index`.
    fn reciprocal(&self, divisors: &[usize], index: usize) -> u64 {
        let modulus = self.modulus(index);
        modulus.inverse(self.product(divisors.iter().copied(), modulus))
    }

    /// The inverse of the product of the other primes at `indices`, modulo the one at `index`.
    fn term_factor(&self, indices: &[usize], index: usize) -> u64 {
        let others = indices.iter().copied().filter(|&other| other != index);
        self.reciprocal(&Vec::from_iter(others), index)
    }
}
