//! Finds the cheapest program and parameters that meet the tolerance.

use control::gate;
use control::model::Model;
use control::program::Program;
use control::ranges::Ranges;
use control::scaling;
use lattice::{Parameters, bfv, ckks, torus};

use crate::aim::aim;
use crate::fit::{Candidate, Fit, Selection};
use crate::{Choices, Error, Scheme, Variant};
use crate::{schedule, support};

/// Longer recurrences are not tried once the cheapest parameters beat the aim by this factor…
const AMPLE: f64 = 4.0;
/// …or once the aim is met, and the last one has not brought their error below this share, or this
/// many multiplications are spent.
const PROGRESS: f64 = 0.9;
const WORK: usize = 30_000_000;

pub fn choose(model: &Model, choices: &Choices) -> Result<Selection, Error> {
    let (k, &Choices { variant, period, .. }) = (&model.controller, choices);
    let mut clearance = gate::check(model, variant, period)?;
    let programs: Box<dyn Iterator<Item = Program> + '_> =
        match (variant, support::feedback(variant)) {
            (_, Some(feedback)) => {
                let sizes =
                    Ranges::new(model, &Program::reencrypt(k)).ok_or_else(unbounded)?.typical;
                let programs = Program::integer(k, feedback, &choices.poles, &sizes);
                Box::new(programs.ok_or_else(|| {
                    Error::usage("--poles are too large for 64-bit integers; choose smaller ones")
                })?)
            }
            (Variant::Bootstrap, _) if k.states() > 0 => return schedule::choose(model, choices),
            (Variant::Reset, _) => one(Program::reset(k, period)),
            (Variant::Fir, _) => one(Program::fir(k, period)),
            (Variant::IntegerScaling, _) => {
                one(Program::integer_scaling(&scaling::convert(model).map_err(Error::usage)?))
            }
            _ => one(Program::reencrypt(k)),
        };
    if variant == Variant::Bootstrap {
        clearance.warnings.push("a static gain has no state, so nothing is bootstrapped".into());
    }
    let law = support::feedback(variant).map(|_| Program::reencrypt(k));
    let candidates = programs.filter_map(|program| {
        let ranges = Ranges::new(model, &program)?;
        let departure = law.as_ref().map_or(0.0, |law| ranges.departure(model, &program, law));
        Some(Candidate { program, ranges, departure })
    });
    let (candidate, fit) =
        cheapest(candidates, &ladder(choices.scheme).map_err(Error::usage)?, aim(model, choices))?;
    if fit.error > choices.allowed_error() {
        let (mut cures, signals) = (vec![looser(&fit)], &model.signals);
        let bounded = signals.y_max.is_some() || signals.u_max.is_some();
        cures.extend(bounded.then(|| "narrow the ranges under [signals]".into()));
        cures.extend((choices.scheme != Scheme::Ckks).then(|| "use --scheme ckks".into()));
        cures.extend((!choices.poles.is_empty()).then(|| "choose smaller --poles".into()));
        cures.extend(law.map(|_| "use --variant reencrypt".into()));
        return Err(Error::unsafe_(format!("{}; {}", missed(choices, &fit), cures.join(", or "))));
    }
    Ok(Selection { candidate, fit, clearance, refresh: None })
}

fn one(program: Program) -> Box<dyn Iterator<Item = Program>> {
    Box::new([program].into_iter())
}

fn ladder(scheme: Scheme) -> Result<Vec<Parameters>, lattice::Error> {
    Ok(match scheme {
        Scheme::Ckks => ckks::Parameters::ladder()
            .map(|set| set.map(Parameters::Ckks))
            .collect::<Result<_, _>>()?,
        Scheme::Bfv => bfv::Parameters::ladder()?.into_iter().map(Parameters::Bfv).collect(),
        Scheme::Tfhe => torus::LADDER.map(Parameters::Tfhe).into(),
    })
}

/// Of the fits that meet `aim` the cheapest, and failing that the most accurate.
fn cheapest(
    candidates: impl Iterator<Item = Candidate>,
    ladder: &[Parameters],
    aim: f64,
) -> Result<(Candidate, Fit), Error> {
    // The gains' size measures a step's work in every scheme.
    let rank = |fit: &Fit| {
        (if fit.error <= aim { fit.footprint.setup } else { usize::MAX }, fit.error.to_bits())
    };
    let (mut best, mut any_bounded): (Option<(Candidate, Fit)>, _) = (None, false);
    let (mut last_rough, mut work) = (f64::INFINITY, 0);
    for candidate in candidates {
        any_bounded = true;
        let fits = Vec::from_iter(
            ladder.iter().filter_map(|parameters| candidate.fit(parameters.clone(), aim)),
        );
        let cheapest = fits.iter().min_by_key(|fit| (fit.footprint.setup, fit.error.to_bits()));
        let rough = cheapest.map_or(f64::INFINITY, |fit| fit.error);
        work += candidate.ranges.work;
        let stalled = rough > PROGRESS * std::mem::replace(&mut last_rough, rough) || work > WORK;
        let Some(fit) = fits.into_iter().min_by_key(rank) else { continue };
        if best.as_ref().is_none_or(|(_, best)| rank(&fit) < rank(best)) {
            best = Some((candidate, fit));
        }
        if AMPLE * rough <= aim
            || (stalled && best.as_ref().is_some_and(|(_, best)| best.error <= aim))
        {
            break;
        }
    }
    best.ok_or_else(|| match any_bounded {
        true => Error::usage("the controller's gains or ranges are too large for this variant and scheme; shorten --period, narrow the ranges under [signals], or use --variant reencrypt on --scheme ckks"),
        false => unbounded(),
    })
}

fn missed(choices: &Choices, fit: &Fit) -> String {
    let (tolerance, Choices { variant, scheme, .. }) = (choices.allowed_error(), choices);
    format!(
        "a tolerance of {tolerance:e} cannot be met: with {variant} on {scheme}, the predicted error of u is {:.1e} of its peak at best",
        fit.error
    )
}

fn looser(fit: &Fit) -> String {
    let decade = fit.error.log10().floor();
    let enough = (fit.error * 1.05 / 10f64.powf(decade)).ceil() * 10f64.powf(decade);
    if enough <= 0.5 {
        format!("allow that with --tolerance {enough:.0e}")
    } else {
        "make the loop less sensitive to noise".into()
    }
}

fn unbounded() -> Error {
    Error::unsafe_(
        "a signal of the controller grows without bound, so it has no range to encrypt it in; remove any unstable state that u does not show or y does not reach",
    )
}
