//! The matrix inequality of Theorems 1 to 4, and the substitution that every result must pass.

use nalgebra::stack;

use super::index::{Index, symmetric};
use super::system::{Periodic, Step, Uncertainty};
use crate::spectrum::finite;
use crate::{Matrix, Vector};

/// `nextᵀ X⁺ next - diag(X, 0) + supply ≺ 0`, a quadratic form in `(ξ, w, wu)`.
#[derive(Clone)]
pub(super) struct Inequality {
    /// `[A B Bu]`.
    pub next: Matrix,
    /// The terms of the performance index and of the multiplier.
    pub supply: Matrix,
    /// The diagonal of `supply` if nothing in it cancelled.
    bulk: Vector,
    /// The part of `bulk` that an error in the step's matrices cannot upset.
    inert: Vector,
    /// How many products are summed into an entry of `supply`.
    terms: usize,
}

/// `Pu`, for `wu` and `zu` of the given lengths.
pub(super) fn multiplier(uncertainty: Uncertainty, wu: usize, zu: usize) -> Matrix {
    Matrix::from_fn(wu + zu, wu + zu, |i, j| match uncertainty {
        Uncertainty::Sector(sector) if i == j && i >= wu => 2.0 * sector * sector,
        Uncertainty::Sector(_) if i == j => -2.0,
        Uncertainty::Reset if i % wu == j % wu => -2.0,
        _ => 0.0,
    })
}

impl Inequality {
    /// The inequality of one step, with the multiplier `tau · Pu`.
    #[allow(clippy::toplevel_ref_arg)]
    pub fn new(step: &Step, index: &Index, uncertainty: Uncertainty, tau: f64) -> Self {
        let (n, nw, wu, zu) = (step.a.nrows(), step.b.ncols(), step.bu.ncols(), step.cu.nrows());
        let pick = |first: usize, count: usize| {
            Matrix::from_fn(count, step.order(), |i, j| f64::from(j == first + i))
        };
        let performance = (
            stack![pick(n, nw); stack![step.c, step.d, step.dpu]],
            stack![index.q, index.s; index.s.transpose(), index.r],
        );
        let error = (
            stack![pick(n + nw, wu); stack![step.cu, step.dup, Matrix::zeros(zu, wu)]],
            multiplier(uncertainty, wu, zu) * tau,
        );
        let form = |(outer, middle): &(Matrix, Matrix)| outer.transpose() * (middle * outer);
        let bulk = |(outer, middle): &(Matrix, Matrix)| {
            let outer = outer.abs();
            (middle.abs() * &outer).component_mul(&outer).row_sum_tr()
        };
        // The reset's multiplier vanishes along `wu = -zu`, however `zu` was rounded.
        let inert = bulk(&error) * f64::from(uncertainty == Uncertainty::Reset);
        Self {
            next: stack![step.a, step.b, step.bu],
            supply: symmetric(form(&performance) + form(&error)),
            bulk: bulk(&performance) + bulk(&error),
            inert,
            terms: 2 * (performance.1.nrows() + error.1.nrows()),
        }
    }

    /// The inequality of each stage of a period, with the number of steps that share it.
    pub fn of_stages(system: &Periodic, index: &Index, tau: f64) -> Vec<(Self, usize)> {
        (system.stages.iter())
            .map(|(step, count)| (Self::new(step, index, system.uncertainty, tau), *count))
            .collect()
    }

    /// The diagonal that covers a relative error `rounding` in the left side and `drift` in the
    /// step's matrices, given the diagonals of `X` and `X⁺`. Both are relative to what the diagonal
    /// of the left side would be if nothing in it cancelled.
    pub fn margins(&self, now: &Vector, later: &Vector, rounding: f64, drift: f64) -> Vector {
        let roots = later.map(|x| x.abs().sqrt());
        let moved = self.next.abs().tr_mul(&roots).map(|x| x * x);
        let sizes = moved + &self.bulk + now.abs().resize_vertically(self.bulk.len(), 0.0);
        (&sizes - &self.inert) * drift + sizes * rounding
    }

    /// The relative error that rounding may leave in the left side: each entry is a sum of
    /// so many products, Cholesky's method adds its own, and a norm is at most the order times the
    /// largest entry.
    pub fn rounding(&self) -> f64 {
        let (n, order) = self.next.shape();
        ((2 * n + self.terms + order + 8) * order) as f64 * f64::EPSILON / 2.0
    }

    /// Substitutes `X` and `X⁺`: whether `X ≻ 0` and the left side is negative definite, by more
    /// than rounding and a relative error `drift` in the step's matrices.
    pub fn holds(&self, now: &Matrix, later: &Matrix, drift: f64) -> bool {
        let n = now.nrows();
        let mut left = self.next.transpose() * (later * &self.next) + &self.supply;
        let mut corner = left.view_mut((0, 0), (n, n));
        corner -= now;
        let margins = self.margins(&now.diagonal(), &later.diagonal(), self.rounding(), drift);
        let positive = now.diagonal() * ((n * n) as f64 * f64::EPSILON);
        exceeds(-left, &margins) && exceeds(now.clone(), &positive)
    }
}

/// Whether `m ≻ diag(margins)`. Cholesky's method is indifferent to diagonal scaling.
fn exceeds(mut m: Matrix, margins: &Vector) -> bool {
    m.set_diagonal(&(m.diagonal() - margins));
    finite(&m) && m.cholesky().is_some()
}
