//! How a controller is to be run.

use std::borrow::Cow;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use control::model::{MAX_DELAY_STEPS, Model};
use design::Choices;
use runtime::CloudOptions;
use runtime::notifier::Notifier;

use crate::notices::Listener;
use crate::{Canceller, Error, Refresh, Scheme, Variant};

/// The choices that the command's flags of the same names make, with the same defaults. They are
/// checked by [`Controller::connect`](crate::Controller::connect).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) choices: Choices,
    pub(crate) cloud: CloudOptions,
    pub(crate) delay_steps: Option<usize>,
    pub(crate) bad_samples: u32,
    pub(crate) canceller: Option<Canceller>,
    pub(crate) listener: Listener,
}

impl Options {
    /// `integer-observer` on CKKS, in the cloud at `127.0.0.1:7700` if one answers there, and
    /// otherwise in one inside this process.
    pub fn new() -> Self {
        Self::default()
    }

    /// How the controller's state is kept going.
    pub fn variant(mut self, variant: Variant) -> Self {
        self.choices.variant = variant;
        self
    }

    /// The encryption scheme.
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.choices.scheme = scheme;
        self
    }

    /// The reset period, the FIR horizon, or the steps between two bootstraps. The default is 10.
    pub fn period(mut self, period: usize) -> Self {
        self.choices.period = period;
        self
    }

    /// The non-zero integer poles of an integer-feedback variant. The rest lie at 0.
    pub fn poles(mut self, poles: impl IntoIterator<Item = i64>) -> Self {
        self.choices.poles = poles.into_iter().filter(|pole| *pole != 0).collect();
        self
    }

    /// The bootstrapping schedule. The default is pipelined where that is certified.
    pub fn refresh(mut self, refresh: Refresh) -> Self {
        self.choices.refresh = Some(refresh);
        self
    }

    /// The allowed error of `u`, relative to its peak. The default is 1e-4, or 1e-3 with
    /// bootstrapping or TFHE.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.choices.tolerance = Some(tolerance);
        self
    }

    /// The steps in flight, in place of the model's `delay_steps`.
    pub fn delay_steps(mut self, delay_steps: usize) -> Self {
        self.delay_steps = Some(delay_steps);
        self
    }

    /// Prepares for a rig that reports the input that it really applied, through
    /// [`Controller::step_applied`](crate::Controller::step_applied).
    pub fn applied(mut self) -> Self {
        self.choices.reports_applied = true;
        self
    }

    /// Replaces a value that is not finite, or is out of range, by its channel's last good one, up
    /// to so many times in a row. By default the first such value is an error.
    pub fn bad_samples(mut self, in_a_row: u32) -> Self {
        self.bad_samples = in_a_row;
        self
    }

    /// Adds the cloud at `HOST:PORT`. Each after the first is a stand-by, and no other is used.
    pub fn cloud(mut self, address: impl Into<String>) -> Self {
        self.cloud.clouds.push(address.into());
        self.cloud.local = false;
        self
    }

    /// Uses a cloud inside this process, over loopback TCP, and no other.
    #[cfg(feature = "local")]
    pub fn local(mut self) -> Self {
        self.cloud.clouds.clear();
        self.cloud.local = true;
        self
    }

    /// This plant's identity for mutual TLS: a folder from `keys init`.
    pub fn keys(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cloud.keys = Some(folder.into());
        self
    }

    /// How long a step keeps trying a lost cloud. The default is 30 seconds.
    pub fn retry_for(mut self, retry_for: Duration) -> Self {
        self.cloud.retry_for = retry_for;
        self
    }

    /// How long a cloud may be silent before it counts as lost. The default is 2 seconds; a
    /// bootstrap gets more.
    pub fn stall_timeout(mut self, stall_timeout: Duration) -> Self {
        self.cloud.stall_timeout = stall_timeout;
        self
    }

    /// Keeps each secret key in this file, for `keys decrypt`. By default none is ever written.
    pub fn save_key(mut self, file: impl Into<PathBuf>) -> Self {
        self.cloud.save_key = Some(file.into());
        self
    }

    /// Lets another thread stop the controller, while it connects or steps.
    pub fn canceller(mut self, canceller: &Canceller) -> Self {
        self.canceller = Some(canceller.clone());
        self
    }

    /// Takes the place of the `tracing` crate. It is public only for the Python package.
    #[doc(hidden)]
    pub fn __notifier(mut self, notifier: Arc<dyn Notifier>) -> Self {
        self.listener = Listener(AssertUnwindSafe(notifier));
        self
    }

    /// `model` with the delay that these options ask for.
    pub(crate) fn delayed<'a>(&self, model: &'a Model) -> Result<Cow<'a, Model>, Error> {
        match self.delay_steps {
            None => Ok(Cow::Borrowed(model)),
            Some(steps @ ..=MAX_DELAY_STEPS) => Ok(Cow::Owned(model.with_delay(steps))),
            Some(steps) => Err(Error::usage(format!(
                "delay_steps is {steps}, over the limit of {MAX_DELAY_STEPS}"
            ))),
        }
    }
}
