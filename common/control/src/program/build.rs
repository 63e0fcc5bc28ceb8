//! The programs that follow directly from a controller's matrices.

use std::iter::successors;

use super::wiring::numbered;
use super::{Filter, Program, Restart, StateGains, Wiring};
use crate::Matrix;
use crate::certificate::spectrum::{decays, radius};
use crate::dense::{beside, stacked};
use crate::model::ControlLaw;
use crate::scaling::Conversion;
use crate::variant::Refresh;

/// A controller that starts from rest, with `[y; r; start]` as its one input.
pub(super) struct Driven {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    pub starts: bool,
}

impl Driven {
    /// With `keep_x0`, an impulse on `start` has the effect of the initial state.
    pub fn new(k: &ControlLaw, keep_x0: bool) -> Self {
        let starts = keep_x0 && k.x0.iter().any(|value| *value != 0.0);
        let x0 = Matrix::from_fn(k.states(), starts.into(), |row, _| k.x0[row]);
        Self {
            a: k.a.clone(),
            b: beside(k.states(), [&k.b, &k.br, &(&k.a * &x0)]),
            c: k.c.clone(),
            d: beside(k.inputs(), [&k.d, &k.dr, &(&k.c * &x0)]),
            starts,
        }
    }

    /// `B`, `A B`, `A² B`, ….
    fn reach(&self) -> impl Iterator<Item = Matrix> {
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
}

impl Program {
    /// The state comes back with `u`, and goes out again with the next `y`.
    pub fn reencrypt(k: &ControlLaw) -> Self {
        let driven = Driven::new(k, false);
        let (states, sensed) = (k.states(), driven.d.ncols());
        let next = numbered("next x", states).collect();
        let mut wiring = Wiring::open(k, false, numbered("x", states).collect(), next);
        wiring.from_outputs.view_mut((sensed, k.inputs()), (states, states)).fill_with_identity();
        wiring.initial_fed_back[sensed..].copy_from_slice(k.x0.as_slice());
        let gain =
            stacked(&beside(k.inputs(), [&driven.d, &k.c]), &beside(states, [&driven.b, &k.a]));
        Self {
            filter: Filter::finite(gain, sensed + states),
            wiring,
            is_stable_alone: driven.is_stable(),
        }
    }

    /// The impulse response up to lag `period`, from an empty history.
    pub fn fir(k: &ControlLaw, period: usize) -> Self {
        let driven = Driven::new(k, false);
        Self::open(k, driven.starts, &driven.taps(period + 1))
    }

    /// At each multiple of `period`, `u` still uses the old state, which is then forgotten.
    pub fn reset(k: &ControlLaw, period: usize) -> Self {
        let driven = Driven::new(k, true);
        let mut taps = driven.taps(period + 1);
        if driven.starts {
            // Step 0 is a reset too, so the initial state reaches its `u` and no other.
            taps[1..].iter_mut().for_each(|tap| tap.fill_column(driven.d.ncols() - 1, 0.0));
        }
        let mut program = Self::open(k, driven.starts, &taps);
        program.filter.restart = Some(Restart { period, keep: 1 });
        program
    }

    /// The controller itself, lifted over the period so that its state is touched once in each.
    pub fn bootstrap(k: &ControlLaw, period: usize, refresh: Refresh) -> Self {
        let (driven, states) = (Driven::new(k, true), k.states());
        if states == 0 {
            return Self::reencrypt(k);
        }
        let keep = if refresh == Refresh::Blocking { 1 } else { period };
        let seen = successors(Some(k.c.clone()), |term| Some(term * &k.a));
        let intake = [Matrix::zeros(states, driven.b.ncols())]
            .into_iter()
            .chain(driven.reach().take(period));
        let mut program = Self::open(k, driven.starts, &driven.taps(period + keep));
        program.filter.restart = Some(Restart { period, keep });
        program.filter.state_gains = Some(StateGains {
            readout: beside(k.inputs(), &Vec::from_iter(seen.skip(keep).take(period))),
            intake: beside(states, &Vec::from_iter(intake)),
            advance: k.a.pow(period as u32),
            refresh_gain: 1.0,
        });
        Self { is_stable_alone: driven.is_stable(), ..program }
    }

    /// A controller with an integer denominator, in observer canonical form.
    pub fn integer_scaling(conversion: &Conversion) -> Self {
        let starts = conversion.start.iter().any(|value| *value != 0.0);
        let taps = conversion.by.iter().zip(&conversion.br).enumerate().map(|(lag, (by, br))| {
            let start = starts.then(|| conversion.start.get(lag).unwrap_or(&0.0));
            let entries = Vec::from_iter([by].into_iter().chain(br).chain(start).copied());
            Matrix::from_vec(1, entries.len(), entries)
        });
        let mut program = Self::open(&conversion.controller, starts, &Vec::from_iter(taps));
        program.filter.factors = conversion.a.clone();
        Self { is_stable_alone: conversion.a.iter().all(|factor| *factor == 0), ..program }
    }

    fn open(k: &ControlLaw, starts: bool, taps: &[Matrix]) -> Self {
        Self {
            filter: Filter::finite(beside(k.inputs(), taps), taps[0].ncols()),
            wiring: Wiring::open(k, starts, Vec::new(), Vec::new()),
            is_stable_alone: true,
        }
    }
}
