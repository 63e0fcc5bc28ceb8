//! The cloud's side of one connection: a frame in, at most one frame out.
//!
//! A `Hello` is checked and its memory reserved, the pieces of the set-up are loaded, and then each
//! step is answered in the order of its number.

use std::time::Duration;

use lattice::Footprint;
use lattice::eval::{Evaluator, evaluator};

use crate::{Cause, Hello, Refusal, ToCloud, ToPlant, frame, limits};

/// What a frame did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// It opened a controller.
    Opened(Hello),
    /// It was part of the set-up.
    SetUp,
    /// It ran a step.
    Stepped {
        /// The step's number.
        step: u64,
        /// How long the bootstrap took whose result this step is the first to use.
        bootstrap: Option<Duration>,
    },
    /// It said goodbye.
    Closed,
}

struct Hosted {
    evaluator: Box<dyn Evaluator>,
    footprint: Footprint,
    next_step: u64,
    bootstraps: bool,
}

#[derive(Default)]
enum Phase {
    #[default]
    New,
    SettingUp(Hosted),
    Running(Hosted),
    Over,
}

/// The state machine. After a refusal it refuses everything.
#[derive(Default)]
pub struct Session {
    phase: Phase,
    ciphertexts: Vec<u8>,
}

impl Session {
    /// The longest body that the next frame may have.
    pub fn frame_limit(&self) -> usize {
        match &self.phase {
            Phase::New | Phase::Over => limits::SMALL_FRAME,
            Phase::SettingUp(hosted) => piece_limit(&hosted.footprint),
            Phase::Running(hosted) => hosted.footprint.request + limits::WRAPPING,
        }
    }

    /// Whether the set-up is over, and steps are due.
    pub fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running(_))
    }

    /// Whether the controller bootstraps. Its keys are then loaded on the bootstrap's own threads,
    /// and [`prepare`](Self::prepare) may wait for those.
    pub fn bootstraps(&self) -> bool {
        matches!(&self.phase, Phase::SettingUp(hosted) | Phase::Running(hosted) if hosted.bootstraps)
    }

    /// Acts on one frame, and replaces `answer` by the frame to send back, if any.
    ///
    /// `reserve` is asked for the controller's memory, in bytes, before any of it is allocated.
    pub fn receive(
        &mut self,
        frame: &[u8],
        answer: &mut Vec<u8>,
        reserve: impl FnOnce(usize) -> Result<(), Refusal>,
    ) -> Result<Event, Refusal> {
        answer.clear();
        let phase = std::mem::replace(&mut self.phase, Phase::Over);
        let (next, event) = match (phase, frame::decode(frame)?) {
            (Phase::Over, _) => {
                return Err(Refusal::new(Cause::Malformed, "the connection is over"));
            }
            (_, ToCloud::Bye) => (Phase::Over, Event::Closed),
            (Phase::New, ToCloud::Hello(hello)) => {
                let hosted = open(&hello, reserve)?;
                frame::encode(&ToPlant::Accepted, answer);
                (Phase::SettingUp(hosted), Event::Opened(hello))
            }
            (Phase::SettingUp(mut hosted), ToCloud::Piece { role, bytes }) => {
                hosted.evaluator.load(role, bytes)?;
                (Phase::SettingUp(hosted), Event::SetUp)
            }
            (Phase::SettingUp(mut hosted), ToCloud::Start) => {
                hosted.evaluator.start()?;
                frame::encode(&ToPlant::Ready, answer);
                (Phase::Running(hosted), Event::SetUp)
            }
            (Phase::Running(mut hosted), ToCloud::Step { step, request })
                if step == hosted.next_step =>
            {
                self.ciphertexts.clear();
                let bootstrap = hosted.evaluator.step(request, &mut self.ciphertexts)?;
                let bootstrap_us = bootstrap.map(|took| took.as_micros() as u64);
                frame::encode(
                    &ToPlant::Reply { step, bootstrap_us, reply: &self.ciphertexts },
                    answer,
                );
                hosted.next_step = step.wrapping_add(1);
                (Phase::Running(hosted), Event::Stepped { step, bootstrap })
            }
            (Phase::New, _) => return Err(out_of_turn("a Hello")),
            (Phase::SettingUp(_), _) => {
                return Err(out_of_turn("a piece of the set-up, or its end"));
            }
            (Phase::Running(hosted), _) => {
                return Err(out_of_turn(&format!("step {}", hosted.next_step)));
            }
        };
        self.phase = next;
        Ok(event)
    }

    /// Does the next step's work that needs no request. Call it once the answer has been sent.
    pub fn prepare(&mut self) -> Result<(), Refusal> {
        let Phase::Running(hosted) = &mut self.phase else {
            return Ok(());
        };
        Ok(hosted.evaluator.prepare().inspect_err(|_| self.phase = Phase::Over)?)
    }
}

/// A piece is a key, a gain or a vector, so a small controller has no use for large frames.
fn piece_limit(footprint: &Footprint) -> usize {
    limits::FRAME.min(footprint.setup.max(footprint.request) + limits::WRAPPING)
}

fn out_of_turn(due: &str) -> Refusal {
    Refusal::new(Cause::Malformed, format!("a message came out of turn: the cloud expected {due}"))
}

fn open(
    hello: &Hello,
    reserve: impl FnOnce(usize) -> Result<(), Refusal>,
) -> Result<Hosted, Refusal> {
    let plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
    if hello.variant.len() > limits::LABEL
        || !hello.variant.bytes().all(plain)
        || hello.variant.starts_with('-')
    {
        let reason = format!(
            "a variant's name has at most {} small letters, digits and hyphens",
            limits::LABEL
        );
        return Err(Refusal::new(Cause::Limit, reason));
    }
    let footprint = hello.spec.footprint()?;
    if footprint.setup > limits::SETUP {
        let (asked, most) = (footprint.setup >> 20, limits::SETUP >> 20);
        let reason = format!(
            "keys and gains of {asked} MiB are over the limit of {most} MiB; shorten the period"
        );
        return Err(Refusal::new(Cause::Limit, reason));
    }
    reserve(footprint.memory + piece_limit(&footprint))?;
    let evaluator = evaluator(&hello.spec, hello.first_step)?;
    let bootstraps = hello.spec.shape.states > 0;
    Ok(Hosted { evaluator, footprint, next_step: hello.first_step, bootstraps })
}
