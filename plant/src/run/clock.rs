//! Sampling instants. Each is counted from the first, so that lateness never adds up.

use std::time::{Duration, Instant};

use runtime::notifier::{Notifier, POLL_INTERVAL};

/// Stands for any longer span in seconds, which could overflow an `Instant`.
const LONGEST: f64 = 1e9;

/// A sleep may end this much too late.
const OVERSLEEP: Duration = Duration::from_micros(200);
/// With a sample time below this, in seconds, a clock polls through the end of each wait.
const POLL_BELOW: f64 = 2e-3;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    start: Instant,
    sample_time: f64,
}

impl Clock {
    /// Step 0 is now.
    pub fn start(sample_time: f64) -> Self {
        Self::starting_at(Instant::now(), sample_time)
    }

    /// Step 0 is at `start`.
    pub fn starting_at(start: Instant, sample_time: f64) -> Self {
        Self { start, sample_time }
    }

    /// The length of so many steps.
    pub fn span(sample_time: f64, steps: u64) -> Duration {
        Duration::from_secs_f64((sample_time * steps as f64).min(LONGEST))
    }

    pub fn instant(&self, step: u64) -> Instant {
        self.start + Self::span(self.sample_time, step)
    }

    /// Sleeps until the step's instant, and says whether it came without an interruption.
    pub fn wait_for(&self, step: u64, notifier: &dyn Notifier) -> bool {
        while let Some(left) = self.instant(step).checked_duration_since(Instant::now()) {
            if notifier.is_interrupted() {
                return false;
            }
            let margin = if self.sample_time < POLL_BELOW { OVERSLEEP } else { Duration::ZERO };
            match left.checked_sub(margin) {
                Some(sleep) => std::thread::sleep(sleep.min(POLL_INTERVAL)),
                None => std::thread::yield_now(),
            }
        }
        true
    }
}
