//! A program that runs a command in its own process, as the Python package does.

use std::fmt;
use std::sync::{Arc, OnceLock};

use control::model::Model;
use runtime::notifier::Notifier;

/// Stands in for the model's file, for standard error and its signals, and for standard output.
pub struct Caller {
    pub model: Model,
    pub notifier: Arc<dyn Notifier>,
    /// What the command would have printed.
    pub output: OnceLock<String>,
}

impl fmt::Debug for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller").finish_non_exhaustive()
    }
}

/// The model of the `caller`, or without one the model of this `name`.
pub fn model(caller: Option<&Caller>, name: &str) -> Result<Model, model_file::ModelError> {
    caller.map_or_else(|| model_file::load(name), |caller| Ok(caller.model.clone()))
}

/// Gives a command's whole result to the `caller`, or without one to standard output.
pub fn print(caller: Option<&Caller>, text: &str) {
    match caller {
        Some(caller) => drop(caller.output.set(text.into())),
        None => console::print(text),
    }
}
