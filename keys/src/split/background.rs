//! Work in the state's ring, which takes milliseconds, on a thread beside the steps.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};

use lattice::split::Plan;
use lattice::{Error, Parameters};

use crate::cipher::{self, Cipher};

/// The state's key, for one thread at a time.
#[derive(Clone)]
pub struct SharedCipher(Arc<Mutex<Box<dyn Cipher>>>);

impl SharedCipher {
    /// Under the `saved` secret, or under a fresh one.
    pub fn new(plan: &Plan, saved: Option<&[i8]>) -> Result<Self, Error> {
        Ok(Self(Arc::new(Mutex::new(cipher::new(&Parameters::Ckks(plan.ring.clone()), saved)?))))
    }

    pub fn lock(&self) -> MutexGuard<'_, Box<dyn Cipher>> {
        // A job's panic is passed on to whoever waits for it.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One result in the making. Dropping it waits for its thread, so that no key outlives its codec.
pub struct Job<T> {
    thread: Option<JoinHandle<T>>,
    done: Option<T>,
}

impl<T: Send + 'static> Job<T> {
    /// Runs `work` on a new thread, or at once if the system has none to spare.
    pub fn start(work: impl FnOnce() -> T + Clone + Send + 'static) -> Self {
        let thread = Builder::new().name("state-ring".into()).spawn(work.clone()).ok();
        Self { done: thread.is_none().then(work), thread }
    }

    pub fn finish(mut self) -> T {
        match self.thread.take() {
            Some(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => self.done.take().expect("a job without a thread is done"),
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        drop(self.thread.take().map(JoinHandle::join));
    }
}
