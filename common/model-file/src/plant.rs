//! The `[plant]` table: state space, a transfer function or matrix, or a MATLAB object.

use control::model::{Domain, Path, Plant, StateSpace, Timing, sampling};
use control::{Matrix, Vector};
use matrix_file::MAX_SIDE;
use matrix_file::system::System;

use crate::dead_time::{self, DeadTimes};
use crate::error::ModelError;
use crate::limits::{MAX_CHANNELS, MAX_STATES};
use crate::object::{Class, WrittenSystem};
use crate::section::{Section, Time};
use crate::shape::Size;
use crate::transfer;

/// The keys of each way to write a plant.
const FORMS: [&[&str]; 4] =
    [&["system"], &["num", "den"], &["zeros", "poles", "gain"], &["A", "B", "C", "D"]];

/// A plant as the loop runs it, and as the file gave it.
pub(crate) struct DescribedPlant {
    pub sampled: Plant,
    /// The matrices, if the file chose the states. They are the first states of `sampled`.
    pub written: Option<StateSpace>,
    pub time: Time,
    /// The whole samples of dead time that all inputs share.
    pub dead_steps: usize,
    pub warning: Option<String>,
}

pub(crate) fn read(
    table: &Section,
    system: Option<&System>,
    step: f64,
) -> Result<DescribedPlant, ModelError> {
    let WrittenSystem { class, time, delays } = written(table, system, step)?;
    let dead_times =
        DeadTimes::new(table, &(dead_time::read(table, delays.shape())? + delays), step);
    if time == Time::Discrete {
        dead_times.require_whole("give the plant in continuous time, which is sampled exactly")?;
    }
    let domain = time.domain(step);
    let (paths, written) = match class {
        Class::StateSpace(system) => {
            let paths = dead_times.paths(&system);
            (paths, (dead_times.are_on_inputs() && system.states() > 0).then_some(system))
        }
        Class::Transfer(entries) => {
            let key = table.first_of(&["system", "den"]).unwrap_or("poles");
            let paths = transfer::paths(table, key, &entries, domain, |at| dead_times.samples[at])?;
            (paths.into_iter().map(|path| path.balanced(domain)).collect(), None)
        }
        Class::Pid(_) => {
            return Err(table.error("system", "is a pid object; it belongs under [controller]"));
        }
    };
    let sampled = match &written {
        Some(system) => with_own_states(table, system, &dead_times, domain)?,
        None => disturbed_at_input(table, dead_times.assemble(&paths, Timing::Plant(domain))?)?,
    };
    Ok(DescribedPlant {
        sampled,
        written,
        time,
        dead_steps: dead_times.samples.iter().map(|samples| samples.whole).min().unwrap_or(0),
        warning: (time == Time::Discrete && paths.iter().any(answers_at_once)).then(|| {
            "the discrete plant has feedthrough, but y is measured before u is computed, so y \
             sees the input of the step before"
                .into()
        }),
    })
}

fn answers_at_once(path: &Path) -> bool {
    let mut inputs = path.dead_times.iter().zip(path.system.d.column_iter());
    inputs.any(|(dead_time, direct)| dead_time.whole == 0 && direct.amax() > 0.0)
}

/// The system in whichever form the table has it.
fn written(
    table: &Section,
    system: Option<&System>,
    step: f64,
) -> Result<WrittenSystem, ModelError> {
    let mut forms = FORMS.iter().filter_map(|keys| table.first_of(keys));
    let form = forms.next();
    if let (Some(first), Some(second)) = (form, forms.next()) {
        return Err(table.error(
            second,
            format!(
                "does not go with plant.{first}; give one of: A, B and C; num and den; zeros, \
                 poles and gain; system"
            ),
        ));
    }
    if let Some(system) = system {
        return WrittenSystem::from_object(table, system, step);
    }
    let time = table.time()?;
    let by_entries =
        |entries: transfer::TransferMatrix| (entries.shape(), Class::Transfer(entries));
    let ((outputs, inputs), class) = match form {
        Some("num" | "den") => by_entries(transfer::by_coefficients(table)?),
        Some("zeros" | "poles" | "gain") => by_entries(transfer::by_roots(table)?),
        _ => {
            let a = table.square("A", &Size::free(MAX_STATES, "state"))?;
            let states = Size::rows_of("plant.A", &a);
            let b = table.required("B", &states, &Size::free(MAX_CHANNELS, "input"))?;
            let c = table.required("C", &Size::free(MAX_CHANNELS, "measurement"), &states)?;
            let (rows, columns) = (Size::rows_of("plant.C", &c), Size::columns_of("plant.B", &b));
            let d = table.or_zeros("D", &rows, &columns)?;
            (d.shape(), Class::StateSpace(StateSpace { a, b, c, d }))
        }
    };
    Ok(WrittenSystem { class, time, delays: Matrix::zeros(outputs, inputs) })
}

