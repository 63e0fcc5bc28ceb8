//! A site's connection to one cloud, which lasts one session: join, confirm, and then steps.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use keys::rgsw::Nonce;
use keys::sites::{Ledger, Rejection, SiteCodec, SiteFolder};
use link::Link;
use protocol::sites::{FromSite, Join, SessionId, Standing, ToSite};
use protocol::{ToCloud, ToPlant};

use super::record::Record;
use crate::attempt::AttemptError;
use crate::frames::{Awaited, FrameStream};
use crate::notifier::Notifier;
use crate::{Cost, Error};

const WRONG_ROSTER: &str = "its list of the sites is not what they sent";

enum Phase {
    Joined(Nonce, Standing),
    /// The roster has come, and says whether the controller resumes.
    Confirming {
        codec: Box<SiteCodec>,
        resumes: bool,
    },
    Running(Box<SiteCodec>),
    Over,
}

/// What one message from the cloud came to.
pub enum Heard {
    /// The cloud waits for these sites.
    Waiting(Vec<u16>),
    /// The session is over, and the same cloud expects this site in the next.
    Rejoin,
    /// Every site has confirmed the session. It is named if the controller begins in it at step 0.
    Confirmed { begins: Option<SessionId> },
    /// The roster or a reply, which has been dealt with.
    Answer,
}

pub struct Connection {
    frames: FrameStream,
    folder: Arc<SiteFolder>,
    phase: Phase,
    reply_limit: usize,
    /// When each request left whose reply has not been read, the oldest first.
    sent_at: VecDeque<Instant>,
    request: Vec<u8>,
    outputs: Vec<i128>,
    /// Whether a reply has come, so that the cloud has done this session's heaviest work.
    pub has_had_reply: bool,
    /// The bytes that it took to join and confirm.
    pub setup_bytes: usize,
}

impl Connection {
    /// Draws a nonce, and asks for this site's place in the next session.
    pub fn join(
        link: Link,
        folder: &Arc<SiteFolder>,
        process: [u8; 16],
        record: &Record,
        check_set: usize,
        notifier: &Arc<dyn Notifier>,
        patience: Duration,
    ) -> Result<Self, AttemptError> {
        let (mut frames, nonce) = (FrameStream::new(link, notifier), Nonce::draw());
        let standing = Standing {
            nonce: nonce.public(),
            record: record.began_in,
            step: record.answered(),
            check_set: check_set as u8,
        };
        let join =
            Join { seal: folder.seal().clone(), site: folder.site() as u16, process, standing };
        Ok(Self {
            setup_bytes: frames.send(&ToCloud::Site(FromSite::Join(join.into())), patience)?,
            reply_limit: folder.seal().reply_limit(&folder.geometry),
            folder: Arc::clone(folder),
            phase: Phase::Joined(nonce, standing),
            sent_at: VecDeque::new(),
            request: Vec::new(),
            outputs: Vec::new(),
            has_had_reply: false,
            frames,
        })
    }

    /// Whether every site has confirmed the session.
    pub fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running(_))
    }

    /// Sends every request of `record` that this session has not seen, once it is running.
    pub fn send(
        &mut self,
        record: &mut Record,
        cost: &mut Cost,
        patience: Duration,
    ) -> Result<(), AttemptError> {
        let Phase::Running(codec) = &mut self.phase else {
            return Ok(());
        };
        for step in codec.next_request()..record.next_step() {
            let began = Instant::now();
            let tag = codec.encrypt_request(record.request_to_send(step), &mut self.request)?;
            let encrypted = Instant::now();
            let message = ToCloud::Site(FromSite::Step { step, tag, request: &self.request });
            // A notice that the cloud waits may stand before each reply.
            let awaited = Awaited { count: 2 * self.sent_at.len(), limit: self.reply_limit };
            cost.bytes_up = self.frames.send_amid(&message, awaited, patience)?;
            cost.encrypt = encrypted - began;
            cost.sample_ciphertext(&self.request);
            self.sent_at.push_back(encrypted);
            codec.prepare();
        }
        Ok(())
    }

    /// Whether a message has come, without waiting for one.
    pub fn has_news(&mut self) -> Result<bool, AttemptError> {
        self.frames.has_arrived(self.reply_limit)
    }

    /// Reads one message, and acts on it. A reply goes into `record` only if it passes its checks,
    /// and one that fails them is in the `ledger` before the cloud can learn of that.
    pub fn receive(
        &mut self,
        record: &mut Record,
        ledger: &mut Ledger,
        cost: &mut Cost,
        patience: Duration,
    ) -> Result<Heard, AttemptError> {
        let unusable = |reason: &str| AttemptError::Unusable(reason.into());
        let (ToPlant::Site(message), bytes) = self.frames.receive(self.reply_limit, patience)?
        else {
            return Err(unusable("it is no message for a site"));
        };
        let arrived = Instant::now();
        let (phase, heard) = match (std::mem::replace(&mut self.phase, Phase::Over), message) {
            (phase, ToSite::Waiting(sites)) => (phase, Heard::Waiting(sites)),
            (_, ToSite::Rejoin) => (Phase::Over, Heard::Rejoin),
            (Phase::Joined(..), ToSite::Taken) => {
                return Err(started_twice(self.folder.name()).into());
            }
            (Phase::Joined(nonce, standing), ToSite::Roster(roster)) => {
                let first_step = roster.resumes_at();
                let past = first_step.map_or(Some(Vec::new()), |step| record.past(step));
                let codec = past
                    .and_then(|past| SiteCodec::new(&self.folder, nonce, &standing, &roster, &past))
                    .ok_or_else(|| unusable(WRONG_ROSTER))?;
                let confirm = ToCloud::Site(FromSite::Confirm(codec.confirmation()));
                self.setup_bytes += self.frames.send(&confirm, patience)?;
                (
                    Phase::Confirming { codec: Box::new(codec), resumes: first_step.is_some() },
                    Heard::Answer,
                )
            }
            (Phase::Confirming { codec, resumes }, ToSite::Confirmed(sum)) => {
                if !codec.is_confirmed(sum) {
                    return Err(unusable(WRONG_ROSTER));
                }
                let begins = (!resumes).then(|| codec.session());
                (Phase::Running(codec), Heard::Confirmed { begins })
            }
            (Phase::Running(mut codec), ToSite::Reply { step, tag, forwarded, words })
                if step == codec.next_reply() && step < codec.next_request() =>
            {
                match codec.decrypt_reply(tag, forwarded, words, &mut self.outputs) {
                    Ok(()) => record.accept(step, &self.outputs)?,
                    Err(Rejection::Unauthentic(reason)) => {
                        return Err(AttemptError::Unusable(reason));
                    }
                    Err(failed @ Rejection::FailedCheck) => {
                        ledger.count_failure().map_err(Error::cloud)?;
                        return Err(AttemptError::Wrong(failed.to_string()));
                    }
                }
                cost.round_trip = self.sent_at.pop_front().map(|sent| arrived - sent);
                (cost.bytes_down, cost.decrypt, self.has_had_reply) =
                    (bytes, arrived.elapsed(), true);
                (Phase::Running(codec), Heard::Answer)
            }
            _ => return Err(unusable("it came out of turn")),
        };
        self.phase = phase;
        Ok(heard)
    }

    pub fn close(self) {
        self.frames.close();
    }
}

fn started_twice(name: &str) -> Error {
    Error::usage(format!(
        "site {name} is already running: the cloud has a connection from another process with this folder. \
         Stop that one; if its host has just crashed, the cloud notices within half a minute"
    ))
}
