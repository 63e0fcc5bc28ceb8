//! The share of the processor that running plants take, by which new ones are turned away.
//!
//! Each thread that answers steps reports its processor time through a [`Meter`], and the server calls
//! [`Load::update`] a few times a second. A plant whose steps come less than a millisecond apart
//! is left out: its link polls, which fills a core but gives way to any other step.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use protocol::{Cause, Refusal};

/// How often a thread reads its processor time, which takes a system call.
const SAMPLE: Duration = Duration::from_millis(50);
/// Steps that are closer together than this, on average, keep their link polling.
const POLLING: Duration = Duration::from_millis(1);
/// Simulations fill any processor and have no deadline, so this many plants are always admitted.
const ALWAYS_ADMITTED: usize = 8;

/// Whether a plant begins a run, or goes on with one after it lost a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    New,
    Resuming,
}

pub struct Load {
    cores: usize,
    /// In percent of all cores, like `percent`.
    limit: u32,
    percent: AtomicU32,
    /// Since the last update.
    used_ns: AtomicU64,
}

impl Load {
    pub fn new(cores: usize, limit: u32) -> Self {
        Self { cores, limit, percent: AtomicU32::new(0), used_ns: AtomicU64::new(0) }
    }

    pub fn percent(&self) -> u32 {
        self.percent.load(Relaxed)
    }

    /// Takes in what was reported during `elapsed`. The figure rises at once, and falls by halves.
    pub fn update(&self, elapsed: Duration) {
        let available = (elapsed.as_nanos() * self.cores as u128).max(1);
        let latest = (100 * u128::from(self.used_ns.swap(0, Relaxed)) / available).min(100) as u32;
        self.percent.store(latest.max((latest + self.percent()) / 2), Relaxed);
    }

    /// Whether one more may join `others`. A loop that resumes may use half of the headroom.
    pub fn admit(&self, arrival: Arrival, others: usize) -> Result<(), Refusal> {
        let limit = match arrival {
            Arrival::New => self.limit,
            Arrival::Resuming => self.limit.midpoint(100),
        };
        let percent = self.percent();
        if percent <= limit || others < ALWAYS_ADMITTED {
            return Ok(());
        }
        let reason = format!(
            "the cloud is overloaded: its {others} plants take {percent} % of its processor; add a cloud, or raise its --max-load"
        );
        Err(Refusal::new(Cause::Busy, reason))
    }
}

/// One thread's part of the load. It stays on that thread.
pub struct Meter {
    sampled: Instant,
    thread_time: Option<ThreadTime>,
    steps: u32,
}

impl Meter {
    pub fn start(now: Instant) -> Self {
        Self { sampled: now, thread_time: ThreadTime::try_now().ok(), steps: 0 }
    }

    /// After each step of the one plant that this thread serves.
    pub fn count_step(&mut self, load: &Load, now: Instant) {
        self.steps += 1;
        self.report(load, now);
    }

    /// Adds this thread's time to the load, unless it has just done so.
    pub fn report(&mut self, load: &Load, now: Instant) {
        let elapsed = now - self.sampled;
        if elapsed < SAMPLE {
            return;
        }
        let before = std::mem::replace(self, Self::start(now));
        if let Some((earlier, later)) = before.thread_time.zip(self.thread_time)
            && elapsed >= before.steps * POLLING
        {
            load.used_ns.fetch_add(later.duration_since(earlier).as_nanos() as u64, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_plants_are_turned_away_before_resuming_ones() {
        let load = Load::new(2, 70);
        let admitted_at = |used_ms: u64, others| {
            load.used_ns.store(used_ms * 1_000_000, Relaxed);
            load.update(Duration::from_secs(1));
            [Arrival::New, Arrival::Resuming].map(|arrival| load.admit(arrival, others).is_ok())
        };
        assert_eq!(admitted_at(1400, 100), [true, true]);
        assert_eq!(admitted_at(1600, 100), [false, true]);
        assert_eq!(admitted_at(1900, 100), [false, false]);
        assert_eq!(admitted_at(1900, 7), [true, true]);
        assert_eq!(admitted_at(200, 100), [true, true]);
    }
}
