//! A controller's notifier: it keeps the warnings for the program, and knows when to stop waiting.

use std::collections::VecDeque;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};

use runtime::notifier::{Notifier, Tracing};

use crate::Canceller;

/// A program that never asks for its warnings keeps only so many, the latest.
const MOST_KEPT: usize = 256;

/// Who else hears a controller's notices, and may interrupt one of its waits.
pub struct Listener(pub AssertUnwindSafe<Arc<dyn Notifier>>);

impl Default for Listener {
    fn default() -> Self {
        Self(AssertUnwindSafe(Arc::new(Tracing)))
    }
}

impl Clone for Listener {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

pub struct Notices {
    listener: Listener,
    /// The program's, which other controllers may share.
    shared: Canceller,
    /// This controller's alone.
    pub own: Canceller,
    warnings: Mutex<VecDeque<String>>,
}

impl Notices {
    pub fn new(listener: Listener, shared: Canceller) -> Self {
        Self { listener, shared, own: Canceller::new(), warnings: Mutex::default() }
    }

    pub fn is_cancelled(&self) -> bool {
        self.own.is_cancelled() || self.shared.is_cancelled()
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).drain(..).collect()
    }
}

impl Notifier for Notices {
    fn warn(&self, message: &str) {
        self.listener.0.warn(message);
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if warnings.len() == MOST_KEPT {
            warnings.pop_front();
        }
        warnings.push_back(message.into());
    }

    fn note(&self, message: &str) {
        self.listener.0.note(message);
    }

    fn is_interrupted(&self) -> bool {
        self.is_cancelled() || self.listener.0.is_interrupted()
    }
}
