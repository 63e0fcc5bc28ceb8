//! The state that the server, its connections and its monitoring have in common.

use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use link::CloudIdentity;
use protocol::{Cause, Refusal};
use tokio::sync::Notify;

use crate::capacity::{Capacity, Usage};
use crate::config::{Config, Error};
use crate::connection::pool::Pool;
use crate::journal::Journal;
use crate::load::{Arrival, Load};
use crate::metrics::Metrics;
use crate::sealed::Sealed;
use crate::turns::Turns;

pub struct Shared {
    pub identity: Option<CloudIdentity>,
    pub sealed: Option<Sealed>,
    pub capacity: Arc<Capacity>,
    pub pool: Pool,
    pub load: Load,
    pub set_up_turns: Turns,
    pub idle_timeout: Duration,
    pub log: Option<Journal>,
    pub transcript: Option<Journal>,
    pub metrics: Metrics,
    /// Whether a new connection would get a thread.
    pub accepting: AtomicBool,
    pub stopping: AtomicBool,
    pub stop: Notify,
}

impl Shared {
    pub fn new(config: &Config, identity: Option<CloudIdentity>) -> Result<Self, Error> {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Ok(Self {
            identity,
            sealed: config.keys.as_deref().map(Sealed::load).transpose()?.flatten(),
            capacity: Arc::new(Capacity::new(Usage {
                controllers: config.max_connections,
                bytes: config.max_memory,
            })),
            pool: Pool::new(cores),
            load: Load::new(cores, config.max_load),
            set_up_turns: Turns::new((cores / 2).max(1)),
            idle_timeout: config.idle_timeout,
            log: config.log.as_deref().map(Journal::log).transpose()?,
            transcript: config.transcript.as_deref().map(Journal::transcript).transpose()?,
            metrics: Metrics::new(),
            accepting: AtomicBool::new(true),
            stopping: AtomicBool::new(false),
            stop: Notify::new(),
        })
    }

    pub fn check_not_stopping(&self) -> Result<(), Refusal> {
        match self.stopping.load(Ordering::Relaxed) {
            true => Err(Refusal::new(Cause::Busy, "the cloud is shutting down")),
            false => Ok(()),
        }
    }

    /// Why no new plant could be served now, if that is so.
    pub fn health(&self) -> Result<(), Refusal> {
        let busy = |reason| Err(Refusal::new(Cause::Busy, reason));
        self.check_not_stopping()?;
        if self.identity.as_ref().is_some_and(|identity| identity.reread_revoked().is_err()) {
            return busy("the cloud cannot read its revocation list; copy revoked.txt again");
        }
        self.capacity.check_room()?;
        self.load.admit(Arrival::New, self.capacity.used().controllers)?;
        if !self.accepting.load(Ordering::Relaxed) {
            return busy("the cloud has no thread or descriptor for another connection");
        }
        Ok(())
    }
}
