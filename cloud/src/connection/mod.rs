//! One plant, from its handshake to its summary.

mod log;

use std::io::Write;
use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use link::{Link, LinkError};
use protocol::frame::{self, ReadError};
use protocol::transcript::Direction;
use protocol::{Cause, Event, Refusal, Session, ToPlant};

use self::log::ConnectionLog;
use crate::capacity::Reservation;
use crate::shared::Shared;

/// How long a new peer may take over its handshake, and again over its first frame.
const GREETING: Duration = Duration::from_secs(10);
/// How often a waiting connection looks whether the cloud is stopping.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Why a connection ends before the plant's goodbye.
enum Ending {
    Refused(Refusal),
    Lost(LinkError),
}

impl From<Refusal> for Ending {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

pub fn serve(number: u64, stream: TcpStream, peer: SocketAddr, shared: &Shared) {
    let (link, refusal) = match Link::accept(stream, shared.identity.as_ref(), GREETING) {
        Ok(link) => (link, None),
        Err(LinkError::Mismatch { link, reason }) => {
            (*link, Some(Refusal::new(Cause::Unauthenticated, reason)))
        }
        Err(LinkError::Probe) => return,
        Err(error) => {
            if !error.is_retryable() {
                shared.metrics.count_refusal(Cause::Unauthenticated);
            }
            return tracing::warn!("connection {number} from {peer} is refused: {error}");
        }
    };
    let log = ConnectionLog::new(number, peer, link.peer_name(), shared);
    let mut connection = Connection { link, shared, log, reservation: None };
    connection.link.set_timeout(POLL_INTERVAL);
    let ending = refusal.map_or_else(|| connection.converse(), |refusal| Err(refusal.into()));
    connection.finish(ending);
}

struct Connection<'a> {
    link: Link,
    shared: &'a Shared,
    log: ConnectionLog<'a>,
    reservation: Option<Reservation<'a>>,
}

impl Connection<'_> {
    fn converse(&mut self) -> Result<(), Ending> {
        let (mut session, mut reader, mut answer) =
            (Session::default(), frame::Reader::default(), Vec::new());
        loop {
            self.receive(&mut reader, session.frame_limit())?;
            let (request, arrived) = (reader.last(), Instant::now());
            let event = session.receive(request, &mut answer, |bytes| {
                self.reservation = Some(self.shared.capacity.reserve(bytes)?);
                Ok(())
            });
            let evaluated = arrived.elapsed();
            // The plant waits for the answer, and for nothing after it.
            let sent = self.send(&answer);
            self.log.record(Direction::ToCloud, request);
            self.log.record(Direction::ToPlant, &answer);
            let idle = Instant::now();
            match event? {
                Event::Opened(hello) => self.log.open(&hello),
                Event::SetUp => {}
                Event::Stepped { step, bootstrap } => {
                    self.log.step(step, evaluated, [request.len(), answer.len()], bootstrap);
                }
                Event::Closed => return Ok(()),
            }
            sent?;
            session.prepare()?;
            self.log.prepared = idle.elapsed();
        }
    }

    /// Refuses a plant that may not go on, or that has kept the cloud waiting `since` too long.
    fn check(&self, since: Instant) -> Result<(), Refusal> {
        let shared = self.shared;
        let patience = if self.reservation.is_some() {
            shared.idle_timeout
        } else {
            shared.idle_timeout.min(GREETING)
        };
        if shared.stopping.load(Ordering::Relaxed) {
            Err(Refusal::new(Cause::Busy, "the cloud is shutting down"))
        } else if shared.identity.as_ref().is_some_and(|identity| identity.is_revoked(&self.link)) {
            Err(Refusal::new(Cause::Unauthenticated, "this plant's identity has been revoked"))
        } else if since.elapsed() > patience {
            Err(Refusal::new(
                Cause::Idle,
                format!(
                    "the connection was idle for {patience:?}; the cloud's --idle-timeout sets this"
                ),
            ))
        } else {
            Ok(())
        }
    }

    fn receive(&mut self, reader: &mut frame::Reader, limit: usize) -> Result<(), Ending> {
        let since = Instant::now();
        loop {
            self.check(since)?;
            match reader.advance(&mut self.link, limit) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(ReadError::Io(error)) if link::is_timeout(&error) => {}
                Err(ReadError::Io(error)) => return Err(Ending::Lost(link::explain(&error))),
                Err(ReadError::Refused(refusal)) => return Err(refusal.into()),
            }
        }
    }

    fn send(&mut self, mut frame: &[u8]) -> Result<(), Ending> {
        let since = Instant::now();
        loop {
            match self.link.push(&mut frame) {
                Err(error) if link::is_timeout(&error) => self.check(since)?,
                pushed => return pushed.map_err(|error| Ending::Lost(link::explain(&error))),
            }
        }
    }

    fn finish(mut self, ending: Result<(), Ending>) {
        match ending {
            Ok(()) => self.log.close(None),
            Err(Ending::Lost(error)) => self.log.close(Some(&format!("lost: {error}"))),
            Err(Ending::Refused(refusal)) => {
                self.shared.metrics.count_refusal(refusal.cause);
                self.log.close(Some(&format!("dropped: {refusal}")));
                let mut frame = Vec::new();
                frame::encode(&ToPlant::Refused(refusal), &mut frame);
                self.log.record(Direction::ToPlant, &frame);
                // The peer may have left already.
                let _ = self.link.write_all(&frame);
            }
        }
        // Its room is free by the time that the plant sees the link close.
        drop(self.reservation);
        self.link.close();
    }
}
