//! The programs that follow directly from a controller's matrices.

use std::iter::{repeat, successors};

use super::driven::{Driven, ExactLaw};
use super::wiring::{Extras, numbered};
use super::{Filter, Program, Restart, StateGains, Wiring};
use crate::Matrix;
use crate::dense::{beside, stacked};
use crate::scaling::Conversion;
use crate::variant::Refresh;

impl Program {
    /// The state comes back with `u`, and goes out again with the next `y`.
    ///
    /// With `d` steps in flight it can go out only `d` steps later. The controller is then lifted
    /// over `d + 1` steps: one state in so many makes the trip, and taps cover the requests since.
    /// Sending every state round would make `d + 1` copies, which an integrator lets drift apart.
    pub fn reencrypt(law: ExactLaw) -> Self {
        let (k, states) = (law.controller, law.controller.states());
        let delay = if states == 0 { 0 } else { law.delay };
        let driven = Driven::new(law, delay > 0);
        let sensed = driven.d.ncols();
        let mut wiring =
            driven.wiring(numbered("x", states).collect(), numbered("next x", states).collect());
        wiring.from_outputs.view_mut((sensed, k.inputs()), (states, states)).fill_with_identity();
        wiring.is_lifted = delay > 0;
        if delay == 0 {
            wiring.initial_fed_back[sensed..sensed + states].copy_from_slice(k.x0.as_slice());
        }

        let lags = 2 * delay + 1;
        let from_state =
            successors(Some(stacked(&k.c, &k.a)), |term| Some(term * &k.a)).skip(delay);
        let from_state =
            from_state.take(delay + 1).chain(repeat(Matrix::zeros(k.inputs() + states, states)));
        let taps = driven.taps(lags).into_iter().zip(driven.reach()).zip(from_state).map(
            |((to_output, to_state), from_state)| {
                beside(k.inputs() + states, [&stacked(&to_output, &to_state), &from_state])
            },
        );
        let filter = Filter {
            restart: (delay > 0).then_some(Restart { period: delay + 1, keep: delay }),
            ..Filter::finite(beside(k.inputs() + states, &Vec::from_iter(taps)), sensed + states)
        };
        Self { filter, wiring, is_stable_alone: driven.is_stable() }
    }

    /// The impulse response up to lag `period`, from an empty history. It cannot wind up.
    pub fn fir(law: ExactLaw, period: usize) -> Self {
        let driven = Driven::new(law.without_anti_windup(), false);
        Self::open(driven.wiring(Vec::new(), Vec::new()), &driven.taps(period + 1))
    }

    /// At each multiple of `period`, `u` still uses the old state, which is then forgotten.
    pub fn reset(law: ExactLaw, period: usize) -> Self {
        let driven = Driven::new(law.without_anti_windup(), true);
        let mut taps = driven.taps(period + 1);
        if driven.extras.start {
            // Step 0 is a reset too, so the initial state reaches its `u` and no other.
            taps[1..].iter_mut().for_each(|tap| tap.fill_column(driven.d.ncols() - 1, 0.0));
        }
        let mut program = Self::open(driven.wiring(Vec::new(), Vec::new()), &taps);
        program.filter.restart = Some(Restart { period, keep: 1 });
        program
    }

    /// The controller itself, lifted over the period so that its state is touched once in each.
    pub fn bootstrap(law: ExactLaw, period: usize, refresh: Refresh) -> Self {
        let (driven, k) = (Driven::new(law, true), law.controller);
        let states = k.states();
        if states == 0 {
            return Self::reencrypt(law);
        }
        let keep = if refresh == Refresh::Blocking { 1 } else { period };
        let seen = successors(Some(k.c.clone()), |term| Some(term * &k.a));
        let intake = [Matrix::zeros(states, driven.b.ncols())]
            .into_iter()
            .chain(driven.reach().take(period));
        let mut program =
            Self::open(driven.wiring(Vec::new(), Vec::new()), &driven.taps(period + keep));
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
    pub fn integer_scaling(conversion: &Conversion, delay: usize) -> Self {
        let starts = conversion.start.iter().any(|value| *value != 0.0);
        let taps = conversion.by.iter().zip(&conversion.br).enumerate().map(|(lag, (by, br))| {
            let start = starts.then(|| conversion.start.get(lag).unwrap_or(&0.0));
            let entries = Vec::from_iter([by].into_iter().chain(br).chain(start).copied());
            Matrix::from_vec(1, entries.len(), entries)
        });
        let extras = Extras { excess: false, start: starts };
        let wiring = Wiring::open(&conversion.controller, extras, delay, Vec::new(), Vec::new());
        let mut program = Self::open(wiring, &Vec::from_iter(taps));
        program.filter.factors = conversion.a.clone();
        Self { is_stable_alone: conversion.a.iter().all(|factor| *factor == 0), ..program }
    }

    fn open(wiring: Wiring, taps: &[Matrix]) -> Self {
        Self {
            filter: Filter::finite(beside(wiring.inputs, taps), taps[0].ncols()),
            wiring,
            is_stable_alone: true,
        }
    }
}
