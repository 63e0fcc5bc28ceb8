//! One plant, on a thread of its own: the handshake, the set-up, the steps, and a summary.
//!
//! The handshake and the set-up wait for their turn at the processor. A step waits for nothing:
//! its reply is sent first, and only then is it logged and the next step prepared. A peer that
//! turns out to be a `site` goes its own way after the handshake.

mod log;
mod peer;
mod site;

use std::net::{SocketAddr, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use link::{Link, LinkError};
use protocol::sites::FromSite;
use protocol::transcript::Direction;
use protocol::{Cause, Event, Refusal, Session, ToCloud, ToPlant, frame};

use self::log::{ConnectionLog, StepCost};
use self::peer::{Ending, Peer};
use crate::capacity::Reservation;
use crate::load::{Arrival, Meter};
use crate::shared::Shared;

/// How long a new peer may take over its handshake, and again over its first frame.
const GREETING: Duration = Duration::from_secs(10);

pub fn serve(number: u64, stream: TcpStream, address: SocketAddr, shared: &Shared) {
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
    let log = ConnectionLog::new(number, address, link.peer_name(), shared);
    let peer = Peer::new(link, shared, shared.idle_timeout.min(GREETING));
    let mut connection = Connection { peer, shared, log, answer: Vec::new(), reservation: None };
    let ending = refusal.map_or_else(|| connection.converse(), |refusal| Err(refusal.into()));
    connection.finish(ending);
}

struct Connection<'a> {
    peer: Peer<'a>,
    shared: &'a Shared,
    log: ConnectionLog<'a>,
    answer: Vec<u8>,
    reservation: Option<Reservation<'a>>,
}

impl Connection<'_> {
    /// Until the plant's goodbye.
    fn converse(&mut self) -> Result<(), Ending> {
        let (mut session, mut arrival) = (Session::default(), Arrival::New);
        self.peer.receive(session.frame_limit())?;
        if let Ok(ToCloud::Site(FromSite::Join(join))) = frame::decode(self.peer.frame()) {
            return self.serve_site(join);
        }
        while self.set_up(&mut session, &mut arrival)? != Event::Closed {
            self.peer.patience = self.shared.idle_timeout;
            if session.is_running() {
                return self.run_steps(&mut session);
            }
            self.peer.receive(session.frame_limit())?;
        }
        Ok(())
    }

    /// Acts on the `Hello`, or on one frame of the set-up.
    fn set_up(&mut self, session: &mut Session, arrival: &mut Arrival) -> Result<Event, Ending> {
        let shared = self.shared;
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

    fn run_steps(&mut self, session: &mut Session) -> Result<(), Ending> {
        let mut meter = Meter::start(&self.shared.load, Instant::now());
        loop {
            let (prepared, arrived) = self.await_request(session)?;
            let event = session.receive(self.peer.frame(), &mut self.answer, |_| Ok(()));
            let evaluated = arrived.elapsed();
            let sent = self.peer.send(&self.answer);
            self.log.record(Direction::ToCloud, self.peer.frame());
            self.log.record(Direction::ToPlant, &self.answer);
            let Event::Stepped { step, bootstrap } = event? else {
                return Ok(());
            };
            let (bytes_up, bytes_down) = (self.peer.frame().len(), self.answer.len());
            self.log.step(step, &StepCost { prepared, evaluated, bootstrap, bytes_up, bytes_down });
            meter.count_step(arrived);
            sent?;
        }
    }

    /// Prepares the next step and receives its request. Returns how long the first took, and when
    /// the request came.
    fn await_request(&mut self, session: &mut Session) -> Result<(Duration, Instant), Ending> {
        let (limit, may_wait) = (session.frame_limit(), session.bootstraps());
        let mut receive = || self.peer.receive(limit).map(|()| Instant::now());
        let mut prepare = || {
            let began = Instant::now();
            session.prepare().map(|()| began.elapsed())
        };
        if !may_wait {
            return Ok((prepare()?, receive()?));
        }
        // The request may come while a bootstrap is awaited, and its time counts from then.
        thread::scope(|scope| {
            let preparing =
                thread::Builder::new().spawn_scoped(scope, prepare).map_err(|error| {
                    Refusal::new(Cause::Busy, format!("the cloud has no thread to spare: {error}"))
                })?;
            let arrived = receive();
            let prepared =
                preparing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            Ok((prepared?, arrived?))
        })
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
