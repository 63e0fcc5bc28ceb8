//! Finds the cheapest program and parameters that meet the tolerance.
//! If none do, `refusal` says why.

mod refusal;

use control::gate;
use control::model::Model;
use control::program::{ExactLaw, Program};
use control::ranges::Headroom;
use control::variant::Variant;
use lattice::{Parameters, bfv, ckks, rgsw, torus};

use self::refusal::Miss;
pub use self::refusal::looser;
use crate::aim::STREAM_SPAN;
use crate::candidate::{Candidate, programs};
use crate::fit::{Fit, Selection};
use crate::{Choices, Error, Scheme, schedule, support};

/// Longer recurrences are not tried once the cheapest parameters beat the aim by this factor…
const AMPLE: f64 = 4.0;
/// …or once the aim is met, and the last one has not brought their error below this share, or this
/// many multiplications are spent.
const PROGRESS: f64 = 0.9;
const WORK: usize = 30_000_000;
/// After this many, a fit that meets the tolerance will do, even if it misses the aim.
const LONG_WORK: usize = 1_000_000_000;

/// `aim` is the error to stay below if the scheme can.
pub fn choose(model: &Model, choices: &Choices, aim: f64) -> Result<Selection, Error> {
    let mut clearance = gate::check(model, choices.variant, choices.period)?;
    let applied = support::applied_caution(model, choices);
    if choices.variant == Variant::Bootstrap && model.controller.states() > 0 {
        let mut selection = schedule::choose(model, choices, aim)?;
        selection.clearance.warnings.extend(applied);
        return Ok(selection);
    }
    clearance.warnings.extend(applied);
    if choices.variant == Variant::Bootstrap {
        clearance.warnings.push("a static gain has no state, so nothing is bootstrapped".into());
    }
    let mut search = Search { model, choices, aim, headroom: Headroom::Full };
    let mut found = search.cheapest();
    let is_enough = matches!(&found, Ok((_, fit)) if fit.error <= choices.allowed_error());
    let headrooms = Headroom::choices(model, ExactLaw::of(model, choices.reports_applied));
    if !is_enough && headrooms.contains(&Headroom::Modest) {
        search.headroom = Headroom::Modest;
        found = search.cheapest();
    }
    let (candidate, fit) = match found {
        Ok((candidate, fit)) if fit.error <= choices.allowed_error() => {
            search.spend_spare(candidate, fit)
        }
        Ok((candidate, fit)) => return Err(search.too_coarse(&candidate, &fit)),
        Err(miss) => return Err(search.explain(miss)),
    };
    Ok(Selection { candidate, fit, clearance, refresh: None })
}

#[derive(Clone, Copy)]
struct Search<'a> {
    model: &'a Model,
    choices: &'a Choices,
    aim: f64,
    headroom: Headroom,
}

impl Search<'_> {
    /// The program with its ranges, which under RGSW are wider.
    fn candidate(self, program: Program) -> Option<Candidate> {
        let candidate = Candidate::new(self.model, self.choices, program, self.headroom)?;
        let is_streamed = self.choices.scheme == Scheme::Rgsw;
        Some(if is_streamed { candidate.widened(self.model, STREAM_SPAN) } else { candidate })
    }

    /// Of the fits that meet the aim the cheapest, and failing that the most accurate.
    fn cheapest(self) -> Result<(Candidate, Fit), Miss> {
        let aim = self.aim;
        // The gains' size measures a step's work in every scheme.
        let rank = |fit: &Fit| {
            (if fit.error <= aim { fit.footprint.setup } else { usize::MAX }, fit.error.to_bits())
        };
        let (mut best, mut miss): (Option<(Candidate, Fit)>, _) = (None, Miss::Unbounded);
        let (mut last_rough, mut work) = (f64::INFINITY, 0);
        let programs = programs(self.model, self.choices).map_err(Miss::NoProgram)?;
        for candidate in programs.filter_map(|program| self.candidate(program)) {
            let fits = match fits(&candidate, self.choices.scheme, aim) {
                Ok(fits) => fits,
                Err(limit) => {
                    miss = Miss::TooLarge(Some(limit));
                    break;
                }
            };
            miss = Miss::TooLarge(None);
            let cheapest = fits.iter().min_by_key(|fit| (fit.footprint.setup, fit.error.to_bits()));
            let rough = cheapest.map_or(f64::INFINITY, |fit| fit.error);
            work += candidate.ranges.work;
            let stalled =
                rough > PROGRESS * std::mem::replace(&mut last_rough, rough) || work > WORK;
            if let Some(fit) = fits.into_iter().min_by_key(rank)
                && best.as_ref().is_none_or(|(_, best)| rank(&fit) < rank(best))
            {
                best = Some((candidate, fit));
            }
            let error = best.as_ref().map_or(f64::INFINITY, |(_, best)| best.error);
            let will_do =
                error <= aim || (work > LONG_WORK && error <= self.choices.allowed_error());
            if AMPLE * rough <= aim || (stalled && will_do) {
                break;
            }
        }
        best.ok_or(miss)
    }

    /// Under RGSW, half of the precision that the aim leaves over goes into wider ranges.
    fn spend_spare(self, candidate: Candidate, fit: Fit) -> (Candidate, Fit) {
        let factor = ((self.aim / fit.error).log2() / 2.0).floor().exp2();
        if self.choices.scheme != Scheme::Rgsw || factor < 2.0 {
            return (candidate, fit);
        }
        let wider = candidate.widened(self.model, factor);
        match wider.fit(fit.spec.parameters.clone(), self.aim) {
            Some(wider_fit) if wider_fit.error <= self.aim => (wider, wider_fit),
            _ => (candidate, fit),
        }
    }
}

/// The candidate under each of the scheme's parameter sets that can hold it.
fn fits(candidate: &Candidate, scheme: Scheme, aim: f64) -> Result<Vec<Fit>, lattice::Error> {
    let ladder: Vec<Parameters> = match scheme {
        Scheme::Ckks => ckks::Parameters::ladder()
            .map(|set| set.map(Parameters::Ckks))
            .collect::<Result<_, _>>()?,
        Scheme::Bfv => bfv::Parameters::ladder()?.into_iter().map(Parameters::Bfv).collect(),
        Scheme::Tfhe => torus::LADDER.map(Parameters::Tfhe).into(),
        Scheme::Rgsw => {
            let window = candidate.program.filter.taps.ncols();
            let sets =
                rgsw::Parameters::DIGITS.map(|digits| rgsw::Parameters::for_window(window, digits));
            sets.into_iter().map(|set| set.map(Parameters::Rgsw)).collect::<Result<_, _>>()?
        }
    };
    Ok(ladder.into_iter().filter_map(|parameters| candidate.fit(parameters, aim)).collect())
}
