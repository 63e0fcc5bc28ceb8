//! A modulus chain with its special primes, and the polynomials and ciphertexts that live on it.

use rayon::prelude::*;

use super::kernel::{BLOCK, PRIME_BITS, ProductSum, self_test};
use super::memory::{Buffer, Pool};
use crate::Error;
use crate::ckks::Ciphertext;
use crate::ring::{Limb, Modulus, Ntt, Poly, Ring};

/// A choice of primes: the lowest of the chain, and some of the special ones.
///
/// Special primes count from the end of the ring, so a basis means the same primes whatever the
/// length of the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RnsBasis {
    /// How many primes of the chain.
    pub limbs: usize,
    /// How many special primes.
    pub special: usize,
}

impl RnsBasis {
    /// The lowest `limbs` primes and no special one.
    pub fn plain(limbs: usize) -> Self {
        Self { limbs, special: 0 }
    }

    /// The number of primes.
    pub fn size(self) -> usize {
        self.limbs + self.special
    }

    /// Where its primes stand among the `total` of a ring.
    pub fn indices(self, total: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.limbs).chain(total - self.special..total)
    }

    /// Where the prime at `index` of the ring stands in this basis, if it is there.
    pub(super) fn position(self, index: usize, total: usize) -> Option<usize> {
        self.indices(total).position(|own| own == index)
    }
}

/// A polynomial in the NTT domain, modulo the primes of a [`RnsBasis`].
pub struct Residues {
    pub(super) basis: RnsBasis,
    pub(super) limbs: Vec<Buffer>,
}

/// Decrypts to `body + mask * s`, divided by the special primes of its basis.
///
/// Sums of rotations stay over the special primes, and pay for one division at the end: the double
/// hoisting of Bossuat, Mouchet, Troncoso-Pastoriza and Hubaux (Eurocrypt 2021).
pub struct ChainCiphertext {
    /// The part that carries the message.
    pub body: Residues,
    /// The part that the secret multiplies.
    pub mask: Residues,
}

impl ChainCiphertext {
    /// The primes that it has residues for.
    pub fn basis(&self) -> RnsBasis {
        self.body.basis
    }

    /// From the body and the mask, in that order.
    pub(super) fn from_parts(mut parts: Vec<Residues>) -> Self {
        Self { body: parts.remove(0), mask: parts.remove(0) }
    }

    pub(super) fn parts(&self) -> [&Residues; 2] {
        [&self.body, &self.mask]
    }
}

/// A ring whose last primes are special, with the scratch memory of the operations on it.
pub struct Chain {
    ring: Ring,
    pub(super) pool: Pool,
}

impl Chain {
    /// The chain of `ring`, whose primes must be below 2^48.
    pub fn new(ring: Ring) -> Result<Self, Error> {
        let narrow = |limb: &Limb| limb.modulus.bits() <= PRIME_BITS;
        if ring.degree() < BLOCK || !ring.limbs().iter().all(narrow) {
            return Err(Error::Parameters(format!(
                "a modulus chain needs a dimension of at least {BLOCK} and primes below 2^{PRIME_BITS}"
            )));
        }
        self_test()?;
        Ok(Self { pool: Pool::new(ring.degree()), ring })
    }

    /// The ring, special primes included.
    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    /// The most scratch limbs that have been in use at once. The chain keeps that many.
    pub(crate) fn peak_scratch_limbs(&self) -> usize {
        self.pool.peak()
    }

    /// Copies a polynomial over the lowest primes.
    pub fn import(&self, poly: &Poly<Ntt>) -> Residues {
        Residues {
            basis: RnsBasis::plain(poly.limb_count()),
            limbs: poly.limbs().map(|limb| self.pool.copy(limb)).collect(),
        }
    }

    /// Copies out a ciphertext that has no special prime.
    pub fn export(&self, ciphertext: &ChainCiphertext) -> Ciphertext {
        assert_eq!(ciphertext.basis().special, 0, "special primes remain");
        let mut out = Ciphertext::zero(&self.ring, ciphertext.basis().limbs);
        for (poly, part) in out.parts_mut().into_iter().zip(ciphertext.parts()) {
            for (out, limb) in poly.limbs_mut().zip(&part.limbs) {
                out.copy_from_slice(limb);
            }
        }
        out
    }

    /// Adds the integer nearest `constant` to every slot.
    pub fn add_constant(&self, ciphertext: &mut ChainCiphertext, constant: f64) {
        let basis = ciphertext.basis();
        ciphertext.body = self.build(basis, |index, out| {
            let modulus = self.modulus(index);
            let scaling = self.product(self.specials(basis), modulus);
            let mut sum = ProductSum::new(modulus);
            sum.constant(modulus.mul(residue(constant, modulus), scaling));
            sum.multiple(1, self.limb(&ciphertext.body, index)).write(0, out);
        });
    }

    pub(super) fn modulus(&self, index: usize) -> Modulus {
        self.ring.limbs()[index].modulus
    }

    pub(super) fn indices(&self, basis: RnsBasis) -> Vec<usize> {
        basis.indices(self.ring.limbs().len()).collect()
    }

    pub(super) fn specials(&self, basis: RnsBasis) -> impl Iterator<Item = usize> + Clone {
        RnsBasis { limbs: 0, ..basis }.indices(self.ring.limbs().len())
    }

    pub(super) fn position(&self, basis: RnsBasis, index: usize) -> Option<usize> {
        basis.position(index, self.ring.limbs().len())
    }

