//! A controller that runs in a cloud.

use std::fmt;
use std::sync::Arc;

use design::Design;
use runtime::notifier::{Notifier, Tracing};
use runtime::{Channels, Client, Driver, Reading};

use crate::{Error, Model, Options};

/// An encrypted controller. Dropping it says goodbye to the cloud and wipes the secret key.
///
/// With an operating point in the model, every value that goes in or comes out is absolute.
pub struct Controller {
    driver: Driver,
    setpoint: Vec<f64>,
    reports_applied: bool,
}

impl Controller {
    /// Checks that the loop is stable, derives the parameters, draws a key, and sends the
    /// encrypted gains to a cloud.
    pub fn connect(model: &Model, options: &Options) -> Result<Self, Error> {
        let model = &*options.delayed(&model.0)?;
        let design = Arc::new(Design::new(model, &options.choices)?);
        let notifier: Arc<dyn Notifier> = Arc::new(Tracing);
        warnings(model, &design, options).iter().for_each(|warning| notifier.warn(warning));
        Ok(Self {
            driver: start(model, &design, options, &notifier)?,
            setpoint: (&model.operating_point.r + &model.signals.setpoint).as_slice().to_vec(),
            reports_applied: options.choices.reports_applied,
        })
    }

    /// Takes the measurement `y`, and returns the input `u`, within any limits of the actuator.
    ///
    /// With `delay_steps`, that is the input computed from the measurement of so many steps ago.
    ///
    /// If the cloud is lost or answers wrongly, this reconnects and resumes, for as long as
    /// [`Options::retry_for`] allows. After an error the controller's state is as it was before
    /// the call, so the step can be tried again.
    pub fn step(&mut self, y: &[f64]) -> Result<Vec<f64>, Error> {
        self.driver.step(Reading { y, r: &self.setpoint, applied: None })?;
        Ok(self.driver.u().to_vec())
    }

    /// The same for a rig with limits or a manual mode of its own, which really `applied` this
    /// input in the step before. It needs [`Options::applied`].
    pub fn step_applied(&mut self, y: &[f64], applied: &[f64]) -> Result<Vec<f64>, Error> {
        if !self.reports_applied {
            return Err(Error::usage(
                "this controller was not set up for applied inputs; connect it with the option `applied`",
            ));
        }
        self.driver.step(Reading { y, r: &self.setpoint, applied: Some(applied) })?;
        Ok(self.driver.u().to_vec())
    }

    /// Sets the set-point `r` for the steps that follow. At first it is the model's.
    pub fn set_setpoint(&mut self, r: &[f64]) -> Result<(), Error> {
        self.driver.check_setpoint_length(r)?;
        if let Some(index) = r.iter().position(|value| !value.is_finite()) {
            let (number, value) = (index + 1, r[index]);
            return Err(Error::usage(format!("r{number} is {value}, but must be a finite number")));
        }
        self.setpoint.copy_from_slice(r);
        Ok(())
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller").field("step", &self.driver.steps()).finish_non_exhaustive()
    }
}

/// What the user should know before the first step.
pub(crate) fn warnings(
    model: &control::model::Model,
    design: &Design,
    options: &Options,
) -> Vec<String> {
    let traffic = runtime::traffic_warning(model, &options.choices, design, &options.cloud);
    design.clearance.warnings.iter().cloned().chain(traffic).collect()
}

/// Sets a design up in a cloud.
pub(crate) fn start(
    model: &control::model::Model,
    design: &Arc<Design>,
    options: &Options,
    notifier: &Arc<dyn Notifier>,
) -> Result<Driver, Error> {
    let client = Box::new(Client::connect(design, &options.cloud, notifier)?);
    Ok(Driver::new(Channels::of(model, design), client, options.bad_samples, notifier))
}
