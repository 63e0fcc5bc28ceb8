//! Which variant runs on which scheme. This is the one place that knows.

use control::gate;
use control::model::Model;
use control::program::IntegerForm;
use control::variant::Variant;

use crate::{Choices, Error, Scheme};

/// Tolerances from the accuracy of plaintext arithmetic up to what ranges still leave room for.
const TOLERANCES: std::ops::RangeInclusive<f64> = f64::MIN_POSITIVE..=0.5;

/// The form of an integer-feedback variant.
pub fn integer_form(variant: Variant) -> Option<IntegerForm> {
    match variant {
        Variant::IntegerObserver => Some(IntegerForm::Observer),
        Variant::IntegerController => Some(IntegerForm::Controller),
        _ => None,
    }
}

/// Refuses numbers that suit no variant.
pub fn check_numbers(choices: &Choices) -> Result<(), Error> {
    let (period, tolerance) = (choices.period, choices.allowed_error());
    if !(1..=lattice::MAX_PERIOD).contains(&period) {
        return Err(Error::usage(format!(
            "--period is {period}, but must lie between 1 and {}",
            lattice::MAX_PERIOD
        )));
    }
    if !TOLERANCES.contains(&tolerance) {
        let most = TOLERANCES.end();
        return Err(Error::usage(format!(
            "--tolerance is {tolerance}, but must be a share of the peak of u: above 0 and at most {most}"
        )));
    }
    Ok(())
}

/// Refuses a combination that cannot work, and names the nearest one that does.
pub fn check(model: &Model, choices: &Choices) -> Result<(), Error> {
    check_numbers(choices)?;
    let &Choices { variant, scheme, ref poles, .. } = choices;
    let (integer_form, states) = (integer_form(variant), model.controller.states());
    let objection = match (variant, scheme) {
        (Variant::Bootstrap, Scheme::Bfv | Scheme::Tfhe | Scheme::Rgsw) => {
            format!("bootstrapping is built on CKKS and not on {scheme}; use --scheme ckks, or --variant integer-observer, which needs none")
        }
        (Variant::IntegerScaling, Scheme::Bfv) => {
            "integer-scaling has non-zero poles, under which BFV's noise grows without bound; use --scheme ckks".into()
        }
        (_, Scheme::Tfhe) if integer_form.is_none() => {
            format!("tfhe runs integer-observer and integer-controller, not {variant}; use one of those, or --scheme ckks")
        }
        _ if integer_form.is_none() && !poles.is_empty() => {
            format!("--poles is for integer-observer and integer-controller, not for {variant}; use one of those, or leave it out")
        }
        _ if !poles.is_empty() && model.delay_steps > 0 => {
            format!("non-zero --poles need each reply at the next step, which delay_steps = {} rules out; leave --poles out, and {variant} runs with the delay", model.delay_steps)
        }
        (Variant::IntegerController, Scheme::Rgsw) if !poles.is_empty() => {
            "with non-zero --poles, integer-controller multiplies its own state, of which rgsw keeps too few coefficients; \
             use --scheme tfhe, or --variant integer-observer"
                .into()
        }
        (_, Scheme::Bfv) if !poles.is_empty() => {
            let ckks = if integer_form == Some(IntegerForm::Observer) { " or --scheme ckks" } else { "" };
            format!("BFV's noise is never fed back, so under non-zero --poles it grows without bound; use --scheme tfhe{ckks}, or leave --poles out")
        }
        (Variant::IntegerController, Scheme::Ckks) if !poles.is_empty() => {
            "with non-zero --poles, integer-controller multiplies a state whose unused coefficients overflow by noisy CKKS gains; \
             use --scheme tfhe, or --variant integer-observer"
                .into()
        }
        _ if poles.len() > states => {
            format!("--poles gives {} poles, but the controller has {states} states; give at most {states}", poles.len())
        }
        (Variant::Bootstrap, _) if states > 0 => match lattice::ckks::bootstrap::Parameters::new(states) {
            Ok(_) => return Ok(()),
            Err(error) => format!("{error}; use --variant integer-observer, which takes larger controllers"),
        },
        _ => return Ok(()),
    };
    Err(Error::usage(objection))
}

/// Whether the same variant runs on RGSW, where `choices` ask for another scheme.
pub fn could_stream(model: &Model, choices: &Choices) -> bool {
    choices.scheme != Scheme::Rgsw
        && check(model, &Choices { scheme: Scheme::Rgsw, ..choices.clone() }).is_ok()
}

/// The gate's warning for a rig that reports the input it applied, if this rig does.
pub(crate) fn applied_caution(model: &Model, choices: &Choices) -> Option<String> {
    choices.reports_applied.then(|| gate::applied_caution(model, choices.variant)).flatten()
}
