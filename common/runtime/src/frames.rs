//! Messages over a link, with waits that end.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use link::Link;
use protocol::frame::{self, ReadError};
use protocol::{ToCloud, ToPlant, limits};

use crate::attempt::AttemptError;
use crate::notifier::{Notifier, POLL_INTERVAL};

/// How long a send blocks before it reads the replies that may be holding the cloud up.
const BLOCKED: Duration = Duration::from_millis(1);

/// The replies that the cloud may send while a frame goes out.
#[derive(Clone, Copy, Default)]
pub struct Awaited {
    pub count: usize,
    /// The longest body that one may have.
    pub limit: usize,
}

pub struct FrameStream {
    link: Link,
    reader: frame::Reader,
    /// The frame being sent, or one from `early` that is being read.
    frame: Vec<u8>,
    /// Replies that were read before they were due, the oldest first.
    early: VecDeque<Vec<u8>>,
    pub notifier: Arc<dyn Notifier>,
}

impl FrameStream {
    pub fn new(link: Link, notifier: &Arc<dyn Notifier>) -> Self {
        let (reader, frame, early) = Default::default();
        Self { link, reader, frame, early, notifier: Arc::clone(notifier) }
    }

    /// Returns the frame's size. `patience` runs while the cloud takes no byte.
    pub fn send(&mut self, message: &ToCloud, patience: Duration) -> Result<usize, AttemptError> {
        self.send_amid(message, Awaited::default(), patience)
    }

    /// The same with steps in flight. A cloud that cannot get rid of its replies reads no more
    /// requests, so those are taken in meanwhile.
    pub fn send_amid(
        &mut self,
        message: &ToCloud,
        awaited: Awaited,
        patience: Duration,
    ) -> Result<usize, AttemptError> {
        frame::encode(message, &mut self.frame);
        let (mut sent, mut since) = (0, Instant::now());
        loop {
            self.link.set_timeout(if self.early.len() < awaited.count {
                BLOCKED
            } else {
                POLL_INTERVAL
            });
            let mut rest = &self.frame[sent..];
            let pushed = self.link.push(&mut rest);
            let before = std::mem::replace(&mut sent, self.frame.len() - rest.len());
            match pushed {
                Ok(()) => return Ok(sent),
                Err(error) if !link::is_timeout(&error) => {
                    return Err(self.reason_for_hang_up(&error));
                }
                Err(_) if sent > before => since = Instant::now(),
                Err(_) => self.keep_waiting(since, patience)?,
            }
            self.take_in(awaited)?;
        }
    }

    /// The next message other than a refusal, and its frame's size.
    pub fn receive(
        &mut self,
        limit: usize,
        patience: Duration,
    ) -> Result<(ToPlant<'_>, usize), AttemptError> {
        let frame = match self.early.pop_front() {
            Some(early) => {
                self.frame = early;
                &self.frame[..]
            }
            None => self.read(limit, patience)?,
        };
        match frame::decode(frame).map_err(|refusal| AttemptError::Unusable(refusal.reason))? {
            ToPlant::Refused(refusal) => Err(refusal.into()),
            message => Ok((message, frame.len())),
        }
    }

    /// Whether [`receive`](Self::receive) has a frame to return at once.
    pub fn has_arrived(&mut self, limit: usize) -> Result<bool, AttemptError> {
        self.take_in(Awaited { count: 1, limit })?;
        Ok(!self.early.is_empty())
    }

    pub fn expect(&mut self, due: &ToPlant, patience: Duration) -> Result<(), AttemptError> {
        let (message, _) = self.receive(limits::SMALL_FRAME, patience)?;
        if message == *due {
            Ok(())
        } else {
            Err(AttemptError::Unusable("it came out of turn".into()))
        }
    }

    /// Says goodbye, if the cloud still listens.
    pub fn close(mut self) {
        if self.send(&ToCloud::Bye, Duration::ZERO).is_ok() {
            self.link.close();
        }
    }

    /// Keeps the frames that have come, without waiting for any.
    fn take_in(&mut self, awaited: Awaited) -> Result<(), AttemptError> {
        self.link.set_timeout(Duration::ZERO);
        while self.early.len() < awaited.count {
            match self.advance(awaited.limit)? {
                Some(true) => self.early.push_back(self.reader.last().to_vec()),
                Some(false) => {}
                None => break,
            }
        }
        Ok(())
    }

    fn read(&mut self, limit: usize, patience: Duration) -> Result<&[u8], AttemptError> {
        self.link.set_timeout(POLL_INTERVAL);
        let since = Instant::now();
        loop {
            match self.advance(limit)? {
                Some(true) => return Ok(self.reader.last()),
                // A reply that is arriving gets longer, but not for ever.
                Some(false) => {
                    self.keep_waiting(since, patience.saturating_mul(2) + POLL_INTERVAL)?
                }
                None => self.keep_waiting(since, patience)?,
            }
        }
    }

    /// Whether one more read has made a frame whole; `None` if it timed out.
    fn advance(&mut self, limit: usize) -> Result<Option<bool>, AttemptError> {
        match self.reader.advance(&mut self.link, limit) {
            Ok(is_whole) => Ok(Some(is_whole)),
            Err(ReadError::Io(error)) if link::is_timeout(&error) => Ok(None),
            Err(ReadError::Io(error)) => Err(link::explain(&error).into()),
            Err(ReadError::Refused(refusal)) => Err(AttemptError::Unusable(refusal.reason)),
        }
    }

    fn keep_waiting(&self, since: Instant, patience: Duration) -> Result<(), AttemptError> {
        if self.notifier.is_interrupted() {
            Err(AttemptError::Interrupted)
        } else if since.elapsed() >= patience {
            Err(AttemptError::Stalled(patience))
        } else {
            Ok(())
        }
    }

    /// A cloud that hangs up has usually said why first.
    fn reason_for_hang_up(&mut self, error: &io::Error) -> AttemptError {
        match self.reader.read(&mut self.link, limits::SMALL_FRAME).ok().map(frame::decode) {
            Some(Ok(ToPlant::Refused(refusal))) => refusal.into(),
            _ => link::explain(error).into(),
        }
    }
}
