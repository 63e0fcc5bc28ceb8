//! Looking up a name without being held by it.
//!
//! The system's resolver takes no deadline, so each lookup runs on a thread, one for each name at
//! most. A lookup outlives the attempt that began it, and the next attempt takes its answer. Once
//! a name has been slow, attempts wait only a moment for it, so that a stand-by gets its turn.

use std::collections::BTreeMap;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// The wait for a name that has been slow.
const MOMENT: Duration = Duration::from_millis(50);
/// How long an answer that came late is kept for the next attempt.
const ANSWER_LIFETIME: Duration = Duration::from_secs(30);

type Resolver = fn(&str) -> io::Result<Vec<SocketAddr>>;

/// The lookups of this process.
pub(crate) static SYSTEM: Lookups = Lookups::new(|host| Ok((host, 0).to_socket_addrs()?.collect()));

pub(crate) struct Lookups {
    resolver: Resolver,
    names: Mutex<BTreeMap<String, Name>>,
    answered: Condvar,
}

#[derive(Default)]
struct Name {
    pending: bool,
    /// Whether an attempt has given up on it, and no lookup has been quick since.
    slow: bool,
    answer: Option<Result<Vec<SocketAddr>, String>>,
    /// When the answer came, until an attempt has taken it.
    unclaimed_since: Option<Instant>,
}

impl Lookups {
    const fn new(resolver: Resolver) -> Self {
        Self { resolver, names: Mutex::new(BTreeMap::new()), answered: Condvar::new() }
    }

    /// At least one address, with port 0, or the resolver's reason. `None` if time ran out.
    pub(crate) fn find(
        &'static self,
        host: &str,
        timeout: Duration,
    ) -> Option<Result<Vec<SocketAddr>, String>> {
        let mut names = self.lock();
        let name = names.entry(host.into()).or_default();
        if name.unclaimed_since.take().is_some_and(|came| came.elapsed() < ANSWER_LIFETIME) {
            return name.answer.clone();
        }
        let begins = !name.pending;
        if begins {
            let host = host.to_owned();
            if let Err(error) = thread::Builder::new().spawn(move || self.look_up(host)) {
                return Some(Err(error.to_string()));
            }
            name.pending = true;
        }
        let patience = if name.slow { timeout.min(MOMENT) } else { timeout };
        let waited = self.answered.wait_timeout_while(names, patience, |names| names[host].pending);
        let (mut names, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let name = names.get_mut(host)?;
        if name.pending {
            name.slow = true;
            return None;
        }
        (name.slow, name.unclaimed_since) = (name.slow && !begins, None);
        name.answer.clone()
    }

    fn look_up(&self, host: String) {
        let answer = match (self.resolver)(&host) {
            Ok(found) if found.is_empty() => Err("it has no address".into()),
            found => found.map_err(|error| error.to_string()),
        };
        let mut names = self.lock();
        let name = names.entry(host).or_default();
        (name.pending, name.answer) = (false, Some(answer));
        name.unclaimed_since = Some(Instant::now());
        self.answered.notify_all();
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Name>> {
        self.names.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    const FOR_EVER: Duration = Duration::from_secs(3600);
    const FOUND: &str = "127.0.0.1:0";

    #[test]
    fn a_hanging_lookup_runs_once_holds_up_nobody_and_is_used_when_it_ends() {
        static HANG: Mutex<()> = Mutex::new(());
        static CALLS: AtomicUsize = AtomicUsize::new(0);
        static LOOKUPS: Lookups = Lookups::new(|host| {
            if host == "slow" {
                CALLS.fetch_add(1, Ordering::Relaxed);
                drop(HANG.lock());
            }
            Ok(vec![FOUND.parse().unwrap()])
        });
        let found = Some(Ok(vec![FOUND.parse().unwrap()]));
        let hang = HANG.lock();
        for timeout in [Duration::from_millis(1), FOR_EVER, FOR_EVER] {
            assert_eq!(LOOKUPS.find("slow", timeout), None);
        }
        assert_eq!(LOOKUPS.find("stand-by", FOR_EVER), found);
        drop(hang);
        drop(LOOKUPS.answered.wait_while(LOOKUPS.lock(), |names| names["slow"].pending));
        assert_eq!(LOOKUPS.find("slow", Duration::ZERO), found);
        assert_eq!(CALLS.load(Ordering::Relaxed), 1);
    }

    #[test]
    fn each_attempt_asks_afresh_so_that_a_cloud_can_move() {
        static CALLS: AtomicUsize = AtomicUsize::new(0);
        static LOOKUPS: Lookups = Lookups::new(|_| match CALLS.fetch_add(1, Ordering::Relaxed) {
            0 => Ok(Vec::new()),
            _ => Ok(vec![FOUND.parse().unwrap()]),
        });
        assert_eq!(LOOKUPS.find("cloud", FOR_EVER), Some(Err("it has no address".into())));
        assert!(matches!(LOOKUPS.find("cloud", FOR_EVER), Some(Ok(_))));
    }
}
