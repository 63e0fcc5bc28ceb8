//! A model, as programs see it.

use std::path::Path;

use crate::Error;

/// A controller, with the plant that it is for and the ranges of their signals.
#[derive(Clone, Debug)]
pub struct Model(pub(crate) control::model::Model);

impl Model {
    /// Reads a TOML file, or one of `batch-reactor`, `four-tank`, `pendulum`, `dc-motor` and
    /// `power-grid`.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, Error> {
        model_file::load(&name_or_path.as_ref().to_string_lossy()).map(Self).map_err(Error::usage)
    }

    /// Reads TOML text. Matrix files are looked for in the current directory.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        model_file::parse(toml).map(Self).map_err(Error::usage)
    }

    /// What people call it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Seconds between two steps.
    pub fn sample_time(&self) -> f64 {
        self.0.sample_time
    }

    /// The length of `y`.
    pub fn measurements(&self) -> usize {
        self.0.controller.measurements()
    }

    /// The length of the set-point `r`; zero if the controller takes none.
    pub fn setpoints(&self) -> usize {
        self.0.controller.setpoints()
    }

    /// The length of `u`.
    pub fn inputs(&self) -> usize {
        self.0.controller.inputs()
    }
}
