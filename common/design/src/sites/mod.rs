//! The design of a controller that several sites share.
//!
//! `deal` gives each entry of a request to a site. `budget` shares the modulus out between ranges,
//! gains, flooding and the band that a forgery could hide in. This module tries programs against
//! that budget, and cuts the best one into a plan for each site.

mod budget;
mod deal;
#[cfg(test)]
mod tests;

use control::gate::{self, Clearance};
use control::limiter::InputLimits;
use control::model::{Model, Site};
use control::program::{ExactLaw, Program};
use control::ranges::{Headroom, Peaks};
use control::variant::Variant;
use keys::key_file::{Channel, Legend};
use keys::sites::{Column, Input, Settings, Signal, SitePlan};
use lattice::rgsw::SealedSpec;

pub use self::budget::FORGERY_CHANCE;
use self::budget::{Budget, RUNGS};
use self::deal::Deal;
use crate::candidate::{Candidate, programs};
use crate::{Choices, Error, Scheme, aim, search, support};

/// A longer recurrence is tried only while the last has brought the error below this share…
const PROGRESS: f64 = 0.9;
/// …and this many multiplications are not yet spent.
const WORK: usize = 1_000_000_000;

/// A controller that is safe to seal, and what goes to each site.
pub struct SealedDesign {
    /// The certified gain, and what the user should know.
    pub clearance: Clearance,
    /// The law in plaintext, with all the channels in the model's order.
    pub program: Program,
    /// What each of its signals may reach.
    pub limits: Peaks,
    /// For each channel of `u`, the peak that the tolerance is taken to refer to.
    pub reference: Vec<f64>,
    /// The scale of each of its signals.
    pub legend: Legend,
    /// The largest error to expect in `u`, relative to that peak.
    pub predicted_error: f64,
    /// The most that a cloud can add to that by forging every reply, but for [`FORGERY_CHANCE`].
    pub forged_error: f64,
    /// The model's sites, or one that has every channel.
    pub sites: Vec<Site>,
    /// All that the cloud is told.
    pub spec: SealedSpec,
    /// What is sealed for each site.
    pub plans: Vec<SitePlan>,
}

/// A program, dealt to the sites and fitted to the modulus.
struct Dealt {
    program: Program,
    deal: Deal,
    budget: Budget,
}

impl SealedDesign {
    /// The design with the widest ranges and the fewest checks that meets the tolerance. The scheme
    /// is always RGSW.
    pub fn new(model: &Model, choices: &Choices) -> Result<Self, Error> {
        let choices = &Choices { scheme: Scheme::Rgsw, ..choices.clone() };
        check_support(choices)?;
        let model = &*aim::aim(model, choices).0;
        let mut clearance = gate::check(model, choices.variant, choices.period)?;
        clearance.warnings.extend(support::applied_caution(model, choices));
        let sites = deal::sites_of(model);
        let Dealt { program, deal, budget } = choose(model, choices, &sites)?;
        let tolerance = choices.allowed_error();
        let error = budget.error + budget.forged_once;
        if error > tolerance {
            return Err(Error::unsafe_(format!(
                "a tolerance of {tolerance:e} cannot be met by sites: with flooding noise and room for the checks, {} \
                 leaves u an error of {error:.1e} of its peak; {}, or narrow the ranges under [signals]",
                choices.variant,
                search::looser(error)
            )));
        }
        if budget.worst_error() > tolerance {
            clearance.warnings.push(format!(
                "this loop amplifies small errors: no one forged reply can take u beyond the tolerance, but a cloud that \
                 forged them all could move it by {:.1e} of its peak unnoticed; narrower ranges under [signals] lessen that",
                budget.worst_error()
            ));
        }
        let legend = budget.legend(&program);
        let mut design = Self {
            predicted_error: budget.error,
            forged_error: budget.forged,
            limits: budget.ranges.limits,
            reference: budget.ranges.reference,
            spec: budget.spec,
            plans: Vec::new(),
            clearance,
            program,
            legend,
            sites,
        };
        design.plans =
            (0..design.sites.len()).map(|site| design.plan(model, choices, &deal, site)).collect();
        Ok(design)
    }

