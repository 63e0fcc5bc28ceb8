//! For a fixed multiplier each matrix inequality is a Riccati inequality, solved here by doubling
//! (Chu, Fan, Lin and Wang's structure-preserving algorithm for periodic equations).
//!
//! The least `X` is the value of a game: `ξᵀ X ξ` is the most supply that the inputs can draw
//! from `ξ`. Two stretches of the game join into one of the same form, so a period of `T` steps
//! costs `log T` joins, and so does the horizon.

use super::index::symmetric;
use super::lmi::Inequality;
use crate::Matrix;
use crate::spectrum::{finite, flush};

/// A stretch of the game: a value `X` at its end is worth `H + Aᵀ X (I - L Lᵀ X)⁻¹ A` at its start.
#[derive(Clone)]
pub(super) struct Stretch {
    a: Matrix,
    l: Matrix,
    h: Matrix,
}

impl Stretch {
    /// One step, unless its inputs can draw unbounded supply.
    pub fn of(step: &Inequality) -> Option<Self> {
        let (n, order) = step.next.shape();
        let inputs = order - n;
        let root = inverse_root(-step.supply.view((n, n), (inputs, inputs)))?;
        let l = step.next.columns(n, inputs) * root.transpose();
        let cross = root * step.supply.view((n, 0), (inputs, n));
        Some(Self {
            a: step.next.columns(0, n) + &l * &cross,
            h: step.supply.view((0, 0), (n, n)) + cross.transpose() * cross,
            l: compress(l),
        })
    }

    /// The value at the start for the value `end`, with the inputs' reach and their best response.
    fn play(&self, end: &Matrix) -> Option<(Matrix, Matrix, Matrix)> {
        let (rank, moved) = (self.l.ncols(), end * &self.a);
        let curvature = Matrix::identity(rank, rank) - self.l.transpose() * (end * &self.l);
        let reach = &self.l * inverse_root(curvature)?.transpose();
        let response = reach.transpose() * &moved;
        let value = &self.h + self.a.transpose() * moved + response.transpose() * &response;
        finite(&value).then(|| (symmetric(value), reach, response))
    }

    /// The value at the start for the value `end`, unless it is unbounded.
    pub fn value(&self, end: &Matrix) -> Option<Matrix> {
        self.play(end).map(|(value, ..)| value)
    }

    /// This stretch followed by `later`.
    fn then(&self, later: &Self) -> Option<Self> {
        let (h, reach, response) = self.play(&later.h)?;
        let (old, new) = (later.l.ncols(), reach.ncols());
        let mut l = later.l.clone().resize_horizontally(old + new, 0.0);
        l.columns_mut(old, new).copy_from(&(&later.a * &reach));
        let a = flush(&later.a * (&self.a + reach * response));
        (finite(&a) && l.norm_squared().is_finite()).then(|| Self { a, l: compress(flush(l)), h })
    }

    /// This stretch `count ≥ 1` times over.
    pub fn repeated(&self, count: usize) -> Option<Self> {
        if count == 1 {
            return Some(self.clone());
        }
        let half = self.repeated(count / 2)?;
        let even = half.then(&half)?;
        if count % 2 == 1 { even.then(self) } else { Some(even) }
    }

    /// The value of repeating this stretch for ever, unless it is unbounded.
    fn forever(mut self) -> Option<Matrix> {
        for _ in 0..48 {
            let doubled = self.then(&self)?;
            let (old, new) = (self.h.diagonal(), doubled.h.diagonal());
            if (old.iter().zip(&new)).all(|(old, new)| new - old <= 1e-14 * new.abs()) {
                return Some(doubled.h);
            }
            self = doubled;
        }
        None
    }
}

/// The least `X` at the start of each stage of a period, if there is one.
pub(super) fn solve(stages: &[(Inequality, usize)]) -> Option<Vec<Matrix>> {
    let stretches = (stages.iter())
        .map(|(step, count)| Stretch::of(step)?.repeated(*count))
        .collect::<Option<Vec<_>>>()?;
    let (first, rest) = stretches.split_first()?;
    let period = (rest.iter()).try_fold(first.clone(), |so_far, next| so_far.then(next))?;
    let mut values = vec![period.forever()?; stages.len()];
    for i in (1..stages.len()).rev() {
        values[i] = stretches[i].value(&values[(i + 1) % stages.len()])?;
    }
    Some(values)
}

/// The inverse of the Cholesky factor, if `m` is positive definite.
fn inverse_root(m: Matrix) -> Option<Matrix> {
    let n = m.nrows();
    let factor = finite(&m).then(|| m.cholesky())??.unpack_dirty();
    let mut inverse = Matrix::identity(n, n);
    for j in 0..n {
        let corner = factor.view((j, j), (n - j, n - j));
        corner.solve_lower_triangular_mut(&mut inverse.view_mut((j, j), (n - j, 1)));
    }
    Some(inverse)
}

/// A factor of `L Lᵀ` with at most as many columns as rows, by Cholesky's method. Pivots are
/// chosen relative to each diagonal entry, so that the units of the states do not matter.
fn compress(l: Matrix) -> Matrix {
    let n = l.nrows();
    if 2 * l.ncols() <= n {
        return l;
    }
    let gram = &l * l.transpose();
    let mut left = gram.diagonal();
    let mut factor = Matrix::zeros(n, n);
    for rank in 0..n {
        let shares = (0..n).map(|i| (i, left[i] / gram[(i, i)]));
        let shares = shares.filter(|(_, share)| *share > 8.0 * f64::EPSILON);
        let Some((pivot, _)) = shares.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return factor.resize_horizontally(rank, 0.0);
        };
        let known = factor.columns(0, rank);
        let column =
            (gram.column(pivot) - known * known.row(pivot).transpose()) / left[pivot].sqrt();
        left -= column.component_mul(&column);
        left[pivot] = 0.0;
        factor.set_column(rank, &column);
    }
    factor
}
