//! The shape of an encrypted controller: all that the cloud knows about it.

use serde::{Deserialize, Serialize};

use crate::Error;

/// The most values that one request or one reply may hold.
pub const MAX_VALUES: usize = 1024;
/// The longest reset period, FIR horizon or bootstrapping period.
pub const MAX_PERIOD: usize = 1000;

/// A linear filter over the vectors `v(t)` that the plant sends:
///
/// ```text
/// out(t) = G[0] v(t) + G[1] v(t-1) + … + G[taps-1] v(t-taps+1)
/// ```
///
/// with each `G[j]` encrypted, and optionally a recursion, a restart and a bootstrapped state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FilterShape {
    /// Length of `v`.
    pub columns: usize,
    /// Length of `out`.
    pub rows: usize,
    /// How many requests the filter remembers, counting the newest.
    pub taps: usize,
    /// The non-zero column of the integer state matrix.
    pub recursion: Recursion,
    /// When the filter forgets its past.
    pub restart: Option<PublicRestart>,
    /// Length of the bootstrapped state that stands in for what a restart forgets, or zero.
    pub states: usize,
}

/// Integer feedback inside the cloud.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recursion {
    /// `out(t)` gains `a[0] out(t-1) + a[1] out(t-2) + …`, for these public `a`, if any.
    Public(Vec<i64>),
    /// The same with this many encrypted `a`.
    EncryptedOutputs(usize),
    /// `v(t)` gains `a[0] v(t-1) + …` before the gains see it, with this many encrypted `a`.
    EncryptedRequests(usize),
}

/// The cloud's copy of a filter's restart, since it cannot link the control theory.
///
/// Before the steps `keep`, `keep + period`, … all but the newest `keep` requests are forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PublicRestart {
    /// Steps between two restarts.
    pub period: usize,
    /// Requests that outlive one.
    pub keep: usize,
}

impl PublicRestart {
    /// How many steps before `step` the latest restart was, if there has been one.
    pub fn phase(self, step: u64) -> Option<usize> {
        step.checked_sub(self.keep as u64).map(|since| (since % self.period as u64) as usize)
    }

    /// Whether a bootstrapped filter holds a refreshed state before `step`, and whether a pending
    /// one. A state is pending from the start of its period until it becomes the refreshed one.
    pub(crate) fn states_held(self, step: u64) -> (bool, bool) {
        let previous = step.checked_sub(1);
        (
            previous.is_some_and(|step| self.phase(step).is_some()),
            previous.is_none_or(|step| step % (self.period as u64) < self.keep as u64),
        )
    }
}

impl FilterShape {
    /// How many past outputs the recursion reads.
    pub fn past_outputs(&self) -> usize {
        match &self.recursion {
            Recursion::Public(factors) => factors.len(),
            Recursion::EncryptedOutputs(order) => *order,
            Recursion::EncryptedRequests(_) => 0,
        }
    }

    /// How many encrypted factors the recursion has.
    pub fn encrypted_factors(&self) -> usize {
        match self.recursion {
            Recursion::Public(_) => 0,
            Recursion::EncryptedOutputs(order) | Recursion::EncryptedRequests(order) => order,
        }
    }

    /// Whether the recursion runs before the gains.
    pub fn recurs_on_requests(&self) -> bool {
        matches!(self.recursion, Recursion::EncryptedRequests(_))
    }

    /// How many state values the reply to `step` echoes to the plant, after the outputs.
    ///
    /// The plant cannot predict an unstable recursion on the requests, or a bootstrap's error, so it
    /// is sent their result, and checks the outputs against that.
    pub fn echoed(&self, step: u64) -> usize {
        if self.recurs_on_requests() {
            self.columns
        } else if self.restart.and_then(|restart| restart.phase(step)) == Some(0) {
            self.states
        } else {
            0
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let within = |what: &str, value: usize, least: usize, most: usize| {
            if (least..=most).contains(&value) {
                return Ok(());
            }
            Err(Error::Parameters(format!(
                "{what} is {value}, but must lie between {least} and {most}"
            )))
        };
        within("the number of values sent per step", self.columns, 1, MAX_VALUES)?;
        within("the number of values returned per step", self.rows, 1, MAX_VALUES)?;
        within("the number of taps", self.taps, 1, 2 * MAX_PERIOD)?;
        let order = self.past_outputs().max(self.encrypted_factors());
        within("the order of the recursion", order, 0, self.taps - 1)?;
        let Some(PublicRestart { period, keep }) = self.restart else {
            return within("the bootstrapped state's length without a period", self.states, 0, 0);
        };
        within("the period", period, 1, MAX_PERIOD)?;
        within("the number of inputs that outlive a restart", keep, 1, period)?;
        within("the number of taps with this period", self.taps, period + keep, period + keep)?;
        within("the order of a recursion that restarts", order, 0, 0)
    }
}
