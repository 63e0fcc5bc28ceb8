//! The external product of some gains with a stream of requests, one coefficient at each step.

use std::sync::Arc;

use zeroize::Zeroizing;

use super::block::{ComingBlock, MaskShares};
use super::{BlockSeed, Coefficient, Cursor, Geometry, HalfGain, Place};
use crate::Error;

/// A filter over one half of its gains. The cloud runs one, and so does whoever decrypts.
///
/// [`announce`](Self::announce) the first block's seed, and each later one's once the block
/// before it has begun.
pub struct Stream {
    geometry: Geometry,
    gains: Arc<[HalfGain]>,
    cursor: Cursor,
    /// The digits of the latest values, the oldest first. The window is at the end.
    digits: Vec<i64>,
    shares: MaskShares,
    coming: Option<ComingBlock>,
    /// The results that the recursion reads, the newest step first, end to end.
    past: Zeroizing<Vec<Coefficient>>,
}

impl Stream {
    /// `past` holds the results that the recursion reads, the newest step first; any that it
    /// lacks are zero.
    pub fn new(
        geometry: &Geometry,
        gains: Arc<[HalfGain]>,
        first_step: u64,
        past: &[Coefficient],
    ) -> Self {
        let length = geometry.factors().len() * gains.len();
        let padded = past.iter().copied().chain(std::iter::repeat(Coefficient::default()));
        Self {
            cursor: Cursor::new(geometry, first_step),
            geometry: geometry.clone(),
            digits: Vec::new(),
            shares: Zeroizing::default(),
            coming: None,
            past: Zeroizing::new(padded.take(length).collect()),
            gains,
        }
    }

    /// An upper bound on the memory of a stream with so many gains, apart from theirs.
    pub fn memory_bytes(geometry: &Geometry, gains: usize) -> usize {
        let shares = (2 * geometry.slots() + geometry.factors().len()) * gains;
        let words = (3 + geometry.digits) * geometry.ring.ring().degree()
            + 6 * geometry.window() * geometry.digits;
        shares * size_of::<Coefficient>() + words * size_of::<u64>()
    }

    /// The place of the coming request.
    pub fn place(&self) -> Place {
        self.cursor.peek()
    }

    /// Names the mask of the next block to begin.
    pub fn announce(&mut self, seed: BlockSeed) {
        self.coming = Some(ComingBlock::new(seed));
    }

    /// Does a little of the next block's work. Calling it once between two steps is optional, and
    /// keeps that work out of the step that begins the block.
    pub fn prepare(&mut self) {
        let Self { geometry, gains, cursor, coming: Some(coming), .. } = self else {
            return;
        };
        let (tasks, steps) = (coming.tasks_left(geometry, gains), cursor.steps_left());
        // The seed sets a random head start, so that streams that began together work at
        // different steps.
        let head_start = usize::from(coming.seed.0[0]) * geometry.slots() / 512;
        if steps <= 2 * tasks + head_start + geometry.slots() / 4 {
            let share = tasks.min((2 * tasks).div_ceil(steps));
            (0..share).for_each(|_| coming.work(geometry, gains));
        }
    }

    /// Takes the coefficients of the coming request, slot by slot, and replaces `results` by one
    /// for each gain.
    pub fn step(
        &mut self,
        request: &[Coefficient],
        results: &mut Vec<Coefficient>,
    ) -> Result<(), Error> {
        let place = self.cursor.advance();
        let Geometry { ring, digits, .. } = self.geometry;
        if request.len() != place.slots * self.geometry.shape.columns {
            return Err(Error::Malformed("it does not fill its slots".into()));
        }
        if place.begins_block() {
            let unnamed = || Error::Malformed("it begins a block that has no seed".into());
            self.shares =
                self.coming.take().ok_or_else(unnamed)?.finish(&self.geometry, &self.gains);
        }

        let length = self.geometry.window() * digits;
        if self.digits.len() >= 2 * length {
            self.digits.drain(..self.digits.len() - length);
        }
        for Coefficient(residues) in request {
            let split =
                (0..digits).map(|digit| ring.digit(digit, digits, residues[2 * digit / digits]));
            self.digits.extend(split);
        }
        let window = &self.digits[self.digits.len() - length..];

        let rows = self.gains.len();
        let shares = &self.shares[(place.first_slot + place.slots - 1) * rows..];
        results.clear();
        for (row, (gain, share)) in self.gains.iter().zip(shares).enumerate() {
            let mut sums = share.0.map(i128::from);
            for (&digit, tap) in window.iter().zip(gain.taps.iter()) {
                add_multiple(&mut sums, digit, *tap);
            }
            let mut result = ring.reduce(sums);
            for (&factor, past) in self.geometry.factors().iter().zip(self.past.chunks(rows)) {
                sums = result.0.map(i128::from);
                add_multiple(&mut sums, factor, past[row]);
                result = ring.reduce(sums);
            }
            results.push(result);
        }
        if !self.past.is_empty() {
            self.past.rotate_right(rows);
            self.past[..rows].copy_from_slice(results);
        }
        Ok(())
    }
}

/// A digit's product is below 2^99, so the sum over any window stays within what is reduced.
#[inline(always)]
fn add_multiple(sums: &mut [i128; 2], factor: i64, Coefficient(residues): Coefficient) {
    sums[0] += i128::from(factor) * i128::from(residues[0] as i64);
    sums[1] += i128::from(factor) * i128::from(residues[1] as i64);
}
