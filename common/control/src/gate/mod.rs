//! The check before anything moves: is this variant's loop stable, and if not, what would be?

mod advice;
mod cautions;

pub use cautions::cautions;

use crate::Vector;
use crate::certificate::{Approach, Doubt, Effort, Loop, Outcome};
use crate::model::Model;
use crate::scaling::{self, ScalingError};
use crate::variant::{Refresh, Variant};

/// The verdict on a loop that may run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Clearance {
    /// A certified upper bound on the l2 gain from `(w, v)` to `z`.
    pub certified_gain: Option<f64>,
    /// What the user should know, a sentence each.
    pub warnings: Vec<String>,
}

/// Why a loop may not run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Rejection {
    /// The loop is unstable, or not known to be stable.
    #[error("{cause}; {}", advice::sentence(ways_out))]
    Unsafe {
        /// What is wrong.
        cause: String,
        /// Changes that were each checked to give a stable loop, the smallest first.
        ways_out: Vec<WayOut>,
    },
    /// The model has no integer conversion.
    #[error(transparent)]
    Scaling(#[from] ScalingError),
}

/// A change that makes a refused loop stable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WayOut {
    /// The same variant with this period.
    Period(usize),
    /// The same period with this schedule.
    Refresh(Refresh),
    /// This variant.
    Variant(Variant),
    /// The other feedback sign.
    Sign,
}

/// Checks a variant. For [`Variant::Bootstrap`] this covers the loop without bootstrapping error,
/// and [`check_bootstrap`] covers the rest. A model without a plant is cleared with a warning.
pub fn check(model: &Model, variant: Variant, period: usize) -> Result<Clearance, Rejection> {
    let approach = match variant {
        Variant::Reset => Approach::Reset,
        Variant::Fir => Approach::Fir,
        _ => Approach::Nominal,
    };
    let warnings = cautions(model, variant);
    let conversion = (variant == Variant::IntegerScaling).then(|| scaling::convert(model));
    let Some(plant) = &model.plant else {
        conversion.transpose()?;
        return Ok(unchecked(warnings));
    };
    let designed = Loop::nominal(plant, &model.controller).with(approach, period);
    let outcome = match conversion {
        // No conversion cures an unstable design, so that is the fault to name.
        Some(Ok(_) | Err(ScalingError::NotFound(_))) if !designed.is_stable() => {
            designed.gain(Effort::Quick)
        }
        Some(conversion) => Loop::nominal(plant, &conversion?.controller).gain(Effort::Quick),
        None => designed.gain(Effort::Quick),
    };
    match outcome {
        Outcome::Certified(_) | Outcome::Undecided(Doubt::Rounding | Doubt::Size) => {
            Ok(cleared(&outcome, warnings))
        }
        _ => Err(advice::refuse(&designed, variant, &outcome)),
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
    let Some(plant) = &model.plant else {
        return Ok(unchecked(Vec::new()));
    };
    let scales = scales.clone();
    let approach = Approach::Bootstrap { refresh, sector, scales };
    let refreshed = Loop::nominal(plant, &model.controller).with(approach, period);
    match refreshed.gain(Effort::Quick) {
        outcome @ Outcome::Certified(_) => Ok(cleared(&outcome, Vec::new())),
        outcome @ Outcome::Undecided(_) if refreshed.is_stable() => {
            Ok(cleared(&outcome, Vec::new()))
        }
        outcome => Err(advice::refuse(&refreshed, Variant::Bootstrap, &outcome)),
    }
}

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
