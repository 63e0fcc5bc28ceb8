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
            limb.plan.inv(out);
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

impl Chain {
    /// The polynomial over `basis` with the same centred coefficients as `poly`.
    pub fn raise(&self, poly: &Residues, basis: RnsBasis) -> Residues {
        self.extend(poly, poly.basis.limbs, basis).remove(0)
    }

    /// For each run of `digit_limbs` primes, the centred coefficients of `poly` modulo those,
    /// over `basis`.
    fn extend(&self, poly: &Residues, digit_limbs: usize, basis: RnsBasis) -> Vec<Residues> {
        let indices = self.indices(poly.basis);
        let digits = indices.par_chunks(digit_limbs);
        let digits: Vec<_> = digits.map(|digit| Integers::of(self, digit, poly)).collect();
        let own = |digit: usize, index| digits[digit].indices.contains(&index);
        let sum = |digit, index| {
            if own(digit, index) {
                let mut copy = ProductSum::new(self.modulus(index));
                copy.multiple(1, self.limb(poly, index));
                copy
            } else {
                digits[digit].times(1, index)
            }
        };
        self.build_several(basis, digits.len(), sum, |digit, index, limb| {
            if !own(digit, index) {
                self.forward(index, limb);
            }
        })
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
    pub(super) fn digits(
        &self,
        poly: &Residues,
        digit_limbs: usize,
        special: usize,
    ) -> Vec<Residues> {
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
            self.ring().limbs()[index].plan.inv(out);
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
        self.build_several(
            basis,
            digits.len(),
            |digit, index| digits[digit].times(1, index),
            |_, index, limb| self.forward(index, limb),
        )
    }

    fn forward(&self, index: usize, limb: &mut [u64]) {
        self.ring().limbs()[index].plan.fwd(limb);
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
