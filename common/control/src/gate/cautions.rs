//! What a variant changes in the controller's behaviour, even where the loop stays stable.

use super::advice::poles;
use crate::certificate::spectrum::modulus;
use crate::model::{ControlLaw, Model};
use crate::variant::Variant;

/// How this variant departs from the controller as designed, a sentence each. Every
/// [`Clearance`](super::Clearance) has these among its warnings.
pub fn cautions(model: &Model, variant: Variant) -> Vec<String> {
    let controller = &model.controller;
    let mut cautions = Vec::new();
    if matches!(variant, Variant::Reset | Variant::Fir) && integrates(controller) {
        cautions.push(format!(
            "{variant} removes the controller's integral action (its pole at 1), so set-points and \
             constant disturbances leave an offset; --variant integer-observer keeps it"
        ));
    }
    if variant == Variant::Fir && controller.x0.iter().any(|x| *x != 0.0) {
        cautions.push("fir starts from an empty history, so controller.x0 has no effect".into());
    }
    if variant == Variant::IntegerScaling {
        cautions.push(
            "integer-scaling runs a different controller: the response to set-points is kept, \
             while the response to disturbances and to errors in the plant's model changes"
                .into(),
        );
    }
    cautions
}

fn integrates(controller: &ControlLaw) -> bool {
    // Wide enough for an integrator whose coefficients were rounded when they were printed.
    (poles(&controller.a).iter()).any(|pole| modulus(pole - 1.0) < 1e-4)
}
