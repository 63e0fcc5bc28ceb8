//! A controller given by its matrices; a static gain is `D` alone.

use super::Context;
use crate::section::{Section, Time};
use crate::shape::Size;
use crate::{MAX_CHANNELS, MAX_STATES, ModelError};
use control::Matrix;
use control::model::ControlLaw;

pub(super) const KEYS: &[&str] = &["A", "B", "C", "D", "Br", "Dr", "B2", "F2", "x0"];

pub(super) fn read(table: &Section, context: &Context) -> Result<ControlLaw, ModelError> {
    let (mut inputs, mut measurements) = (context.inputs(), context.measurements());
    // MATLAB and python-control give a static gain empty A, B and C.
    let is_static = match table.array("A")? {
        Some(a) => a.matrix.is_empty(),
        None => table.has("D") && table.first_of(&["B", "C"]).is_none(),
    };
    let (time, states, a, b, c, d);
    if is_static {
        time = table.stated_time()?.unwrap_or(Time::Discrete);
        states = Size::fixed(0, "a controller without A has no state");
        d = table.required("D", &inputs, &measurements)?;
        inputs = inputs.or(Size::rows_of("controller.D", &d));
        measurements = measurements.or(Size::columns_of("controller.D", &d));
        a = Matrix::zeros(0, 0);
        b = table.or_zeros("B", &states, &measurements)?;
        c = table.or_zeros("C", &inputs, &states)?;
    } else {
        a = table.square("A", &Size::free(MAX_STATES, "state"))?;
        time = table.time()?;
        states = Size::rows_of("controller.A", &a);
        b = table.required("B", &states, &measurements)?;
        c = table.required("C", &inputs, &states)?;
        inputs = inputs.or(Size::rows_of("controller.C", &c));
        measurements = measurements.or(Size::columns_of("controller.B", &b));
        d = table.or_zeros("D", &inputs, &measurements)?;
    }
    let (br, dr) = channel(table, ["Br", "Dr"], "set-point", &states, &inputs)?;
    let (b2, f2) = channel(table, ["B2", "F2"], "performance input", &states, &inputs)?;
    let x0 = table.initial_state(&states)?;
    context.sample(table, ControlLaw { a, b, c, d, br, dr, b2, f2, x0 }, time)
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
