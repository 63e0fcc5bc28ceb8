//! What missed deadlines mean for a run: while an input is held, the loop is open.

use std::time::Duration;

use super::row::StepRow;
use crate::units::count;
use crate::{Error, ErrorKind};
use runtime::notifier::Notifier;

/// This many misses in a row are worth a warning at once.
const STREAK: u64 = 10;
/// A signal that leaves its range within this many steps of a miss may well owe that to it.
const AFTERMATH: u64 = 50;
/// A run may fall this far behind, or twice `--retry-for` if that is more.
const BEHIND: Duration = Duration::from_secs(60);
/// What makes a step quicker.
pub const CURE: &str = "use a nearer or less busy cloud, a faster variant, or a longer sample time";

pub struct Lateness {
    furthest_behind: Duration,
    /// The latest steps in a row that were late.
    streak: Option<(u64, u64)>,
}

impl Lateness {
    pub fn new(retry_for: Duration) -> Self {
        Self { furthest_behind: retry_for.saturating_mul(2).max(BEHIND), streak: None }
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
