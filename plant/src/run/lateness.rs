//! What missed deadlines mean for a run: while an input is held, the loop is open.

use std::time::Duration;

use runtime::notifier::Notifier;

use super::row::StepRow;
use crate::holding::{CURE, STREAK, furthest_behind};
use crate::units::count;
use crate::{Error, ErrorKind};

/// A signal that leaves its range within this many steps of a miss may well owe that to it.
const AFTERMATH: u64 = 50;

pub struct Lateness {
    furthest_behind: Duration,
    /// The latest steps in a row that were late.
    streak: Option<(u64, u64)>,
}

impl Lateness {
    pub fn new(retry_for: Duration) -> Self {
        Self { furthest_behind: furthest_behind(retry_for), streak: None }
    }

    /// Fails once the controller has no hope of catching up.
    pub fn add(&mut self, row: &StepRow, notifier: &dyn Notifier) -> Result<(), Error> {
        let &StepRow { step, latency, .. } = row;
        if !row.signals.missed {
            return Ok(());
        }
        let first =
            self.streak.filter(|(_, last)| last + 1 == step).map_or(step, |(first, _)| first);
        self.streak = Some((first, step));
        if step + 1 - first == STREAK {
            notifier.warn(&format!(
                "every step since step {first} was late, so the input is held and the loop is open"
            ));
        }
        if latency > self.furthest_behind {
            return Err(Error::cloud(format!(
                "the controller has fallen {latency:.0?} behind the sample time; {CURE}"
            )));
        }
        Ok(())
    }

    /// Widening a range is no cure for a loop that diverged while it was open.
    pub fn explain(&self, error: Error, step: u64) -> Error {
        match self.streak {
            Some((first, last))
                if error.kind() == ErrorKind::Unsafe && step.saturating_sub(last) <= AFTERMATH =>
            {
                Error::unsafe_(format!(
                    "the input was held for {} from step {first}, so the loop was open; {CURE}. What stopped the run: {error}",
                    count(last + 1 - first, "late step")
                ))
            }
            _ => error,
        }
    }
}
