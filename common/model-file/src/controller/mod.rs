//! The `[controller]` table, in any of the forms that people design controllers in.
//!
//! The keys tell the form. Its module reads them, and uses `context` for what the forms share.

mod context;
mod pid;
mod state_feedback;
mod state_space;
mod transfer;

use matrix_file::system::System;

use crate::error::ModelError;
use crate::object::{Class, WrittenSystem};
pub(crate) use context::{Context, DescribedController};

/// One way to write a controller.
struct Form {
    name: &'static str,
    /// The keys that tell it from the others.
    own_keys: &'static [&'static str],
    shared_keys: &'static [&'static str],
    read: fn(&Context) -> Result<DescribedController, ModelError>,
}

const PID: Form = Form {
    name: "a PID controller",
    own_keys: &["Kp", "Kd", "Tf", "Ti", "Td", "N", "p_weight", "d_weight"],
    shared_keys: &["Ki", "Tt"],
    read: pid::read,
};

const FORMS: [Form; 5] = [
    Form {
        name: "a state-space controller",
        own_keys: &["A", "B", "C", "D", "Br", "Dr", "B2", "F2"],
        shared_keys: &["x0"],
        read: state_space::read,
    },
    Form {
        name: "a transfer function",
        own_keys: &["num", "den"],
        shared_keys: &[],
        read: transfer::by_coefficients,
    },
    Form {
        name: "a transfer function by its roots",
        own_keys: &["zeros", "poles", "gain"],
        shared_keys: &[],
        read: transfer::by_roots,
    },
    PID,
    Form {
        name: "state feedback",
        own_keys: &["K", "L", "Kr", "estimator", "tracked"],
        shared_keys: &["Ki", "Tt", "x0"],
        read: state_feedback::read,
    },
];

/// Reads the table, or the object `system` that it names.
pub(crate) fn read(
    context: &Context,
    system: Option<&System>,
) -> Result<DescribedController, ModelError> {
    let controller = match system {
        Some(system) => {
            read_object(context, WrittenSystem::from_object(context.table, system, context.step)?)?
        }
        None => (form(context)?.read)(context)?,
    };
    if !controller.law.is_finite() {
        return Err(ModelError::new(
            "[controller] overflows in discrete state-space form; check the units of its numbers \
             and of sample_time",
        ));
    }
    Ok(controller)
}

/// The one form that all of the table's keys belong to.
fn form(context: &Context) -> Result<&'static Form, ModelError> {
    let table = context.table;
    let told = FORMS.iter().find_map(|form| Some((form, table.first_of(form.own_keys)?)));
    let (form, shown_by) = told.or(table.has("Ki").then_some((&PID, "Ki"))).ok_or_else(|| {
        ModelError::new(
            "[controller] holds no control law; expected A, B and C, or D alone, or num and den, \
             or zeros, poles and gain, or Kp, Ki and Kd, or K, or system",
        )
    })?;
    refuse_other_keys(context, form.name, shown_by, &[form.own_keys, form.shared_keys].concat())?;
    Ok(form)
}

fn refuse_other_keys(
    context: &Context,
    form: &str,
    shown_by: &str,
    keys: &[&str],
) -> Result<(), ModelError> {
    let mut all = FORMS.iter().flat_map(|form| form.own_keys.iter().chain(form.shared_keys));
    match all.find(|key| context.table.has(key) && !keys.contains(key)) {
        None => Ok(()),
        Some(key) => Err(context.table.error(
            key,
            format!("does not go with controller.{shown_by}: {form} takes {}", keys.join(", ")),
        )),
    }
}

fn read_object(
    context: &Context,
    object: WrittenSystem,
) -> Result<DescribedController, ModelError> {
    let WrittenSystem { class, time, delays } = object;
    context.check_shape("system", delays.shape())?;
    let allow = |form, keys: &[&str]| refuse_other_keys(context, form, "system", keys);
    match class {
        Class::StateSpace(system) if delays.amax() == 0.0 => {
            allow("an ss object", &["system", "Br", "Dr", "B2", "F2", "x0"])?;
            state_space::complete(context, system, time)
        }
        Class::StateSpace(system) => {
            allow("an ss object with a delay", &["system"])?;
            transfer::delayed_state_space(context, &system, time, &delays)
        }
        Class::Transfer(entries) => {
            allow("a tf or zpk object", &["system"])?;
            transfer::from_entries(context, "system", &entries, time, &delays)
        }
        Class::Pid(gains) => {
            allow("a pid object", &["system", "Tt", "p_weight", "d_weight"])?;
            pid::from_object(context, gains, time)
        }
    }
}
