//! Stability for signals of any size, when the actuator saturates: the circle criterion.
//!
//! A limit passes between none and all of the wanted input `v`. So it passes `(v - e) / 2`, where
//! `|e| ≤ |v|` in each channel: the loop at half its gain, with an error in a sector of one. That is
//! Theorem 2 with a period of one. Anti-windup feeds the part that is cut off to the controller.
//! With several limited inputs, each has its own multiplier, which is the unit it is measured in.

use std::fmt;

use super::goal::{Effort, ErrorChannel, Goal};
use super::grid::Grid;
use super::hidden::VisiblePlant;
use super::outcome::{Certificate, Doubt, Outcome};
use super::system::{Periodic, Step, Uncertainty};
use crate::dense::{beside, stacked};
use crate::model::{Model, Plant};
use crate::spectrum::{balance, is_stable};
use crate::{Matrix, Vector};

/// How many sets of units are tried for several limited inputs.
const MOST_TRIALS: usize = 120;

/// What is known of a loop whose actuator has limits.
#[derive(Clone, Debug)]
pub enum Saturation {
    /// It is stable for signals of any size, with at most the certificate's gain.
    Global(Box<Certificate>),
    /// Its certificates hold only while no limit is reached.
    Local(Obstacle),
}

/// Why a loop has no certificate that covers its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The loop is not stable even within its limits.
    UnstableLoop,
    /// An input has a rate limit.
    RateLimit,
    /// The operating point's input lies outside the limits.
    OperatingPoint,
    /// The plant does not come to rest by itself.
    UnstablePlant,
    /// The controller does not come to rest while its inputs are held at their limits.
    Windup,
    /// The inequality has no solution.
    Sector,
    /// The arithmetic settled nothing.
    Undecided(Doubt),
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnstableLoop => "the loop is unstable even within its limits",
            Self::RateLimit => "a sector bound does not cover actuator.rate",
            Self::OperatingPoint => {
                "operating_point.u lies outside the limits, so the loop cannot rest there"
            }
            Self::UnstablePlant => {
                "the plant is not stable by itself, so a large enough disturbance overwhelms any \
                 limited input"
            }
            Self::Windup => "the controller is not stable while an input is held at its limit",
            Self::Sector => "the sector bound on the limits does not prove the loop stable",
            Self::Undecided(doubt) => return doubt.fmt(f),
        })
    }
}

impl Saturation {
    /// For the variants that run the controller itself. `None` without a plant or without limits.
    pub fn of(model: &Model, effort: Effort) -> Option<Self> {
        let actuator = model.actuator.as_ref()?;
        let (min, max, rest) = (&actuator.min, &actuator.max, &model.operating_point.u);
        let limited =
            Vec::from_iter((0..min.len()).filter(|&i| min[i].is_finite() || max[i].is_finite()));
        let has_rate = actuator.rate.iter().any(|rate| rate.is_finite());
        if limited.is_empty() && !has_rate {
            return None;
        }
        let plant = VisiblePlant::of(model)?.plant;
        let passing = |share: f64| saturated(model, &plant, &limited, share);
        Some(Self::Local(if !is_stable(&passing(1.0).a) {
            Obstacle::UnstableLoop
        } else if has_rate {
            Obstacle::RateLimit
        } else if (0..min.len()).any(|i| !(min[i]..=max[i]).contains(&rest[i])) {
            Obstacle::OperatingPoint
        } else if !is_stable(&passing(0.0).a) {
            match (limited.len() == min.len(), is_stable(&plant.a)) {
                (true, false) => Obstacle::UnstablePlant,
                (true, true) => Obstacle::Windup,
                (false, _) => Obstacle::Sector,
            }
        } else {
            match certify(passing(0.5), effort) {
                Outcome::Certified(certificate) => return Some(Self::Global(certificate)),
                Outcome::Undecided(doubt) => Obstacle::Undecided(doubt),
                _ => Obstacle::Sector,
            }
        }))
    }

    /// The certificate, if there is one.
    pub fn certificate(&self) -> Option<&Certificate> {
        match self {
            Self::Global(certificate) => Some(certificate),
            Self::Local(_) => None,
        }
    }

