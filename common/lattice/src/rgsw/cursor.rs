//! Which positions of which block each request fills. Both sides work it out alike.

use super::Geometry;
use crate::{FilterShape, PublicRestart};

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
