//! When a bridge in real time takes each sample, and how long the answer may take.

use std::time::{Duration, Instant};

use runtime::notifier::Notifier;

use super::clock::Clock;

/// A rig that keeps the bridge waiting for this share of a sample has a clock of its own. The
/// bridge then follows it, since two clocks would drift apart and lines would queue up.
const OWN_CLOCK: f64 = 0.75;
/// A rig that has its next line ready within this share lets the bridge set the pace.
const PROMPT: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct Pace {
    sample_time: f64,
    waits_for_others: bool,
    /// The clock, and the step at which it started.
    clock: Option<(Clock, u64)>,
    /// When the other sites took the sample before the coming one, if that has just been learnt.
    pub others_sampled_at: Option<Instant>,
}

impl Pace {
    /// The first line starts the clock. A site `waits_for_others` in each step.
    pub fn new(sample_time: f64, waits_for_others: bool) -> Self {
        Self { sample_time, waits_for_others, clock: None, others_sampled_at: None }
    }

    /// Sleeps until the instant of `step`, whose line `took` so long to come. Returns whether that
    /// instant came without an interruption.
    pub fn wait_for(&mut self, step: u64, took: Duration, notifier: &dyn Notifier) -> bool {
        let (clock, first) = self.set_clock(step, took.as_secs_f64() / self.sample_time);
        clock.wait_for(step - first, notifier)
    }

    /// How long the answer to `step` may take from now.
    ///
    /// One plant always gets a whole sample time, and makes up for any slip later. A site can make
    /// up for nothing, so its deadline is the next instant.
    pub fn time_left(&self, step: u64) -> Duration {
        match self.clock.filter(|_| self.waits_for_others) {
            Some((clock, first)) => {
                clock.instant(step + 1 - first).saturating_duration_since(Instant::now())
            }
            None => Clock::span(self.sample_time, 1),
        }
    }

    /// `waited` is the share of a sample that the line of `step` took to come.
    fn set_clock(&mut self, step: u64, waited: f64) -> (Clock, u64) {
        let is_overdue =
            |(clock, first): (Clock, u64)| clock.instant(step - first) < Instant::now();
        let others = self.others_sampled_at.take();
        if waited < PROMPT {
            // Moving the clock under a rig that has its own would only make its samples older.
            self.clock = others
                .map(|start| (Clock::starting_at(start, self.sample_time), step - 1))
                .or(self.clock);
        } else if waited >= OWN_CLOCK
            || (self.waits_for_others && self.clock.is_some_and(is_overdue))
        {
            self.clock = None;
        }
        *self.clock.get_or_insert_with(|| (Clock::start(self.sample_time), step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Samples are so long here that the test's own time does not count.
    const SAMPLE: f64 = 1000.0;

    #[test]
    fn a_site_moves_to_the_others_clock_only_if_its_rig_has_none() {
        for (waited, samples_left) in [(0.0, 2.4), (0.5, 2.0), (0.8, 1.0)] {
            let mut pace = Pace::new(SAMPLE, true);
            pace.set_clock(0, 0.0);
            pace.others_sampled_at = Some(Instant::now() + Duration::from_secs_f64(0.4 * SAMPLE));
            pace.set_clock(1, waited);
            assert!(
                (pace.time_left(1).as_secs_f64() / SAMPLE - samples_left).abs() < 0.05,
                "{waited}"
            );
        }
    }
}
