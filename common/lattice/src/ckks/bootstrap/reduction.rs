//! EvalMod: the polynomial that stands for reduction modulo `q0`, and its exact errors.
//!
//! A raised coefficient, divided by `q0`, is `t = I + ρx` for an integer `I`, and
//! `sin(2πt) / 2πρ` is nearly `x`. As in Han and Ki (CT-RSA 2020), the sine is a cosine of
//! `t - 1/4` at a fraction of the frequency, fitted near the integers only, then doubled. The fit
//! here is by least squares, and in the square of its argument, since the cosine is even.

use std::f64::consts::TAU;

use super::moduli::SPARSE_WEIGHT;
use crate::ckks::leveled::PolynomialPlan;

/// `ρ`, the share of `q0` that a value of 1 takes.
pub(super) const MESSAGE_RATIO: f64 = 1.0 / 512.0;

/// `|t|` is a sum of `SPARSE_WEIGHT + 1` terms below 1/2, so `|I|` never exceeds this.
const MAX_OVERFLOW: i32 = SPARSE_WEIGHT as i32 / 2;

/// The plan's input is `(t - 1/4) / RADIUS`, which lies in `[-1, 1]`.
const RADIUS: f64 = MAX_OVERFLOW as f64 + 0.25 + MESSAGE_RATIO;

/// The share of the range that a state ordinarily stays within.
pub(super) const INNER: f64 = 0.125;

const COEFFICIENTS: usize = 16;
const DOUBLINGS: i32 = 3;

/// The polynomial's errors in units of `x`, each at its worst over every overflow count.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    /// The error at `x = 0`.
    pub(super) offset: f64,
    /// The rest of the error, relative to `|x|`.
    pub(super) sector: f64,
    /// The same within [`INNER`], where the sine is straighter.
    pub(super) inner_sector: f64,
    /// The variance that results from a variance of 1 in every rescaling.
    pub(super) noise_gain: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Reduction {
    plan: PolynomialPlan,
    input_scale: f64,
    errors: Errors,
}

impl Reduction {
    /// The reduction for an input over `primes`.
    pub(super) fn new(primes: &[u64]) -> Self {
        let input_scale = 2.0 * primes[primes.len() - 1] as f64;
        let mut plan = PolynomialPlan::new(primes, input_scale);
        let square = plan.chebyshev(PolynomialPlan::INPUT, 2);
        let cosine = plan.series(square, &fit());
        plan.chebyshev(cosine, 1 << DOUBLINGS);
        Self { errors: measure(&plan), plan, input_scale }
    }

    pub(super) fn plan(&self) -> &PolynomialPlan {
        &self.plan
    }

    pub(super) fn errors(&self) -> Errors {
        self.errors
    }

    /// The scale at which the slots must hold `t`.
    pub(super) fn input_scale(&self) -> f64 {
        self.input_scale / RADIUS
    }

    /// What to add to those slots to make the plan's input.
    pub(super) fn shift(&self) -> f64 {
        -self.input_scale() / 4.0
    }

    /// The scale at which the plan's output holds `x`.
    pub(super) fn output_scale(&self) -> f64 {
        self.plan.output_scale() * TAU * MESSAGE_RATIO
    }
}

/// The plan's input for `x` after `overflow` wraps.
fn input(overflow: i32, x: f64) -> f64 {
    (f64::from(overflow) + MESSAGE_RATIO * x - 0.25) / RADIUS
}

/// The Chebyshev coefficients of the cosine in `T_2` of the input. Each sample is weighted by
/// how much the doublings magnify an error there.
fn fit() -> Vec<f64> {
    let overflows = -MAX_OVERFLOW..=MAX_OVERFLOW;
    let samples = overflows.flat_map(|overflow| [-1.0, 0.0, 1.0].map(|x| input(overflow, x)));
    let mut columns = vec![Vec::new(); COEFFICIENTS + 1];
    for sample in samples {
        let angle = TAU * RADIUS * sample / 2f64.powi(DOUBLINGS);
        let weight = 1.0 / angle.sin().abs();
        let phase = 2.0 * sample.clamp(-1.0, 1.0).acos();
        let row = (0..COEFFICIENTS).map(|k| (k as f64 * phase).cos()).chain([angle.cos()]);
        for (column, entry) in columns.iter_mut().zip(row) {
            column.push(weight * entry);
        }
    }
    least_squares(columns)
}

/// The combination of the other columns that comes nearest the last, by modified Gram-Schmidt.
fn least_squares(mut columns: Vec<Vec<f64>>) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let unknowns = columns.len() - 1;
    let mut triangle = Vec::new();
    for pivot in 0..unknowns {
        let (done, later) = columns.split_at_mut(pivot + 1);
        let axis = &done[pivot];
        let shares = later.iter_mut().map(|column| {
            let share = dot(axis, column) / dot(axis, axis);
            column.iter_mut().zip(axis).for_each(|(entry, along)| *entry -= share * along);
            share
        });
        triangle.push(shares.collect::<Vec<_>>());
    }
    let mut solution = Vec::new();
    for row in triangle.iter().rev() {
        solution.insert(0, row[solution.len()] - dot(row, &solution));
    }
    solution
}

fn measure(plan: &PolynomialPlan) -> Errors {
    const GRID: i32 = 16;
    /// Covers what lies between the points of the grid, where the errors are smooth.
    const MARGIN: f64 = 1.01;
    let gain = 1.0 / (TAU * MESSAGE_RATIO);
    let mut worst = Errors::default();
    for overflow in -MAX_OVERFLOW..=MAX_OVERFLOW {
        let offset = gain * plan.value(input(overflow, 0.0));
        worst.offset = worst.offset.max(offset.abs());
        for x in
            (-GRID..=GRID).filter(|&step| step != 0).map(|step| f64::from(step) / f64::from(GRID))
        {
            let error = gain * plan.value(input(overflow, x)) - offset - x;
            worst.sector = worst.sector.max(MARGIN * (error / x).abs());
            if x.abs() <= INNER {
                worst.inner_sector = worst.inner_sector.max(MARGIN * (error / x).abs());
            }
            let noise_gain = gain * gain * plan.noise_gain(input(overflow, x));
            worst.noise_gain = worst.noise_gain.max(MARGIN * noise_gain);
        }
    }
    worst
}

#[cfg(test)]
mod tests {
    use super::super::moduli::{TOP, primes};
    use super::*;

    #[test]
    fn the_sector_holds_between_the_points_of_its_grid_and_is_tight() {
        let reduction = Reduction::new(&primes().unwrap()[..TOP.limbs - 1]);
        let Errors { offset, sector, inner_sector, .. } = reduction.errors();
        let mut widest = 0f64;
        for overflow in -16..=16 {
            for x in (-1000..=1000).map(|step| f64::from(step) / 1000.0) {
                let slot =
                    (f64::from(overflow) + x / 512.0) * reduction.input_scale() + reduction.shift();
                let output = reduction.plan.value(slot / reduction.input_scale);
                let error =
                    (output * reduction.plan.output_scale() / reduction.output_scale() - x).abs();
                let sector = if x.abs() <= INNER { inner_sector } else { sector };
                assert!(error <= sector * x.abs() + offset + 1e-10, "{x} after {overflow} wraps");
                widest = widest.max(error);
            }
        }
        assert!(widest > 0.98 * sector);
    }
}
