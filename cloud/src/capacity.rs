//! Counts controllers and their memory against the cloud's limits.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use protocol::{Cause, Refusal};

/// A number of controllers, and their bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub controllers: usize,
    pub bytes: usize,
}

pub struct Capacity {
    limit: Usage,
    used: Mutex<Usage>,
    /// The bytes of the smallest controller so far; `usize::MAX` before the first.
    smallest: AtomicUsize,
}

/// One controller's share, which returns when it is dropped.
pub struct Reservation {
    capacity: Arc<Capacity>,
    bytes: usize,
}

impl Capacity {
    pub fn new(limit: Usage) -> Self {
        Self { limit, used: Mutex::default(), smallest: AtomicUsize::new(usize::MAX) }
    }

    pub fn used(&self) -> Usage {
        *self.lock()
    }

    pub fn reserve(self: &Arc<Self>, bytes: usize) -> Result<Reservation, Refusal> {
        let mut used = self.lock();
        self.check(*used, bytes)?;
        used.controllers += 1;
        used.bytes += bytes;
        self.smallest.fetch_min(bytes, Ordering::Relaxed);
        Ok(Reservation { capacity: Arc::clone(self), bytes })
    }

    /// Whether there is room for one more, as small as the smallest so far.
    pub fn check_room(&self) -> Result<(), Refusal> {
        self.check(self.used(), self.smallest.load(Ordering::Relaxed).min(self.limit.bytes))
    }

    fn lock(&self) -> MutexGuard<'_, Usage> {
        self.used.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check(&self, used: Usage, bytes: usize) -> Result<(), Refusal> {
        let limit = self.limit;
        let needs = format!("this controller needs {} MiB", bytes.div_ceil(1 << 20));
        if bytes > limit.bytes {
            let reason = format!(
                "{needs}, over the cloud's limit of {} MiB; raise its --max-memory",
                limit.bytes >> 20
            );
            return Err(Refusal::new(Cause::Limit, reason));
        }
        if used.controllers >= limit.controllers {
            let reason = format!(
                "the cloud is at its limit of {} connections; raise its --max-connections, or add a cloud",
                limit.controllers
            );
            return Err(Refusal::new(Cause::Busy, reason));
        }
        if bytes > limit.bytes - used.bytes {
            let free = (limit.bytes - used.bytes) >> 20;
            let reason = format!(
                "{needs}, and the cloud has {free} MiB left; raise its --max-memory, or add a cloud"
            );
            return Err(Refusal::new(Cause::Busy, reason));
        }
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let mut used = self.capacity.lock();
        used.controllers -= 1;
        used.bytes -= self.bytes;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_refused_until_another_returns() {
        let capacity = Arc::new(Capacity::new(Usage { controllers: 2, bytes: 10 }));
        let cause = |bytes| capacity.reserve(bytes).err().map(|refusal| refusal.cause);
        assert_eq!(cause(11), Some(Cause::Limit));
        capacity.check_room().unwrap();
        let first = capacity.reserve(6).unwrap();
        assert!(capacity.check_room().unwrap_err().reason.contains("--max-memory"));
        assert_eq!(cause(5), Some(Cause::Busy));
        let _second = capacity.reserve(1).unwrap();
        assert_eq!(cause(1), Some(Cause::Busy));
        drop(first);
        assert_eq!(cause(9), None);
    }
}
