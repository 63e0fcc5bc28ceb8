//! The count of a site's failed checks, which outlives its process: `failures.txt`.
//!
//! Each failure may tell the cloud something about the checks in use, so it uses that set up. The
//! file also serves as the lock that keeps a second process out of the folder.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use lattice::rgsw::CHECK_SETS;

use super::FolderError;

pub(super) const LEDGER_FILE: &str = "failures.txt";

/// The file's content. It has one length for every count, so a new count is one small write.
pub(super) fn line(failures: usize) -> String {
    format!("cipherloop failures 1 {failures}\n")
}

/// The file, open and locked.
pub struct Ledger {
    path: PathBuf,
    file: File,
    failures: usize,
}

impl Ledger {
    /// Opens the one in a site's `folder`, unless another process has it.
    pub fn open(folder: &Path) -> Result<Self, FolderError> {
        let path = folder.join(LEDGER_FILE);
        let fault = |problem: String| FolderError { path: path.clone(), problem };
        let unusable = |error: io::Error| {
            fault(format!(
                "{error}; a site counts failed checks in this file, and must be able to write it"
            ))
        };
        let file = File::options().read(true).write(true).open(&path).map_err(unusable)?;
        // Where the file system has no locks, the cloud still refuses a second process.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let problem =
                "this site is already running in another process; stop that one first".into();
            return Err(FolderError { path: folder.into(), problem });
        }
        let mut bytes = Vec::new();
        (&file).take(256).read_to_end(&mut bytes).map_err(unusable)?;
        let failures = (0..=CHECK_SETS)
            .find(|&failures| line(failures).trim_end().as_bytes() == bytes.trim_ascii_end())
            .ok_or_else(|| {
                fault("is damaged, so the count of failed checks is lost; seal again".into())
            })?;
        Ok(Self { path, file, failures })
    }

    /// The set of checks to use, unless all are used up.
    pub fn check_set(&self) -> Option<usize> {
        (self.failures < CHECK_SETS).then_some(self.failures)
    }

    /// Counts a failure, and returns once that is on the disk. If it cannot be, no set is left.
    pub fn count_failure(&mut self) -> Result<(), FolderError> {
        self.failures = CHECK_SETS.min(self.failures + 1);
        let line = line(self.failures);
        let written = (self.file.rewind())
            .and_then(|()| self.file.write_all(line.as_bytes()))
            .and_then(|()| self.file.sync_data());
        written.map_err(|error| {
            self.failures = CHECK_SETS;
            let problem = format!(
                "a reply failed its check, and that cannot be noted here ({error}); seal again"
            );
            FolderError { path: self.path.clone(), problem }
        })
    }
}
