//! Totals over a run, in memory that does not grow with it.

use std::time::Duration;

use hdrhistogram::Histogram;

use super::StepRow;

/// Durations to three digits.
#[derive(Clone, Debug)]
pub struct Durations {
    nanoseconds: Histogram<u64>,
    pub longest: Duration,
}

impl Durations {
    fn new() -> Self {
        Self {
            nanoseconds: Histogram::new(3).expect("three digits are allowed"),
            longest: Duration::ZERO,
        }
    }

    fn add(&mut self, duration: Duration) {
        self.longest = self.longest.max(duration);
        // The histogram grows to hold any value below a century.
        let _ = self.nanoseconds.record(duration.as_nanos().min(1 << 61) as u64);
    }

    pub fn count(&self) -> u64 {
        self.nanoseconds.len()
    }

    /// Each duration that occurred, and how often.
    pub fn recorded(&self) -> impl Iterator<Item = (Duration, u64)> {
        let values = self.nanoseconds.iter_recorded();
        values
            .map(|value| (Duration::from_nanos(value.value_iterated_to()), value.count_at_value()))
    }

    pub fn quantile(&self, share: f64) -> Duration {
        Duration::from_nanos(self.nanoseconds.value_at_quantile(share)).min(self.longest)
    }
}

#[derive(Clone, Debug)]
pub struct Tally {
    pub steps: u64,
    pub max_input_error: f64,
    pub peak_input: f64,
    pub latency: Durations,
    pub bootstraps: Durations,
    /// Sums of the times to encrypt, wait and decrypt.
    pub times: [Duration; 3],
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub missed_deadlines: u64,
}

impl Tally {
    pub fn new() -> Self {
        Self {
            steps: 0,
            max_input_error: 0.0,
            peak_input: 0.0,
            latency: Durations::new(),
            bootstraps: Durations::new(),
            times: [Duration::ZERO; 3],
            bytes_up: 0,
            bytes_down: 0,
            missed_deadlines: 0,
        }
    }

    pub fn add(&mut self, row: &StepRow) {
        let StepRow { signals, cost, .. } = row;
        self.steps += 1;
        for (u, twin) in signals.u.iter().zip(&signals.twin_u) {
            self.max_input_error = self.max_input_error.max((u - twin).abs());
            self.peak_input = self.peak_input.max(u.abs());
        }
        self.latency.add(row.latency);
        cost.bootstrap.into_iter().for_each(|took| self.bootstraps.add(took));
        self.times
            .iter_mut()
            .zip([cost.encrypt, row.wait(), cost.decrypt])
            .for_each(|(sum, time)| *sum += time);
        self.bytes_up += cost.bytes_up as u64;
        self.bytes_down += cost.bytes_down as u64;
        self.missed_deadlines += u64::from(signals.missed);
    }

    /// `total` over the steps.
    pub fn mean(&self, total: f64) -> f64 {
        total / self.steps.max(1) as f64
    }
}
