//! Chooses how to bootstrap. The ring is fixed, so only the schedule and the period can help.
//!
//! Each schedule is ranged, certified, and fitted in whole ciphertexts. The one that passes then
//! takes the split form if it can, which computes the same on far fewer bytes.

use std::iter::{repeat, successors};

use control::Vector;
use control::gate::{self, Rejection};
use control::model::Model;
use control::program::{ExactLaw, Program};
use control::ranges::Headroom;
use control::variant::Refresh;
use lattice::ckks::{self, bootstrap};
use lattice::{MAX_PERIOD, Parameters, rgsw, split};

use crate::candidate::Candidate;
use crate::fit::{Fit, Selection};
use crate::{Choices, Error};

/// The taps' stream takes the gadget with the least noise. It changes only the size of the set-up.
const TAP_DIGITS: usize = rgsw::Parameters::DIGITS[1];
/// The stream must hold the taps' share for requests this much beyond their ranges. An excess is
/// the difference of two inputs, and has no check of its own.
const TAP_MARGIN: f64 = 16.0;

/// The first schedule that is both certified and accurate enough.
pub fn choose(model: &Model, choices: &Choices, aim: f64) -> Result<Selection, Error> {
    let bootstrap = bootstrap::Parameters::new(model.controller.states()).map_err(Error::usage)?;
    let ring = ckks::Parameters::new(bootstrap.degree(), &bootstrap.loop_primes())
        .map_err(Error::usage)?;
    let schedules = Schedules { model, choices, aim, ring, sector: bootstrap.sector() };
    let asked = choices.refresh.as_ref().map_or(Refresh::ALL, std::slice::from_ref);
    let mut objections = Vec::new();
    for &refresh in asked {
        match schedules.attempt(choices.period, refresh) {
            Ok(selection) => return Ok(selection),
            Err(objection) => objections.push(format!("if {refresh}, {objection}")),
        }
    }
    // An unstable controller needs a shorter period, and a slow one fewer refreshes.
    let shorter = successors(Some(choices.period), |period| (*period > 1).then(|| period * 2 / 3));
    let longer = [3, 10, 30]
        .map(|factor| factor * choices.period)
        .into_iter()
        .filter(|period| *period <= MAX_PERIOD);
    let mut others = shorter
        .chain(longer)
        .flat_map(|period| Refresh::ALL.iter().map(move |&refresh| (period, refresh)));
    let works = |&(period, refresh): &(usize, Refresh)| {
        (period != choices.period || !asked.contains(&refresh))
            && schedules.attempt(period, refresh).is_ok()
    };
    let cure = others.find(works).map_or(String::new(), |(period, refresh)| {
        format!("--period {period} --refresh {refresh}, or ")
    });
    Err(Error::unsafe_(format!(
        "bootstrapping with period {} is refused: {}; use {cure}--variant integer-observer, which needs no bootstrap",
        choices.period,
        objections.join("; ")
    )))
}

/// All that the schedules of one controller have in common.
struct Schedules<'a> {
    model: &'a Model,
    choices: &'a Choices,
    aim: f64,
    ring: ckks::Parameters,
    /// A bootstrap's error, relative to the state.
    sector: f64,
}

impl Schedules<'_> {
    /// One schedule with the most headroom that it can have, or the objection to it.
    fn attempt(&self, period: usize, refresh: Refresh) -> Result<Selection, String> {
        let law = ExactLaw::of(self.model, self.choices.reports_applied);
        let mut objection = String::new();
        for &headroom in Headroom::choices(self.model, law) {
            let program = Program::bootstrap(law, period, refresh);
            let outcome = Candidate::new(self.model, self.choices, program, headroom)
                .ok_or_else(|| "the controller's state grows too much within a period".into())
                .and_then(|candidate| self.certify_and_fit(candidate, period, refresh));
            match outcome {
                Ok(selection) => return Ok(selection),
                Err(cause) => objection = cause,
            }
        }
        Err(objection)
    }

    fn certify_and_fit(
        &self,
        candidate: Candidate,
        period: usize,
        refresh: Refresh,
    ) -> Result<Selection, String> {
        let scales = Vector::from_row_slice(&candidate.ranges.limits.states);
        let clearance =
            match gate::check_bootstrap(self.model, period, refresh, self.sector, &scales) {
                Ok(clearance) => clearance,
                Err(Rejection::Unsafe { cause, .. }) => return Err(cause),
                Err(other) => return Err(other.to_string()),
            };
        let tolerance = self.choices.allowed_error();
        let whole = candidate
            .fit(Parameters::Ckks(self.ring.clone()), self.aim)
            .ok_or("the gains are too large for the ring")?;
        if whole.error > tolerance {
            return Err(format!(
                "the predicted error of u is {:.1e} of its peak, over the tolerance of {tolerance:e}",
                whole.error
            ));
        }
        let split = split_fit(&candidate, self.ring.clone(), self.aim);
        let fit = split.filter(|split| split.error <= tolerance).unwrap_or(whole);
        Ok(Selection { candidate, fit, clearance, refresh: Some(refresh) })
    }
}

/// The candidate in the split form, unless that saves nothing or cannot hold it.
fn split_fit(candidate: &Candidate, state: ckks::Parameters, aim: f64) -> Option<Fit> {
    let (filter, limits) = (&candidate.program.filter, &candidate.ranges.limits);
    // With a period of 1 the large ring travels at every step anyway.
    filter.restart.filter(|restart| restart.period > 1)?;
    let taps = Box::new(rgsw::Parameters::for_window(filter.taps.ncols(), TAP_DIGITS).ok()?);
    let stream_wrap = taps.noise(filter.taps.ncols()).wrap;
    let fit = candidate.fit(Parameters::Split(split::Parameters { state, taps }), aim)?;

    // Under an unstable controller the taps' share can be far larger than the output.
    let room = stream_wrap / fit.spec.noise().wrap / TAP_MARGIN;
    let sensed = limits.measurements.iter().chain(&limits.setpoints).chain(repeat(&0.0));
    let largest = Vec::from_iter(limits.columns.iter().zip(sensed).map(|(a, b)| a.max(*b)));
    let holds = filter.taps.row_iter().zip(&limits.outputs).all(|(taps, limit)| {
        let terms = taps.iter().zip(largest.iter().cycle()).map(|(tap, size)| tap.abs() * size);
        terms.sum::<f64>() <= room * limit
    });
    holds.then_some(fit)
}
