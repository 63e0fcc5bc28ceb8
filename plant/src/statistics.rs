//! Totals over a controller's steps.

use std::time::Duration;

use runtime::{Cost, Driver};

/// What a controller has done since it was connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The measurements that the controller has taken.
    pub steps: u64,
    /// The late ones that it has yet to take.
    pub backlog: usize,
    /// The steps whose input was held.
    pub missed_deadlines: u64,
    /// The steps whose input a limit of the actuator changed.
    pub saturated_steps: u64,
    /// The values that were replaced under [`Options::bad_samples`](crate::Options::bad_samples).
    pub bad_samples: u64,
    /// The connections after the first.
    pub reconnects: u64,
    /// The replies that failed their check.
    pub unusable_replies: u64,
    /// The size of the first set-up: keys, gains and state.
    pub setup_bytes: u64,
    /// The size of all the steps' requests.
    pub bytes_up: u64,
    /// The size of all their replies.
    pub bytes_down: u64,
    /// The time from measurement to input, summed over the steps.
    pub total_latency: Duration,
    /// The longest such time.
    pub max_latency: Duration,
}

impl Statistics {
    /// The mean time from measurement to input; zero before the first step.
    pub fn mean_latency(&self) -> Duration {
        self.total_latency.div_f64(self.steps.max(1) as f64)
    }

    pub(crate) fn add_step(&mut self, cost: Cost, latency: Duration, saturated: bool) {
        self.saturated_steps += u64::from(saturated);
        self.bytes_up += cost.bytes_up as u64;
        self.bytes_down += cost.bytes_down as u64;
        self.total_latency += latency;
        self.max_latency = self.max_latency.max(latency);
    }

    /// Takes the totals that `driver` keeps, which a failed step may change too.
    pub(crate) fn update(&mut self, driver: &Driver) {
        let counts = driver.counts();
        (self.steps, self.bad_samples) = (driver.steps(), driver.bad_samples());
        (self.reconnects, self.unusable_replies) = (counts.reconnects, counts.unusable_replies);
        self.setup_bytes = counts.setup_bytes as u64;
    }
}
