//! The check before anything moves: is this variant's loop stable, and if not, what would be?
//!
//! [`check`] certifies the loop behind its delay. One that may run gets its `cautions`; one that may
//! not gets `advice`, which names the cause and only ways out that were checked.

mod advice;
mod cautions;
mod delay;
mod rejection;

use cautions::losses;
pub use cautions::{applied_caution, cautions, notes};
pub use delay::{largest_delay, longest_analysed_delay};
pub use rejection::{Rejection, WayOut};

use crate::Vector;
use crate::certificate::{Approach, Doubt, Effort, Loop, MOST_STATES, Outcome, certified_plant};
use crate::model::Model;
use crate::scaling;
use crate::variant::{Refresh, Variant};

/// The verdict on a loop that may run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Clearance {
    /// A certified upper bound on the l2 gain from `(w, v)` to `z`.
    pub certified_gain: Option<f64>,
    /// What the user should know, a sentence each.
    pub warnings: Vec<String>,
}

/// Checks a variant. For [`Variant::Bootstrap`] this covers the loop without bootstrapping error,
/// and [`check_bootstrap`] covers the rest. A model without a plant is cleared with a warning.
pub fn check(model: &Model, variant: Variant, period: usize) -> Result<Clearance, Rejection> {
    check_size(model)?;
    let mut warnings = notes(model);
    warnings.extend(cautions(model, variant, period));
    let conversion = (variant == Variant::IntegerScaling).then(|| scaling::convert(model));
    let Some(plant) = &certified_plant(model) else {
        conversion.transpose()?;
        return Ok(unchecked(warnings));
    };
    let designed = Loop::nominal(plant, &model.controller).with(approach(variant), period);
    let outcome = match conversion {
        // No conversion cures an unstable design, so that is the fault to name.
        Some(_) if !designed.is_stable() => designed.gain(Effort::Quick),
        Some(conversion) => Loop::nominal(plant, &conversion?.controller).gain(Effort::Quick),
        None => designed.gain(Effort::Quick),
    };
    match outcome {
        Outcome::Certified(_) | Outcome::Undecided(Doubt::Rounding | Doubt::Size) => {
            let nominal = designed.with(Approach::Nominal, 1);
            if designed.approach != Approach::Nominal && !nominal.is_stable() {
                warnings.push(format!(
                    "{variant} is stable only because it departs from the controller: {}",
                    advice::refuse_design(model, &nominal)
                ));
            }
            Ok(cleared(&outcome, warnings))
        }
        _ => Err(advice::refuse(model, &designed, variant, &outcome)),
    }
}

/// Checks bootstrapping every `period` steps, with an error of at most `sector` times the state,
/// both measured as `xc[i] / scales[i]`. Only a certificate clears it.
///
/// # Panics
///
/// Unless `scales` has one positive entry for each state of the controller.
pub fn check_bootstrap(
    model: &Model,
    period: usize,
    refresh: Refresh,
    sector: f64,
    scales: &Vector,
) -> Result<Clearance, Rejection> {
    assert!(
        scales.len() == model.controller.states() && scales.iter().all(|x| *x > 0.0),
        "each state needs a positive scale"
    );
    check_size(model)?;
    let mut warnings = notes(model);
    warnings.extend(cautions(model, Variant::Bootstrap, period));
    let Some(plant) = &certified_plant(model) else {
        return Ok(unchecked(warnings));
    };
    let scales = scales.clone();
    let approach = Approach::Bootstrap { refresh, sector, scales };
    let refreshed = Loop::nominal(plant, &model.controller).with(approach, period);
    match refreshed.gain(Effort::Quick) {
        outcome @ Outcome::Certified(_) => Ok(cleared(&outcome, warnings)),
        outcome @ Outcome::Undecided(_) if refreshed.is_stable() => Ok(cleared(&outcome, warnings)),
        outcome => Err(advice::refuse(model, &refreshed, Variant::Bootstrap, &outcome)),
    }
}

/// How closely a variant's loop follows the loop as designed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fidelity {
    /// Whether the loop as designed is stable. If not, a stable variant is another controller.
    pub design_is_stable: bool,
    /// Whether it keeps the controller's integrators and resonances.
    pub keeps_poles: bool,
    /// How far `y` strays after a step in a set-point, as a share of its peak.
    pub setpoint_departure: f64,
}

/// For a variant that [`check`] has cleared.
pub fn fidelity(model: &Model, variant: Variant, period: usize) -> Fidelity {
    let keeps_poles = losses(model, variant, period).is_empty();
    let mut fidelity = Fidelity { design_is_stable: true, keeps_poles, setpoint_departure: 0.0 };
    if approach(variant) != Approach::Nominal
        && let Some(plant) = &certified_plant(model)
    {
        let designed = Loop::nominal(plant, &model.controller);
        fidelity.design_is_stable = designed.is_stable();
        fidelity.setpoint_departure = designed.with(approach(variant), period).setpoint_departure();
    }
    fidelity
}

/// The theorem's view of a variant, leaving out any bootstrapping error or conversion.
fn approach(variant: Variant) -> Approach {
    match variant {
        Variant::Reset => Approach::Reset,
        Variant::Fir => Approach::Fir,
        _ => Approach::Nominal,
    }
}

/// Refuses a loop that its delay makes too large to analyse, before any of it is built.
pub fn check_size(model: &Model) -> Result<(), Rejection> {
    let order = delay::order(model, model.delay_steps);
    if model.plant.is_none() || order <= MOST_STATES {
        return Ok(());
    }
    let cause = format!(
        "with delay_steps = {} the loop has {order} states, and stability is decided only up to \
         {MOST_STATES}",
        model.delay_steps
    );
    Err(Rejection::Unsafe {
        cause,
        ways_out: Vec::from_iter(largest_delay(model).map(WayOut::Delay)),
    })
}

/// Clears a model that has no plant to check.
fn unchecked(mut warnings: Vec<String>) -> Clearance {
    warnings.push("the model has no [plant], so the stability of the loop is not checked".into());
    Clearance { certified_gain: None, warnings }
}

fn cleared(outcome: &Outcome, mut warnings: Vec<String>) -> Clearance {
    if let Outcome::Undecided(doubt) = outcome {
        warnings.push(format!("the loop is stable, but has no certified gain: {doubt}"));
    }
    Clearance { certified_gain: outcome.gain(), warnings }
}
