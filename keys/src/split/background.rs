//! Work in the state's ring, which takes milliseconds, on a thread beside the steps.

use std::thread::{Builder, JoinHandle};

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
