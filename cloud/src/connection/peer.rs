//! Frames to and from one plant, for as long as it may stay.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use link::{Link, LinkError};
use protocol::frame::{self, ReadError};
use protocol::{Cause, Refusal};

use crate::shared::Shared;

/// How often a connection that waits looks whether it should end. A plant that steps more often
/// than this never wakes its thread in vain.
pub const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// Why a connection ends before the plant's goodbye.
pub enum Ending {
    Refused(Refusal),
    Lost(LinkError),
}

impl From<Refusal> for Ending {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<io::Error> for Ending {
    fn from(error: io::Error) -> Self {
        Self::Lost(link::explain(&error))
    }
}

pub struct Peer {
    pub link: Link,
    reader: frame::Reader,
    shared: Arc<Shared>,
    /// How long one frame may take, either way.
    pub patience: Duration,
}

impl Peer {
    pub fn new(mut link: Link, shared: Arc<Shared>, patience: Duration) -> Self {
        link.set_timeout(POLL_INTERVAL);
        Self { link, reader: frame::Reader::default(), shared, patience }
    }

    /// Waits for the next [`frame`](Self::frame), whose body may have `limit` bytes.
    pub fn receive(&mut self, limit: usize) -> Result<(), Ending> {
        self.receive_unless(limit, || false).map(drop)
    }

    /// The same, but returns false without a frame if the peer is silent and the wait `is_over`.
    pub fn receive_unless(
        &mut self,
        limit: usize,
        is_over: impl Fn() -> bool,
    ) -> Result<bool, Ending> {
        let since = Instant::now();
        loop {
            match self.reader.advance(&mut self.link, limit) {
                Ok(true) => return Ok(self.check_welcome().map(|()| true)?),
                Ok(false) => {}
                Err(ReadError::Io(error)) if link::is_timeout(&error) && is_over() => {
                    return Ok(false);
                }
                Err(ReadError::Io(error)) if link::is_timeout(&error) => {}
                Err(ReadError::Io(error)) => return Err(error.into()),
                Err(ReadError::Refused(refusal)) => return Err(refusal.into()),
            }
            self.keep_waiting(since)?;
        }
    }

    /// Sets how often a wait looks whether it should end.
    pub fn poll_every(&mut self, interval: Duration) {
        self.link.set_timeout(interval);
    }

    /// The name in its certificate.
    pub fn name(&self) -> Option<&str> {
        self.link.peer_name()
    }

    /// The frame last received.
    pub fn frame(&self) -> &[u8] {
        self.reader.last()
    }

    pub fn send(&mut self, mut frame: &[u8]) -> Result<(), Ending> {
        let mut blocked_since = None;
        loop {
            match self.link.push(&mut frame) {
                Err(error) if link::is_timeout(&error) => {
                    self.keep_waiting(*blocked_since.get_or_insert_with(Instant::now))?;
                }
                pushed => return Ok(pushed?),
            }
        }
    }

    /// Sends what one wait allows. If that is not all, returns the rest, to [`send`](Self::send).
    pub fn begin_sending(&mut self, mut frame: &[u8]) -> Result<Option<Vec<u8>>, Ending> {
        match self.link.push(&mut frame) {
            Err(error) if link::is_timeout(&error) => Ok(Some(frame.to_vec())),
            pushed => Ok(pushed.map(|()| None)?),
        }
    }

    /// Sends a frame if the plant still takes it.
    pub fn send_last(&mut self, frame: &[u8]) {
        let _ = self.link.write_all(frame);
    }

    pub fn close(self) {
        self.link.close();
    }

    /// This runs at every step, so it takes no lock and reads no clock.
    pub fn check_welcome(&self) -> Result<(), Refusal> {
        self.shared.check_not_stopping()?;
        if self.shared.identity.as_ref().is_some_and(|identity| identity.is_revoked(&self.link)) {
            let reason = "this plant's identity has been revoked";
            return Err(Refusal::new(Cause::Unauthenticated, reason));
        }
        Ok(())
    }

    fn keep_waiting(&self, since: Instant) -> Result<(), Refusal> {
        self.check_welcome()?;
        let patience = self.patience;
        if since.elapsed() < patience {
            return Ok(());
        }
        let reason = format!(
            "the connection was idle for {patience:?}; the cloud's --idle-timeout sets this"
        );
        Err(Refusal::new(Cause::Idle, reason))
    }
}
