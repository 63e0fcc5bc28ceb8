//! One connection's secret key at work, in any scheme: integers in, bytes out, and back.

use lattice::ckks::bootstrap::KeyFormat;
use lattice::eval::Role;
use lattice::{Error, FilterSpec};
use protocol::KeyId;
use rand::Rng;
use zeroize::Zeroizing;

use crate::integers::{IntegerGains, IntegerMemory};
use crate::rgsw::StreamCodec;
use crate::sample::Sampler;
use crate::split::SplitCodec;
use crate::whole::WholeCodec;

/// Call [`set_up`](Self::set_up) once. Then encrypt the requests in order, and decrypt their
/// replies in the same order; several may be in flight. After an error it must be dropped.
pub struct Codec {
    id: KeyId,
    kind: Kind,
    key_format: KeyFormat,
}

enum Kind {
    Whole(Box<WholeCodec>),
    Streamed(Box<StreamCodec>),
    Split(Box<SplitCodec>),
}

impl Codec {
    /// Draws a fresh secret key, for a filter whose first request is for `first_step`.
    pub fn generate(spec: &FilterSpec, first_step: u64) -> Result<Self, Error> {
        let kind = match (spec.stream()?, spec.split()?) {
            (_, Some(plan)) => Kind::Split(Box::new(SplitCodec::new(plan, first_step)?)),
            (Some(geometry), _) => Kind::Streamed(Box::new(StreamCodec::new(geometry, first_step))),
            _ => Kind::Whole(Box::new(WholeCodec::new(spec, None)?)),
        };
        Ok(Self { id: KeyId(Sampler::from_os().random()), kind, key_format: KeyFormat::Lean })
    }

    /// The key's public name.
    pub fn id(&self) -> KeyId {
        self.id
    }

    /// Has the set-up send bootstrapping keys, if it has any, in this format.
    pub fn set_key_format(&mut self, format: KeyFormat) {
        self.key_format = format;
    }

    /// Hands `sink` every piece that the cloud needs before its first step.
    pub fn set_up<E: From<Error>>(
        &mut self,
        gains: &IntegerGains,
        memory: &IntegerMemory,
        sink: impl FnMut(Role, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        match &mut self.kind {
            Kind::Whole(codec) => codec.set_up(gains, memory, self.key_format, sink),
            Kind::Streamed(codec) => codec.set_up(gains, memory, sink),
            Kind::Split(codec) => codec.set_up(gains, memory, sink),
        }
    }

    /// Does the work that needs neither the reply nor the next request. Calling it while the cloud
    /// works is optional, and shortens the step.
    pub fn prepare(&mut self) -> Result<(), Error> {
        match &mut self.kind {
            Kind::Whole(codec) => codec.prepare(),
            Kind::Streamed(codec) => codec.prepare()?,
            Kind::Split(codec) => codec.prepare()?,
        }
        Ok(())
    }

    /// Replaces `request` by an encryption of `values`, one for each column.
    pub fn encrypt_request(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        request: &mut Vec<u8>,
    ) -> Result<(), Error> {
        request.clear();
        match &mut self.kind {
            Kind::Whole(codec) => codec.encrypt_request(values, request),
            Kind::Streamed(codec) => codec.encrypt_request(values, request),
            Kind::Split(codec) => codec.encrypt_request(values, request),
        }
    }

    /// Replaces `values` by the outputs in the reply to `step`, followed by any state that it
    /// echoes. A streamed reply is first checked to the bit.
    pub fn decrypt_reply(
        &mut self,
        step: u64,
        reply: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        values.clear();
        match &mut self.kind {
            Kind::Whole(codec) => codec.decrypt_reply(step, reply, values),
            Kind::Streamed(codec) => codec.decrypt_reply(reply, values),
            Kind::Split(codec) => codec.decrypt_reply(step, reply, values),
        }
    }

    pub(crate) fn export(&self) -> Zeroizing<Vec<i8>> {
        match &self.kind {
            Kind::Whole(codec) => codec.cipher.export(),
            Kind::Streamed(codec) => codec.key.export(),
            Kind::Split(codec) => codec.export(),
        }
    }

    /// The second secret of the split form; empty in any other.
    pub(crate) fn export_taps(&self) -> Zeroizing<Vec<i8>> {
        match &self.kind {
            Kind::Split(codec) => codec.taps.key.export(),
            _ => Zeroizing::default(),
        }
    }
}
