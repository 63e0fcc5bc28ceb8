//! What the loop needs of a plant, simulated or real.

use std::time::Instant;

use runtime::Driver;

use super::row::StepSignals;
use crate::Error;

pub trait Rig {
    /// Sets `y`, `r` and `applied`, and returns when they were in hand; `None` ends the run.
    fn sense(&mut self, signals: &mut StepSignals) -> Result<Option<Instant>, Error>;

    /// Applies the `u` that `driver` has, unless it is late, and sets the other signals.
    fn actuate(&mut self, driver: &Driver, signals: &mut StepSignals);

    /// After a late step, answers a sample that is already waiting with the held input, so that the
    /// controller never takes it. Sets that sample's signals, and returns when they were in hand.
    ///
    /// Only a site does this. It cannot catch up, since the other sites give only one sample in
    /// each sample time.
    fn leave_out(&mut self, _signals: &mut StepSignals) -> Result<Option<Instant>, Error> {
        Ok(None)
    }

    /// Once the loop has ended: sets the signals of the next step that the rig held by itself and
    /// the controller never saw, and returns when they were in hand.
    fn next_unseen(&mut self, _signals: &mut StepSignals) -> Option<Instant> {
        None
    }

    /// The norm of `z` over the norm of `w` so far, where both are known.
    fn l2_gain(&self) -> Option<f64> {
        None
    }

    /// Whether [`sense`](Self::sense) may keep the loop waiting.
    fn may_wait(&self) -> bool;
}
