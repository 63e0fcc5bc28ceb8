//! Where the model meets a rig: `delay_steps`, `[operating_point]` and `[actuator]`.

use control::Vector;
use control::model::{Actuator, ControlLaw, MAX_DELAY_STEPS, OperatingPoint, Recipe};

use crate::error::ModelError;
use crate::section::Section;
use crate::shape::Size;

pub(crate) fn delay_steps(top: &Section) -> Result<usize, ModelError> {
    let steps = top.number("delay_steps")?.unwrap_or(0.0);
    if steps.fract() == 0.0 && (0.0..=MAX_DELAY_STEPS as f64).contains(&steps) {
        return Ok(steps as usize);
    }
    Err(top.error(
        "delay_steps",
        format!(
            "is {steps}; expected a whole number of samples from 0 to {MAX_DELAY_STEPS}. A dead \
             time of the plant itself, in seconds, is `delay` under [plant]"
        ),
    ))
}

pub(crate) fn operating_point(
    table: &Section,
    law: &ControlLaw,
    recipe: &Recipe,
) -> Result<OperatingPoint, ModelError> {
    if law.setpoints() == 0 && table.has("r") {
        return Err(table.error("r", "is given, but the controller has no set-point; remove it"));
    }
    let read = |key, length, noun| table.per_channel(key, &Size::channels(length, noun));
    let zero = OperatingPoint::zero(law);
    let y = read("y", law.measurements(), "measurement")?.unwrap_or(zero.y);
    let u = read("u", law.inputs(), "input")?.unwrap_or(zero.u);
    let usual_r = match recipe {
        Recipe::StateFeedback(gains) if !gains.tracked.is_empty() => y.select_rows(&gains.tracked),
        _ if law.setpoints() == y.len() => y.clone(),
        _ => zero.r,
    };
    let r = read("r", law.setpoints(), "set-point")?.unwrap_or(usual_r);
    Ok(OperatingPoint { y, r, u })
}

/// The actuator's limits, unless none is finite.
pub(crate) fn actuator(table: &Section, law: &ControlLaw) -> Result<Option<Actuator>, ModelError> {
    let inputs = Size::channels(law.inputs(), "input");
    let read = |key, unlimited: f64| -> Result<Vector, ModelError> {
        let limit = table.with_infinities().per_channel(key, &inputs)?;
        let limit = limit.unwrap_or_else(|| Vector::repeat(law.inputs(), unlimited));
        let expected = format!("a number, or {unlimited} for no limit");
        table.check_each(key, &limit, |value| value != -unlimited, expected)?;
        Ok(limit)
    };
    let (min, max) = (read("min", f64::NEG_INFINITY)?, read("max", f64::INFINITY)?);
    let rate = read("rate", f64::INFINITY)?;
    if let Some(input) = (0..law.inputs()).find(|&input| min[input] > max[input]) {
        return Err(table.error(
            "min",
            format!(
                "is {} for input {}, above its actuator.max of {}; are they swapped?",
                min[input],
                input + 1,
                max[input]
            ),
        ));
    }
    let expected = "the most that an input moves in a second, above zero, or inf for no limit";
    table.check_each("rate", &rate, |value| value > 0.0, expected)?;
    let is_limited = min.iter().chain(&max).chain(&rate).any(|limit| limit.is_finite());
    Ok(is_limited.then_some(Actuator { min, max, rate }))
}
