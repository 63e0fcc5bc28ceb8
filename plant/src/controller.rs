//! A controller that runs in a cloud.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use design::Design;
use runtime::notifier::Notifier;
use runtime::{Channels, Client, Driver, Reading, check_length};

use crate::notices::Notices;
use crate::stepper::Stepper;
use crate::{Certificate, Error, Input, Model, Options, Statistics};

/// An encrypted controller. Dropping it says goodbye to the cloud and wipes the secret key.
///
/// With an operating point in the model, every value that goes in or comes out is absolute.
pub struct Controller {
    stepper: Stepper,
    setpoint: Vec<f64>,
    measurements: usize,
    inputs: usize,
    reports_applied: bool,
    certificate: Option<Certificate>,
}

impl Controller {
    /// Checks that the loop is stable, derives the parameters, draws a key, and sends the
    /// encrypted gains to a cloud.
    pub fn connect(model: &Model, options: &Options) -> Result<Self, Error> {
        let model = &*options.delayed(&model.0)?;
        let design = Arc::new(Design::new(model, &options.choices)?);
        let setpoint = (&model.operating_point.r + &model.signals.setpoint).as_slice().to_vec();
        let certificate = Certificate::new(model, &design, options);
        Self::start(options, setpoint, Some(certificate), |notifier| {
            connect_driver(model, &design, options, notifier)
        })
    }

    /// A controller around the driver that `connect` makes, at first with this `setpoint`.
    pub(crate) fn start(
        options: &Options,
        setpoint: Vec<f64>,
        certificate: Option<Certificate>,
        connect: impl FnOnce(&Arc<dyn Notifier>) -> Result<Driver, Error>,
    ) -> Result<Self, Error> {
        let canceller = options.canceller.clone().unwrap_or_default();
        let notices = Arc::new(Notices::new(options.listener.clone(), canceller));
        let notifier: Arc<dyn Notifier> = notices.clone();
        for warning in certificate.iter().flat_map(|certificate| &certificate.warnings) {
            notifier.warn(warning);
        }
        let driver = connect(&notifier).map_err(|error| Error::of_wait(error, &*notifier))?;
        Ok(Self {
            measurements: driver.measurements(),
            inputs: driver.u().len(),
            stepper: Stepper::new(driver, notices, options.cloud.retry_for),
            reports_applied: options.choices.reports_applied,
            setpoint,
            certificate,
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
        self.check(y, None)?;
        self.stepper.step(Reading { y, r: &self.setpoint, applied: None })
    }

    /// The same for a rig with limits or a manual mode of its own, which really `applied` this
    /// input in the step before. It needs [`Options::applied`].
    pub fn step_applied(&mut self, y: &[f64], applied: &[f64]) -> Result<Vec<f64>, Error> {
        self.check(y, Some(applied))?;
        self.stepper.step(Reading { y, r: &self.setpoint, applied: Some(applied) })
    }

    /// A [`step`](Self::step) that returns by the `deadline`, even while the cloud is lost. If the
    /// new input is not ready by then, the last one is held.
    ///
    /// A thread of the controller's own still takes every measurement, in order, and catches up.
    /// Its anti-windup and rate limit go by the inputs that were held.
    ///
    /// If a held step fails, the next call returns that error, and does not take its own
    /// measurement. A measurement that was refused is left out; one that no cloud answered is
    /// tried again.
    pub fn step_by(&mut self, y: &[f64], deadline: Instant) -> Result<Input, Error> {
        self.check(y, None)?;
        self.stepper.step_by(Reading { y, r: &self.setpoint, applied: None }, deadline)
    }

    /// [`step_applied`](Self::step_applied) with a deadline, as in [`step_by`](Self::step_by).
    pub fn step_applied_by(
        &mut self,
        y: &[f64],
        applied: &[f64],
        deadline: Instant,
    ) -> Result<Input, Error> {
        self.check(y, Some(applied))?;
        self.stepper.step_by(Reading { y, r: &self.setpoint, applied: Some(applied) }, deadline)
    }

    /// Sets the set-point `r` for the steps that follow. At first it is the model's.
    pub fn set_setpoint(&mut self, r: &[f64]) -> Result<(), Error> {
        check_length("r", r, self.setpoint.len())?;
        if let Some(index) = r.iter().position(|value| !value.is_finite()) {
            let (number, value) = (index + 1, r[index]);
            return Err(Error::usage(format!("r{number} is {value}, but must be a finite number")));
        }
        self.setpoint.copy_from_slice(r);
        Ok(())
    }

    /// The set-point in force.
    pub fn setpoint(&self) -> &[f64] {
        &self.setpoint
    }

    /// What was certified before it was connected. A site has none, since it never sees the model.
    pub fn certificate(&self) -> Option<&Certificate> {
        self.certificate.as_ref()
    }

    /// The warnings since the last call, at most the latest 256: first the certificate's, and then
    /// those of lost clouds, bad samples and held inputs. They also go to the `tracing` crate.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.stepper.notices().take_warnings()
    }

    /// The totals so far. This never waits for a cloud.
    pub fn statistics(&self) -> Statistics {
        self.stepper.statistics()
    }

    /// Refuses at once what a late step would refuse only after its call had returned.
    fn check(&self, y: &[f64], applied: Option<&[f64]>) -> Result<(), Error> {
        check_length("y", y, self.measurements)?;
        match applied {
            None => Ok(()),
            Some(applied) if self.reports_applied => Ok(check_length("u", applied, self.inputs)?),
            Some(_) => Err(Error::usage(
                "this controller was not set up for applied inputs; connect it with the option `applied`",
            )),
        }
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller").field("step", &self.statistics().steps).finish_non_exhaustive()
    }
}

/// Sets a design up in a cloud, and returns its driver.
pub(crate) fn connect_driver(
    model: &control::model::Model,
    design: &Arc<Design>,
    options: &Options,
    notifier: &Arc<dyn Notifier>,
) -> Result<Driver, Error> {
    let client = Box::new(Client::connect(design, &options.cloud, notifier)?);
    Ok(Driver::new(Channels::of(model, design), client, options.bad_samples, notifier))
}
