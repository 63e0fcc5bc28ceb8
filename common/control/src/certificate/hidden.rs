//! The plant that certificates are about: behind its delay, and without the marginal modes that
//! neither `y` nor `z` shows, such as the angle of a motor whose speed is controlled.
//!
//! Such a mode drifts under any controller and harms nothing that the model measures. It is found
//! by Kalman's decomposition: the rows of `[C; C1] Aᵏ` span all that can be seen of the state.

use nalgebra::Complex;

use super::system::Step;
use crate::dense::stacked;
use crate::model::{Model, Plant};
use crate::spectrum::{decays, eigenvalues, is_stable, modulus};
use crate::{Matrix, Vector};

/// A sum that is this share of its terms or less is taken for zero.
const CANCELLED: f64 = 1e-9;
/// How far rounding may push a repeated pole off the unit circle.
const BLUR: f64 = 1e-7;

/// A model's plant, as far as its outputs show it.
#[derive(Clone, Debug)]
pub struct VisiblePlant {
    /// Without any delay.
    pub plant: Plant,
    /// The marginal modes that were left out.
    pub hidden: Vec<Complex<f64>>,
}

impl VisiblePlant {
    /// `None` for a model without a plant. One that hides a growing mode is kept whole.
    pub fn of(model: &Model) -> Option<Self> {
        let plant = model.plant.as_ref()?;
        // A loop that is stable has no such mode, however faintly one is seen.
        let needed = |_: &Self| {
            let undelayed = model.predicts().then(|| model.with_delay(0).controller);
            !is_stable(&Step::closed_loop(plant, undelayed.as_ref().unwrap_or(&model.controller)).a)
        };
        let whole = || Self { plant: plant.clone(), hidden: Vec::new() };
        Some(Self::reduced(plant).filter(needed).unwrap_or_else(whole))
    }

    fn reduced(plant: &Plant) -> Option<Self> {
        let (seen, kept) = observable_rows(&plant.a, &stacked(&plant.c, &plant.c1));
        if kept.is_empty() {
            return None;
        }
        let mut hidden = eigenvalues(&motion_outside(&plant.a, &seen, &kept))?;
        hidden.retain(|pole| !decays(modulus(*pole)));
        if hidden.is_empty() || hidden.iter().any(|pole| modulus(*pole) > 1.0 + BLUR) {
            return None;
        }
        let plant = Plant {
            a: &seen * plant.a.select_columns(&kept),
            b: &seen * &plant.b,
            b1: &seen * &plant.b1,
            c: plant.c.select_columns(&kept),
            c1: plant.c1.select_columns(&kept),
            x0: &seen * &plant.x0,
            ..plant.clone()
        };
        Some(Self { plant, hidden })
    }
}

/// The plant of every certificate of this model: its [`VisiblePlant`] behind `delay_steps`.
pub fn certified_plant(model: &Model) -> Option<Plant> {
    Some(VisiblePlant::of(model)?.plant.delayed(model.delay_steps))
}

/// The state matrix of the modes of `a` that `outputs` do not show.
pub(crate) fn unseen_motion(a: &Matrix, outputs: &Matrix) -> Matrix {
    let (seen, kept) = observable_rows(a, outputs);
    motion_outside(a, &seen, &kept)
}

/// `a` on the null space of `seen`, in the states that lead none of its rows.
fn motion_outside(a: &Matrix, seen: &Matrix, kept: &[usize]) -> Matrix {
    let dropped = Vec::from_iter((0..a.nrows()).filter(|state| !kept.contains(state)));
    let rows = a.select_rows(&dropped);
    rows.select_columns(&dropped) - rows.select_columns(kept) * seen.select_columns(&dropped)
}

/// A basis of what the outputs show, in reduced echelon form, and the state that leads each row.
///
/// Each entry is judged against the terms that it was summed from, so units do not matter.
fn observable_rows(a: &Matrix, outputs: &Matrix) -> (Matrix, Vec<usize>) {
    let n = a.nrows();
    if n == 0 {
        return Default::default();
    }
    // `A - I` spans the same rows, and cancels less when sampling is fast.
    let mut motion = (a - Matrix::identity(n, n)).transpose();
    for (mut column, row) in motion.column_iter_mut().zip(a.row_iter()) {
        let dust = 4.0 * f64::EPSILON * row.amax();
        column.apply(|x| *x = if x.abs() < dust { 0.0 } else { *x });
    }
    let sizes = motion.abs();
    let mut waiting =
        Vec::from_iter(outputs.row_iter().map(|row| (row.transpose(), row.transpose().abs())));
    let clean = |row: Vector, terms: &Vector| {
        row.zip_map(terms, |x, terms| if x.abs() <= CANCELLED * terms { 0.0 } else { x })
    };
    let mut basis: Vec<(usize, Vector)> = Vec::new();
    while let Some((mut row, mut terms)) = waiting.pop() {
        for (lead, known) in &basis {
            let factor = row[*lead];
            if factor != 0.0 {
                terms += known.abs() * factor.abs();
                row -= known * factor;
            }
        }
        row = clean(row, &terms);
        let lead = row.iamax();
        if !row[lead].is_normal() {
            continue;
        }
        row /= row[lead];
        for (_, known) in basis.iter_mut().filter(|(_, known)| known[lead] != 0.0) {
            *known = clean(&*known - &row * known[lead], &known.abs());
        }
        waiting.push((&motion * &row, &sizes * row.abs()));
        basis.push((lead, row));
    }
    basis.sort_by_key(|(lead, _)| *lead);
    let rows = Matrix::from_fn(basis.len(), n, |i, j| basis[i].1[j]);
    (rows, basis.into_iter().map(|(lead, _)| lead).collect())
}
