//! How a cloud is set up, and why it may fail to start.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

/// A cloud's settings.
#[derive(Clone, Debug)]
pub struct Config {
    /// `HOST:PORT` for plants.
    pub listen: String,
    /// The folder of the cloud's identity.
    pub keys: Option<PathBuf>,
    /// A CSV file that gains a row for each step.
    pub log: Option<PathBuf>,
    /// A file that gains every frame.
    pub transcript: Option<PathBuf>,
    /// `HOST:PORT` for metrics and the health check.
    pub metrics: Option<String>,
    /// The most controllers at once.
    pub max_connections: usize,
    /// The most bytes that all controllers may hold together.
    pub max_memory: usize,
    /// The percentage of the processor in use above which new plants are turned away.
    pub max_load: u32,
    /// How long a plant may be silent between two steps.
    pub idle_timeout: Duration,
}

impl Default for Config {
    /// On a free loopback port.
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:0".into(),
            keys: None,
            log: None,
            transcript: None,
            metrics: None,
            max_connections: 4096,
            max_memory: 4096_usize.saturating_mul(1 << 20),
            max_load: 70,
            idle_timeout: Duration::from_secs(600),
        }
    }
}

/// Why a cloud did not start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// An address or the identity is wrong.
    #[error(transparent)]
    Link(#[from] link::LinkError),
    /// The address is taken, or is not this host's.
    #[error(
        "cannot listen on {address}: {source}; stop what uses it, or give {flag} another address"
    )]
    Bind {
        /// The address.
        address: String,
        /// The flag that set it.
        flag: &'static str,
        /// The system's reason.
        source: io::Error,
    },
    /// A log or a transcript cannot be written, or a sealed controller cannot be read.
    #[error("{}: {problem}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong, and the cure.
        problem: String,
    },
    /// The system has no thread or descriptor to spare.
    #[error("cannot start: {0}")]
    System(#[from] io::Error),
}
