//! The additive error of a refresh, from its sources.
//!
//! Each variance is that of one coefficient of the result, in units of `x²`, for the value and the
//! overflow count that make it largest. Errors of the keys are left out where the special primes
//! and the next rescaling divide them far below that rescaling's own.

use super::encoding::SlotMaps;
use super::moduli::{DEGREE, OUTPUT_SCALE, SPARSE_WEIGHT};
use super::reduction::{Errors, MESSAGE_RATIO};

/// The variance of rounding to an integer.
const ROUNDING: f64 = 1.0 / 12.0;

/// The variance of a rescaling: the body's rounding, and the mask's times a dense ternary secret.
const RESCALING: f64 = ROUNDING * (1.0 + DEGREE as f64 * 2.0 / 3.0);

/// Covers the sources left out, and the spread of the secret's spectrum from key to key.
const MARGIN: f64 = 1.25;

pub(super) fn standard_deviation(maps: &SlotMaps, errors: Errors, q0: f64) -> f64 {
    let (states, slots) = (maps.states as f64, maps.slots as f64);

    // The rescaling to q0. The trace's roundings and key errors meet a message that has already
    // grown eightfold, and together come to less than that one.
    let entry = 2.0 * RESCALING / (MESSAGE_RATIO * q0).powi(2);

    // The rounded diagonals multiply the overflows, whose variance is Irwin and Hall's.
    let overflow = (SPARSE_WEIGHT + 1) as f64 * ROUNDING;
    let to_slots =
        2.0 * slots.powi(3) * ROUNDING * overflow / (MESSAGE_RATIO * maps.to_slots_scale).powi(2);

    // A rescaling's error is spread over all N coefficients, and only a few of them come back:
    // `slots` shares from a value's own slot, and one from each other value's.
    let reduction = (slots + states) * RESCALING * errors.noise_gain;

    let to_coefficients = slots * ROUNDING / maps.to_coefficients_scale.powi(2);
    let exit = RESCALING / OUTPUT_SCALE.powi(2);

    let random = entry + to_slots + reduction + to_coefficients + exit;
    (MARGIN * MARGIN * random + errors.offset.powi(2)).sqrt()
}
