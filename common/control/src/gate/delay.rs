//! The largest delay that a loop survives.

use crate::certificate::spectrum::powers_decay;
use crate::certificate::{Delays, Loop, MOST_STATES, VisiblePlant};
use crate::model::{MAX_DELAY_STEPS, Model, Plant};

/// Up to this order, poles are cheap to find.
const SMALL: usize = 48;

/// The largest `delay_steps`, up to [`MAX_DELAY_STEPS`], with which the controller itself keeps
/// the loop stable. `None` without a plant, or if neither the model's delay nor a shorter one does.
///
/// A resonant loop may be stable again behind a much longer delay. So this is the end of an
/// unbroken run of stable delays: the run that holds the model's own, or else the first one.
pub fn largest_delay(model: &Model) -> Option<usize> {
    let plant = VisiblePlant::of(model)?.plant;
    let (own, undelayed) = (model.delay_steps, model.with_delay(0).controller);
    let survives = |steps: usize| survives(model, &plant, steps);
    if model.with_delay(1).controller != undelayed {
        let from = [own, 0].into_iter().find(|&steps| survives(steps))?;
        return Some(last_by_halving(
            from,
            if from < own { own - 1 } else { MAX_DELAY_STEPS },
            survives,
        ));
    }
    let mut delays = Delays::new(&plant, &undelayed);
    let from = std::iter::once(own).chain(0..own).find(|&steps| delays.is_stable(steps))?;
    let last = (from + 1..=MAX_DELAY_STEPS).take_while(|&steps| delays.is_stable(steps)).last();
    // The answer has to pass the gate's own test as well.
    survives(from).then(|| last_by_halving(from, last.unwrap_or(from), survives))
}

/// The order of the model's loop, without building it.
pub(super) fn order(model: &Model) -> usize {
    let own = model.plant.as_ref().map_or(0, |plant| plant.a.nrows());
    own + model.delay_steps * model.controller.inputs() + model.controller.states()
}

fn survives(model: &Model, plant: &Plant, steps: usize) -> bool {
    if steps * model.controller.inputs() > MOST_STATES {
        return false;
    }
    let model = model.with_delay(steps);
    let delayed = plant.delayed(steps);
    let subject = Loop::nominal(&delayed, &model.controller);
    match order(&model) {
        order if order > MOST_STATES => false,
        order if order <= SMALL || steps == 0 => subject.is_stable(),
        _ => powers_decay(&subject.state_matrix(), f64::MAX),
    }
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
