//! The key `system`: a MATLAB `ss`, `tf`, `zpk` or `pid` object, checked against the model.

use control::Matrix;
use control::model::StateSpace;
use matrix_file::system::{self, Form, Pid, SampleTime, System};
use nalgebra::DMatrix;

use crate::error::ModelError;
use crate::limits::{MAX_CHANNELS, MAX_STATES};
use crate::section::{Section, Time};
use crate::transfer::{self, RatioKeys, TransferMatrix};

/// The object that `table` names, if it names one.
pub(crate) fn read(table: &Section) -> Result<Option<System>, ModelError> {
    let read = |reference: &str| system::read(reference.trim(), table.folder());
    table.text("system")?.map(read).transpose().map_err(|cause| table.unreadable("system", cause))
}

/// The sample time of a discrete object, if it states one.
pub(crate) fn sample_time(system: &System) -> Option<f64> {
    match system.sample_time {
        SampleTime::Seconds(seconds) => Some(seconds),
        _ => None,
    }
}

/// A system before it is sampled, from an object or from the keys that stand for one.
pub(crate) struct WrittenSystem {
    pub class: Class,
    pub time: Time,
    /// Seconds from each input (column) to each output (row).
    pub delays: Matrix,
}

pub(crate) enum Class {
    StateSpace(StateSpace),
    Transfer(TransferMatrix),
    Pid(Pid),
}

impl WrittenSystem {
    /// Checks that `system` fits the model's sample time and limits.
    pub fn from_object(table: &Section, system: &System, step: f64) -> Result<Self, ModelError> {
        let delays = system.delays.total();
        let (outputs, inputs) = delays.shape();
        if outputs.min(inputs) == 0 || outputs.max(inputs) > MAX_CHANNELS {
            let cause =
                format!("is {outputs}×{inputs}; expected 1 to {MAX_CHANNELS} channels each way");
            return Err(table.error("system", cause));
        }
        let (time, delays) = match system.sample_time {
            SampleTime::Continuous => (Time::Continuous, delays),
            SampleTime::Unspecified => (Time::Discrete, delays * step),
            SampleTime::Seconds(own) if (own / step - 1.0).abs() <= 1e-9 => {
                (Time::Discrete, delays)
            }
            SampleTime::Seconds(own) => {
                return Err(table.error(
                    "system",
                    format!(
                        "is sampled every {own} s, but sample_time is {step}; change sample_time, \
                         or resample it in MATLAB with d2d(sys, {step})"
                    ),
                ));
            }
        };
        let class = class(table, &system.form)?;
        // MATLAB calls every static gain continuous.
        if table.stated_time()?.is_some_and(|stated| stated != time) && !class.is_static() {
            return Err(table.error(
                "time",
                "is not that of the object in `system`, which knows its own; remove it",
            ));
        }
        Ok(Self { class, time, delays })
    }
}

impl Class {
    fn is_static(&self) -> bool {
        match self {
            Self::StateSpace(system) => system.states() == 0,
            Self::Transfer(entries) => entries.iter().all(|entry| entry.order() == 0),
            Self::Pid(pid) => pid.ki == 0.0 && pid.kd == 0.0,
        }
    }
}

fn class(table: &Section, form: &Form) -> Result<Class, ModelError> {
    let keys = RatioKeys { numerator: "system", denominator: "system" };
    let matrix = |(rows, columns), entries: Result<Vec<_>, ModelError>| {
        Ok(Class::Transfer(DMatrix::from_vec(rows, columns, entries?)))
    };
    match form {
        Form::StateSpace(written) => explicit(table, written).map(Class::StateSpace),
        Form::Transfer(ratios) => {
            let entries =
                ratios.iter().map(|r| transfer::coefficients(table, keys, &r.num, &r.den));
            matrix(ratios.shape(), entries.collect())
        }
        Form::Roots(roots) => {
            let entries =
                roots.iter().map(|r| transfer::factors(table, keys, &r.zeros, &r.poles, r.gain));
            matrix(roots.shape(), entries.collect())
        }
        Form::Pid(pid) => Ok(Class::Pid(*pid)),
    }
}

/// The same states, with a descriptor's `E` divided out.
fn explicit(table: &Section, written: &system::StateSpace) -> Result<StateSpace, ModelError> {
    let system::StateSpace { a, b, c, d, e } = written.clone();
    if a.nrows() > MAX_STATES {
        let cause = format!("has {} states; the limit is {MAX_STATES}", a.nrows());
        return Err(table.error("system", cause));
    }
    let Some(e) = e.filter(|e| !e.is_empty()) else {
        return Ok(StateSpace { a, b, c, d });
    };
    // Skeel's condition number, which the units of the equations do not affect.
    let is_regular = |inverse: &Matrix| (inverse.abs() * e.abs()).iter().all(|sum| *sum < 1e12);
    let inverse = e.clone().lu().try_inverse().filter(is_regular).ok_or_else(|| {
        table.error("system", "has a singular E; in MATLAB, save ss(sys, 'explicit') instead")
    })?;
    Ok(StateSpace { a: &inverse * a, b: inverse * b, c, d })
}
