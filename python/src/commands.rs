//! The commands: called on a model for their JSON, or run as programs by the package's script.

use std::ffi::OsString;

use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;

use crate::error::{exception, usage};
use crate::model::Model;
use crate::relay::Relay;

/// Returns what the command printed and how it failed. A comparison may do both.
#[pyfunction]
pub fn call(
    py: Python,
    args: Vec<OsString>,
    model: &Model,
    relay: &Relay,
) -> (Option<String>, Option<Py<PyBaseException>>) {
    let (printed, outcome) = py.detach(|| plant::__call(args, &model.0, relay.0.clone()));
    (printed, outcome.err().map(|error| exception(error).into_value(py)))
}

/// Returns the exit code. The program takes over the standard streams and the signals.
#[pyfunction]
pub fn main(py: Python, program: String, args: Vec<OsString>) -> PyResult<u8> {
    let args = [format!("cipherloop {program}").into()].into_iter().chain(args);
    py.detach(|| match &*program {
        "plant" => Ok(plant::__main(args)),
        "cloud" => Ok(cloud::cli::main(args)),
        "keys" => Ok(keys::cli::main(args)),
        _ => Err(usage(format!("there is no program {program}"))),
    })
}
