//! The certified gain against the period, as far as it can be had without keeping anyone waiting.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use control::certificate::{Approach, Effort, Loop};
use control::model::{ControlLaw, Plant};

/// A sweep covers at least this many periods, and visits about as many.
const PERIODS: usize = 20;

/// Periods in rising order, each with its gain if one is certified.
pub type Curve = Vec<(usize, Option<f64>)>;

/// The periods to visit: up to twice the `chosen` one, and that one itself.
pub fn periods(chosen: usize) -> Vec<usize> {
    let last = PERIODS.max(2 * chosen);
    let mut periods =
        Vec::from_iter((1..=PERIODS).map(|part| part * last / PERIODS).chain([chosen]));
    periods.sort_unstable();
    periods.dedup();
    periods
}

/// A curve for each approach over its periods, cut off where `patience` ran out.
///
/// One certificate of a large loop can outlast any patience, so the workers are not waited for.
/// Each ends at its next result.
pub fn curves(
    plant: &Plant,
    controller: &ControlLaw,
    questions: &[(Approach, &[usize])],
    patience: Duration,
) -> Vec<Curve> {
    let (deadline, (sender, results)) = (Instant::now() + patience, mpsc::channel());
    for (index, (approach, periods)) in questions.iter().enumerate() {
        let (plant, controller, sender) = (plant.clone(), controller.clone(), sender.clone());
        let (approach, periods) = (approach.clone(), periods.to_vec());
        // Without a thread the curve stays empty, as if time had run out.
        let _ = thread::Builder::new().spawn(move || {
            let nominal = Loop::nominal(&plant, &controller);
            periods.into_iter().try_for_each(|period| {
                let gain = nominal.with(approach.clone(), period).gain(Effort::Rough).gain();
                sender.send((index, period, gain))
            })
        });
    }
    drop(sender);
    let mut curves = vec![Curve::new(); questions.len()];
    while let Ok((index, period, gain)) =
        results.recv_timeout(deadline.saturating_duration_since(Instant::now()))
    {
        curves[index].push((period, gain));
    }
    curves
}
