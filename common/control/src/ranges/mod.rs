//! How large a program's signals get in closed loop, and how much its errors matter.
//!
//! `sensitivity` follows the loop's response to each kind of error. `pilot` runs it in plaintext to
//! find its peaks, `linear` turns those into ranges, and `saturation` widens them for an actuator
//! with limits. `drift` tries the loop under gains that are slightly wrong. `stand_in` supplies a
//! plant if the model has none.

mod drift;
mod linear;
mod pilot;
mod saturation;
mod sensitivity;
mod stand_in;

use linear::Sizes;
pub use pilot::Peaks;
use pilot::{Actuation, Drive, Pilot, revive};
pub use saturation::Headroom;
pub use sensitivity::{Norms, Sensitivity};

use crate::limiter::InputLimits;
use crate::model::{Model, Plant};
use crate::program::{ExactLaw, Program};

/// Multiplications to spend on following impulse responses.
const WORK: usize = 500_000_000;
/// The fewest and the most steps that each response may then take.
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
    /// off at random by a gain that would take a typical request to the output's limit.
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
            linear::from_loop(model, &pilot)
        } else {
            linear::from_bounds(model, &pilot)?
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

/// The plant that closes the loop in a pilot run.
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
