//! CoeffToSlot and SlotToCoeff: the diagonals of the maps from coefficients to slots and back.
//!
//! The `n` values are the coefficients of a polynomial in `Y = X^(N/n)`, which has `n/2` complex
//! slots. To give each value a real slot of its own, the maps work in the subring of
//! `Z = X^(N/2n)`, whose slot `j` is the value at `Z = ω^(5^j)`, with `ω = exp(2πi / 4n)`.

use std::f64::consts::TAU;

use super::moduli::{BOTTOM, DEGREE, OUTPUT_SCALE, TOP};
use super::reduction::Reduction;
use crate::ckks::leveled::Terms;

/// Fewer slots than this would only lengthen the trace.
const MIN_SLOTS: usize = 4;

struct Subring {
    slots: usize,
    /// `5^j` modulo `4n`, for each slot.
    roots: Vec<usize>,
}

impl Subring {
    fn new(slots: usize) -> Self {
        let roots = std::iter::successors(Some(1), |root| Some(root * 5 % (4 * slots)));
        Self { slots, roots: roots.take(slots).collect() }
    }

    /// The polynomial that holds `size * ω^-turn` in each of the given `(slot, turn)`, and zero in
    /// the other slots.
    fn encode(&self, size: f64, entries: &[(usize, usize)]) -> Terms {
        let order = 4 * self.slots;
        let coefficient = |power: usize| {
            let cosines = entries.iter().map(|&(slot, turn)| {
                let angle = (turn + self.roots[slot] * power) % order;
                (TAU * angle as f64 / order as f64).cos()
            });
            size * cosines.sum::<f64>() / self.slots as f64
        };
        let spacing = DEGREE / (2 * self.slots);
        (0..2 * self.slots).map(|power| (power * spacing, coefficient(power))).collect()
    }
}

/// The two linear maps for one number of states.
#[derive(Clone, Copy, Debug)]
pub(super) struct SlotMaps {
    pub(super) states: usize,
    /// The number of states, padded to a power of two.
    pub(super) slots: usize,
    /// The scale of the first map's diagonals. It also divides out `q0` and the trace's factor.
    pub(super) to_slots_scale: f64,
    /// The scale of the second map's.
    pub(super) to_coefficients_scale: f64,
}

impl SlotMaps {
    pub(super) fn new(states: usize, primes: &[u64], reduction: &Reduction) -> Self {
        let slots = states.next_power_of_two().max(MIN_SLOTS);
        let prime = |index: usize| primes[index] as f64;
        let traced = prime(0) * (DEGREE / slots) as f64;
        Self {
            to_slots_scale: reduction.input_scale() * prime(TOP.limbs - 1) / traced,
            to_coefficients_scale: OUTPUT_SCALE * prime(BOTTOM.limbs - 1)
                / reduction.output_scale(),
            states,
            slots,
        }
    }

    /// Each baby step takes a key of its own, and here, at the top of the chain, keys are large.
    pub(super) fn baby_steps_to_slots(&self) -> usize {
        if self.slots <= 8 { 2 } else { 4 }
    }

    pub(super) fn baby_steps_to_coefficients(&self) -> usize {
        self.slots.min(8)
    }

    /// The inverse Fourier transform over half the roots. Adding the conjugate, which is the other
    /// half, leaves coefficient `i` in slot `i`.
    pub(super) fn to_slots(self) -> Vec<Terms> {
        let slots = self.slots;
        let (subring, size) = (Subring::new(slots), self.to_slots_scale / slots as f64);
        let diagonal = |step: usize| {
            let entries =
                (0..slots).map(|slot| (slot, 2 * slot * subring.roots[(slot + step) % slots]));
            subring.encode(size, &entries.collect::<Vec<_>>())
        };
        (0..slots / 2).map(diagonal).collect()
    }

    /// Spreads slot `i` over every slot, which makes it a constant, and multiplies that by `X^i`.
    pub(super) fn to_coefficients(self) -> Vec<Terms> {
        let slots = self.slots;
        let (subring, size) = (Subring::new(slots), self.to_coefficients_scale);
        let selectors: Vec<_> = (0..slots).map(|slot| subring.encode(size, &[(slot, 0)])).collect();
        let diagonal = |step: usize| {
            let shifted = |state: usize| {
                let selector = &selectors[(state + slots - step) % slots];
                selector.iter().map(move |&(power, coefficient)| (power + state, coefficient))
            };
            (0..self.states).flat_map(shifted).collect()
        };
        (0..slots).map(diagonal).collect()
    }
}
