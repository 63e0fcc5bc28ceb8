//! One connection to one cloud, under one fresh key.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use control::program::Memory;
use keys::Codec;
use link::Link;
use protocol::frame::{self, ReadError};
use protocol::{Hello, ToCloud, ToPlant, limits};

use crate::attempt::AttemptError;
use crate::notifier::{Notifier, POLL_INTERVAL};
use design::{Design, encoding};

/// What a cloud gets on top of the usual patience to take in the set-up, or to bootstrap.
const HEAVY_WORK: Duration = Duration::from_secs(5);

/// In every scheme, a request has the low bytes of a coefficient here.
const SAMPLE_OFFSET: usize = 64;

/// What one exchange cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub encrypt: Duration,
    pub decrypt: Duration,
    pub bytes_up: usize,
    pub bytes_down: usize,
    /// The cloud's time for the bootstrap whose result this step is the first to use.
    pub bootstrap: Option<Duration>,
    /// Two bytes of the ciphertext sent, as a number from -1 to 1: what the cloud saw.
    pub ciphertext_sample: f64,
}

pub struct Connection {
    pub codec: Codec,
    frames: FrameStream,
    design: Arc<Design>,
    request: Vec<u8>,
}

impl Connection {
    /// Draws a key, and asks the cloud for a controller that begins at `first_step`.
    pub fn greet(
        link: Link,
        design: &Arc<Design>,
        first_step: u64,
        notifier: &Arc<dyn Notifier>,
        patience: Duration,
    ) -> Result<Self, AttemptError> {
        let codec = Codec::generate(&design.spec, first_step)?;
        let mut frames = FrameStream {
            link,
            reader: frame::Reader::default(),
            frame: Vec::new(),
            notifier: Arc::clone(notifier),
        };
        let hello = Hello {
            key: codec.id(),
            variant: design.variant.name().into(),
            first_step,
            spec: design.spec.clone(),
        };
        frames.send(&ToCloud::Hello(hello), patience)?;
        frames.expect(&ToPlant::Accepted, patience)?;
        Ok(Self { codec, frames, design: Arc::clone(design), request: Vec::new() })
    }

    /// Sends keys, gains and state, and returns their size.
    pub fn set_up(&mut self, memory: &Memory, patience: Duration) -> Result<usize, AttemptError> {
        let Design { filter, spec, footprint, .. } = &*self.design;
        let (frames, mut sent) = (&mut self.frames, 0);
        let patience =
            patience + if filter.state_gains.is_some() { HEAVY_WORK } else { Duration::ZERO };
        let uploaded = self.codec.set_up(
            &encoding::gains(filter),
            &encoding::state(memory, &spec.shape),
            |role, bytes| {
                sent += frames.send(&ToCloud::Piece { role, bytes }, patience)?;
                frames.notifier.uploading(Some((sent, footprint.setup)));
                Ok::<_, AttemptError>(())
            },
        );
        frames.notifier.uploading(None);
        uploaded?;
        frames.send(&ToCloud::Start, patience)?;
        frames.expect(&ToPlant::Ready, patience)?;
        self.codec.prepare()?;
        Ok(sent)
    }

    /// Encrypts `request`, and sets `reply` to the decrypted answer.
    pub fn exchange(
        &mut self,
        step: u64,
        request: impl Iterator<Item = i128>,
        reply: &mut Vec<i128>,
        patience: Duration,
    ) -> Result<Cost, AttemptError> {
        let began = Instant::now();
        self.codec.encrypt_request(request, &mut self.request)?;
        let encrypt = began.elapsed();
        let bytes_up =
            self.frames.send(&ToCloud::Step { step, request: &self.request }, patience)?;
        self.codec.prepare()?;

        let Design { filter, footprint, .. } = &*self.design;
        let bootstraps = filter.state_gains.is_some() && filter.phase(step) == Some(0);
        let patience = patience + if bootstraps { HEAVY_WORK } else { Duration::ZERO };
        let (answer, bytes_down) =
            self.frames.receive(footprint.reply + limits::WRAPPING, patience)?;
        let arrived = Instant::now();
        match answer {
            ToPlant::Reply { step: answered, bootstrap_us, reply: ciphertexts }
                if answered == step && bootstrap_us.is_some() == bootstraps =>
            {
                self.codec.decrypt_reply(step, ciphertexts, reply)?;
                let ciphertext_sample = i16::from_le_bytes([
                    self.request[SAMPLE_OFFSET],
                    self.request[SAMPLE_OFFSET + 1],
                ]);
                Ok(Cost {
                    encrypt,
                    decrypt: arrived.elapsed(),
                    bytes_up,
                    bytes_down,
                    bootstrap: bootstrap_us.map(Duration::from_micros),
                    ciphertext_sample: -f64::from(ciphertext_sample) / f64::from(i16::MIN),
                })
            }
            _ => Err(AttemptError::Unusable(format!("it is no reply to step {step}"))),
        }
    }

    /// Says goodbye, if the cloud still listens.
    pub fn close(mut self) {
        if self.frames.send(&ToCloud::Bye, Duration::ZERO).is_ok() {
            self.frames.link.close();
        }
    }
}

/// Messages over a link, with waits that end.
struct FrameStream {
    link: Link,
    reader: frame::Reader,
    frame: Vec<u8>,
    notifier: Arc<dyn Notifier>,
}

impl FrameStream {
    /// Returns the frame's size. `patience` runs while the cloud takes no byte.
    fn send(&mut self, message: &ToCloud, patience: Duration) -> Result<usize, AttemptError> {
        frame::encode(message, &mut self.frame);
        self.link.set_timeout(POLL_INTERVAL);
        let (mut rest, mut since) = (&self.frame[..], Instant::now());
        loop {
            let before = rest.len();
            match self.link.push(&mut rest) {
                Ok(()) => return Ok(self.frame.len()),
                Err(error) if !link::is_timeout(&error) => {
                    return Err(self.reason_for_hang_up(&error));
                }
                Err(_) if rest.len() < before => since = Instant::now(),
                Err(_) => self.keep_waiting(since, patience)?,
            }
        }
    }

    /// The next message other than a refusal, and its frame's size.
    fn receive(
        &mut self,
        limit: usize,
        patience: Duration,
    ) -> Result<(ToPlant<'_>, usize), AttemptError> {
        let since = Instant::now();
        loop {
            match self.reader.advance(&mut self.link, limit) {
                Ok(true) => break,
                // A reply that is arriving gets longer, but not for ever.
                Ok(false) => {
                    self.keep_waiting(since, patience.saturating_mul(2) + POLL_INTERVAL)?
                }
                Err(ReadError::Io(error)) if link::is_timeout(&error) => {
                    self.keep_waiting(since, patience)?;
                }
                Err(ReadError::Io(error)) => return Err(link::explain(&error).into()),
                Err(ReadError::Refused(refusal)) => {
                    return Err(AttemptError::Unusable(refusal.reason));
                }
            }
        }
        let frame = self.reader.last();
        match frame::decode(frame).map_err(|refusal| AttemptError::Unusable(refusal.reason))? {
            ToPlant::Refused(refusal) => Err(refusal.into()),
            message => Ok((message, frame.len())),
        }
    }

    fn expect(&mut self, due: &ToPlant, patience: Duration) -> Result<(), AttemptError> {
        let (message, _) = self.receive(limits::SMALL_FRAME, patience)?;
        if message == *due {
            Ok(())
        } else {
            Err(AttemptError::Unusable("it came out of turn".into()))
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
