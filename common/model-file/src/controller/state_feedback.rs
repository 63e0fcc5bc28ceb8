//! State feedback, `u = -K x̂ + Kr r + Ki ∫(r - y)`. With `L`, an observer estimates the state;
//! without it, the whole state is measured.

use control::Matrix;
use control::model::{Estimator, Observer, Recipe, Sign, SignEdit};
use control::model::{StateFeedback, StateSource, StateSpace};
use matrix_file::message::count;

use super::context::{Context, DescribedController};
use crate::error::ModelError;
use crate::limits::MAX_CHANNELS;
use crate::section::{Section, Time};
use crate::shape::Size;

pub(super) fn read(context: &Context) -> Result<DescribedController, ModelError> {
    let (table, step) = (context.table, context.step);
    let mut warnings = Vec::new();
    let (k, source) =
        if table.has("L") { observed(context)? } else { measured(context, &mut warnings)? };
    let time = match table.first_of(&["L", "Ki"]) {
        Some(_) => table.time()?,
        None => table.stated_time()?.unwrap_or(Time::Discrete),
    };
    context.refuse_feedback("state feedback already applies u = -K x")?;
    let inputs = context.inputs().or(Size::rows_of("controller.K", &k));
    let measurements = context.measurements().known().unwrap_or(k.ncols());
    let (ki, tracked) = integral(table, &inputs, measurements, &mut warnings)?;
    let setpoints = match tracked.len() {
        0 => Size::free(MAX_CHANNELS, "set-point"),
        _ => Size::columns_of("controller.Ki", &ki),
    };
    let gains = StateFeedback {
        kr: table.or_zeros("Kr", &inputs, &setpoints)?,
        method: context.method(time)?,
        tracking_times: context.tracking_times(k.nrows())?,
        has_anti_windup: context.has_own_anti_windup()?,
        k,
        ki,
        tracked,
        source,
    };
    if let (Some(method), Some((law, _))) = (gains.method, gains.continuous_law()) {
        context.sample(&law, gains.method)?;
        warnings.extend(method.distortion(&law.a, step));
    }
    let (law, _) = gains.build(step, 0).ok_or_else(|| {
        table.error("K", "overflows in the discrete law; check the units of K, L and sample_time")
    })?;
    let recipe = Recipe::StateFeedback(Box::new(gains));
    Ok(DescribedController { law, recipe, sign_edits: sign_edits(table), warnings })
}

/// `K`, and the observer that `L` gives.
fn observed(context: &Context) -> Result<(Matrix, StateSource), ModelError> {
    let table = context.table;
    let plant = context.plant.ok_or_else(|| {
        ModelError::new(
            "the [plant] table is missing; an observer given by controller.K and controller.L is \
             built from its A, B and C",
        )
    })?;
    let written = plant.written.as_ref().ok_or_else(|| {
        table.error(
            "L",
            "refers to the plant's states, which a transfer function leaves open; give the plant \
             as the A, B and C that K and L were designed for",
        )
    })?;
    let options = [("predictor", false), ("current", true)];
    let estimator = match (table.time()?, table.choice("estimator", &options)?) {
        (Time::Discrete, Some(true)) => Estimator::Current,
        (Time::Discrete, _) => Estimator::Predictor,
        (Time::Continuous, _) if plant.time == Time::Discrete => {
            return Err(table.error(
                "time",
                "is \"continuous\", but the plant that it observes is discrete; design K and L in \
                 discrete time, or give the continuous plant",
            ));
        }
        (Time::Continuous, Some(_)) => {
            return Err(table.error("estimator", "applies to a discrete observer only; remove it"));
        }
        (Time::Continuous, None) => Estimator::Continuous(written.clone()),
    };
    let states = Size::rows_of("plant.A", &written.a);
    let k = table.required("K", &context.inputs(), &states)?;
    let [a, b, c] = [&plant.sampled.a, &plant.sampled.b, &plant.sampled.c].map(Matrix::clone);
    let observer = Observer {
        l: table.required("L", &states, &context.measurements())?,
        estimator,
        plant: StateSpace { a, b, c, d: &written.d * 0.0 },
        dead_steps: plant.dead_steps,
        x0: table.initial_state(&states)?,
    };
    Ok((k, StateSource::Observed(Box::new(observer))))
}

