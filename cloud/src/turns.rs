//! Keeps handshakes and set-ups to a few cores, so that the others are free for steps.
//!
//! Hundreds of plants may arrive together, and the scheduler would give each as much time as a
//! running plant. A turn is held for one message's arithmetic, never while waiting for a peer.

use std::sync::{Condvar, Mutex, PoisonError};

pub struct Turns {
    free: Mutex<usize>,
    returned: Condvar,
}

/// Returns when it is dropped.
pub struct Turn<'a>(&'a Turns);

impl Turns {
    pub fn new(at_once: usize) -> Self {
        Self { free: Mutex::new(at_once), returned: Condvar::new() }
    }

    /// Waits for a turn.
    pub fn take(&self) -> Turn<'_> {
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.returned.wait_while(free, |free| *free == 0);
        *waited.unwrap_or_else(PoisonError::into_inner) -= 1;
        Turn(self)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        self.0.returned.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    use std::thread;

    use super::*;

    #[test]
    fn everybody_gets_a_turn_and_few_at_once() {
        let (turns, working) = (Turns::new(2), AtomicUsize::new(0));
        let work = || {
            let _turn = turns.take();
            assert!(working.fetch_add(1, SeqCst) < 2);
            thread::sleep(std::time::Duration::from_millis(1));
            working.fetch_sub(1, SeqCst);
        };
        thread::scope(|scope| (0..20).for_each(|_| drop(scope.spawn(work))));
    }
}
