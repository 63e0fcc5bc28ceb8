//! How large a program's signals get in closed loop, and how much its errors matter.
//!
//! `sensitivity` follows the loop's response to each kind of error. `pilot` runs it in plaintext to
//! find its peaks, `saturation` widens those for an actuator with limits, and `drift` tries it under
//! gains that are slightly wrong. `stand_in` supplies a plant if the model has none.

mod drift;
mod pilot;
mod saturation;
mod sensitivity;
mod stand_in;

pub use pilot::Peaks;
use pilot::{Actuation, Drive, Pilot, revive};
pub use saturation::Headroom;
pub use sensitivity::{Response, Sensitivity};

use crate::Vector;
use crate::limiter::InputLimits;
use crate::model::{Model, Plant};
use crate::program::{ExactLaw, Program};

/// A derived range of `y` or `r`, over the peak of a pilot run.
const SENSOR_MARGIN: f64 = 8.0;
/// What the controller computes may exceed its pilot by this much more than `y` may. So it is a
/// measurement that leaves its range first, and the error names something that the user knows.
const INNER_MARGIN: f64 = 2.0;
/// Multiplications to spend on following impulse responses, and the steps that this may buy each.
const WORK: usize = 500_000_000;
const PATIENCE: (usize, usize) = (4_000, 400_000);
/// The shortest pilot run.
const PILOT_STEPS: usize = 2_000;
/// The share of a pilot's peak that even a short run reaches.
const SHORT_RUN: f64 = 0.5;

/// A program's signals in its loop. Every magnitude is above zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranges {
    /// The peaks of an ordinary run.
    pub typical: Peaks,
    /// What each signal may reach.
    pub limits: Peaks,
    /// For each channel of `u`, a peak that even a short run reaches. Tolerances refer to it.
    pub reference: Vec<f64>,
    /// The effect of errors on `u`.
    pub sensitivity: Sensitivity,
    /// For each channel of `u`, its error's standard deviation over its reference, if each tap is
    /// off at random by a gain that would take a typical input to the output's limit.
    pub drift: Vec<f64>,
    /// Roughly how many multiplications it took to find all this.
    pub work: usize,
}

impl Ranges {
    /// `None` if some signal grows without bound.
    pub fn new(model: &Model, program: &Program, headroom: Headroom) -> Option<Self> {
        let plant = closing_plant(model, program)?;
        let (filter, states) = (&program.filter, plant.a.nrows());
        let per_step =
            filter.taps.len() + 2 * filter.columns * filter.rows() + states * states + 100;
        let sources = filter.rows() + filter.states() + program.wiring.inputs;
        let patience = (WORK / (per_step * sources)).clamp(PATIENCE.0, PATIENCE.1);
        let sensitivity = Sensitivity::new(&plant, program, patience);
        let steps = (2 * sensitivity.settling).max(PILOT_STEPS);
        let pilot = Pilot { plant: &plant, program, steps, actuation: Actuation::Linear };
        let Sizes { mut typical, mut limits, mut reference, ordinary } = if model.plant.is_some() {
            from_loop(model, &pilot)
        } else {
            from_bounds(model, &pilot)?
        };

        // The excess is zero in a linear loop, and otherwise about as large as `u`.
        for (input, column) in program.wiring.excess_columns().enumerate() {
            typical.columns[column] = typical.columns[column].max(typical.outputs[input]);
            limits.columns[column] = limits.columns[column].max(limits.outputs[input]);
        }
        limits = saturation::in_an_ordinary_run(model, pilot, &ordinary, limits);
        bind(model, &mut limits);
        let sizes = if headroom == Headroom::Full { &limits } else { &typical }.clone();
        limits = saturation::while_stuck(model, pilot, &sizes, limits);
        bind(model, &mut limits);

        reference.truncate(program.wiring.inputs);
        revive(&mut reference);
        for ((peak, limit), input) in
            reference.iter_mut().zip(&limits.outputs).zip(InputLimits::of(model))
        {
            let reach = Some(input.reach()).filter(|reach| *reach > 0.0).unwrap_or(f64::INFINITY);
            *peak = SHORT_RUN * peak.min(*limit).min(reach);
        }
        if !(typical.is_bounded() && limits.is_bounded()) {
            return None;
        }
        let brief = Pilot { steps: sensitivity.settling.max(drift::STEPS), ..pilot };
        let drift = drift::under_wrong_gains(brief, &ordinary, &typical, &limits);
        let drift = drift.into_iter().map(|drift| drift / SHORT_RUN).collect();
        let work = per_step * (2 * pilot.steps + (sources + drift::DRAWS) * brief.steps);
        Some(Self { typical, limits, reference, sensitivity, drift, work })
    }