    /// The residues of `poly` modulo the prime at `index` of the ring.
    pub(super) fn limb<'a>(&self, poly: &'a Residues, index: usize) -> &'a [u64] {
        let position = self.position(poly.basis, index);
        &poly.limbs[position.expect("an operand lacks limbs")]
    }

    /// The product of the primes at `indices`, modulo `modulus`.
    pub(super) fn product(&self, indices: impl Iterator<Item = usize>, modulus: Modulus) -> u64 {
        indices.fold(1, |product, index| {
            modulus.mul(product, self.modulus(index).value() % modulus.value())
        })
    }

    /// Limb `index` of `poly`, as a multiple that reads it over the larger `basis`. The factor is the
    /// product of the special primes that `poly` lacks. Modulo one of those it is zero, so there is
    /// no multiple.
    pub(super) fn widened<'a>(
        &self,
        poly: &'a Residues,
        basis: RnsBasis,
        index: usize,
    ) -> Option<(u64, &'a [u64])> {
        let position = self.position(poly.basis, index)?;
        let lacking = self.specials(basis).take(basis.special - poly.basis.special);
        Some((self.product(lacking, self.modulus(index)), &poly.limbs[position]))
    }

    /// The same message over `basis`, which may have more special primes.
    pub(super) fn widen(&self, ciphertext: ChainCiphertext, basis: RnsBasis) -> ChainCiphertext {
        if ciphertext.basis() == basis {
            return ciphertext;
        }
        self.build_ciphertext(basis, |index, out| {
            for (out, part) in out.into_iter().zip(ciphertext.parts()) {
                let multiple = self.widened(part, basis, index);
                ProductSum::new(self.modulus(index)).multiples(multiple).write(0, out);
            }
        })
    }

    /// The polynomial whose limb for the prime at each index is written by `fill`.
    pub(super) fn build(
        &self,
        basis: RnsBasis,
        fill: impl Fn(usize, &mut [u64]) + Sync,
    ) -> Residues {
        let limbs = self.each(&self.indices(basis), fill);
        Residues { basis, limbs }
    }

    /// Several polynomials, each limb of which is `sum(which, index)` followed by `finish`.
    ///
    /// Limbs are finished prime by prime, so that a transform's tables are fetched once.
    pub(super) fn build_several<'a>(
        &self,
        basis: RnsBasis,
        count: usize,
        sum: impl Fn(usize, usize) -> ProductSum<'a>,
        finish: impl Fn(usize, usize, &mut Buffer) + Sync,
    ) -> Vec<Residues> {
        let indices = self.indices(basis).into_iter();
        let tasks =
            Vec::from_iter(indices.flat_map(|index| (0..count).map(move |which| (which, index))));
        let mut limbs = self.write_together(tasks.iter().map(|&(which, index)| sum(which, index)));
        let work = limbs.par_iter_mut().zip(&tasks).with_max_len(1);
        work.for_each(|(limb, &(which, index))| finish(which, index, limb));
        let mut polys = Vec::from_iter((0..count).map(|_| Residues { basis, limbs: Vec::new() }));
        for ((which, _), limb) in tasks.into_iter().zip(limbs) {
            polys[which].limbs.push(limb);
        }
        polys
    }

    /// One limb for each sum. They advance together, so operands that they share stay in the cache.
    pub(super) fn write_together<'a>(
        &self,
        sums: impl Iterator<Item = ProductSum<'a>>,
    ) -> Vec<Buffer> {
        const SEGMENT: usize = 8 * BLOCK;
        let (sums, mut limbs): (Vec<_>, Vec<_>) = sums.map(|sum| (sum, self.pool.take())).unzip();
        let starts = (0..self.ring.degree()).step_by(SEGMENT);
        let mut segments = Vec::from_iter(starts.map(|start| (start, Vec::new())));
        for limb in &mut limbs {
            for ((_, pieces), piece) in segments.iter_mut().zip(limb.chunks_mut(SEGMENT)) {
                pieces.push(piece);
            }
        }
        segments.into_par_iter().with_max_len(1).for_each(|(start, pieces)| {
            for (sum, piece) in sums.iter().zip(pieces) {
                sum.write(start, piece);
            }
        });
        limbs
    }

    /// One limb for each of `indices`, written in parallel.
    pub(super) fn each(
        &self,
        indices: &[usize],
        fill: impl Fn(usize, &mut [u64]) + Sync,
    ) -> Vec<Buffer> {
        let limbs = indices.par_iter().with_max_len(1).map(|&index| {
            let mut limb = self.pool.take();
            fill(index, &mut limb);
            limb
        });
        limbs.collect()
    }

    /// As [`Self::build`], for the body and the mask together.
    pub(super) fn build_ciphertext(
        &self,
        basis: RnsBasis,
        fill: impl Fn(usize, [&mut [u64]; 2]) + Sync,
    ) -> ChainCiphertext {
        self.build_ciphertext_from(basis, self.indices(basis), fill)
    }

    /// The same, with one of `inputs` for each prime in place of its index.
    pub(super) fn build_ciphertext_from<T>(
        &self,
        basis: RnsBasis,
        inputs: impl IntoParallelIterator<Iter: IndexedParallelIterator<Item = T>>,
        fill: impl Fn(T, [&mut [u64]; 2]) + Sync,
    ) -> ChainCiphertext {
        let limbs = inputs.into_par_iter().with_max_len(1).map(|input| {
            let (mut body, mut mask) = (self.pool.take(), self.pool.take());
            fill(input, [&mut body, &mut mask]);
            (body, mask)
        });
        let (body, mask) = limbs.unzip();
        ChainCiphertext {
            body: Residues { basis, limbs: body },
            mask: Residues { basis, limbs: mask },
        }
    }
}

/// The residue of the integer nearest the public `value`.
pub(super) fn residue(value: f64, modulus: Modulus) -> u64 {
    (value.round() as i128).rem_euclid(modulus.value().into()) as u64
}
