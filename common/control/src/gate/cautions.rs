//! What the user should know about a loop that may run: what the model leaves unsaid, and what a
//! variant changes in the controller's behaviour.

use std::f64::consts::TAU;

use nalgebra::Complex;

use crate::certificate::VisiblePlant;
use crate::model::Model;
use crate::scaling;
use crate::spectrum::{modulus, poles};
use crate::variant::Variant;
use crate::wording::{pole_name, rounded};

/// A pole this close to the unit circle is there to remove an error, at rest or at one frequency.
const NEAR_CIRCLE: f64 = 0.01;
/// A mode that falls below this share of itself within a period loses little by being cut off.
const FADED: f64 = 0.05;
/// Poles this close are the same; wide enough for coefficients that were rounded when printed.
const SAME_POLE: f64 = 1e-4;

/// What holds under every variant, a sentence each: the model's own warnings, and its hidden modes.
pub fn notes(model: &Model) -> Vec<String> {
    let hidden = VisiblePlant::of(model).map_or(Vec::new(), |visible| visible.hidden);
    let mut names = Vec::from_iter(hidden.into_iter().map(pole_name));
    names.sort();
    names.dedup();
    let note = (!names.is_empty()).then(|| {
        format!(
            "neither y nor z shows the plant's mode at {}, so it may drift, as the angle does in a \
             speed loop; the certificates cover the rest of the plant",
            names.join(" and ")
        )
    });
    model.warnings.iter().cloned().chain(note).collect()
}

/// How this variant departs from the controller as designed, a sentence each. Every
/// [`Clearance`](super::Clearance) has these among its warnings.
pub fn cautions(model: &Model, variant: Variant, period: usize) -> Vec<String> {
    let mut cautions = Vec::new();
    if variant == Variant::IntegerScaling {
        cautions.push(
            "integer-scaling runs a different controller: the response to set-points is kept, \
             while the response to disturbances and to errors in the plant's model changes"
                .into(),
        );
    }
    cautions.extend(losses(model, variant, period));
    if variant == Variant::Fir && model.controller.x0.iter().any(|x| *x != 0.0) {
        cautions.push("fir starts from an empty history, so controller.x0 has no effect".into());
    }
    if lacks_anti_windup(variant) && model.actuator.is_some() && model.controller.states() > 0 {
        cautions.push(format!(
            "{variant} obeys the actuator's limits, but runs without anti-windup: the controller \
             is not told when a limit is reached; --variant integer-observer tells it"
        ));
    } else if model.actuator.is_some() {
        cautions.extend(model.anti_windup_caution());
    }
    cautions
}

/// What more to know if the rig reports the input that it applied. For a model with limits,
/// [`cautions`] has said it already.
pub fn applied_caution(model: &Model, variant: Variant) -> Option<String> {
    if model.actuator.is_some() {
        None
    } else if lacks_anti_windup(variant) {
        Some(format!(
            "{variant} runs without anti-windup, so it ignores --applied, and a switch from manual \
             may bump; --variant integer-observer follows it"
        ))
    } else {
        model.anti_windup_caution()
    }
}

fn lacks_anti_windup(variant: Variant) -> bool {
    matches!(variant, Variant::Reset | Variant::Fir | Variant::IntegerScaling)
}

/// The controller's integrators, slow poles and resonances that this variant does not keep, in a
/// sentence for each kind.
pub(super) fn losses(model: &Model, variant: Variant, period: usize) -> Vec<String> {
    let mut lost = poles(&model.controller.a);
    lost.retain(|pole| pole.im >= 0.0 && (modulus(*pole) - 1.0).abs() <= NEAR_CIRCLE);
    let signals = match variant {
        Variant::Reset | Variant::Fir => {
            lost.retain(|pole| modulus(*pole).powf(period as f64) > FADED);
            "set-points and disturbances"
        }
        Variant::IntegerScaling if !lost.is_empty() => {
            let Ok(conversion) = scaling::convert(model) else { return Vec::new() };
            let kept = poles(&conversion.controller.a);
            lost.retain(|pole| kept.iter().all(|kept| modulus(kept - pole) >= SAME_POLE));
            "disturbances and errors in the plant's model"
        }
        _ => return Vec::new(),
    };
    let (mut real, mut resonant): (Vec<_>, Vec<_>) =
        lost.into_iter().partition(|pole| pole.re > 0.0 && pole.im < SAME_POLE);
    real.sort_by(|a, b| (a.re - 1.0).abs().total_cmp(&(b.re - 1.0).abs()));
    resonant.sort_by(|a, b| b.re.total_cmp(&a.re));

    let at_rest = real.first().map(|pole| {
        let what = match (pole.re - 1.0).abs() < SAME_POLE {
            true => "integral action (its pole at 1)".into(),
            false => format!("slow pole at {:.4}, which acts like an integrator", pole.re),
        };
        format!("{what}, so constant {signals} leave an offset")
    });
    let hertz = |pole: &Complex<f64>| pole.im.atan2(pole.re) / (TAU * model.sample_time);
    let mut frequencies =
        Vec::from_iter(resonant.iter().map(|pole| rounded(hertz(pole), 4).to_string()));
    frequencies.dedup();
    let periodic = (!frequencies.is_empty()).then(|| {
        format!("resonance at {} Hz, so {signals} leave an error there", frequencies.join(", "))
    });
    let sentence = |loss| {
        format!("{variant} removes the controller's {loss}; --variant integer-observer keeps it")
    };
    at_rest.into_iter().chain(periodic).map(sentence).collect()
}
