//! Totals over a run, in memory that does not grow with it.

use std::time::Duration;

use hdrhistogram::Histogram;

use super::outline::Origins;
use super::row::StepRow;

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
    /// The furthest that any input, and that each entry of `y` and `r`, was from its operating point.
    pub peak_deviation: f64,
    pub peak_sensed: Vec<f64>,
    origin: Origins,
    pub round_trips: Durations,
    pub saturated_steps: u64,
    pub latency: Durations,
    pub bootstraps: Durations,
    /// Sums of the times to encrypt, wait and decrypt.
    pub times: [Duration; 3],
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub missed_deadlines: u64,
}

impl Tally {
    pub fn new(origin: &Origins) -> Self {
        Self {
            steps: 0,
            max_input_error: 0.0,
            peak_input: 0.0,
            peak_deviation: 0.0,
            peak_sensed: vec![0.0; origin.y.len() + origin.r.len()],
            origin: origin.clone(),
            round_trips: Durations::new(),
            saturated_steps: 0,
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
        for ((u, twin), origin) in signals.u.iter().zip(&signals.twin_u).zip(&self.origin.u) {
            self.peak_deviation = self.peak_deviation.max((u - origin).abs());
            self.max_input_error = self.max_input_error.max((u - twin).abs());
            self.peak_input = self.peak_input.max(u.abs());
        }
        let sensed =
            signals.y.iter().zip(&self.origin.y).chain(signals.r.iter().zip(&self.origin.r));
        for (peak, (value, origin)) in self.peak_sensed.iter_mut().zip(sensed) {
            *peak = peak.max((value - origin).abs());
        }
        self.saturated_steps += u64::from(row.saturated);
        cost.round_trip.into_iter().for_each(|took| self.round_trips.add(took));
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
