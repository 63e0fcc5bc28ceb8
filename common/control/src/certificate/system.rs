//! The closed loop of each approach, as a periodic linear system, and its lifting.

use std::ops::AddAssign;

use nalgebra::stack;

use super::index::Index;
use crate::model::{ControlLaw, Plant};
use crate::spectrum::{self, power};
use crate::variant::Refresh;
use crate::{Matrix, Vector};

/// One step with a performance channel `w → z` and an error channel `wu → zu`:
///
/// ```text
/// ξ⁺ = A ξ + B w + Bu wu      z = C ξ + D w + Dpu wu      zu = Cu ξ + Dup w
/// ```
///
/// A channel that the step lacks has no rows or no columns.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    pub bu: Matrix,
    pub dpu: Matrix,
    pub cu: Matrix,
    pub dup: Matrix,
}

impl Step {
    fn new(a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> Self {
        Self {
            bu: Matrix::zeros(a.nrows(), 0),
            dpu: Matrix::zeros(c.nrows(), 0),
            cu: Matrix::zeros(0, a.nrows()),
            dup: Matrix::zeros(0, b.ncols()),
            a,
            b,
            c,
            d,
        }
    }

    /// The paper's closed loop: `ξ = (x, xc)`, driven by both performance inputs `(w, v)`.
    #[allow(clippy::toplevel_ref_arg)]
    pub fn closed_loop(p: &Plant, k: &ControlLaw) -> Self {
        let (bd, ed) = (&p.b * &k.d, &p.e * &k.d);
        Self::new(
            stack![&p.a + &bd * &p.c, &p.b * &k.c; &k.b * &p.c, k.a],
            stack![&p.b1 + &bd * &p.f1, &p.b * &k.f2; &k.b * &p.f1, k.b2],
            stack![&p.c1 + &ed * &p.c, &p.e * &k.c],
            stack![&p.d1 + &ed * &p.f1, &p.e * &k.f2],
        )
    }

    /// Lets an error enter the last states through `gain`.
    pub fn with_error_input(mut self, gain: &Matrix) -> Self {
        let above = self.a.nrows() - gain.nrows();
        self.bu = gain.clone().insert_rows(0, above, 0.0);
        self.dpu = Matrix::zeros(self.c.nrows(), gain.ncols());
        self
    }

    /// The same step with its error at zero.
    pub fn without_error(self) -> Self {
        Self::new(self.a, self.b, self.c, self.d)
    }

    /// Makes the error depend on `xc[i] / scales[i]`.
    fn with_error_output(mut self, scales: &Vector) -> Self {
        let before = self.a.nrows() - scales.len();
        self.cu = Matrix::from_diagonal(&scales.map(f64::recip)).insert_columns(0, before, 0.0);
        self.dup = Matrix::zeros(scales.len(), self.b.ncols());
        self
    }

    /// Length of `(ξ, w, wu)`, which is the order of the step's matrix inequality.
    pub fn order(&self) -> usize {
        self.a.ncols() + self.b.ncols() + self.bu.ncols()
    }
}

/// What is known of the error: `(wu, zu)ᵀ τ Pu (wu, zu) ≥ 0`, summed over time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Uncertainty {
    /// There is no error channel.
    None,
    /// `‖wu‖ ≤ sector ‖zu‖`, as in Theorem 2.
    Sector(f64),
    /// `wu = -zu`, as in Theorem 3.
    Reset,
}

/// A loop whose steps repeat with a period.
#[derive(Clone, Debug)]
pub(super) struct Periodic {
    /// The steps of one period in order, each with the number of times that it is taken.
    pub stages: Vec<(Step, usize)>,
    pub uncertainty: Uncertainty,
    /// Where the state is `basis · ξ` in place of `ξ`.
    pub basis: Option<Matrix>,
    /// The relative error that the change of basis may have left in the steps.
    pub drift: f64,
}

impl Periodic {
    pub fn new(mut stages: Vec<(Step, usize)>, uncertainty: Uncertainty) -> Self {
        stages.retain(|(_, count)| *count > 0);
        Self { stages, uncertainty, basis: None, drift: 0.0 }
    }

    /// Theorem 1.
    pub fn nominal(plant: &Plant, controller: &ControlLaw) -> Self {
        let step = Step::closed_loop(plant, controller);
        Self::new(vec![(step, 1)], Uncertainty::None)
    }

