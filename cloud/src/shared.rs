//! The state that the server, its connections and its monitoring have in common.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use link::CloudIdentity;
use tokio::sync::Notify;

use crate::capacity::Capacity;
use crate::journal::Journal;
use crate::metrics::Metrics;

pub struct Shared {
    pub identity: Option<CloudIdentity>,
    pub capacity: Capacity,
    pub idle_timeout: Duration,
    pub log: Option<Journal>,
    pub transcript: Option<Journal>,
    pub metrics: Metrics,
    pub stopping: AtomicBool,
    pub stop: Notify,
}
