//! A controller that is known only from measurement to input: a transfer function or matrix.
//!
//! Each entry is realised and sampled by itself, and the poles that they share are then merged.

use control::Matrix;
use control::model::{Path, Recipe, StateSpace, Timing};

use super::context::{Context, DescribedController, Feedback};
use crate::dead_time::DeadTimes;
use crate::error::ModelError;
use crate::section::Time;
use crate::transfer::{self, TransferMatrix};

pub(super) fn by_coefficients(context: &Context) -> Result<DescribedController, ModelError> {
    undelayed(context, "num", &transfer::by_coefficients(context.table)?)
}

pub(super) fn by_roots(context: &Context) -> Result<DescribedController, ModelError> {
    undelayed(context, "gain", &transfer::by_roots(context.table)?)
}

fn undelayed(
    context: &Context,
    key: &str,
    entries: &TransferMatrix,
) -> Result<DescribedController, ModelError> {
    context.check_shape(key, entries.shape())?;
    let delays = Matrix::zeros(entries.nrows(), entries.ncols());
    from_entries(context, key, entries, context.table.time()?, &delays)
}

/// `key` is the one that carries the sign of `entries`.
pub(super) fn from_entries(
    context: &Context,
    key: &str,
    entries: &TransferMatrix,
    time: Time,
    delays: &Matrix,
) -> Result<DescribedController, ModelError> {
    let table = context.table;
    let dead_times = DeadTimes::new(table, delays, context.step);
    let domain = time.domain(context.step);
    let paths = transfer::paths(table, key, entries, domain, |at| dead_times.samples[at])?;
    let expected = "what the transfer function acts on: \"error\" for r - y, \"negative\" for -y \
                    or \"positive\" for y";
    let (system, warnings) = sampled(context, paths, time, &dead_times)?;
    let feedback = context.feedback()?.ok_or_else(|| table.missing("feedback", expected))?;
    Ok(DescribedController {
        warnings,
        ..context.apply_feedback(system.into(), recipe(context)?, feedback, key)?
    })
}

pub(super) fn delayed_state_space(
    context: &Context,
    system: &StateSpace,
    time: Time,
    delays: &Matrix,
) -> Result<DescribedController, ModelError> {
    let dead_times = DeadTimes::new(context.table, delays, context.step);
    let (system, warnings) = sampled(context, dead_times.paths(system), time, &dead_times)?;
    let feedback = context.feedback()?.unwrap_or(Feedback::Positive);
    let controller = context.apply_feedback(system.into(), recipe(context)?, feedback, "system")?;
    Ok(DescribedController { warnings, ..controller })
}

fn recipe(context: &Context) -> Result<Recipe, ModelError> {
    Ok(if context.has_own_anti_windup()? { Recipe::Derived } else { Recipe::Off })
}

/// The discrete sum of `paths`, and what sampling did to their poles.
fn sampled(
    context: &Context,
    mut paths: Vec<Path>,
    time: Time,
    dead_times: &DeadTimes,
) -> Result<(StateSpace, Vec<String>), ModelError> {
    dead_times.require_whole("round it, or move it to the plant")?;
    let method = context.method(time)?;
    let mut warnings = Vec::new();
    for path in &mut paths {
        let warning = method.and_then(|method| method.distortion(&path.system.a, context.step));
        warnings.extend(warning.filter(|warning| !warnings.contains(warning)));
        path.system = context.sample(&path.system.clone().into(), method)?.into();
    }
    Ok((dead_times.assemble(&paths, Timing::Controller)?, warnings))
}
