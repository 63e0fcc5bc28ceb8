//! The inner loops besides the transform: a sum of products that is reduced once, a permutation, and
//! the count of overflows in a change of basis. The first two have a version for AVX-512 IFMA and a
//! portable one.

#[cfg(target_arch = "x86_64")]
mod ifma;
mod packed;
mod portable;
mod self_test;

pub(super) use packed::{pack, packed_words};
pub(super) use portable::count_overflows;
pub(super) use self_test::self_test;

use crate::ring::Modulus;
use crate::ring::simd::Instructions;

/// Every factor stays below `2^PRIME_BITS`.
pub(super) const PRIME_BITS: u32 = 48;

/// With this many terms, a sum divided by its prime stays below 2^52.
const MAX_TERMS: usize = 15;

/// Sums are written in multiples of this many residues.
pub(super) const BLOCK: usize = 256;

/// `constant + Σ a·b + Σ factor·a`, residue by residue.
///
/// Each `a` may be a residue of another prime; every other operand is reduced.
pub(super) struct ProductSum<'a> {
    modulus: Modulus,
    #[cfg(target_arch = "x86_64")]
    barrett: ifma::Barrett,
    constant: u64,
    products: Vec<(&'a [u64], &'a [u64])>,
    /// Products whose second operand is packed.
    packed_products: Vec<(&'a [u64], &'a [u64])>,
    multiples: Vec<(u64, &'a [u64])>,
}

impl<'a> ProductSum<'a> {
    pub(super) fn new(modulus: Modulus) -> Self {
        Self {
            modulus,
            #[cfg(target_arch = "x86_64")]
            barrett: ifma::Barrett::new(modulus),
            constant: 0,
            products: Vec::new(),
            packed_products: Vec::new(),
            multiples: Vec::new(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.constant = 0;
        self.products.clear();
        self.packed_products.clear();
        self.multiples.clear();
    }

    pub(super) fn constant(&mut self, residue: u64) -> &mut Self {
        self.constant = self.modulus.add(self.constant, residue);
        self
    }

    pub(super) fn product(&mut self, a: &'a [u64], b: &'a [u64]) -> &mut Self {
        self.products.push((a, b));
        self
    }

    /// As [`Self::product`], with `b` as [`pack`] leaves it.
    pub(super) fn packed_product(&mut self, a: &'a [u64], b: &'a [u64]) -> &mut Self {
        self.packed_products.push((a, b));
        self
    }

    pub(super) fn multiple(&mut self, factor: u64, a: &'a [u64]) -> &mut Self {
        if factor != 0 {
            self.multiples.push((factor, a));
        }
        self
    }

    pub(super) fn multiples(
        &mut self,
        terms: impl IntoIterator<Item = (u64, &'a [u64])>,
    ) -> &mut Self {
        self.multiples.extend(terms);
        self
    }

    /// Fills `out` with the entries of the sum from `start` on.
    pub(super) fn write(&self, start: usize, out: &mut [u64]) {
        assert!(
            self.products.len() + self.packed_products.len() + self.multiples.len() <= MAX_TERMS
        );
        assert!(start.is_multiple_of(BLOCK) && out.len().is_multiple_of(BLOCK));
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = Instructions::chosen().ifma {
            return ifma::write(simd, self, start, out);
        }
        portable::write(Instructions::chosen().arch, self, start, out);
    }
}

/// `out[i] += block[order[i]]`, where each aligned run of eight comes from one aligned run.
pub(super) fn add_permuted(modulus: Modulus, out: &mut [u64], block: &[u64], order: &[u8; BLOCK]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = Instructions::chosen().ifma {
        return ifma::add_permuted(simd, modulus, out, block, order);
    }
    portable::add_permuted(modulus, out, block, order);
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha20Rng;

    use super::*;
    use crate::ring::simd::Ceiling;
    use crate::ring::{Ring, primes};

    #[test]
    fn agrees_with_wide_integers_up_to_the_largest_operands() {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        let mut primes = primes(BLOCK, &[20, 40, PRIME_BITS]).unwrap();
        // Barrett's estimate is at its worst just above a power of two.
        let mut candidates = ((1 << (PRIME_BITS - 1)) + 1..).step_by(2 * BLOCK);
        primes.extend(candidates.find(|&p| tfhe_ntt::prime::is_prime64(p)));
        let ring = Ring::toy(BLOCK, &primes).unwrap();
        for (limb, terms) in ring.limbs().iter().flat_map(|l| (0..=MAX_TERMS).map(move |t| (l, t)))
        {
            let prime = limb.modulus.value();
            let mut draw = |bound: u64| -> Vec<u64> {
                let entry = |at| match at % 4 {
                    0 => bound - 1 - rng.random_range(0..2),
                    1 => rng.random_range(0..2),
                    _ => rng.random_range(0..bound),
                };
                (0..2 * BLOCK).map(entry).collect()
            };
            let operands: Vec<_> =
                (0..terms).map(|_| (draw(1 << PRIME_BITS), draw(prime))).collect();
            let packed = Vec::from_iter(operands.iter().map(|(_, b)| {
                let mut words = vec![0; packed_words(b.len())];
                pack(b, &mut words);
                words
            }));
            let mut sum = ProductSum::new(limb.modulus);
            let mut expected = vec![u128::from(prime - 1); BLOCK];
            sum.constant(prime - 1);
            for (term, (a, b)) in operands.iter().enumerate() {
                let scalar = term % 3 == 0;
                if scalar {
                    sum.multiple(b[0], a)
                } else if term % 3 == 1 {
                    sum.packed_product(a, &packed[term])
                } else {
                    sum.product(a, b)
                };
                for (total, at) in expected.iter_mut().zip(BLOCK..) {
                    *total += u128::from(a[at]) * u128::from(b[if scalar { 0 } else { at }]);
                }
            }
            let expected: Vec<_> =
                expected.iter().map(|total| (total % u128::from(prime)) as u64).collect();
            let mut out = vec![0; BLOCK];
            sum.write(BLOCK, &mut out);
            assert_eq!(out, expected, "{terms} terms modulo {prime}");
            for arch in
                [pulp::Arch::new(), Instructions::up_to(Ceiling::Avx2).arch, pulp::Arch::Scalar]
            {
                out.fill(0);
                portable::write(arch, &sum, BLOCK, &mut out);
                assert_eq!(out, expected, "{terms} terms modulo {prime}, {arch:?}");
            }
        }
    }

    #[test]
    fn a_permuted_block_is_added_entry_by_entry() {
        let mut rng = ChaCha20Rng::seed_from_u64(2);
        let prime = primes(BLOCK, &[PRIME_BITS]).unwrap()[0];
        let modulus = Ring::toy(BLOCK, &[prime]).unwrap().limbs()[0].modulus;
        let mut draw = || Vec::from_iter((0..BLOCK).map(|_| rng.random_range(0..prime)));
        let (start, block) = (draw(), draw());
        let order = std::array::from_fn(|at| (at / 8 * 5 % 32 * 8 + (at * 3 + at / 8) % 8) as u8);
        let entry = |at: usize| (start[at] + block[usize::from(order[at])]) % prime;
        for kernel in [add_permuted, portable::add_permuted] {
            let mut out = start.clone();
            kernel(modulus, &mut out, &block, &order);
            assert_eq!(out, Vec::from_iter((0..BLOCK).map(entry)));
        }
    }
}
