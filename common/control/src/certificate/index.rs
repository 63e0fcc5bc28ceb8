//! The quadratic performance index `(Q, S, R)`.

use nalgebra::SymmetricEigen;

use crate::model::Model;
use crate::spectrum::finite;
use crate::{Matrix, Vector};

/// The demand that `Σ wᵀ Q w + 2 wᵀ S z + zᵀ R z` be negative for every disturbance, where `w`
/// stacks both performance inputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Index {
    pub(super) q: Matrix,
    pub(super) s: Matrix,
    pub(super) r: Matrix,
}

/// Why `(Q, S, R)` is no index for a model.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct IndexError(String);

impl Index {
    /// Checks the shapes against the model, that `Q` and `R` are symmetric, and that `R ⪰ 0`.
    pub fn new(model: &Model, q: Matrix, s: Matrix, r: Matrix) -> Result<Self, IndexError> {
        let (nw, nz) = Self::channels(model)?;
        for (name, m, rows, columns) in [("Q", &q, nw, nw), ("S", &s, nw, nz), ("R", &r, nz, nz)] {
            if m.shape() != (rows, columns) {
                return Err(IndexError(format!(
                    "{name} is {}×{}, but must be {rows}×{columns}: the model has {nw} \
                     performance inputs and {nz} performance outputs",
                    m.nrows(),
                    m.ncols()
                )));
            }
            if !finite(m) {
                return Err(IndexError(format!("{name} has an entry that is not finite")));
            }
            if name != "S" && (m - m.transpose()).norm() > 1e-9 * m.norm() {
                return Err(IndexError(format!("{name} must be symmetric")));
            }
        }
        let (q, r) = (symmetric(q), symmetric(r));
        if !semidefinite(&r) {
            let cause = "R has a negative eigenvalue, but must be positive semidefinite";
            return Err(IndexError(cause.into()));
        }
        Ok(Self { q, s, r })
    }

    /// Lengths of `(w, v)` and of `z`.
    pub fn channels(model: &Model) -> Result<(usize, usize), IndexError> {
        let missing = || IndexError("the model has no [plant], so it has no performance".into());
        let plant = model.plant.as_ref().ok_or_else(missing)?;
        let inputs = plant.b1.ncols() + model.controller.b2.ncols();
        Ok((inputs, plant.c1.nrows()))
    }

    /// An l2 gain below one.
    pub(super) fn unit_gain(inputs: usize, outputs: usize) -> Self {
        Self {
            q: -Matrix::identity(inputs, inputs),
            s: Matrix::zeros(inputs, outputs),
            r: Matrix::identity(outputs, outputs),
        }
    }

    /// A demand that is this one at level 1 and weakens as the level rises. For
    /// [`Self::unit_gain`] the level is the square of the gain.
    pub(super) fn at(&self, level: f64) -> Self {
        let weights = Vector::from_fn(self.q.nrows(), |i, _| {
            let sizes = [self.q[(i, i)].abs(), self.s.row(i).norm()];
            sizes.into_iter().find(|x| *x > 0.0).unwrap_or(1.0)
        });
        let weights = Matrix::from_diagonal(&weights);
        let mut weaker = self.clone();
        if level != 1.0 {
            weaker.q = (&self.q + &weights) - weights * level;
        }
        weaker
    }

    /// The index of the lifted signals (Lemma 1).
    pub(super) fn lift(&self, period: usize) -> Self {
        let identity = Matrix::identity(period, period);
        Self {
            q: identity.kronecker(&self.q),
            s: identity.kronecker(&self.s),
            r: identity.kronecker(&self.r),
        }
    }
}

/// The symmetric part.
pub(super) fn symmetric(m: Matrix) -> Matrix {
    (m.transpose() + m) * 0.5
}

/// Whether `m ⪰ 0` up to rounding, whatever the units of its channels.
fn semidefinite(m: &Matrix) -> bool {
    let sizes = (m.diagonal()).map(|x| x.abs().sqrt().max(1e-150));
    let scaled = m.component_div(&(&sizes * sizes.transpose()));
    m.is_empty()
        || SymmetricEigen::try_new(scaled, f64::EPSILON, 100 * m.nrows())
            .is_some_and(|eigen| eigen.eigenvalues.min() >= -1e-12)
}
