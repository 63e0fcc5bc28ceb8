//! Which clouds a controller may use, and how long it waits for them.

use std::path::PathBuf;
use std::time::Duration;

/// How to reach a cloud.
#[derive(Clone, Debug)]
pub struct CloudOptions {
    /// The cloud, then its stand-bys. With none, the default address is tried.
    pub clouds: Vec<String>,
    /// Whether to use a cloud inside this process, and no other.
    pub local: bool,
    /// The folder of this plant's identity.
    pub keys: Option<PathBuf>,
    /// How long a step keeps trying a lost cloud.
    pub retry_for: Duration,
    /// How long a cloud may be silent before it counts as lost.
    pub stall_timeout: Duration,
    /// The file that keeps each secret key.
    pub save_key: Option<PathBuf>,
}

impl Default for CloudOptions {
    fn default() -> Self {
        Self {
            clouds: Vec::new(),
            local: false,
            keys: None,
            retry_for: Duration::from_secs(30),
            stall_timeout: Duration::from_secs(2),
            save_key: None,
        }
    }
}
