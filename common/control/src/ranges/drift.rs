//! How far `u` drifts under gains that are slightly wrong.
//!
//! A bound from norms would take every signal at its peak at once, in the worst direction. So the
//! loop is run under several random sets of errors instead.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::pilot::{Drive, Peaks, Pilot, SEED, revive};
use crate::Matrix;

/// The shortest run that is compared with another.
pub(super) const STEPS: usize = 300;
pub(super) const DRAWS: usize = 12;
/// Far above rounding, and too small to change how the loop answers.
const SIZE: f64 = 1e-12;

/// For each channel, the standard deviation of `u` at its worst step, over the peak of `u`.
pub(super) fn under_wrong_gains(
    pilot: Pilot,
    drive: &Drive,
    typical: &Peaks,
    limits: &Peaks,
) -> Vec<f64> {
    let (exact, mut rng) = (pilot.inputs(drive), ChaCha8Rng::seed_from_u64(SEED));
    // Limits may be far above what is typical.
    let size = SIZE
        / limits
            .outputs
            .iter()
            .zip(&typical.outputs)
            .map(|(limit, typical)| limit / typical / 100.0)
            .fold(1.0, f64::max);
    let (mut program, mut variance) = (pilot.program.clone(), 0.0 * &exact);
    for _ in 0..DRAWS {
        program.filter.taps = pilot.program.filter.taps.map_with_location(|row, column, tap| {
            let unit = limits.outputs[row] / typical.columns[column % typical.columns.len()];
            tap + size * unit * rng.sample::<f64, _>(StandardNormal)
        });
        let inputs = Pilot { program: &program, ..pilot }.inputs(drive);
        variance += (inputs - &exact).map(|error| (error / size).powi(2) / DRAWS as f64);
    }
    relative(&variance.map(f64::sqrt), &exact)
}

/// For each row, the largest of `errors` over the largest of `signal`.
pub(super) fn relative(errors: &Matrix, signal: &Matrix) -> Vec<f64> {
    // `min` turns what is not a number into the largest one.
    let largest = |matrix: &Matrix| {
        Vec::from_iter(
            matrix
                .row_iter()
                .map(|row| row.iter().map(|value| value.abs().min(f64::MAX)).fold(0.0, f64::max)),
        )
    };
    let mut peaks = largest(signal);
    revive(&mut peaks);
    largest(errors).into_iter().zip(peaks).map(|(error, peak)| error / peak).collect()
}
