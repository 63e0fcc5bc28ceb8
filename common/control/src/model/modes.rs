//! Takes a discrete system apart: slow modes from fast ones, and those that matter from the rest.
//!
//! [`split`] uses the matrix sign function (Roberts's iteration). [`minimal`] grows a Krylov basis
//! of what the inputs reach, and then one of what the outputs show.

use std::collections::VecDeque;

use nalgebra::{Complex, ComplexField};

use super::state_space::{Coordinates, StateSpace};
use crate::spectrum::{eigenvalues, finite, modulus, radius};
use crate::{Matrix, Vector};

/// Poles whose moduli are closer than this stay together, since parting them loses digits.
const LEAST_GAP: f64 = 1e-3;

/// Two sets of modes that together make up a system.
pub(super) struct Split {
    pub slow: Coordinates,
    pub fast: Coordinates,
}

/// Parts the modes of `a` whose modulus is at least `slow` from the others, unless rounding
/// prevents it.
pub(super) fn split(a: &Matrix, slow: f64) -> Option<Split> {
    let n = a.nrows();
    let all = || Coordinates::along(Matrix::identity(n, n));
    let none = || Coordinates::along(Matrix::zeros(n, 0));
    if n == 0 || powers_shrink(a / slow) {
        return Some(Split { slow: none(), fast: all() });
    }
    let mut moduli: Vec<f64> = eigenvalues(a)?.into_iter().map(modulus).collect();
    moduli.sort_by(|a, b| b.total_cmp(a));
    let mut count = moduli.iter().take_while(|modulus| **modulus >= slow).count();
    if count == 0 {
        return Some(Split { slow: none(), fast: all() });
    }
    while count < n && moduli[count - 1] - moduli[count] < LEAST_GAP {
        count += 1;
    }
    if count == n {
        return Some(Split { slow: all(), fast: none() });
    }
    let outer = outer_projector(&(a * (2.0 / (moduli[count - 1] + moduli[count]))))?;
    let inner = Matrix::identity(n, n) - &outer;
    Some(Split { slow: range(&outer, count), fast: range(&inner, n - count) })
}

/// A cheap proof that every pole is inside the unit circle.
fn powers_shrink(mut power: Matrix) -> bool {
    (0..12).any(|_| {
        power = &power * &power;
        power.norm() < 0.5
    })
}

/// The projector onto the modes outside the unit circle, along the others.
fn outer_projector(a: &Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(a.nrows(), a.nrows());
    let mut sign = (a + &identity).lu().solve(&(a - &identity))?;
    for _ in 0..64 {
        let next = (sign.clone().lu().try_inverse()? + &sign) / 2.0;
        // Each step squares the error, so this one has left only rounding.
        if (&next - &sign).norm() <= 1e-9 * next.norm() {
            return finite(&next).then(|| (next + identity) / 2.0);
        }
        sign = next;
    }
    None
}

/// Coordinates for the range of a projector of this rank.
fn range(projector: &Matrix, rank: usize) -> Coordinates {
    let mut rest = projector.clone();
    let mut embed = Matrix::zeros(rest.nrows(), rank);
    for column in 0..rank {
        let pivot = rest.map(|entry| entry * entry).row_sum_tr().imax();
        let direction = remainder(&embed, rest.column(pivot).into_owned()).normalize();
        rest -= &direction * (direction.transpose() * &rest);
        embed.set_column(column, &direction);
    }
    Coordinates { extract: embed.transpose() * projector, embed }
}

/// What is left of `vector` at right angles to `basis`, whose columns are orthonormal or zero.
pub(super) fn remainder(basis: &Matrix, mut vector: Vector) -> Vector {
    // The second pass removes what rounding left in the first.
    for _ in 0..2 {
        vector -= basis * basis.tr_mul(&vector);
    }
    vector
}

