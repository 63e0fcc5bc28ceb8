//! How much larger a program's signals get while the actuator does not follow it.
//!
//! Two more pilots widen the linear loop's ranges. One keeps to the limits in an ordinary run. In
//! the other the actuator is stuck, and `y` and `r` do their worst for as long as they like. A
//! controller that then winds up without bound has no such range, and keeps the first pilot's.

use super::pilot::{Actuation, Drive, Peaks, Pilot};
use super::stand_in;
use crate::limiter::InputLimits;
use crate::model::Model;
use crate::program::ExactLaw;

/// A loop that saturation takes this far beyond its linear ranges is diverging.
const DIVERGED: f64 = 1e3;
/// A range over the peak of the stuck pilot. The pilot of an ordinary run gets its square.
const MARGIN: f64 = 2.0;
/// A stuck controller has settled when a run four times as long adds less than this factor.
const SETTLED: f64 = 1.5;
/// The multiplications that waiting for it may take.
const WORK: usize = 200_000_000;

/// What the ranges allow for while the actuator is stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Headroom {
    /// Any `y` and `r` within their ranges.
    Full,
    /// Those of an ordinary run. That leaves more precision, for the schemes that have little.
    Modest,
}

impl Headroom {
    /// The headrooms to try, the larger first. They differ only for a law that can saturate.
    pub fn choices(model: &Model, law: ExactLaw) -> &'static [Self] {
        if model.actuator.is_some() || law.anti_windup.is_some() {
            &[Self::Full, Self::Modest]
        } else {
            &[Self::Full]
        }
    }
}

/// `limits`, widened for an ordinary run that saturates.
pub(super) fn in_an_ordinary_run(
    model: &Model,
    pilot: Pilot,
    drive: &Drive,
    limits: Peaks,
) -> Peaks {
    if model.actuator.is_none() || model.plant.is_none() {
        return limits;
    }
    let actuation = Actuation::Limited(&InputLimits::of(model));
    let peaks = Pilot { actuation, ..pilot }.peaks(drive);
    if peaks.growth_over(&limits) > DIVERGED {
        return limits;
    }
    limits.merge(peaks.times(MARGIN * MARGIN), f64::max)
}

/// `limits`, with the controller's own signals widened for an actuator that is stuck while `y`, `r`
/// and the applied input are as large as `sizes` has them.
pub(super) fn while_stuck(model: &Model, pilot: Pilot, sizes: &Peaks, limits: Peaks) -> Peaks {
    let (program, inputs) = (pilot.program, InputLimits::of(model));
    if model.actuator.is_none() && program.wiring.excesses == 0 {
        return limits;
    }
    let stuck = Vec::from_iter(inputs.iter().zip(&sizes.outputs).map(|(input, &range)| {
        range.min(input.reach()).max((input.at_rest() - input.origin).abs())
    }));
    let drive = Drive::jumps(sizes.measurements.clone(), sizes.setpoints.clone());
    let deaf = stand_in::deaf(&model.controller);
    let run = |steps| {
        Pilot { plant: &deaf, program, steps, actuation: Actuation::Stuck(&stuck) }.peaks(&drive)
    };
    let (mut steps, mut shorter) = (pilot.steps, run(pilot.steps));
    loop {
        steps *= 4;
        let longer = run(steps);
        let growth = longer.growth_over(&shorter);
        if growth < SETTLED {
            let Peaks { measurements, setpoints, .. } = limits.clone();
            return Peaks {
                measurements,
                setpoints,
                ..limits.merge(longer.times(MARGIN), f64::max)
            };
        }
        if growth > DIVERGED || 4 * steps * (program.filter.taps.len() + 200) > WORK {
            return limits;
        }
        shorter = longer;
    }
}