    fn plan(&self, model: &Model, choices: &Choices, deal: &Deal, index: usize) -> SitePlan {
        let (site, origin, limits) = (&self.sites[index], &model.operating_point, &self.limits);
        let signals = |channels: &[usize], origins: &[f64], limits: &[f64]| {
            Vec::from_iter(
                channels.iter().map(|&at| Signal { origin: origins[at], limit: limits[at] }),
            )
        };
        let actuator = InputLimits::of(model);
        let inputs = site.inputs.iter().enumerate().map(|(own, &at)| Input {
            signal: Signal { origin: origin.u[at], limit: limits.outputs[at] },
            channel: Channel { name: format!("u{}", own + 1), ..self.legend.reply[at].clone() },
            min: Some(actuator[at].min).filter(|min| min.is_finite()),
            max: Some(actuator[at].max).filter(|max| max.is_finite()),
            rate: model
                .actuator
                .as_ref()
                .map(|actuator| actuator.rate[at])
                .filter(|rate| rate.is_finite()),
        });
        let columns = deal.sites[index].iter().map(|entry| Column {
            source: entry.source,
            limit: limits.columns[entry.column],
            channel: Channel { name: entry.name(), ..self.legend.request[entry.column].clone() },
        });
        let has_excess = |reports| ExactLaw::of(model, reports).anti_windup.is_some();
        let settings = Settings {
            model: model.name.clone(),
            sample_time: model.sample_time,
            delay_steps: model.delay_steps,
            period: (choices.variant != Variant::IntegerObserver).then_some(choices.period),
            tolerance: choices.allowed_error(),
            predicted_error: self.predicted_error,
            takes_applied: choices.variant != Variant::IntegerObserver
                || has_excess(choices.reports_applied) == has_excess(true),
            measurements: signals(&site.measurements, origin.y.as_slice(), &limits.measurements),
            setpoints: signals(&site.setpoints, origin.r.as_slice(), &limits.setpoints),
            first_setpoint: site
                .setpoints
                .iter()
                .map(|&at| origin.r[at] + model.signals.setpoint[at])
                .collect(),
            inputs: inputs.collect(),
            columns: columns.collect(),
        };
        SitePlan {
            settings,
            taps: site.inputs.iter().map(|&row| self.integer_taps(deal, row)).collect(),
        }
    }

    /// One output's gains in integers, with the columns in the sites' order.
    fn integer_taps(&self, deal: &Deal, row: usize) -> Vec<i128> {
        let (filter, legend) = (&self.program.filter, &self.legend);
        let lags = (0..filter.lags()).flat_map(|lag| {
            deal.sites.iter().flatten().map(move |entry| {
                let tap = filter.taps[(row, lag * filter.columns + entry.column)];
                (tap * legend.reply[row].scale / legend.request[entry.column].scale).round() as i128
            })
        });
        lags.collect()
    }
}

fn check_support(choices: &Choices) -> Result<(), Error> {
    support::check_numbers(choices)?;
    match choices.variant {
        Variant::IntegerObserver | Variant::Fir | Variant::Reset if choices.poles.is_empty() => {
            Ok(())
        }
        Variant::IntegerObserver | Variant::Fir | Variant::Reset => Err(Error::usage(
            "sites cannot run --poles: a recursion in the cloud would never see the noise that floods each reply; leave them out",
        )),
        variant => Err(Error::usage(format!(
            "sites cannot run {variant}, since no site may hold the controller's state; use --variant integer-observer, fir or reset"
        ))),
    }
}

/// The program on the best rung, and on that rung the one that a forger can move least.
fn choose(model: &Model, choices: &Choices, sites: &[Site]) -> Result<Dealt, Error> {
    let (law, tolerance) = (ExactLaw::of(model, choices.reports_applied), choices.allowed_error());
    let rank = |dealt: &Dealt| (dealt.budget.rung, dealt.budget.worst_error().to_bits());
    let (mut best, mut too_large) = (None::<Dealt>, None);
    for &headroom in Headroom::choices(model, law) {
        let (mut work, mut last) = (0, f64::INFINITY);
        // A controller that has no programs gets this module's own refusal, below.
        let programs = programs(model, choices).into_iter().flatten();
        for program in programs.map(deal::feed_back_outputs_alone) {
            let deal = Deal::new(&program, sites);
            let spec = match deal.spec(&program, sites) {
                Ok(spec) => spec,
                Err(limit) => {
                    too_large = Some(limit);
                    break;
                }
            };
            let Some(candidate) = Candidate::new(model, choices, program, headroom) else {
                continue;
            };
            work += candidate.ranges.work;
            let fit = |rung| Budget::new(model, &candidate, sites, &spec, rung);
            let tightest = fit(RUNGS.len() - 1);
            let has_stalled = tightest.worst_error() > PROGRESS * last || work > WORK;
            last = tightest.worst_error();
            let budget = (0..RUNGS.len()).map(fit).find(|budget| budget.worst_error() <= tolerance);
            let budget = budget.unwrap_or(tightest);
            let dealt = Dealt { program: candidate.program, deal, budget };
            if best.as_ref().is_none_or(|best| rank(&dealt) < rank(best)) {
                best = Some(dealt);
            }
            if has_stalled || best.as_ref().is_some_and(|best| best.budget.is_ample()) {
                break;
            }
        }
        if best.as_ref().is_some_and(|best| best.budget.worst_error() <= tolerance) {
            break;
        }
    }
    let best = best.ok_or_else(|| match too_large {
        Some(limit) => Error::usage(format!(
            "the controller cannot be sealed with {}: {limit}; shorten --period, or reduce the controller's order",
            choices.variant
        )),
        None => Error::unsafe_(format!(
            "{} has no form of this controller whose signals stay bounded, so they have no range to be encrypted in; \
             remove any unstable state that u does not show or y does not reach, or shorten delay_steps",
            choices.variant
        )),
    })?;
    deal::check_size(&best.budget.spec)?;
    Ok(best)
}
