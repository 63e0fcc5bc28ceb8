//! An observer of the plant with gain `L`, and the state feedback `u = -K x̂ + Kr r`.

use super::{Context, without_setpoint};
use crate::section::{Section, Time};
use crate::shape::Size;
use crate::{MAX_CHANNELS, ModelError};
use control::Matrix;
use control::model::ControlLaw;

pub(super) const KEYS: &[&str] = &["K", "L", "Kr", "estimator", "x0"];

/// Which estimate the feedback uses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Estimator {
    /// From the measurements before this one.
    Predictor,
    /// Corrected by this measurement too.
    Current,
}

pub(super) fn read(table: &Section, context: &Context) -> Result<ControlLaw, ModelError> {
    let described = context.plant.ok_or_else(|| {
        ModelError::new("the [plant] table is missing; an observer given by controller.K and controller.L is built from its A, B and C")
    })?;
    let time = table.time()?;
    let plant = match time {
        Time::Discrete => &described.sampled,
        Time::Continuous => described.continuous.as_ref().ok_or_else(|| {
            table.error("time", "is \"continuous\", but the plant that it observes is discrete; design K and L in discrete time, or give the continuous plant")
        })?,
    };
    let states = Size::rows_of("plant.A", &plant.a);
    let k =
        table.required("K", &context.inputs(), &states).map_err(|error| match table.has("L") {
            true => error,
            false => table.missing(
                "L",
                "an observer gain beside K. For a static gain on y, write D in place of K",
            ),
        })?;
    let l = table.required("L", &states, &context.measurements())?;
    let kr = table.or_zeros("Kr", &context.inputs(), &Size::free(MAX_CHANNELS, "set-point"))?;
    let options = [("predictor", Estimator::Predictor), ("current", Estimator::Current)];
    let estimator = table.choice("estimator", &options)?;
    if estimator.is_some() && time == Time::Continuous {
        return Err(table.error("estimator", "applies to a discrete observer only; remove it"));
    }

    let regulated = &plant.a - &plant.b * &k;
    let law = if estimator == Some(Estimator::Current) {
        let kept = Matrix::identity(l.nrows(), l.nrows()) - &l * &plant.c;
        without_setpoint(&regulated * &kept, &regulated * &l, -&k * &kept, -&k * &l)
    } else {
        let direct = Matrix::zeros(k.nrows(), l.ncols());
        without_setpoint(regulated - &l * &plant.c, l, -k, direct)
    };
    let law = ControlLaw { br: &plant.b * &kr, dr: kr, x0: table.initial_state(&states)?, ..law };
    context.sample(table, law, time)
}
