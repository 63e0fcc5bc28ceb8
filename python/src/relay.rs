//! Notices on their way to Python, and interruptions on their way from it.
//!
//! No signal handler is installed. A step that has to wait runs Python's own handlers now and
//! then, and gives up if one of them raises, as that of Ctrl-C does.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use plant::Canceller;
use pyo3::prelude::*;
use runtime::notifier::Notifier;

/// A wait that is shorter than this never takes the interpreter's lock.
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
/// Of the notices that Python has not taken yet, only so many are kept, the latest.
const MOST_KEPT: usize = 256;

/// Whether it is a warning, and its text.
type Notice = (bool, String);

/// A call from Python that is waiting on this thread.
struct Wait {
    /// When the handlers last had their turn, or the wait was first noticed.
    looked: Option<Instant>,
    raised: Option<PyErr>,
}

thread_local! {
    static WAIT: RefCell<Option<Wait>> = const { RefCell::new(None) };
}

/// Runs `work` on this thread, without the interpreter's lock. Also returns the exception of any
/// signal handler that interrupted it.
pub fn interruptibly<T: Send>(py: Python, work: impl FnOnce() -> T + Send) -> (T, Option<PyErr>) {
    // A signal handler may itself step another controller.
    let outer = WAIT.replace(Some(Wait { looked: None, raised: None }));
    let outcome = py.detach(work);
    (outcome, WAIT.replace(outer).and_then(|wait| wait.raised))
}

fn has_handler_raised() -> bool {
    let Some(mut wait) = WAIT.take() else { return false };
    let looked = wait.looked.get_or_insert_with(Instant::now);
    if wait.raised.is_none() && looked.elapsed() >= BETWEEN_LOOKS {
        wait.raised = Python::attach(|py| py.check_signals()).err();
        *looked = Instant::now();
    }
    let has_raised = wait.raised.is_some();
    WAIT.set(Some(wait));
    has_raised
}

#[derive(Default)]
pub struct Inbox {
    pub canceller: Canceller,
    notices: Mutex<VecDeque<Notice>>,
}

impl Inbox {
    pub fn has_notices(&self) -> bool {
        !self.notices().is_empty()
    }

    fn notices(&self) -> MutexGuard<'_, VecDeque<Notice>> {
        self.notices.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, notice: Notice) {
        let mut notices = self.notices();
        if notices.len() == MOST_KEPT {
            notices.pop_front();
        }
        notices.push_back(notice);
    }
}

impl Notifier for Inbox {
    fn warn(&self, message: &str) {
        self.add((true, message.into()));
    }

    fn note(&self, message: &str) {
        self.add((false, message.into()));
    }

    fn is_interrupted(&self) -> bool {
        self.canceller.is_cancelled() || has_handler_raised()
    }
}

/// Python's end of an [`Inbox`].
#[pyclass(frozen, module = "cipherloop._native")]
pub struct Relay(pub Arc<Inbox>);

#[pymethods]
impl Relay {
    #[new]
    fn new() -> Self {
        Self(Arc::default())
    }

    fn take(&self) -> Vec<Notice> {
        self.0.notices().drain(..).collect()
    }

    fn cancel(&self) {
        self.0.canceller.cancel();
    }
}
