//! Finds the cheapest program and parameters that meet the tolerance.

use control::gate;
use control::model::Model;
use control::program::{ExactLaw, Program};
use control::ranges::Headroom;
use control::variant::Variant;
use lattice::{Parameters, bfv, ckks, rgsw, torus};

use crate::aim::STREAM_SPAN;
use crate::candidate::{Candidate, programs, unbounded};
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
    let takes_no_excess =
        matches!(choices.variant, Variant::Reset | Variant::Fir | Variant::IntegerScaling);
    if choices.reports_applied && model.actuator.is_none() {
        // With an [actuator], the gate has said as much.
        let ignored = format!(
            "{} runs without anti-windup, so it ignores --applied, and a switch from manual may bump; --variant integer-observer follows it",
            choices.variant
        );
        clearance.warnings.extend(if takes_no_excess {
            Some(ignored)
        } else {
            model.anti_windup_caution()
        });
    }
    if choices.variant == Variant::Bootstrap {
        if model.controller.states() > 0 {
            return schedule::choose(model, choices, aim);
        }
        clearance.warnings.push("a static gain has no state, so nothing is bootstrapped".into());
    }
    let mut search = Search { model, choices, aim, headroom: Headroom::Full };
    let mut found = search.cheapest()?;
    let is_enough = matches!(&found, Ok((_, fit)) if fit.error <= choices.allowed_error());
    if !is_enough
        && Headroom::choices(model, ExactLaw::of(model, choices.reports_applied))
            .contains(&Headroom::Modest)
    {
        search.headroom = Headroom::Modest;
        found = search.cheapest()?;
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

/// Why no program fits any parameters.
enum Miss {
    /// The variant has no form whose signals stay bounded.
    Unbounded,
    /// The gains or the ranges are too large; the limit, if one can be named.
    TooLarge(Option<lattice::Error>),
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
    fn cheapest(self) -> Result<Result<(Candidate, Fit), Miss>, Error> {
        let aim = self.aim;
        // The gains' size measures a step's work in every scheme.
        let rank = |fit: &Fit| {
            (if fit.error <= aim { fit.footprint.setup } else { usize::MAX }, fit.error.to_bits())
        };
        let (mut best, mut miss): (Option<(Candidate, Fit)>, _) = (None, Miss::Unbounded);
        let (mut last_rough, mut work) = (f64::INFINITY, 0);
        for candidate in
            programs(self.model, self.choices)?.filter_map(|program| self.candidate(program))
        {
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
        Ok(best.ok_or(miss))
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

    /// `reencrypt`, on this scheme or on one of those that suit most controllers, if that works.
    fn reencrypt_cure(self) -> Option<String> {
        let asked = (self.choices.variant, self.choices.scheme);
        let variant = Variant::Reencrypt;
        let works = |&scheme: &Scheme| {
            let choices = &Choices { variant, scheme, poles: Vec::new(), ..self.choices.clone() };
            (variant, scheme) != asked
                && support::check(self.model, choices).is_ok()
                && matches!(Search { choices, ..self }.cheapest(), Ok(Ok((_, fit))) if fit.error <= choices.allowed_error())
        };
        let scheme = [asked.1, Scheme::Rgsw].into_iter().find(works)?;
        Some(if scheme == asked.1 {
            format!("use --variant {variant}")
        } else {
            format!("use --variant {variant} on --scheme {scheme}")
        })
    }

    /// The refusal of a fit that misses the tolerance. Each other variant or scheme that it names
    /// has been tried.
    fn too_coarse(self, candidate: &Candidate, fit: &Fit) -> Error {
        let (choices, signals) = (self.choices, &self.model.signals);
        let mut cures = vec![looser(fit.error)];
        let bounded = signals.y_max.is_some() || signals.u_max.is_some();
        cures.extend(bounded.then(|| "narrow the ranges under [signals]".into()));
        let works = |&scheme: &Scheme| {
            let other = Choices { scheme, ..choices.clone() };
            let span = if scheme == Scheme::Rgsw { STREAM_SPAN } else { 1.0 };
            let candidate = candidate.widened(self.model, span);
            scheme != choices.scheme
                && support::check(self.model, &other).is_ok()
                && fits(&candidate, scheme, self.aim)
                    .is_ok_and(|fits| fits.iter().any(|fit| fit.error <= other.allowed_error()))
        };
        cures.extend(
            [Scheme::Ckks, Scheme::Rgsw]
                .into_iter()
                .find(works)
                .map(|scheme| format!("use --scheme {scheme}")),
        );
        cures.extend((!choices.poles.is_empty()).then(|| "choose smaller --poles".into()));
        cures.extend(support::integer_form(choices.variant).and_then(|_| self.reencrypt_cure()));
        Error::unsafe_(format!("{}; {}", missed(choices, fit), cures.join(", or ")))
    }

    fn explain(self, miss: Miss) -> Error {
        let (&Choices { variant, scheme, .. }, delay) = (self.choices, self.model.delay_steps);
        let other = self.reencrypt_cure();
        let limit = match miss {
            Miss::TooLarge(Some(fault @ lattice::Error::Arithmetic(_))) => {
                return Error::usage(fault);
            }
            Miss::TooLarge(limit) => limit,
            Miss::Unbounded => {
                let Some(other) = other.filter(|_| delay > 0) else {
                    return unbounded();
                };
                return Error::unsafe_(format!(
                    "with delay_steps = {delay}, {variant} has no form of this controller that keeps its own noise from growing; {other}"
                ));
            }
        };
        let mut cures = Vec::from_iter(
            matches!(variant, Variant::Reset | Variant::Fir).then(|| "shorten --period".into()),
        );
        cures.extend(limit.is_none().then(|| "narrow the ranges under [signals]".into()));
        cures.extend(other);
        cures.push("reduce the controller's order".into());
        let cause =
            limit.map_or("its gains or ranges are too large".into(), |limit| limit.to_string());
        Error::usage(format!(
            "the controller does not fit {variant} on {scheme}: {cause}; {}",
            cures.join(", or ")
        ))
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

fn missed(choices: &Choices, fit: &Fit) -> String {
    let (tolerance, Choices { variant, scheme, .. }) = (choices.allowed_error(), choices);
    format!(
        "a tolerance of {tolerance:e} cannot be met: with {variant} on {scheme}, the predicted error of u is {:.1e} of its peak at best",
        fit.error
    )
}

/// The cure for a predicted `error` beyond the tolerance.
pub fn looser(error: f64) -> String {
    let decade = error.log10().floor();
    let enough = (error * 1.05 / 10f64.powf(decade)).ceil() * 10f64.powf(decade);
    if enough <= 0.5 {
        format!("allow that with --tolerance {enough:.0e}")
    } else {
        "make the loop less sensitive to noise".into()
    }
}
