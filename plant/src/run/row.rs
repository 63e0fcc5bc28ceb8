//! One step, as the logs and the report see it.

use std::time::Duration;

use runtime::Cost;

/// One step's signals, in absolute values. A rig fills it in as the step goes.
#[derive(Clone, Debug, Default)]
pub struct StepSignals {
    pub y: Vec<f64>,
    pub r: Vec<f64>,
    /// What the rig says that it really applied in the step before, if it says.
    pub applied: Option<Vec<f64>>,
    /// What the actuator got: the controller's answer, or the last one if that came late.
    pub u: Vec<f64>,
    /// What the same variant gives in plaintext.
    pub twin_u: Vec<f64>,
    /// What the twin measured, if it has a plant of its own.
    pub twin_y: Vec<f64>,
    pub missed: bool,
}

/// What happened in one step, or in all so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Incidents {
    pub reconnects: u64,
    pub unusable_replies: u64,
    pub bad_samples: u64,
}

impl Incidents {
    /// All so far.
    pub fn of(driver: &runtime::Driver) -> Self {
        let runtime::Counts { reconnects, unusable_replies, .. } = driver.counts();
        Self { reconnects, unusable_replies, bad_samples: driver.bad_samples() }
    }

    pub fn since(self, earlier: Self) -> Self {
        Self {
            reconnects: self.reconnects - earlier.reconnects,
            unusable_replies: self.unusable_replies - earlier.unusable_replies,
            bad_samples: self.bad_samples - earlier.bad_samples,
        }
    }
}

/// One finished step.
pub struct StepRow<'a> {
    pub step: u64,
    pub signals: &'a StepSignals,
    pub cost: Cost,
    /// From `y` in hand to `u` in hand.
    pub latency: Duration,
    /// Whether a limit changed the input that the actuator got.
    pub saturated: bool,
    pub incidents: Incidents,
}

impl<'a> StepRow<'a> {
    /// A step that the controller had no part in.
    pub fn idle(step: u64, signals: &'a StepSignals, latency: Duration) -> Self {
        Self {
            step,
            signals,
            cost: Cost::default(),
            latency,
            saturated: false,
            incidents: Incidents::default(),
        }
    }

    /// The time spent on the network and in the cloud.
    pub fn wait(&self) -> Duration {
        self.latency.saturating_sub(self.cost.encrypt + self.cost.decrypt)
    }
}

pub fn micros(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e3
}
