//! The sizes of a program's signals while the actuator applies all that is wanted.

use super::pilot::{Drive, Peaks, Pilot};
use super::stand_in;
use crate::Vector;
use crate::model::Model;

/// A derived range of `y` or `r`, over the peak of a pilot run.
const SENSOR_MARGIN: f64 = 8.0;
/// What the controller computes may exceed its pilot by this much more than `y` may. So it is a
/// measurement that leaves its range first, and the error names something that the user knows.
const INNER_MARGIN: f64 = 2.0;

/// A first draft of the [`Ranges`](super::Ranges).
pub(super) struct Sizes {
    pub typical: Peaks,
    pub limits: Peaks,
    pub reference: Vec<f64>,
    /// What moves the loop in an ordinary run.
    pub ordinary: Drive,
}

/// Each of the `bounds` that the file gives, over the matching peak.
fn ratios<'a>(bounds: &'a Option<Vector>, peaks: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    bounds.iter().flatten().zip(peaks).map(|(bound, peak)| bound / peak)
}

/// From the loop that the model describes, widened or narrowed by any bounds that it gives.
pub(super) fn from_loop(model: &Model, pilot: &Pilot) -> Sizes {
    let signals = &model.signals;
    let noise =
        |deviations| Drive::Noise { deviations, setpoint: signals.setpoint.as_slice().to_vec() };
    let mut ordinary = noise(signals.disturbance_std.clone());
    let mut simulated = pilot.peaks(&ordinary);
    if simulated.measurements.iter().all(|peak| *peak == 0.0) {
        ordinary = noise(signals.disturbance_std.map(|_| 1.0));
        simulated = pilot.peaks(&ordinary);
    }
    // A rig also moves the set-points, and the measurements that the simulation leaves at rest.
    let sensed = simulated.clone().revived().measurements;
    let sensor = sensed
        .iter()
        .zip(&simulated.measurements)
        .map(|(size, moved)| if size == moved { 0.0 } else { *size });
    let setpoint =
        (0..signals.setpoint.len()).map(|channel| usual_setpoint(model, pilot, channel, &sensed));
    let jumped = pilot.peaks(&Drive::jumps(sensor.collect(), setpoint.collect()));
    let typical = simulated.clone().merge(jumped.clone(), f64::max).revived();
    let together = simulated.clone().merge(jumped, |a, b| a + b).revived();

    let y_ratio = ratios(&signals.y_max, &together.measurements).reduce(f64::max);
    let narrowing = ratios(&signals.y_max, &typical.measurements)
        .reduce(f64::max)
        .map_or(1.0, |ratio| ratio.min(1.0));
    let u_ratio = ratios(&signals.u_max, &together.outputs).map(|ratio| ratio / INNER_MARGIN);
    let margin = u_ratio.chain(y_ratio).fold(SENSOR_MARGIN * narrowing, f64::max);
    let mut limits = Peaks {
        measurements: together.clone().times(margin).measurements,
        setpoints: together.clone().times(margin.max(SENSOR_MARGIN)).setpoints,
        ..together.times(INNER_MARGIN * margin)
    };
    if let Some(y_max) = signals.y_max.as_ref().filter(|_| pilot.program.is_stable_alone) {
        // Whatever `y` does within bounds that the user gave, the controller should follow.
        let jumps = Drive::jumps(y_max.as_slice().to_vec(), typical.setpoints.clone());
        let open = Pilot { plant: &stand_in::deaf(&model.controller), ..*pilot }.peaks(&jumps);
        limits = limits.merge(open.times(INNER_MARGIN), f64::max);
    }
    Sizes {
        typical: typical.times(narrowing),
        limits,
        reference: simulated.times(narrowing).outputs,
        ordinary,
    }
}

/// The file's set-point or a share of its bound; failing both, one that moves `y` as far as `sensed`.
fn usual_setpoint(model: &Model, pilot: &Pilot, channel: usize, sensed: &[f64]) -> f64 {
    let signals = &model.signals;
    let bound = signals.r_max.as_ref().map_or(0.0, |bounds| bounds[channel]);
    let given = signals.setpoint[channel].abs().max(bound / SENSOR_MARGIN);
    if given > 0.0 {
        return given;
    }
    let setpoint = (0..signals.setpoint.len()).map(|other| f64::from(other == channel)).collect();
    let moved = pilot.peaks(&Drive::jumps(Vec::new(), setpoint)).measurements;
    let sizes = sensed.iter().zip(moved).map(|(size, moved)| size / moved);
    sizes.filter(|size| size.is_finite()).reduce(f64::min).unwrap_or(1.0)
}

/// From `y_max` and `u_max` alone. An ordinary run is taken to use a quarter of them.
pub(super) fn from_bounds(model: &Model, pilot: &Pilot) -> Option<Sizes> {
    let signals = &model.signals;
    let (y_max, u_max) = (signals.y_max.as_ref()?, signals.u_max.as_ref()?);
    let guessed = signals.setpoint.map(|r| y_max.max().max(SENSOR_MARGIN * r.abs()));
    let setpoints = signals.r_max.as_ref().unwrap_or(&guessed).as_slice().to_vec();
    let ordinary = Drive::Jumps {
        disturbance: u_max.as_slice().to_vec(),
        sensor: y_max.as_slice().to_vec(),
        setpoint: setpoints.clone(),
    };
    let peaks = pilot.peaks(&ordinary).revived();
    let room = Vec::from_iter(
        ratios(&signals.y_max, &peaks.measurements).chain(ratios(&signals.u_max, &peaks.outputs)),
    );
    // With no plant to answer, the pilot has already taken `y` to its bounds.
    let widest =
        if pilot.program.is_stable_alone { 1.0 } else { room.iter().copied().fold(1.0, f64::max) };
    let typical = peaks.clone().times(room.into_iter().fold(1.0, f64::min) / 4.0);
    let limits = Peaks { setpoints, ..peaks.times(2.0 * INNER_MARGIN * widest) };
    Some(Sizes { reference: typical.outputs.clone(), typical, limits, ordinary })
}
