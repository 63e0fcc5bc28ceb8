//! Integral action, and the tracking that keeps it from winding up (back-calculation).

use super::modes::remainder;
use crate::{Matrix, Vector};

/// `Ki ∫ e` with as few integrators as the rank of `Ki`. Another would be a state that nothing
/// holds in range.
pub(super) struct Integrators {
    /// For each integrator, the error whose column of `Ki` it takes.
    pub errors: Vec<usize>,
    /// From the errors to what is integrated.
    pub from_error: Matrix,
    /// From the integrators to `u`.
    pub to_input: Matrix,
    /// From a change of `u` to the change of the integrators that comes nearest to making it.
    pub from_input: Matrix,
}

impl Integrators {
    pub fn new(ki: &Matrix) -> Self {
        let inputs = ki.nrows();
        // The inputs may be in any units.
        let weight = |input: usize| Some(ki.row(input).amax()).filter(|size| *size > 0.0);
        let weights = Vector::from_fn(inputs, |input, _| weight(input).map_or(0.0, f64::recip));
        let weights = Matrix::from_diagonal(&weights);
        let (mut basis, mut errors) = (Matrix::zeros(inputs, inputs), Vec::new());
        for (error, column) in (&weights * ki).column_iter().enumerate() {
            let new = remainder(&basis, column.into_owned());
            if errors.len() < inputs && new.norm() > 1e-12 * column.norm() {
                basis.set_column(errors.len(), &new.normalize());
                errors.push(error);
            }
        }
        let to_input = ki.select_columns(&errors);
        let mut from_input = basis.columns(0, errors.len()).transpose() * weights;
        (&from_input * &to_input).solve_upper_triangular_mut(&mut from_input);
        let mut from_error = &from_input * ki;
        for (integrator, &error) in errors.iter().enumerate() {
            from_error.column_mut(error).fill(0.0);
            from_error[(integrator, error)] = 1.0;
        }
        Self { errors, from_error, to_input, from_input }
    }
}

/// How fast the integral term of each input follows `applied - wanted`.
#[derive(Clone, Debug, PartialEq)]
pub struct TrackingTimes {
    /// Seconds for each input; infinite for no tracking.
    pub seconds: Vector,
    /// Whether the user chose them. If not, they lengthen where a delay would make them ring.
    pub are_given: bool,
}

impl TrackingTimes {
    /// The share of `applied - wanted` that each integral term takes in a step.
    pub(super) fn shares(&self, step: f64, delay_steps: usize) -> Vector {
        // Up to this share, `z^(d+1) - z^d + share` has real dominant roots.
        let delay = delay_steps as f64;
        let smooth = (delay / (delay + 1.0)).powf(delay) / (delay + 1.0);
        let most = if self.are_given { f64::INFINITY } else { smooth };
        self.seconds.map(|seconds| (step / seconds).min(most))
    }
}
