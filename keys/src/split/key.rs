//! The key of the state's ring, which the steps share with the jobs in the background.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lattice::ring::Ring;
use lattice::split::Plan;
use lattice::{Error, Parameters};

use crate::cipher::{self, Cipher};

/// The secret, with its ring and the plan that it serves.
pub struct StateKey {
    pub plan: Plan,
    pub ring: Ring,
    cipher: Mutex<Box<dyn Cipher>>,
}

impl StateKey {
    /// Under the `saved` secret, or under a fresh one.
    pub fn new(plan: Plan, saved: Option<&[i8]>) -> Result<Arc<Self>, Error> {
        let cipher = Mutex::new(cipher::new(&Parameters::Ckks(plan.ring.clone()), saved)?);
        Ok(Arc::new(Self { ring: plan.ring.ring()?, plan, cipher }))
    }

    /// Waits until no other thread uses the secret.
    pub fn cipher(&self) -> MutexGuard<'_, Box<dyn Cipher>> {
        // A job's panic is passed on to whoever waits for it.
        self.cipher.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