/// A plant whose states the file chose, so that `B1`, `C1` and `x0` can refer to them.
fn with_own_states(
    table: &Section,
    system: &StateSpace,
    dead_times: &DeadTimes,
    domain: Domain,
) -> Result<Plant, ModelError> {
    let states = Size::rows_of("plant.A", &system.a);
    let b1 = table.optional("B1", &states, &Size::free(MAX_SIDE, "disturbance"))?;
    let b1 = b1.unwrap_or_else(|| Matrix::identity(system.states(), system.states()));
    let c1 = table.optional("C1", &Size::free(MAX_SIDE, "performance output"), &states)?;
    let named = |key: &str, default: &str| match table.has(key) {
        true => format!("plant.{key}"),
        false => format!("plant.{key}, left at its default {default},"),
    };
    let disturbances = Size::columns_of(&named("B1", "I"), &b1);
    let c1 = c1.unwrap_or_else(|| system.c.clone());
    let performance = Size::rows_of(&named("C1", "C"), &c1);
    let [f1, e, d1] = direct_terms(table, system, &disturbances, &performance)?;
    let StateSpace { a, b, c, .. } = system.clone();
    let mut plant = Plant { a, b, c, b1, c1, f1, e, d1, x0: table.initial_state(&states)? };
    if let Domain::Continuous(step) = domain {
        plant = sampling::zero_order_hold(&plant, step).ok_or_else(|| {
            table.error(
                table.first_of(&["system"]).unwrap_or("A"),
                format!(
                    "overflows when sampled every {step:?} s; check its units and `time`, or \
                     shorten sample_time"
                ),
            )
        })?;
    }
    if dead_times.are_zero() && system.d.amax() == 0.0 {
        return Ok(plant);
    }

    // The past inputs become further states, which start at zero and which `w` does not reach.
    let StateSpace { a, b, c, .. } =
        dead_times.assemble(&dead_times.paths(system), Timing::Plant(domain))?;
    let states = a.nrows();
    Ok(Plant {
        b1: plant.b1.resize_vertically(states, 0.0),
        c1: if table.has("C1") { plant.c1.resize_horizontally(states, 0.0) } else { c.clone() },
        x0: plant.x0.resize_vertically(states, 0.0),
        a,
        b,
        c,
        ..plant
    })
}

/// A plant that is known only from input to output: `w` adds to `u`, and `z` is `y`.
fn disturbed_at_input(table: &Section, system: StateSpace) -> Result<Plant, ModelError> {
    if let Some(key) = table.first_of(&["B1", "C1", "x0"]) {
        return Err(table.error(
            key,
            "refers to states, which a transfer function or a dead time for each output leaves \
             open. Here w adds to u, z is y, and the plant starts at rest; for anything else give \
             A, B and C, with a delay for each input",
        ));
    }
    if system.states() == 0 {
        return Err(ModelError::new("[plant] is zero: no input reaches a measurement"));
    }
    let (outputs, inputs) = system.d.shape();
    let disturbances = Size::fixed(inputs, format!("w adds to u, which has length {inputs}"));
    let performance = Size::fixed(outputs, format!("z is y, which has length {outputs}"));
    let [f1, e, d1] = direct_terms(table, &system, &disturbances, &performance)?;
    let StateSpace { a, b, c, .. } = system;
    Ok(Plant { x0: Vector::zeros(a.nrows()), b1: b.clone(), c1: c.clone(), a, b, c, f1, e, d1 })
}

/// `F1`, `E` and `D1`.
fn direct_terms(
    table: &Section,
    system: &StateSpace,
    disturbances: &Size,
    performance: &Size,
) -> Result<[Matrix; 3], ModelError> {
    Ok([
        table.or_zeros("F1", &Size::rows_of("plant.C", &system.c), disturbances)?,
        table.or_zeros("E", performance, &Size::columns_of("plant.B", &system.b))?,
        table.or_zeros("D1", performance, disturbances)?,
    ])
}
