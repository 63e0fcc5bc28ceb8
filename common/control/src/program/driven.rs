//! The law that the exact variants run, and its form as a linear system that requests drive.

use std::iter::successors;

use super::wiring::{Extras, Wiring};
use crate::Matrix;
use crate::dense::beside;
use crate::model::{ControlLaw, Model};
use crate::spectrum::{decays, radius};

/// A controller with its anti-windup and its delay.
#[derive(Clone, Copy, Debug)]
pub struct ExactLaw<'a> {
    /// The linear controller.
    pub controller: &'a ControlLaw,
    /// `Baw`, if an excess is fed back.
    pub anti_windup: Option<&'a Matrix>,
    /// The steps in flight.
    pub delay: usize,
}

impl<'a> ExactLaw<'a> {
    /// The law of `model`. There is an excess if it has limits, or if the rig `reports_applied`.
    pub fn of(model: &'a Model, reports_applied: bool) -> Self {
        let has_excess = reports_applied || model.actuator.is_some();
        let is_on = has_excess && model.anti_windup.iter().any(|gain| *gain != 0.0);
        Self {
            controller: &model.controller,
            anti_windup: is_on.then_some(&model.anti_windup),
            delay: model.delay_steps,
        }
    }

    pub(super) fn without_anti_windup(self) -> Self {
        Self { anti_windup: None, ..self }
    }
}

/// A controller that starts from rest and is driven by `[y; r; excess; start]`.
///
/// A step's excess is known only after that step, so it comes with the next one. The state here is
/// the controller's before that correction, and the excess reaches the output through `Cc Baw`.
pub(super) struct Driven<'a> {
    pub law: ExactLaw<'a>,
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    pub extras: Extras,
}

impl<'a> Driven<'a> {
    /// With `keep_x0`, an impulse on `start` has the effect of the initial state.
    pub fn new(law: ExactLaw<'a>, keep_x0: bool) -> Self {
        let k = law.controller;
        let start = keep_x0 && k.x0.iter().any(|value| *value != 0.0);
        let x0 = Matrix::from_fn(k.states(), start.into(), |row, _| k.x0[row]);
        let jumps = beside(k.states(), law.anti_windup.into_iter().chain([&x0]));
        Self {
            a: k.a.clone(),
            b: beside(k.states(), [&k.b, &k.br, &(&k.a * &jumps)]),
            c: k.c.clone(),
            d: beside(k.inputs(), [&k.d, &k.dr, &(&k.c * &jumps)]),
            extras: Extras { excess: law.anti_windup.is_some(), start },
            law,
        }
    }

    /// `B`, `A B`, `A² B`, ….
    pub fn reach(&self) -> impl Iterator<Item = Matrix> {
        successors(Some(self.b.clone()), |term| Some(&self.a * term))
    }

    /// The first `lags` terms of the impulse response.
    pub fn taps(&self, lags: usize) -> Vec<Matrix> {
        [self.d.clone()]
            .into_iter()
            .chain(self.reach().map(|term| &self.c * term))
            .take(lags)
            .collect()
    }

    pub fn is_stable(&self) -> bool {
        self.a.is_empty() || decays(radius(&self.a))
    }

    /// Wiring that feeds nothing back yet, with these further entries of a request and outputs.
    pub fn wiring(&self, more_requests: Vec<String>, more_outputs: Vec<String>) -> Wiring {
        Wiring::open(self.law.controller, self.extras, self.law.delay, more_requests, more_outputs)
    }
}
