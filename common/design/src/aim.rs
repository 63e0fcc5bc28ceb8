//! How far below the tolerance a design tries to stay.

use std::borrow::Cow;

use control::model::Model;
use control::ranges::quiet_share;

use crate::{Choices, Scheme, Setting};

/// With no plant, nothing says how the loop amplifies noise, so the aim is this much lower.
const BLIND_RESERVE: f64 = 1000.0;
/// A rig's signals may be smaller than its model's. CKKS can allow for that in microseconds.
const RIG_RESERVE: f64 = 10.0;
/// RGSW has precision to spare, so its signals may be this much smaller than the model's, and as
/// much larger.
pub const STREAM_SPAN: f64 = 100.0;
/// The most that a rig's ranges allow for the default disturbance, over what its initial state and
/// set-point alone would need.
const WIDEST_GUESS: f64 = 1000.0;

/// The model whose signals set the scales, and the error to stay below if the scheme can. Only the
/// tolerance itself is binding.
///
/// A model that gives an initial state or a set-point, and no disturbance, describes its rig by
/// those. The default disturbance may be far larger, so the accuracy follows the quieter signals.
pub fn aim<'a>(model: &'a Model, choices: &Choices) -> (Cow<'a, Model>, f64) {
    let is_streamed = choices.scheme == Scheme::Rgsw;
    let reserve = match model.plant {
        None => BLIND_RESERVE,
        Some(_) if is_streamed => STREAM_SPAN,
        Some(_) if choices.setting != Setting::Simulation && choices.scheme == Scheme::Ckks => {
            RIG_RESERVE
        }
        Some(_) => 1.0,
    };
    let is_rig = choices.setting == Setting::Rig;
    let share = if is_rig || is_streamed { quiet_share(model) } else { 1.0 };
    let mut model = Cow::Borrowed(model);
    if is_rig && share * WIDEST_GUESS < 1.0 {
        model.to_mut().signals.disturbance_std *= share * WIDEST_GUESS;
    }
    let quieter = share.recip().min(WIDEST_GUESS);
    let reserve = match quieter > RIG_RESERVE {
        true if is_streamed => reserve * quieter,
        true => reserve.max(quieter),
        false => reserve,
    };
    (model, choices.allowed_error() / reserve)
}
