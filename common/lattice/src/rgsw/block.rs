//! The mask's share of every output in one block, computed a transform at a time.
//!
//! The tasks, in order: expand the mask modulo each prime; then for each prime, transform each
//! digit of the mask, and for each output multiply by its gain and transform back.

use zeroize::Zeroizing;

use super::{BlockSeed, Coefficient, Geometry, HalfGain};
use crate::ring::vectorised;

const LIMBS: usize = 2;

/// For each slot of a block, and in it for each output, the mask's share of that output.
pub(super) type MaskShares = Zeroizing<Vec<Coefficient>>;

/// A block whose shares are being computed.
pub(super) struct ComingBlock {
    pub seed: BlockSeed,
    /// How many tasks have been done.
    done: usize,
    /// The mask's coefficients modulo each prime.
    mask: [Vec<u64>; LIMBS],
    /// Its digits, transformed modulo the prime whose turn it is.
    digits: Vec<Vec<u64>>,
    sum: Zeroizing<Vec<u64>>,
    shares: MaskShares,
}

impl ComingBlock {
    pub fn new(seed: BlockSeed) -> Self {
        Self {
            seed,
            done: 0,
            mask: Default::default(),
            digits: Vec::new(),
            sum: Zeroizing::default(),
            shares: Zeroizing::default(),
        }
    }

    pub fn tasks_left(&self, geometry: &Geometry, gains: &[HalfGain]) -> usize {
        LIMBS * (1 + geometry.digits + gains.len()) - self.done
    }

    /// Does the next task. There must be one.
    pub fn work(&mut self, geometry: &Geometry, gains: &[HalfGain]) {
        let per_limb = geometry.digits + gains.len();
        match self.done.checked_sub(LIMBS).map(|task| (task / per_limb, task % per_limb)) {
            None => self.expand(geometry, self.done),
            Some((limb, digit)) if digit < geometry.digits => self.transform(geometry, limb, digit),
            Some((limb, task)) => self.multiply(geometry, limb, gains, task - geometry.digits),
        }
        self.done += 1;
        if self.tasks_left(geometry, gains) == 0 {
            // A cloud with many plants holds this memory only for those that are at work.
            (self.mask, self.digits, self.sum) = Default::default();
        }
    }

    /// Does whatever is left.
    pub fn finish(mut self, geometry: &Geometry, gains: &[HalfGain]) -> MaskShares {
        (0..self.tasks_left(geometry, gains)).for_each(|_| self.work(geometry, gains));
        self.shares
    }

    fn expand(&mut self, geometry: &Geometry, limb: usize) {
        let ring = geometry.ring.ring();
        self.mask[limb].resize(ring.degree(), 0);
        self.seed.mask().expand_limb(limb, ring.limbs()[limb].modulus, &mut self.mask[limb]);
    }

    fn transform(&mut self, geometry: &Geometry, limb: usize, digit: usize) {
        let (ring, digits) = (geometry.ring, geometry.digits);
        let (limb, residues) = (&ring.ring().limbs()[limb], &self.mask[LIMBS * digit / digits]);
        self.digits.resize_with(digits, Vec::new);
        let (out, modulus) = (&mut self.digits[digit], limb.modulus);
        out.resize(residues.len(), 0);
        vectorised(
            #[inline(always)]
            || {
                for (out, &residue) in out.iter_mut().zip(residues) {
                    *out = modulus.lift(ring.digit(digit, digits, residue));
                }
            },
        );
        limb.transform.fwd(out);
    }

    fn multiply(&mut self, geometry: &Geometry, index: usize, gains: &[HalfGain], row: usize) {
        let ring = geometry.ring.ring();
        let (limb, degree) = (&ring.limbs()[index], ring.degree());
        self.sum.clear();
        self.sum.resize(degree, 0);
        for (digit, factor) in self.digits.iter().zip(&gains[row].mask_factors) {
            limb.transform.mul_accumulate(
                &mut self.sum,
                digit,
                &factor.residues()[index * degree..][..degree],
            );
        }
        limb.transform.inv(&mut self.sum);
        limb.transform.normalize(&mut self.sum);
        self.shares.resize(geometry.slots() * gains.len(), Coefficient::default());
        let slot_ends = self.sum.iter().skip(geometry.stride - 1).step_by(geometry.stride);
        for (share, &residue) in
            self.shares.iter_mut().skip(row).step_by(gains.len()).zip(slot_ends)
        {
            share.0[index] = residue;
        }
    }
}
