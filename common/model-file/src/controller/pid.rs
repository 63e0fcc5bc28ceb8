//! PID gains, in parallel form (`Ki`, `Kd`, `Tf`) or in standard form (`Ti`, `Td`, `N`).
//!
//! A number or a list pairs each measurement with the input of the same number. A matrix has a row
//! for each input and a column for each measurement.

use control::model::sampling::Method;
use control::model::{ControlLaw, Pid, Recipe, StateSpace};
use control::{Matrix, Vector};
use matrix_file::Array;
use matrix_file::system::{self, Formula};

use super::context::{Context, DescribedController, Feedback};
use crate::error::ModelError;
use crate::limits::{MAX_CHANNELS, MAX_STATES};
use crate::section::{Section, Time};
use crate::shape::Size;

const GAINS: [&str; 3] = ["Kp", "Ki", "Kd"];
const TIMES: [&str; 4] = ["Ti", "Td", "Tf", "N"];

pub(super) fn read(context: &Context) -> Result<DescribedController, ModelError> {
    let table = context.table;
    check_keys(table)?;
    if context.feedback()? != Some(Feedback::Error) {
        context.refuse_feedback("a PID controller already acts on r - y")?;
    }
    let entries = Entries::new(context)?;
    let kp = entries.gain("Kp")?;
    let ki =
        match entries.time("Ti", "seconds above zero, or inf for no integral", |ti| ti > 0.0)? {
            Some(ti) => kp.component_div(&ti),
            None => entries.gain("Ki")?,
        };
    let td = entries.time("Td", "seconds, zero or more", |td| td >= 0.0 && td.is_finite())?;
    let kd = td.as_ref().map_or_else(|| entries.gain("Kd"), |td| Ok(kp.component_mul(td)))?;
    let n = entries.time("N", "a number above zero, or inf for no filter", |n| n > 0.0)?;
    let tf = match td.zip(n) {
        Some((td, n)) => td.component_div(&n),
        None => entries.time("Tf", "seconds", f64::is_finite)?.unwrap_or_else(|| &kp * 0.0),
    };
    let is_static = ki.amax() == 0.0 && kd.amax() == 0.0;
    let time =
        if is_static { table.stated_time()?.unwrap_or(Time::Discrete) } else { table.time()? };
    let method = context.method(time)?.unwrap_or(Method::Euler);
    let keys: Vec<_> = GAINS.into_iter().filter(|key| table.has(key)).collect();
    let mut controller =
        finish(context, [kp, ki, kd, tf], [method; 2], Feedback::Error, &keys.join(" and "))?;
    for key in GAINS.into_iter().chain(TIMES) {
        controller.warnings.extend(list_or_matrix(context, key)?);
    }
    Ok(controller)
}

/// MATLAB's `pid` acts on its one input, which is `r - y` unless the file says otherwise.
pub(super) fn from_object(
    context: &Context,
    gains: system::Pid,
    time: Time,
) -> Result<DescribedController, ModelError> {
    let method = context.method(time)?;
    let methods = [gains.i_formula, gains.d_formula].map(|formula| match (method, formula) {
        (Some(method), _) => method,
        (None, Formula::ForwardEuler) => Method::Euler,
        (None, Formula::BackwardEuler) => Method::Backward,
        (None, Formula::Trapezoidal) => Method::Tustin,
    });
    let gains = [gains.kp, gains.ki, gains.kd, gains.tf].map(|gain| Matrix::repeat(1, 1, gain));
    finish(context, gains, methods, context.feedback()?.unwrap_or(Feedback::Error), "system")
}

fn check_keys(table: &Section) -> Result<(), ModelError> {
    if table.first_of(&GAINS).is_none() {
        return Err(table.missing("Kp", "at least one of Kp, Ki and Kd"));
    }
    for (standard, parallel, formula) in
        [("Ti", "Ki", "Ki = Kp / Ti"), ("Td", "Kd", "Kd = Kp Td"), ("N", "Tf", "Tf = Td / N")]
    {
        if table.has(standard) && table.has(parallel) {
            let cause = format!("repeats controller.{parallel}, since {formula}; remove one");
            return Err(table.error(standard, cause));
        }
        if table.has(standard) && !table.has("Kp") {
            return Err(table.missing("Kp", format!("the gain that controller.{standard} scales")));
        }
    }
    if table.has("N") && !table.has("Td") {
        return Err(table.error(
            "N",
            "goes with Td, and gives the filter Td / N. Beside Kd, give Tf instead: 1 / N for \
             Simulink's N",
        ));
    }
    Ok(())
}