    /// Theorem 4. The paper resets in the lifted state matrix only; lifting these steps puts the
    /// reset into the lifted output matrix too, without which the result is no upper bound.
    pub fn reset(plant: &Plant, controller: &ControlLaw, period: usize) -> Self {
        let step = Step::closed_loop(plant, controller);
        let (n, nc) = (plant.a.nrows(), controller.states());
        let mut first = step.clone();
        first.a.view_mut((n, n), (nc, nc)).fill(0.0);
        Self::new(vec![(first, 1), (step, period - 1)], Uncertainty::None)
    }

    /// Theorems 2 and 3, with an error on `xc[i] / scales[i]` once a period.
    pub fn refreshed(
        (plant, controller): (&Plant, &ControlLaw),
        period: usize,
        refresh: Refresh,
        scales: &Vector,
        uncertainty: Uncertainty,
    ) -> Self {
        let step = Step::closed_loop(plant, controller);
        let first = step.clone().with_error_output(scales);
        let unscale = Matrix::from_diagonal(scales);
        let stages = if refresh == Refresh::Blocking || period == 1 {
            let first = first.with_error_input(&(&controller.a * unscale));
            vec![(first, 1), (step, period - 1)]
        } else {
            let gain = power(&controller.a, period) * unscale;
            let last = step.clone().with_error_input(&gain);
            vec![(first, 1), (step, period - 2), (last, 1)]
        };
        Self::new(stages, uncertainty)
    }

    pub fn states(&self) -> usize {
        self.stages[0].0.a.nrows()
    }

    pub fn period(&self) -> usize {
        self.stages.iter().map(|(_, count)| count).sum()
    }

    /// The demand for an l2 gain below one.
    pub fn unit_gain(&self) -> Index {
        let (outputs, inputs) = self.stages[0].0.d.shape();
        Index::unit_gain(inputs, outputs)
    }

    /// Every step of one period.
    pub fn steps(&self) -> impl Iterator<Item = &Step> + Clone {
        (self.stages.iter()).flat_map(|(step, count)| std::iter::repeat_n(step, *count))
    }

    /// The state matrix of one period, without any error.
    pub fn monodromy(&self) -> Matrix {
        let powers = (self.stages.iter()).map(|(step, count)| power(&step.a, *count));
        powers.reduce(|earlier, later| later * earlier).unwrap_or_default()
    }

    /// The factor by which the slowest motion grows per step, without any error.
    pub fn radius(&self) -> f64 {
        spectrum::radius(&self.monodromy()).powf(1.0 / self.period() as f64)
    }

    /// The same loop without `w` and `z`, for a proof of stability alone.
    pub fn without_performance(&self) -> Self {
        let mut bare = self.clone();
        for (step, _) in &mut bare.stages {
            step.b = step.b.columns(0, 0).into();
            step.c = step.c.rows(0, 0).into();
            step.d = Matrix::zeros(0, 0);
            step.dpu = step.dpu.rows(0, 0).into();
            step.dup = step.dup.columns(0, 0).into();
        }
        bare
    }

    /// Order of the lifted matrix inequality.
    pub fn lifted_order(&self) -> usize {
        let inputs = self.steps().map(|step| step.b.ncols() + step.bu.ncols());
        self.states() + inputs.sum::<usize>()
    }

    /// One period as a single step, with the signals of its steps stacked (Lemma 1).
    pub fn lift(&self) -> Step {
        let first = &self.stages[0].0;
        let (n, period, order) = (self.states(), self.period(), self.lifted_order());
        let (nz, nw) = first.d.shape();
        let (all_w, errors) = (period * nw, order - n - period * nw);
        // Both as functions of (ξ, every w, wu).
        let mut state = Matrix::identity(n, order);
        let mut output = Matrix::zeros(period * nz, order);
        for (t, step) in self.steps().enumerate() {
            let mut z = output.rows_mut(t * nz, nz);
            z.copy_from(&(&step.c * &state));
            z.columns_mut(n + t * nw, nw).copy_from(&step.d);
            z.columns_mut(n + all_w, step.dpu.ncols()).add_assign(&step.dpu);
            state = &step.a * state;
            state.columns_mut(n + t * nw, nw).copy_from(&step.b);
            (state.columns_mut(n + all_w, step.bu.ncols())).copy_from(&step.bu);
        }
        Step {
            a: state.columns(0, n).into(),
            b: state.columns(n, all_w).into(),
            bu: state.columns(n + all_w, errors).into(),
            c: output.columns(0, n).into(),
            d: output.columns(n, all_w).into(),
            dpu: output.columns(n + all_w, errors).into(),
            cu: first.cu.clone(),
            dup: first.dup.clone().resize_horizontally(all_w, 0.0),
        }
    }
}
