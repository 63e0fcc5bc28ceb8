//! One plant, on a thread of its own: the handshake, the set-up, the steps, and a summary.
//!
//! The handshake and the set-up wait for their turn at the processor, and the `steps` wait for
//! nothing. In a crowd, light steps are answered by the `pool`. A peer that turns out to be a
//! `site` goes its own way after the handshake.

mod log;
mod peer;
pub mod pool;
mod site;
mod steps;

use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use link::{Link, LinkError};
use protocol::sites::FromSite;
use protocol::transcript::Direction;
use protocol::{Cause, Event, Refusal, Session, ToCloud, ToPlant, frame};

use self::log::ConnectionLog;
use self::peer::{Ending, Peer};
use self::steps::Steps;
use crate::capacity::Reservation;
use crate::load::Arrival;
use crate::shared::Shared;

/// How long a new peer may take over its handshake, and again over its first frame.
const GREETING: Duration = Duration::from_secs(10);

pub fn serve(number: u64, stream: TcpStream, address: SocketAddr, shared: &Arc<Shared>) {
    let turn = || shared.set_up_turns.take();
    let accepted = Link::accept_in_turns(stream, shared.identity.as_ref(), GREETING, turn);
    let (link, refusal) = match accepted {
        Ok(link) => (link, None),
        Err(LinkError::Mismatch { link, reason }) => {
            (*link, Some(Refusal::new(Cause::Unauthenticated, reason)))
        }
        Err(LinkError::Probe) => return,
        Err(error) => {
            if !error.is_retryable() {
                shared.metrics.count_refusal(Cause::Unauthenticated);
            }
            return tracing::warn!("connection {number} from {address} is refused: {error}");
        }
    };
    let mut connection = Connection {
        log: ConnectionLog::new(number, address, link.peer_name(), Arc::clone(shared)),
        peer: Peer::new(link, Arc::clone(shared), shared.idle_timeout.min(GREETING)),
        shared: Arc::clone(shared),
        answer: Vec::new(),
        reservation: None,
    };
    match refusal.map_or_else(|| connection.open(), |refusal| Err(refusal.into())) {
        Ok(Some(session)) => Steps::new(connection, session).run(),
        ending => connection.finish(ending.map(drop)),
    }
}

struct Connection {
    peer: Peer,
    shared: Arc<Shared>,
    log: ConnectionLog,
    answer: Vec<u8>,
    reservation: Option<Reservation>,
}

impl Connection {
    /// Returns the session of a plant that is ready for its steps, or none after a goodbye. A site
    /// is served here to its end.
    fn open(&mut self) -> Result<Option<Session>, Ending> {
        let (mut session, mut arrival) = (Session::default(), Arrival::New);
        self.peer.receive(session.frame_limit())?;
        if let Ok(ToCloud::Site(FromSite::Join(join))) = frame::decode(self.peer.frame()) {
            return self.serve_site(join).map(|()| None);
        }
        while self.set_up(&mut session, &mut arrival)? != Event::Closed {
            self.peer.patience = self.shared.idle_timeout;
            if session.is_running() {
                return Ok(Some(session));
            }
            self.peer.receive(session.frame_limit())?;
        }
        Ok(None)
    }

    /// Acts on the `Hello`, or on one frame of the set-up.
    fn set_up(&mut self, session: &mut Session, arrival: &mut Arrival) -> Result<Event, Ending> {
        let shared = &*self.shared;
        // A bootstrap's keys are loaded by threads that already give way to steps.
        let turn = (!session.bootstraps()).then(|| shared.set_up_turns.take());
        let event = session.receive(self.peer.frame(), &mut self.answer, |bytes| {
            self.reservation = Some(shared.capacity.reserve(bytes)?);
            Ok(())
        });
        drop(turn);
        self.log.record(Direction::ToCloud, self.peer.frame());
        let event = event?;
        if let Event::Opened(hello) = &event {
            *arrival = if hello.first_step == 0 { Arrival::New } else { Arrival::Resuming };
            self.log.open(hello);
        }
        // Plants that arrive together all find an idle cloud, so each is judged again before it
        // is told that it may start.
        if !self.answer.is_empty() {
            shared.load.admit(*arrival, shared.capacity.used().controllers - 1)?;
            self.log.record(Direction::ToPlant, &self.answer);
            self.peer.send(&self.answer)?;
        }
        Ok(event)
    }

    fn finish(mut self, ending: Result<(), Ending>) {
        match ending {
            Ok(()) => self.log.close(None),
            Err(Ending::Lost(error)) => self.log.close(Some(&format!("lost: {error}"))),
            Err(Ending::Refused(refusal)) => {
                self.shared.metrics.count_refusal(refusal.cause);
                self.log.close(Some(&format!("dropped: {refusal}")));
                frame::encode(&ToPlant::Refused(refusal), &mut self.answer);
                self.log.record(Direction::ToPlant, &self.answer);
                self.peer.send_last(&self.answer);
            }
        }
        // Its room is free by the time that the plant sees the link close.
        drop(self.reservation);
        self.peer.close();
    }
}