fn finish(
    context: &Context,
    [kp, ki, kd, tf]: [Matrix; 4],
    [integral_method, derivative_method]: [Method; 2],
    feedback: Feedback,
    keys: &str,
) -> Result<DescribedController, ModelError> {
    let table = context.table;
    let shortest = if derivative_method == Method::Euler { context.step / 2.0 } else { 0.0 };
    if kd.iter().zip(&tf).any(|(kd, tf)| *kd != 0.0 && *tf != 0.0 && *tf <= shortest) {
        let key = table.first_of(&["N", "system"]).unwrap_or("Tf");
        let subject = if key == "Tf" { "" } else { "gives a Tf that " };
        return Err(table.error(
            key,
            format!(
                "{subject}must be above {shortest} where Kd is not zero, or the derivative's \
                 filter is unstable: it is that filter's time constant, in seconds. With no \
                 filter, the derivative is the backward difference"
            ),
        ));
    }
    let (inputs, measurements) = kp.shape();
    let weight = |key| -> Result<Vector, ModelError> {
        let weights = table.per_channel(key, &Size::channels(measurements, "measurement"))?;
        Ok(weights.unwrap_or_else(|| Vector::repeat(measurements, 1.0)))
    };
    let pid = Pid {
        kp,
        ki,
        kd,
        tf,
        p_weight: weight("p_weight")?,
        d_weight: weight("d_weight")?,
        integral_method,
        derivative_method,
        tracking_times: context.tracking_times(inputs)?,
    };
    if pid.states() > MAX_STATES {
        let cause =
            format!("gives the controller over {MAX_STATES} states; use one for each column");
        return Err(table.error(table.first_of(&["Tf"]).unwrap_or("Td"), cause));
    }
    let (law, recipe) = pid.sample(context.step);
    let recipe = if context.has_own_anti_windup()? { recipe } else { Recipe::Off };
    // `apply_feedback` takes the gains on the error, and would give the set-point the same ones. The
    // weighted gains of the set-point are put back afterwards.
    let ControlLaw { a, b, c, d, br, dr, .. } = law;
    let mut controller =
        context.apply_feedback(StateSpace { a, b: -b, c, d: -d }.into(), recipe, feedback, keys)?;
    if feedback == Feedback::Error {
        (controller.law.br, controller.law.dr) = (br, dr);
    }
    Ok(controller)
}

/// Reads each key as a matrix with a row for each input and a column for each measurement.
struct Entries<'a> {
    table: &'a Section<'a>,
    inputs: usize,
    measurements: usize,
}

impl<'a> Entries<'a> {
    /// The shape is the plant's, or else that of a matrix, or else square like the longest list.
    fn new(context: &Context<'a>) -> Result<Self, ModelError> {
        let table = context.table;
        if let Some((inputs, measurements)) = context.shape() {
            return Ok(Self { table, inputs, measurements });
        }
        let (free, mut loops) = (Size::free(MAX_CHANNELS, "loop"), 1);
        for key in GAINS.into_iter().chain(TIMES).chain(["p_weight", "d_weight"]) {
            let lenient = table.with_infinities();
            if is_matrix(&lenient, key)? {
                let (inputs, measurements) = lenient.required(key, &free, &free)?.shape();
                return Ok(Self { table, inputs, measurements });
            }
            loops = lenient.vector(key, &free)?.map_or(loops, |list| list.len().max(loops));
        }
        Ok(Self { table, inputs: loops, measurements: loops })
    }

    fn sizes(&self) -> [Size; 2] {
        let because = format!("the controller is {}×{}", self.inputs, self.measurements);
        [self.inputs, self.measurements].map(|length| Size::fixed(length, &because))
    }

    fn gain(&self, key: &str) -> Result<Matrix, ModelError> {
        if self.inputs != self.measurements || is_matrix(self.table, key)? {
            let [rows, columns] = self.sizes();
            return self.table.or_zeros(key, &rows, &columns);
        }
        let list = self.table.per_channel(key, &Size::channels(self.inputs, "loop"))?;
        Ok(Matrix::from_diagonal(&list.unwrap_or_else(|| Vector::zeros(self.inputs))))
    }

    /// A time or a ratio for each entry. A list has one for each measurement, or else for each
    /// input of a controller with one measurement.
    fn time(
        &self,
        key: &str,
        expected: &str,
        is_valid: fn(f64) -> bool,
    ) -> Result<Option<Matrix>, ModelError> {
        let table = self.table.with_infinities();
        let (inputs, measurements) = (self.inputs, self.measurements);
        let times = if is_matrix(&table, key)? {
            let [rows, columns] = self.sizes();
            table.optional(key, &rows, &columns)?
        } else if measurements == 1 {
            let list = table.per_channel(key, &Size::channels(inputs, "input"))?;
            list.map(|list| Matrix::from_fn(inputs, 1, |input, _| list[input]))
        } else {
            let list = table.per_channel(key, &Size::channels(measurements, "measurement"))?;
            list.map(|list| Matrix::from_fn(inputs, measurements, |_, column| list[column]))
        };
        table.check_each(key, times.iter().flatten(), is_valid, expected)?;
        Ok(times)
    }
}

/// Whether `key` has several rows and columns, and cannot be read as a list.
fn is_matrix(table: &Section, key: &str) -> Result<bool, ModelError> {
    let Some(array) = table.array(key)? else {
        return Ok(false);
    };
    let others = array.doubt.iter().flat_map(|doubt| &doubt.readings);
    Ok(others.chain([&array.matrix]).all(|reading| reading.nrows().min(reading.ncols()) > 1))
}

/// A warning if the file under `key` is read as a list, but would also do as a matrix. It is not
/// refused, since model files from before matrix gains mean the list.
fn list_or_matrix(context: &Context, key: &str) -> Result<Option<String>, ModelError> {
    let table = context.table.with_infinities();
    let Some(Array { matrix, doubt: Some(doubt), .. }) = table.array(key)? else {
        return Ok(None);
    };
    let (rows, columns) = matrix.shape();
    let fits = context.shape().is_none_or(|shape| shape == (rows, columns) && rows == columns);
    Ok((fits && rows.min(columns) > 1 && !is_matrix(&table, key)?).then(|| {
        format!(
            "controller.{key} is read as a list, but could be a {rows}×{columns} matrix: {}",
            doubt.why
        )
    }))
}
