//! A cloud's copy of the revocation list, which steps consult without a lock or a clock.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, RwLock};

use crate::error::LinkError;
use crate::folder;

pub(crate) struct RevocationList {
    /// Locked while the file is read, so that an older copy never replaces a newer one.
    dir: Mutex<PathBuf>,
    names: RwLock<BTreeSet<String>>,
    /// Rises whenever the names change. It is never 0.
    edition: AtomicU64,
}

/// The latest edition of the list that one plant is known not to be on.
#[derive(Default)]
pub(crate) struct Clearance(AtomicU64);

impl RevocationList {
    pub(crate) fn read(dir: &Path) -> Result<Self, LinkError> {
        let names = RwLock::new(folder::read_revoked(dir)?);
        Ok(Self { dir: Mutex::new(dir.into()), names, edition: AtomicU64::new(1) })
    }

    /// After a failure the last good list holds.
    pub(crate) fn reread(&self) -> Result<(), LinkError> {
        let dir = self.dir.lock().unwrap_or_else(PoisonError::into_inner);
        let found = folder::read_revoked(&dir)?;
        let mut names = self.names.write().unwrap_or_else(PoisonError::into_inner);
        if *names != found {
            *names = found;
            self.edition.fetch_add(1, Ordering::Release);
        }
        Ok(())
    }

    pub(crate) fn contains(&self, name: &str, clearance: &Clearance) -> bool {
        let edition = self.edition.load(Ordering::Acquire);
        if clearance.0.load(Ordering::Relaxed) == edition {
            return false;
        }
        let listed = self.names.read().unwrap_or_else(PoisonError::into_inner).contains(name);
        if !listed {
            clearance.0.store(edition, Ordering::Relaxed);
        }
        listed
    }
}
