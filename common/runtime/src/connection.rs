//! One connection to one cloud, under one fresh key: greeting, set-up, and then steps.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use control::program::Memory;
use design::{Design, encoding};
use keys::Codec;
use lattice::{FilterSpec, Footprint};
use link::Link;
use protocol::{Cause, Hello, ToCloud, ToPlant, limits};

use crate::Cost;
use crate::attempt::AttemptError;
use crate::frames::{Awaited, FrameStream};
use crate::notifier::Notifier;

/// What a cloud gets on top of the usual patience to take in the set-up, or to bootstrap.
const HEAVY_WORK: Duration = Duration::from_secs(5);
/// Up to this much of a set-up may still wait in the system's buffers once it has been written,
/// and is given the time that it takes at this many bytes a second.
const BUFFERED: usize = 4 << 20;
const SLOW_LINK: f64 = 250e3;

pub struct Connection {
    pub codec: Codec,
    frames: FrameStream,
    design: Arc<Design>,
    /// Of the form that this cloud runs.
    footprint: Footprint,
    /// The step of the next request to send.
    next_step: u64,
    /// When each request left whose reply has not been read, the oldest first.
    sent_at: VecDeque<Instant>,
    request: Vec<u8>,
}

impl Connection {
    /// Draws a key, and asks the cloud for a controller that begins at `first_step`. `spec` is
    /// the design's own, or its whole form.
    pub fn greet(
        link: Link,
        design: &Arc<Design>,
        spec: &FilterSpec,
        first_step: u64,
        notifier: &Arc<dyn Notifier>,
        patience: Duration,
    ) -> Result<Self, AttemptError> {
        let (codec, mut frames) =
            (Codec::generate(spec, first_step)?, FrameStream::new(link, notifier));
        let hello = Hello {
            key: codec.id(),
            variant: design.variant.name().into(),
            first_step,
            spec: spec.clone(),
        };
        frames.send(&ToCloud::Hello(hello), patience)?;
        frames.expect(&ToPlant::Accepted, patience).map_err(|failure| match failure {
            // A cloud that cannot read a greeting does not know what it asks for. For the split
            // form that is not the end.
            AttemptError::Dropped(Cause::Malformed, _) if spec.whole_form().is_none() => AttemptError::Refused(format!(
                "it does not understand a request for {} on {}, which needs a later release; upgrade the cloud first",
                design.variant,
                design.spec.parameters.scheme()
            )),
            failure => failure,
        })?;
        let (sent_at, request) = Default::default();
        Ok(Self {
            codec,
            frames,
            design: Arc::clone(design),
            footprint: spec.footprint()?,
            next_step: first_step,
            sent_at,
            request,
        })
    }

    /// Sends keys, gains and state, and returns their size.
    pub fn set_up(&mut self, memory: &Memory, patience: Duration) -> Result<usize, AttemptError> {
        let (Design { filter, spec, .. }, footprint) = (&*self.design, self.footprint);
        let (frames, mut sent) = (&mut self.frames, 0);
        let patience =
            patience + if filter.state_gains.is_some() { HEAVY_WORK } else { Duration::ZERO };
        let (gains, memory) = (encoding::gains(filter), encoding::memory(memory, &spec.shape));
        let uploaded = self.codec.set_up(&gains, &memory, |role, bytes| {
            sent += frames.send(&ToCloud::Piece { role, bytes }, patience)?;
            frames.notifier.uploading(Some((sent, footprint.setup.max(sent))));
            Ok::<_, AttemptError>(())
        });
        frames.notifier.uploading(None);
        uploaded?;
        frames.send(&ToCloud::Start, patience)?;
        self.codec.prepare()?;
        let in_transit = Duration::from_secs_f64(sent.min(BUFFERED) as f64 / SLOW_LINK);
        frames.expect(&ToPlant::Ready, patience + in_transit)?;
        Ok(sent)
    }

    /// The step of the next request to send.
    pub fn next_step(&self) -> u64 {
        self.next_step
    }

    /// Encrypts and sends that request, and notes what that took in `cost`.
    pub fn send(
        &mut self,
        request: impl Iterator<Item = i128>,
        cost: &mut Cost,
        patience: Duration,
    ) -> Result<(), AttemptError> {
        let began = Instant::now();
        self.codec.encrypt_request(request, &mut self.request)?;
        let encrypted = Instant::now();
        let message = ToCloud::Step { step: self.next_step, request: &self.request };
        let awaited = Awaited { count: self.sent_at.len(), limit: self.reply_limit() };
        cost.bytes_up =
            self.frames.send_amid(&message, awaited, patience + self.heavy_work(self.next_step))?;
        cost.encrypt = encrypted - began;
        cost.sample_ciphertext(&self.request);
        self.sent_at.push_back(encrypted);
        self.next_step += 1;
        Ok(self.codec.prepare()?)
    }

    /// Sets `reply` to the decrypted answer to the oldest request in flight, and returns when it arrived.
    pub fn receive(
        &mut self,
        reply: &mut Vec<i128>,
        cost: &mut Cost,
        patience: Duration,
    ) -> Result<Instant, AttemptError> {
        let step = self.next_step - self.sent_at.len() as u64;
        let (limit, heavy_work) = (self.reply_limit(), self.heavy_work(step));
        let (answer, bytes) = self.frames.receive(limit, patience + heavy_work)?;
        let arrived = Instant::now();
        match answer {
            ToPlant::Reply { step: answered, bootstrap_us, reply: ciphertexts }
                if answered == step && bootstrap_us.is_none() == heavy_work.is_zero() =>
            {
                self.codec.decrypt_reply(step, ciphertexts, reply)?;
                cost.round_trip = self.sent_at.pop_front().map(|sent| arrived - sent);
                (cost.bytes_down, cost.bootstrap) =
                    (bytes, bootstrap_us.map(Duration::from_micros));
                Ok(arrived)
            }
            _ => Err(AttemptError::Unusable(format!("it is no reply to step {step}"))),
        }
    }

    pub fn close(self) {
        self.frames.close();
    }

    fn reply_limit(&self) -> usize {
        self.footprint.reply + limits::WRAPPING
    }

    /// The extra time for a step that waits for a bootstrap, and otherwise zero.
    fn heavy_work(&self, step: u64) -> Duration {
        let filter = &self.design.filter;
        if filter.state_gains.is_some() && filter.phase(step) == Some(0) {
            HEAVY_WORK
        } else {
            Duration::ZERO
        }
    }
}
