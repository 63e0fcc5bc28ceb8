//! A model, as programs see it.

use std::path::Path;

use design::Design;

use crate::{Certificate, Error, Options, Table};

/// A controller, with the plant that it is for and the ranges of their signals.
#[derive(Clone, Debug)]
pub struct Model(pub(crate) control::model::Model);

impl Model {
    /// Reads a TOML file, or one of `batch-reactor`, `four-tank`, `pendulum`, `dc-motor` and
    /// `power-grid`.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(model_file::load(&name_or_path.as_ref().to_string_lossy())?))
    }

    /// Reads TOML text. Matrix files are looked for in the current directory.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        Ok(Self(model_file::parse(toml)?))
    }

    /// Takes matrices from the program, under the keys of a model file and with its checks.
    ///
    /// ```
    /// use plant::{Model, Table};
    ///
    /// let plant = Table::new()
    ///     .with("time", "continuous")
    ///     .with("A", [[-10.0, 1.0], [-0.02, -2.0]])
    ///     .with("B", [[0.0], [2.0]])
    ///     .with("C", [[1.0, 0.0]]);
    /// let pi = Table::new().with("time", "continuous").with("Kp", 20.0).with("Ki", 40.0);
    /// let top = Table::new().with("sample_time", 0.02).with("plant", plant).with("controller", pi);
    /// assert_eq!(Model::from_table(&top)?.setpoints(), 1);
    /// # Ok::<(), plant::Error>(())
    /// ```
    pub fn from_table(table: &Table) -> Result<Self, Error> {
        Ok(Self(model_file::from_table(&table.0, Path::new(""))?))
    }

    /// The checks that [`Controller::connect`](crate::Controller::connect) makes, with no cloud.
    pub fn certify(&self, options: &Options) -> Result<Certificate, Error> {
        let model = &*options.delayed(&self.0)?;
        Ok(Certificate::new(model, &Design::new(model, &options.choices)?, options))
    }

    /// What people call it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Seconds between two steps.
    pub fn sample_time(&self) -> f64 {
        self.0.sample_time
    }

    /// Whole samples between a measurement and the input computed from it.
    pub fn delay_steps(&self) -> usize {
        self.0.delay_steps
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