    /// The certified bound on the l2 gain from `(w, v)` to `z`, whatever their size.
    pub fn gain(&self) -> Option<f64> {
        self.certificate()?.gain
    }
}

/// The loop in which the `limited` inputs get `share · wanted - wu / 2`, and `zu` is what is wanted.
fn saturated(model: &Model, plant: &Plant, limited: &[usize], share: f64) -> Step {
    let (k, own) = (&model.controller, plant.a.nrows());
    let delayed = plant.delayed(model.delay_steps);
    let mut step = Step::closed_loop(&delayed, k);
    let (inputs, states) = (k.inputs(), step.a.nrows());
    let (cu, dup) = if model.delay_steps == 0 {
        (beside(inputs, [&(&k.d * &plant.c), &k.c]), beside(inputs, [&(&k.d * &plant.f1), &k.f2]))
    } else {
        let oldest = Matrix::from_fn(inputs, states, |i, j| f64::from(j == own + i));
        (oldest, Matrix::zeros(inputs, step.b.ncols()))
    };
    (step.cu, step.dup) = (cu.select_rows(limited), dup.select_rows(limited));
    // How `applied - wanted` reaches the state and `z`.
    let to_plant = plant.b.clone().resize_vertically(delayed.a.nrows(), 0.0);
    let to_state = stacked(&to_plant, &model.anti_windup).select_columns(limited);
    let to_output = plant.e.select_columns(limited);
    let cut = share - 1.0;
    step.a += &to_state * &step.cu * cut;
    step.b += &to_state * &step.dup * cut;
    step.c += &to_output * &step.cu * cut;
    step.d += &to_output * &step.dup * cut;
    (step.bu, step.dpu) = (to_state * -0.5, to_output * -0.5);
    step
}

fn certify(halved: Step, effort: Effort) -> Outcome {
    if !is_stable(&halved.a) {
        return Outcome::NotCertified;
    }
    if halved.a.nrows() > effort.most_states() {
        return Outcome::Undecided(Doubt::Size);
    }
    let exact = Periodic::new(vec![(halved.clone().without_error(), 1)], Uncertainty::None);
    let in_sector = |step| Periodic::new(vec![(step, 1)], Uncertainty::Sector(1.0));
    let mut step = halved;
    if step.cu.nrows() > 1 {
        let first = balanced_units(&step);
        let units = best_units(Grid::new(&in_sector(step.clone())), first);
        let [grow, shrink] =
            [units.clone(), units.map(f64::recip)].map(|d| Matrix::from_diagonal(&d));
        (step.bu, step.dpu) = (step.bu * &grow, step.dpu * grow);
        (step.cu, step.dup) = (&shrink * step.cu, shrink * step.dup);
    }
    Goal::new(None, effort).pursue(&exact, ErrorChannel::Sector(&in_sector(step)))
}

/// Units in which the errors reach each other's sources about equally, both ways.
fn balanced_units(step: &Step) -> Vector {
    let states = std::iter::successors(Some(step.bu.clone()), |state| Some(&step.a * state));
    let reach: Matrix =
        states.take(step.a.nrows() + 50).map(|state| (&step.cu * state).abs()).sum();
    balance(&reach).1
}

/// Improves the units one at a time: first until the error is tolerated, then for the least level.
fn best_units(mut grid: Grid, mut units: Vector) -> Vector {
    let mut cost = |units: &Vector| {
        grid.set_units(units);
        let gain = grid.error_gain();
        let level = (gain < 1.0).then(|| grid.least(1e-3)).flatten();
        (level.map_or(f64::INFINITY, |point| point.level), gain)
    };
    let (mut least, mut stride, mut trials) = (cost(&units), 4f64, 0);
    while stride > 1.02 && trials < MOST_TRIALS {
        let before = least;
        // Only the ratios matter, so of two units one may stay.
        for channel in usize::from(units.len() == 2)..units.len() {
            for factor in [stride, stride.recip()] {
                let mut trial = units.clone();
                trial[channel] *= factor;
                let (level, gain) = cost(&trial);
                trials += 1;
                if level < 0.998 * least.0 || (least.0.is_infinite() && gain < 0.9999 * least.1) {
                    (units, least) = (trial, (level, gain));
                    break;
                }
            }
        }
        if least == before {
            stride = stride.sqrt();
        }
    }
    units
}
