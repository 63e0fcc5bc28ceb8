//! Stops a controller from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Cancels the controllers that were given it, or a clone of it, through
/// [`Options::canceller`](crate::Options::canceller).
#[derive(Clone, Debug, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// One that has not cancelled anything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes a call that waits for a cloud fail within about 0.1 s, and every later one at once,
    /// with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled). It cannot be undone.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
