//! A controller given by its matrices; a static gain is `D` alone.

use control::Matrix;
use control::model::{ControlLaw, Recipe, StateSpace};

use super::context::{Context, DescribedController, Feedback};
use crate::error::ModelError;
use crate::limits::{MAX_CHANNELS, MAX_STATES};
use crate::section::{Section, Time};
use crate::shape::Size;

pub(super) fn read(context: &Context) -> Result<DescribedController, ModelError> {
    let table = context.table;
    let (inputs, measurements) = (context.inputs(), context.measurements());
    // MATLAB and python-control give a static gain empty A, B and C.
    let is_static = match table.array("A")? {
        Some(a) => a.matrix.is_empty(),
        None => table.has("D") && table.first_of(&["B", "C"]).is_none(),
    };
    if is_static {
        let time = table.stated_time()?.unwrap_or(Time::Discrete);
        let d = table.required("D", &inputs, &measurements)?;
        let states = states_of(&Matrix::zeros(0, 0));
        table.or_zeros("B", &states, &measurements.or(Size::columns_of("controller.D", &d)))?;
        table.or_zeros("C", &inputs.or(Size::rows_of("controller.D", &d)), &states)?;
        return complete(context, StateSpace::gain(d), time);
    }
    let a = table.square("A", &Size::free(MAX_STATES, "state"))?;
    let time = table.time()?;
    let b = table.required("B", &states_of(&a), &measurements)?;
    let c = table.required("C", &inputs, &states_of(&a))?;
    let inputs = inputs.or(Size::rows_of("controller.C", &c));
    let d = table.or_zeros("D", &inputs, &measurements.or(Size::columns_of("controller.B", &b)))?;
    complete(context, StateSpace { a, b, c, d }, time)
}

fn states_of(a: &Matrix) -> Size {
    match a.is_empty() {
        true => Size::fixed(0, "a controller without A has no state"),
        false => Size::rows_of("controller.A", a),
    }
}

/// Adds to `system` the keys that refer to its states, and samples it.
pub(super) fn complete(
    context: &Context,
    system: StateSpace,
    time: Time,
) -> Result<DescribedController, ModelError> {
    let table = context.table;
    let states = states_of(&system.a);
    let inputs = context.inputs().or(Size::rows_of("controller.D", &system.d));
    let (br, dr) = channel(table, ["Br", "Dr"], "set-point", &states, &inputs)?;
    let (b2, f2) = channel(table, ["B2", "F2"], "performance input", &states, &inputs)?;
    let written = ControlLaw { br, dr, b2, f2, x0: table.initial_state(&states)?, ..system.into() };
    let method = context.method(time)?;
    let law = context.sample(&written, method)?;

    let recipe = if context.is_anti_windup_off()? {
        Recipe::Off
    } else if let Some(gain) = table.optional("Baw", &states, &inputs)? {
        let sampled = match method {
            Some(method) => method.sample_anti_windup(&written, &gain, context.step),
            None => Some(gain),
        };
        let finite = sampled.filter(|gain| gain.iter().all(|entry| entry.is_finite()));
        Recipe::Given(finite.ok_or_else(|| {
            table.error("Baw", "makes A - Baw C too unstable to sample; check its sign and size")
        })?)
    } else {
        Recipe::Derived
    };
    let gains = match (table.has("system"), law.states()) {
        (true, _) => "system",
        (false, 0) => "D",
        (false, _) => "B and D",
    };
    let feedback = context.feedback()?.unwrap_or(Feedback::Positive);
    let mut controller = context.apply_feedback(law, recipe, feedback, gains)?;
    controller.warnings.extend(method.and_then(|rule| rule.distortion(&written.a, context.step)));
    Ok(controller)
}

/// The gains from an optional signal to the state and to `u`. Either one implies the other is zero.
fn channel(
    table: &Section,
    [to_state, to_input]: [&str; 2],
    noun: &'static str,
    states: &Size,
    inputs: &Size,
) -> Result<(Matrix, Matrix), ModelError> {
    let free = Size::free(MAX_CHANNELS, noun);
    let mut width = Size::fixed(0, format!("the controller has no {noun}"));
    for (key, rows) in [(to_state, states), (to_input, inputs)] {
        if width.known() == Some(0)
            && table.array(key)?.is_some_and(|array| !array.matrix.is_empty())
        {
            width =
                Size::columns_of(&format!("controller.{key}"), &table.or_zeros(key, rows, &free)?);
        }
    }
    Ok((table.or_zeros(to_state, states, &width)?, table.or_zeros(to_input, inputs, &width)?))
}
