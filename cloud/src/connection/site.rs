//! A connection from one site of the sealed controller.
//!
//! Its thread reads one message, brings it to the round, and waits for the answer. Meanwhile it
//! tells the site whom it waits for, which also shows that the cloud is alive. Requests that are
//! sent ahead, under `delay_steps`, wait in the socket.

use std::sync::Arc;
use std::time::{Duration, Instant};

use protocol::sites::{FromSite, Join, ToSite};
use protocol::transcript::Direction;
use protocol::{Cause, Refusal, ToCloud, ToPlant, frame};

use super::Connection;
use super::log::StepCost;
use super::peer::Ending;
use crate::load::{Arrival, Meter};
use crate::sealed::{Round, Sealed, Seat};
use crate::shared::Shared;

/// How often a site that waits is told so. It is well below the shortest usual `--stall-timeout`.
const NOTICE_INTERVAL: Duration = Duration::from_millis(100);

impl Connection {
    /// From the site's `join`, which is the last frame received, until its goodbye.
    pub(super) fn serve_site(&mut self, join: Box<Join>) -> Result<(), Ending> {
        self.log.record(Direction::ToCloud, self.peer.frame());
        let shared = Arc::clone(&self.shared);
        let sealed = self.admit_site(&shared, &join)?;
        let Some(seat) = sealed.seat(&join, self.log.number()) else {
            tracing::warn!("{} is refused: that site is already connected", self.log);
            return self.tell(ToSite::Taken);
        };
        self.log.open_site(&join);
        self.peer.patience = self.shared.idle_timeout;
        self.peer.poll_every(NOTICE_INTERVAL);
        seat.bring(&FromSite::Join(join))?;
        self.run_rounds(&seat, sealed.controller.seal.request_limit(&sealed.controller.geometry))
    }

    /// The controller that this site belongs to, if it is this cloud's and there is room.
    fn admit_site<'a>(&mut self, shared: &'a Shared, join: &Join) -> Result<&'a Sealed, Refusal> {
        let sealed = shared.sealed.as_ref().ok_or_else(|| {
            let reason = "it serves no sealed controller; start it with `--keys DIR/cloud`, as `plant seal` wrote that folder";
            Refusal::new(Cause::Limit, reason)
        })?;
        sealed.check(join, self.peer.name())?;
        let (seal, geometry) = (&sealed.controller.seal, &sealed.controller.geometry);
        let frames = seal.request_limit(geometry) + seal.reply_limit(geometry);
        self.reservation = Some(shared.capacity.reserve(frames)?);
        // Its controller is already this cloud's, and stands still for every site without it.
        shared.load.admit(Arrival::Resuming, shared.capacity.used().controllers - 1)?;
        Ok(sealed)
    }

    /// Answers the join, and then each frame, whose body may have `limit` bytes.
    fn run_rounds(&mut self, seat: &Seat, limit: usize) -> Result<(), Ending> {
        // The first notice goes at once, and tells the site that it has been admitted.
        let mut is_current = self.answer_round(seat, Duration::ZERO)?;
        let mut meter = Meter::start(Instant::now());
        loop {
            let began = Instant::now();
            seat.prepare();
            let prepared = began.elapsed();
            // A site that is between two steps is needed in the next session too.
            match self.peer.receive_unless(limit, || is_current && seat.is_superseded()) {
                Ok(true) => {}
                Ok(false) => {
                    is_current = false;
                    self.tell(ToSite::Rejoin)?;
                    continue;
                }
                // A site that has been told to join again just hangs up.
                Err(Ending::Lost(_)) if !is_current => return Ok(()),
                Err(ending) => return Err(ending),
            }
            let arrived = Instant::now();
            self.log.record(Direction::ToCloud, self.peer.frame());
            let message = match frame::decode(self.peer.frame())? {
                ToCloud::Bye => return Ok(()),
                _ if !is_current => continue,
                ToCloud::Site(message) => message,
                _ => {
                    return Err(
                        Refusal::new(Cause::Malformed, "a site sent a plant's message").into()
                    );
                }
            };
            seat.bring(&message)?;
            let evaluated = arrived.elapsed();
            let step = if let FromSite::Step { step, .. } = message { Some(step) } else { None };
            is_current = self.answer_round(seat, NOTICE_INTERVAL)?;
            if let Some(step) = step.filter(|_| is_current) {
                let (bytes_up, bytes_down) = (self.peer.frame().len(), self.answer.len());
                self.log.step(
                    step,
                    &StepCost { prepared, evaluated, bootstrap: None, bytes_up, bytes_down },
                );
                meter.count_step(&self.shared.load, arrived);
            }
        }
    }

    /// Sends the answer to the site's last message, and a notice after `first_notice` and ever
    /// after while there is none. Returns false if the session was superseded instead.
    fn answer_round(&mut self, seat: &Seat, first_notice: Duration) -> Result<bool, Ending> {
        let mut round = seat.await_round(first_notice);
        while let Round::Awaits(sites) = round {
            self.peer.check_welcome()?;
            self.tell(ToSite::Waiting(sites))?;
            round = seat.await_round(NOTICE_INTERVAL);
        }
        let Round::Answered(answer) = round else {
            return self.tell(ToSite::Rejoin).map(|()| false);
        };
        self.answer = answer;
        let sent = self.peer.send(&self.answer);
        self.log.record(Direction::ToPlant, &self.answer);
        sent.map(|()| true)
    }

    /// Sends a message that answers nothing. A site may wait for hours, so the transcript leaves
    /// such messages out.
    fn tell(&mut self, message: ToSite) -> Result<(), Ending> {
        frame::encode(&ToPlant::Site(message), &mut self.answer);
        self.peer.send(&self.answer)
    }
}