/// The states that the inputs reach and the outputs show. The columns of `B` and the rows of `C`
/// are taken to be of size one, and a coupling below `tolerance` counts as none.
pub(super) fn minimal(system: &StateSpace, tolerance: f64) -> Coordinates {
    let reached = Coordinates::along(krylov_basis(&system.a, &system.b, tolerance));
    let part = system.projected(&reached);
    let shown = krylov_basis(&part.a.transpose(), &part.c.transpose(), tolerance);
    reached.then(&Coordinates::along(shown))
}

/// An orthonormal basis of the columns of `B`, `A B`, `A² B`, …
fn krylov_basis(a: &Matrix, b: &Matrix, tolerance: f64) -> Matrix {
    let n = a.nrows();
    // Sampled fast, `A` is nearly the identity, which adds no direction and would hide the rest.
    let motion = a - Matrix::identity(n, n) * (a.trace() / n as f64);
    let motion = &motion / motion.norm().max(1e-13 / tolerance);
    let mut waiting: VecDeque<Vector> = b.column_iter().map(|column| column.into_owned()).collect();
    let (mut basis, mut rank) = (Matrix::zeros(n, n), 0);
    while rank < n
        && let Some(vector) = waiting.pop_front()
    {
        let new = remainder(&basis, vector);
        if new.norm() > tolerance {
            basis.set_column(rank, &new.normalize());
            waiting.push_back(&motion * basis.column(rank));
            rank += 1;
        }
    }
    basis.resize_horizontally(rank, 0.0)
}

/// The sizes of a system's channels: the largest entry of each column of `B` and each row of `C`.
pub(super) struct ChannelSizes {
    inputs: Vector,
    outputs: Vector,
}

impl ChannelSizes {
    pub fn of(system: &StateSpace) -> Self {
        let size = |largest: f64| if largest > 0.0 { largest } else { 1.0 };
        let (outputs, inputs) = system.d.shape();
        Self {
            inputs: Vector::from_fn(inputs, |input, _| size(system.b.column(input).amax())),
            outputs: Vector::from_fn(outputs, |output, _| size(system.c.row(output).amax())),
        }
    }

    /// The dynamic part of `system`, with each channel in units of its size.
    pub fn normalise(&self, system: &StateSpace) -> StateSpace {
        StateSpace {
            a: system.a.clone(),
            b: system.b.map_with_location(|_, input, gain| gain / self.inputs[input]),
            c: system.c.map_with_location(|output, _, gain| gain / self.outputs[output]),
            d: &system.d * 0.0,
        }
    }
}

/// `system` with as few states as leave its response the same to six digits.
pub(super) fn reduced(system: &StateSpace, sizes: &ChannelSizes) -> StateSpace {
    let unit = sizes.normalise(system);
    // Coefficients that another program multiplied out repeat a pole to only about eight digits.
    let smaller = [1e-6, 1e-8, 1e-10].into_iter().map(|tolerance| minimal(&unit, tolerance));
    smaller
        .take_while(|kept| kept.embed.ncols() < system.states())
        .find(|kept| responds_alike(&unit, &unit.projected(kept)))
        .map_or_else(|| system.clone(), |kept| system.projected(&kept))
}

/// Compares two systems over four decades of frequency, just outside their poles.
fn responds_alike(full: &StateSpace, small: &StateSpace) -> bool {
    let outside = radius(&full.a).max(1.0);
    (0..10).all(|step| {
        let z = (Complex::new(0.1, 1.0) * 3.0 / 3.0.powi(step)).exp() * outside;
        let (Some(full), Some(small)) = (full.response(z), small.response(z)) else {
            return false;
        };
        let (size, error) = (full.map(modulus), (full - small).map(modulus));
        let noise = 1e-13 * size.amax().max(1.0);
        let allowed = |row, column| size.row(row).amax().min(size.column(column).amax()) * 1e-6;
        let excess = error.map_with_location(|row, column, error| error - allowed(row, column));
        excess.iter().all(|excess| *excess <= noise)
    })
}
