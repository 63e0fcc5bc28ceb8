//! What the loop needs of a plant, simulated or real.

use std::time::Instant;

use crate::Error;
use runtime::Verifier;

/// One step's signals. A rig fills it in as the step goes.
#[derive(Clone, Debug, Default)]
pub struct StepSignals {
    pub y: Vec<f64>,
    pub r: Vec<f64>,
    /// What the actuator got: the controller's answer, or the last one if that came late.
    pub u: Vec<f64>,
    /// What the same variant gives in plaintext.
    pub twin_u: Vec<f64>,
    /// What the twin measured, if it has a plant of its own.
    pub twin_y: Vec<f64>,
    pub missed: bool,
}

pub trait Rig {
    /// Sets `y` and `r`, and returns when they were in hand; `None` ends the run.
    fn sense(&mut self, signals: &mut StepSignals) -> Result<Option<Instant>, Error>;

    /// Applies the `u` that `verifier` has accepted, unless it is late, and sets the other signals.
    fn actuate(&mut self, verifier: &Verifier, signals: &mut StepSignals);

    /// Once the loop has ended: sets the signals of the next step that the rig held by itself and
    /// the controller never saw, and returns when they were in hand.
    fn wind_up(&mut self, _signals: &mut StepSignals) -> Option<Instant> {
        None
    }

    /// The norm of `z` over the norm of `w` so far, where both are known.
    fn l2_gain(&self) -> Option<f64> {
        None
    }

    /// Whether [`sense`](Self::sense) may keep the loop waiting.
    fn may_wait(&self) -> bool;
}
