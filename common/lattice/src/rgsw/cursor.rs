//! Which positions of which block each request fills. Both sides work it out alike.

use super::{Parameters, StreamRing};
use crate::{Error, FilterShape, PublicRestart, Recursion};

/// The sizes of one stream.
#[derive(Clone)]
pub struct Geometry {
    /// The ring.
    pub ring: &'static StreamRing,
    /// The digits of a coefficient.
    pub digits: usize,
    /// The filter.
    pub shape: FilterShape,
    /// The positions in a slot. Under one key that is the length of a request. Several keys may
    /// share a mask, each with a `b` of its own, and it is then the most that one of them sends.
    pub stride: usize,
}

impl Geometry {
    /// Checks that a block is at least twice as long as the taps.
    pub fn new(parameters: &Parameters, shape: &FilterShape, stride: usize) -> Result<Self, Error> {
        let ring = parameters.ring()?;
        shape.check()?;
        if shape.states > 0 || !matches!(shape.recursion, Recursion::Public(_)) {
            return Err(Error::Parameters(
                "RGSW runs no bootstrap and no encrypted recursion".into(),
            ));
        }
        let (span, most) = (shape.taps * stride.min(shape.columns), parameters.degree / 2);
        if !(1..=shape.columns).contains(&stride) || span > most {
            return Err(Error::Parameters(format!(
                "the taps span {span} values, over the limit of {most} for this block"
            )));
        }
        Ok(Self { ring, digits: parameters.digits, shape: shape.clone(), stride })
    }

    /// The slots in a block.
    pub fn slots(&self) -> usize {
        self.ring.ring().degree() / self.stride
    }

    /// The values that the taps span.
    pub fn window(&self) -> usize {
        self.shape.taps * self.shape.columns
    }

    /// The public factors of the recursion.
    pub fn factors(&self) -> &[i64] {
        match &self.shape.recursion {
            Recursion::Public(factors) => factors,
            _ => &[],
        }
    }
}

/// Where one request goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The step that it is for.
    pub step: u64,
    /// The first slot that it fills; zero if it begins a block.
    pub first_slot: usize,
    /// How many it fills, the oldest first. One is the rule. At the start of a block and after a
    /// restart it fills one for each tap, with zeros for what the filter does not remember.
    pub slots: usize,
}

impl Place {
    /// Whether the request is the first under a new mask.
    pub fn begins_block(self) -> bool {
        self.first_slot == 0
    }
}

/// Hands out places, and never one twice in a block.
#[derive(Clone, Debug)]
pub struct Cursor {
    block_slots: usize,
    taps: usize,
    restart: Option<PublicRestart>,
    coming: Place,
}

impl Cursor {
    /// At the start of a block.
    pub fn new(geometry: &Geometry, first_step: u64) -> Self {
        let FilterShape { taps, restart, .. } = geometry.shape;
        let coming = Place { step: first_step, first_slot: 0, slots: taps };
        Self { block_slots: geometry.slots(), taps, restart, coming }
    }

    /// The place of the coming request.
    pub fn peek(&self) -> Place {
        self.coming
    }

    /// Takes that place.
    pub fn advance(&mut self) -> Place {
        let (step, used) =
            (self.coming.step.wrapping_add(1), self.coming.first_slot + self.coming.slots);
        let restarts = self.restart.is_some_and(|restart| restart.phase(step) == Some(0));
        let slots = if restarts { self.taps } else { 1 };
        let next = if used + slots <= self.block_slots {
            Place { step, first_slot: used, slots }
        } else {
            Place { step, first_slot: 0, slots: self.taps }
        };
        std::mem::replace(&mut self.coming, next)
    }

    /// About how many steps the block in use still serves; at least one.
    pub fn steps_left(&self) -> usize {
        if self.coming.begins_block() {
            return 1;
        }
        let slots_per_step =
            self.restart.map_or(1, |restart| 1 + self.taps.div_ceil(restart.period));
        ((self.block_slots - self.coming.first_slot) / slots_per_step).max(1)
    }
}
