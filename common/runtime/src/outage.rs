//! Decides, after each failed attempt at one step, whether to try again and when.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::Error;
use crate::attempt::AttemptError;
use crate::cloud_list::CloudList;
use crate::notifier::Notifier;

/// Stands for any longer wait, which could overflow a clock.
pub const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);
/// After this many wrong answers to one step, nothing more is hoped of a cloud.
const MOST_UNUSABLE: usize = 5;
/// At the start of a run, a cloud that may only be far or busy is tried again for this long.
const FIRST_WAIT: Duration = Duration::from_secs(10);
/// The pause after each round of all clouds doubles from the first of these to the second.
const PAUSES: (Duration, Duration) = (Duration::from_millis(5), Duration::from_millis(100));

#[derive(Default)]
struct Failures {
    last: String,
    unusable: usize,
    hopeless: bool,
}

pub struct Outage {
    step: u64,
    began: Instant,
    retry_for: Duration,
    attempts: usize,
    stalls: u32,
    pause: Duration,
    announced: bool,
    clouds: BTreeMap<String, Failures>,
}

impl Outage {
    pub fn new(step: u64, retry_for: Duration) -> Self {
        Self {
            step,
            began: Instant::now(),
            retry_for,
            attempts: 0,
            stalls: 0,
            pause: PAUSES.0,
            announced: false,
            clouds: BTreeMap::new(),
        }
    }

    /// A cloud may be slow and not dead, so each stall doubles the next wait, within the time left.
    pub fn patience(&self, usual: Duration) -> Duration {
        let left = self.retry_for.saturating_sub(self.began.elapsed());
        (usual * (1 << self.stalls.min(8))).min(left.max(usual))
    }

    /// Notes the trouble with the list's current cloud, and returns when the next is to be tried.
    /// Until some cloud has been `reached`, each is tried once, or a few times if one may be slow.
    pub fn note_failure(
        &mut self,
        failure: AttemptError,
        cloud_list: &CloudList,
        reached: bool,
        notifier: &dyn Notifier,
    ) -> Result<(), Error> {
        let failures = self.clouds.entry(cloud_list.address().into()).or_default();
        failures.last = format!("the cloud at {} {failure}", cloud_list.address());
        failures.unusable += usize::from(failure.is_bad_answer());
        // On an open connection, a refusal could be a damaged reply; a new one will tell.
        failures.hopeless = failures.unusable >= MOST_UNUSABLE
            || (matches!(failure, AttemptError::Refused(_)) && (self.attempts > 0 || !reached));
        self.stalls +=
            u32::from(matches!(failure, AttemptError::Stalled(_) | AttemptError::Slow(_)));
        self.attempts += 1;
        let (news, round_over) = (failures.last.clone(), self.attempts >= cloud_list.len());

        if notifier.is_interrupted()
            || (round_over && self.clouds.values().all(|failures| failures.hopeless))
        {
            return Err(Error::cloud(self.failures_in_words()));
        }
        let may_be_slow = self.stalls > 0 && self.began.elapsed() < self.retry_for.min(FIRST_WAIT);
        if !reached && round_over && !may_be_slow {
            let cure =
                if failure.is_absence() { cloud_list.cure_for_absence() } else { String::new() };
            return Err(Error::cloud(self.failures_in_words() + &cure));
        }
        // Each stand-by gets its turn, however short the time.
        if round_over && self.began.elapsed() >= self.retry_for {
            let (step, time) = (self.step, self.retry_for);
            return Err(Error::cloud(format!(
                "{}; step {step} was given up after {time:?}. Start the cloud again, name a stand-by in --cloud, or raise --retry-for",
                self.failures_in_words()
            )));
        }
        // A bad answer is the sign of a bad cloud, so none goes unreported.
        if !std::mem::replace(&mut self.announced, true) || failure.is_bad_answer() {
            let next_move = cloud_list.next_move(reached);
            notifier.warn(&format!("step {}: {news}; {next_move}", self.step));
        }
        if self.attempts > cloud_list.len() && self.attempts.is_multiple_of(cloud_list.len()) {
            std::thread::sleep(self.pause);
            self.pause = PAUSES.1.min(2 * self.pause);
        }
        Ok(())
    }

    pub fn end(&self, address: &str, notifier: &dyn Notifier) {
        notifier.note(&format!(
            "step {}: going on with the cloud at {address}, after {:.1?}",
            self.step,
            self.began.elapsed()
        ));
    }

    fn failures_in_words(&self) -> String {
        Vec::from_iter(self.clouds.values().map(|failures| failures.last.as_str())).join("; ")
    }
}