    /// The same with `factor` times the room for every signal that the model gives no bound for.
    pub fn widened(&self, model: &Model, factor: f64) -> Self {
        let mut limits = self.limits.clone().times(factor);
        bind(model, &mut limits);
        Self {
            limits,
            drift: self.drift.iter().map(|drift| drift * factor).collect(),
            ..self.clone()
        }
    }

    /// How far rounding takes `program`, whose ranges these are, from `law`, which in exact
    /// arithmetic it equals. The difference in `u` is relative to its peak.
    pub fn departure(&self, model: &Model, program: &Program, law: &Program) -> f64 {
        let Some(plant) = closing_plant(model, program) else {
            return f64::INFINITY;
        };
        let drive = Drive::jumps(self.typical.measurements.clone(), self.typical.setpoints.clone());
        let steps = self.sensitivity.settling.max(drift::STEPS);
        let [found, exact] = [program, law].map(|program| {
            Pilot { plant: &plant, program, steps, actuation: Actuation::Linear }.inputs(&drive)
        });
        drift::relative(&(found - &exact), &exact).into_iter().fold(0.0, f64::max)
    }
}

/// How large `u` gets from the initial states and the set-point alone, as a share of its size under
/// the default disturbance. It is one if the model gives a disturbance or a bound, or gives nothing.
pub fn quiet_share(model: &Model) -> f64 {
    let Model { plant: Some(plant), signals, .. } = model else {
        return 1.0;
    };
    if signals.disturbance_is_given || signals.y_max.is_some() || signals.u_max.is_some() {
        return 1.0;
    }
    let program = &Program::reencrypt(ExactLaw::of(model, false));
    let pilot = Pilot { plant, program, steps: PILOT_STEPS, actuation: Actuation::Linear };
    let [quiet, loud] = [0.0, 1.0].map(|size| {
        let (deviations, setpoint) =
            (&signals.disturbance_std * size, signals.setpoint.as_slice().to_vec());
        pilot.peaks(&Drive::Noise { deviations, setpoint }).outputs
    });
    let shares =
        quiet.iter().zip(loud).take(program.wiring.inputs).map(|(quiet, loud)| quiet / loud);
    shares.filter(|share| share.is_normal()).reduce(f64::max).map_or(1.0, |share| share.min(1.0))
}

/// Puts the bounds that the model gives in place of the derived ones.
///
/// `u_max` bounds the applied input. Where the actuator's limits see to that, the controller's
/// output may go beyond it, as it does whenever the actuator saturates.
fn bind(model: &Model, limits: &mut Peaks) {
    let signals = &model.signals;
    for (limits, bounds) in
        [(&mut limits.measurements, &signals.y_max), (&mut limits.setpoints, &signals.r_max)]
    {
        limits.iter_mut().zip(bounds.iter().flatten()).for_each(|(limit, bound)| *limit = *bound);
    }
    let outputs = limits.outputs.iter_mut().zip(InputLimits::of(model));
    for ((limit, input), &bound) in outputs.zip(signals.u_max.iter().flatten()) {
        *limit = if input.reach() <= bound { limit.max(bound) } else { bound };
    }
}

struct Sizes {
    typical: Peaks,
    limits: Peaks,
    reference: Vec<f64>,
    /// What moves the loop in an ordinary run.
    ordinary: Drive,
}

fn closing_plant(model: &Model, program: &Program) -> Option<Plant> {
    let Model { plant, controller, signals, .. } = model;
    match plant {
        Some(plant) => Some(plant.clone()),
        None if program.is_stable_alone => Some(stand_in::deaf(controller)),
        None => stand_in::stabilising(
            &stand_in::delayed(controller, model.delay_steps),
            signals.y_max.as_ref()?.as_slice(),
            signals.u_max.as_ref()?.as_slice(),
        ),
    }
}

/// Each of the `bounds` that the file gives, over the matching peak.
fn ratios<'a>(bounds: &'a Option<Vector>, peaks: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    bounds.iter().flatten().zip(peaks).map(|(bound, peak)| bound / peak)
}

/// From the loop that the model describes, widened or narrowed by any bounds that it gives.
fn from_loop(model: &Model, pilot: &Pilot) -> Sizes {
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
fn from_bounds(model: &Model, pilot: &Pilot) -> Option<Sizes> {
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
