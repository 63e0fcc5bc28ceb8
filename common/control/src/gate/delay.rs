//! The largest delay that a loop survives.

use crate::certificate::{Delays, Loop, MOST_STATES, VisiblePlant};
use crate::model::{ControlLaw, MAX_DELAY_STEPS, Model, Plant};
use crate::spectrum::powers_decay;

/// Up to this order, poles are cheap to find.
const SMALL: usize = 48;
/// Up to this order, it is cheap to confirm Nyquist's criterion by the gate's own test.
const CONFIRMED: usize = 260;

/// The largest `delay_steps`, up to [`longest_analysed_delay`], with which the controller itself
/// keeps the loop stable. `None` without a plant, or if neither the model's delay nor a shorter one
/// does.
///
/// A resonant loop may be stable again behind a much longer delay. So this is the end of an
/// unbroken run of stable delays: the run that holds the model's own, or else the first one.
pub fn largest_delay(model: &Model) -> Option<usize> {
    let plant = VisiblePlant::of(model)?.plant;
    let most = longest_analysed_delay(model);
    let own = model.delay_steps.min(most);
    if model.predicts() {
        let survives = |steps: usize| survives(&plant, &model.with_delay(steps).controller, steps);
        let from = [own, 0].into_iter().find(|&steps| survives(steps))?;
        return Some(last_by_halving(from, if from < own { own - 1 } else { most }, survives));
    }
    let mut delays = Delays::new(&plant, &model.controller);
    let from = std::iter::once(own).chain(0..own).find(|&steps| delays.is_stable(steps))?;
    let last = (from + 1..=most).take_while(|&steps| delays.is_stable(steps)).last();
    let confirmed = |steps: usize| {
        order(model, steps) > CONFIRMED || survives(&plant, &model.controller, steps)
    };
    confirmed(from).then(|| last_by_halving(from, last.unwrap_or(from), confirmed))
}

/// The longest delay that may be set and leaves the loop small enough to decide its stability.
pub fn longest_analysed_delay(model: &Model) -> usize {
    (0..=MAX_DELAY_STEPS).rfind(|&steps| order(model, steps) <= MOST_STATES).unwrap_or(0)
}

/// The order of the model's loop behind `steps` samples, without building it.
pub(super) fn order(model: &Model, steps: usize) -> usize {
    let (k, plant) = (&model.controller, model.plant.as_ref().map_or(0, |plant| plant.a.nrows()));
    // A controller that predicts keeps the inputs in flight as well.
    let kept = if model.predicts() { k.inputs() } else { 0 };
    plant + k.states().saturating_sub(model.delay_steps * kept) + steps * (k.inputs() + kept)
}

fn survives(plant: &Plant, controller: &ControlLaw, steps: usize) -> bool {
    let delayed = plant.delayed(steps);
    let subject = Loop::nominal(&delayed, controller);
    if steps == 0 || subject.states() <= SMALL {
        return subject.is_stable();
    }
    powers_decay(&subject.state_matrix(), f64::MAX)
}

/// The last delay up to `most` that `survives`, given that `low` does and that none does after
/// the first that fails.
fn last_by_halving(mut low: usize, most: usize, survives: impl Fn(usize) -> bool) -> usize {
    if low == most || survives(most) {
        return most;
    }
    let mut high = most;
    while high > low + 1 {
        // Short delays are much cheaper to test.
        let middle = low.midpoint(high).min(2 * low + 4);
        *(if survives(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}