/// `K`, and the matrix that gives the state from `y`.
fn measured(
    context: &Context,
    warnings: &mut Vec<String>,
) -> Result<(Matrix, StateSource), ModelError> {
    let table = context.table;
    let no_observer = || {
        table.missing(
            "L",
            "an observer gain beside K, since y is not the whole state. For a static gain on y, \
             write D in place of K",
        )
    };
    if let Some(key) = table.first_of(&["estimator", "x0"]) {
        return Err(table.missing("L", format!("the observer that controller.{key} belongs to")));
    }
    let Some(plant) = context.plant else {
        // A flat list is the gains of one input.
        let is_flat = table.array("K")?.is_some_and(|k| k.matrix.nrows() == 1);
        let inputs = if is_flat { Size::fixed(1, "it is one row") } else { context.inputs() };
        let k = table.required("K", &inputs, &context.measurements())?;
        let identity = Matrix::identity(k.ncols(), k.ncols());
        return Ok((k, StateSource::Measured(identity)));
    };
    let written = plant.written.as_ref().filter(|plant| plant.d.amax() == 0.0);
    let StateSpace { a, c, .. } = written.ok_or_else(no_observer)?;
    let from_y = left_inverse(c).ok_or_else(no_observer)?;
    if !c.is_square() || !c.is_identity(0.0) {
        warnings.push(
            "controller.K acts on the plant's state, which is solved from y = C x since plant.C is \
             not the identity; if the gains are for y itself, write them as D"
                .into(),
        );
    }
    let k = table.required("K", &context.inputs(), &Size::rows_of("plant.A", a))?;
    Ok((k, StateSource::Measured(from_y)))
}

/// The least-squares `x` for `y = C x`, if `y` settles it.
fn left_inverse(c: &Matrix) -> Option<Matrix> {
    if c.nrows() < c.ncols() || c.is_empty() {
        return None;
    }
    let inverse = if c.is_square() {
        c.clone().lu().try_inverse()?
    } else {
        let (q, r) = c.clone().qr().unpack();
        r.solve_upper_triangular(&q.transpose())?
    };
    (inverse.abs() * c.abs()).iter().all(|sum| *sum < 1e10).then_some(inverse)
}

/// `Ki`, and the measurement that each of its columns brings to a set-point.
fn integral(
    table: &Section,
    inputs: &Size,
    measurements: usize,
    warnings: &mut Vec<String>,
) -> Result<(Matrix, Vec<usize>), ModelError> {
    if let Some(tracked) = table.indices("tracked", measurements, "measurement")? {
        let because = format!("controller.tracked lists {}", count(tracked.len(), "measurement"));
        return Ok((table.required("Ki", inputs, &Size::fixed(tracked.len(), because))?, tracked));
    }
    let ki = table.or_zeros("Ki", inputs, &Size::free(measurements, "tracked measurement"))?;
    if (1..measurements).contains(&ki.ncols()) {
        let first: Vec<_> = (1..=ki.ncols()).collect();
        warnings.push(format!(
            "controller.Ki has {} for {measurements} measurements, and is taken to act on the \
             first; tracked = {first:?} under [controller] says so, or names others",
            count(ki.ncols(), "column")
        ));
    }
    let tracked = (0..ki.ncols()).collect();
    Ok((ki, tracked))
}

/// Each gain alone, then in pairs, and then all three.
fn sign_edits(table: &Section) -> Vec<SignEdit> {
    let [k, ki, l] = [("K", Sign::K), ("Ki", Sign::Ki), ("L", Sign::L)];
    let choices: [&[_]; 7] = [&[k], &[ki], &[l], &[k, ki], &[k, l], &[ki, l], &[k, ki, l]];
    let integral = if table.has("Ki") { " + Ki ∫(r - y)" } else { "" };
    let edit = |gains: &[(&str, Sign)]| {
        let (keys, signs): (Vec<_>, Vec<_>) = gains.iter().copied().unzip();
        let law = match signs.contains(&Sign::L) {
            true => "the observer adds L (y - C x)".into(),
            false => format!("the law is u = -K x{integral}"),
        };
        let words = format!("the other sign of controller.{} ({law})", keys.join(" and "));
        SignEdit { words, signs }
    };
    choices
        .into_iter()
        .filter(|gains| gains.iter().all(|(key, _)| table.has(key)))
        .map(edit)
        .collect()
}
