//! A controller that runs in a cloud.

use std::fmt;
use std::sync::Arc;

use crate::{Error, Model, Options};
use design::Design;
use runtime::Verifier;
use runtime::notifier::{Notifier, Tracing};
use runtime::{Client, Cost};

/// An encrypted controller. Dropping it says goodbye to the cloud and wipes the secret key.
pub struct Controller {
    pub(crate) verifier: Verifier,
    pub(crate) client: Client,
    measurements: usize,
    setpoint: Vec<f64>,
}

impl Controller {
    /// Checks that the loop is stable, derives the parameters, draws a key, and sends the
    /// encrypted gains to a cloud.
    pub fn connect(model: &Model, options: &Options) -> Result<Self, Error> {
        let design = Arc::new(Design::new(&model.0, &options.choices)?);
        let notifier: Arc<dyn Notifier> = Arc::new(Tracing);
        design.clearance.warnings.iter().for_each(|warning| notifier.warn(warning));
        Self::with_design(&model.0, &design, options, &notifier)
    }

    pub(crate) fn with_design(
        model: &control::model::Model,
        design: &Arc<Design>,
        options: &Options,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Self, Error> {
        let mut verifier = Verifier::new(Arc::clone(design));
        Ok(Self {
            client: Client::connect(design, &mut verifier, &options.cloud, notifier)?,
            verifier,
            measurements: model.controller.measurements(),
            setpoint: model.signals.setpoint.as_slice().to_vec(),
        })
    }

    /// Takes the measurement `y`, and returns the input `u`.
    ///
    /// If the cloud is lost or answers wrongly, this reconnects and resumes, for as long as
    /// [`Options::retry_for`] allows. After an error the controller's state is as it was before
    /// the call, so the step can be tried again.
    pub fn step(&mut self, y: &[f64]) -> Result<Vec<f64>, Error> {
        self.advance(y)?;
        Ok(self.verifier.u().to_vec())
    }

    /// Sets the set-point `r` for the steps that follow. At first it is the model's.
    pub fn set_setpoint(&mut self, r: &[f64]) -> Result<(), Error> {
        check("r", r, self.setpoint.len())?;
        self.setpoint.copy_from_slice(r);
        Ok(())
    }

    /// One step, whose `u` the verifier then holds.
    pub(crate) fn advance(&mut self, y: &[f64]) -> Result<Cost, Error> {
        check("y", y, self.measurements)?;
        self.verifier.begin(y, &self.setpoint)?;
        Ok(self.client.step(&mut self.verifier)?)
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller")
            .field("step", &self.verifier.memory().step)
            .finish_non_exhaustive()
    }
}

fn check(name: &str, values: &[f64], length: usize) -> Result<(), Error> {
    if values.len() != length {
        return Err(Error::usage(format!(
            "{name} has {} entries, but this controller takes {length}",
            values.len()
        )));
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::usage(format!(
            "{name}{} is {}, but must be a finite number",
            index + 1,
            values[index]
        ))),
        None => Ok(()),
    }
}
