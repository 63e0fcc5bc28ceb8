//! How far below the tolerance a design tries to stay.

use control::model::Model;

use crate::{Choices, Scheme};

/// With no plant, nothing says how the loop amplifies noise, so the aim is this much lower.
const BLIND_RESERVE: f64 = 1000.0;
/// A rig's signals may be smaller than its model's. CKKS can allow for that in microseconds.
const RIG_RESERVE: f64 = 10.0;

/// The error to stay below if the scheme can. Only the tolerance itself is binding.
pub fn aim(model: &Model, choices: &Choices) -> f64 {
    let reserve = match model.plant {
        None => BLIND_RESERVE,
        Some(_) if !choices.simulated && choices.scheme == Scheme::Ckks => RIG_RESERVE,
        Some(_) => 1.0,
    };
    choices.allowed_error() / reserve
}
