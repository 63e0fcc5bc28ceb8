//! A running plant's steps, on its own thread or on one of the `pool`.
//!
//! A step's reply is sent first, and only then is it logged and the next step prepared.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use link::Link;
use protocol::transcript::Direction;
use protocol::{Cause, Event, Refusal, Session};

use super::Connection;
use super::log::StepCost;
use super::peer::{Ending, POLL_INTERVAL};
use crate::load::Meter;

/// Plants that share a thread wait for each other, so each step there has a frame of at most this
/// many bytes, and takes at most this long.
const LIGHT: (usize, Duration) = (4096, Duration::from_micros(250));
/// A plant that steps sooner than the first of these is better served by a thread that polls for
/// it. One that is silent for the second needs its own thread to look after the idle timeout.
const PACED: (Duration, Duration) = (Duration::from_millis(3), Duration::from_secs(1));

/// Who serves a plant from now on.
pub enum Next {
    OwnThread,
    Pool,
    /// Nobody, after its goodbye or for this reason.
    End(Result<(), Ending>),
}

pub struct Steps {
    connection: Connection,
    session: Session,
    /// How long it took to prepare the coming step, once that is done.
    prepared: Option<Duration>,
    /// When the last request came.
    arrived: Instant,
    /// What the plant has not yet taken of the last reply.
    unsent: Option<Vec<u8>>,
}

impl Steps {
    pub(super) fn new(connection: Connection, session: Session) -> Box<Self> {
        Box::new(Self {
            connection,
            session,
            prepared: None,
            arrived: Instant::now(),
            unsent: None,
        })
    }

    /// On the plant's own thread, until the connection ends.
    pub fn run(mut self: Box<Self>) {
        let (shared, mut meter) =
            (Arc::clone(&self.connection.shared), Meter::start(Instant::now()));
        let ending = loop {
            let mut next = self.await_step().unwrap_or_else(|ending| Next::End(Err(ending)));
            meter.count_step(&shared.load, self.arrived);
            if matches!(next, Next::Pool) && shared.pool.is_needed(&shared.capacity) {
                self.connection.peer.poll_every(Duration::ZERO);
                next = self.answer_arrivals();
                if matches!(next, Next::Pool) {
                    (self, next) = shared.pool.lend(self, &shared);
                }
                self.connection.peer.poll_every(POLL_INTERVAL);
            }
            if let Next::End(ending) = next {
                break ending;
            }
        };
        self.connection.finish(ending);
    }

    /// Answers every request that has come, and waits for nothing.
    pub fn answer_arrivals(&mut self) -> Next {
        loop {
            match self.answer_arrival() {
                Ok(None) => return Next::Pool,
                Ok(Some(Next::Pool)) => {}
                Ok(Some(next)) => return next,
                Err(ending) => return Next::End(Err(ending)),
            }
        }
    }

    /// Whether its own thread should see to a plant that has gone silent, or is no longer welcome.
    pub fn needs_attention(&self, now: Instant) -> bool {
        now - self.arrived > PACED.1 || self.connection.peer.check_welcome().is_err()
    }

    pub fn link(&self) -> &Link {
        &self.connection.peer.link
    }

    /// The cloud's number for this connection.
    pub fn number(&self) -> u64 {
        self.connection.log.number()
    }

    /// `None` if no whole request has come.
    fn answer_arrival(&mut self) -> Result<Option<Next>, Ending> {
        let prepared = prepare(&mut self.session, &mut self.prepared)?;
        let has_come = self.connection.peer.receive_unless(self.session.frame_limit(), || true)?;
        has_come.then(|| self.answer(prepared, Instant::now())).transpose()
    }

    fn await_step(&mut self) -> Result<Next, Ending> {
        let (peer, limit) = (&mut self.connection.peer, self.session.frame_limit());
        if let Some(rest) = self.unsent.take() {
            peer.send(&rest)?;
        }
        let may_wait = self.session.bootstraps();
        let mut receive = || peer.receive(limit).map(|()| Instant::now());
        let mut prepare = || prepare(&mut self.session, &mut self.prepared);
        let (prepared, arrived) = if may_wait {
            // The request may come while a bootstrap is awaited, and its time counts from then.
            side_by_side(prepare, receive)?
        } else {
            (Ok(prepare()?), receive())
        };
        self.answer(prepared?, arrived?)
    }

    /// Answers the frame last received.
    fn answer(&mut self, prepared: Duration, arrived: Instant) -> Result<Next, Ending> {
        let Connection { peer, log, answer, .. } = &mut self.connection;
        let event = self.session.receive(peer.frame(), answer, |_| Ok(()));
        let evaluated = arrived.elapsed();
        let unsent = peer.begin_sending(answer);
        log.record(Direction::ToCloud, peer.frame());
        log.record(Direction::ToPlant, answer);
        let Event::Stepped { step, bootstrap } = event? else {
            return Ok(Next::End(Ok(())));
        };
        let (bytes_up, bytes_down) = (peer.frame().len(), answer.len());
        log.step(step, &StepCost { prepared, evaluated, bootstrap, bytes_up, bytes_down });
        (self.prepared, self.unsent) = (None, unsent?);

        let gap = arrived - std::mem::replace(&mut self.arrived, arrived);
        let is_light = bytes_up.max(bytes_down) <= LIGHT.0 && prepared + evaluated <= LIGHT.1;
        let never_waits = self.unsent.is_none() && !self.session.bootstraps();
        let suits_pool = is_light && never_waits && (PACED.0..PACED.1).contains(&gap);
        Ok(if suits_pool { Next::Pool } else { Next::OwnThread })
    }
}

/// Prepares the coming step unless `took` says that this is done, and returns how long it took.
fn prepare(session: &mut Session, took: &mut Option<Duration>) -> Result<Duration, Refusal> {
    if let Some(took) = *took {
        return Ok(took);
    }
    let began = Instant::now();
    session.prepare()?;
    Ok(*took.insert(began.elapsed()))
}

/// Runs `there` on another thread, and `here` on this one.
fn side_by_side<A: Send, B>(
    there: impl FnOnce() -> A + Send,
    here: impl FnOnce() -> B,
) -> Result<(A, B), Refusal> {
    thread::scope(|scope| {
        let other = thread::Builder::new().spawn_scoped(scope, there).map_err(|error| {
            Refusal::new(Cause::Busy, format!("the cloud has no thread to spare: {error}"))
        })?;
        let ours = here();
        Ok((other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), ours))
    })
}
