//! Requests and replies of one encrypted controller, as integers.

use lattice::ring::expect_end;
use lattice::{Error, FilterSpec, Layout, Term};

use protocol::KeyId;
use rand::Rng;

use crate::cipher::{self, Cipher, Form};
use crate::sample::Sampler;

/// A secret key, and where its controller keeps each value.
pub struct Codec {
    id: KeyId,
    pub(crate) spec: FilterSpec,
    pub(crate) layout: Layout,
    pub(crate) cipher: Box<dyn Cipher>,
    result_powers: Vec<Vec<usize>>,
    /// 0, 1, 2, …: where a vector's entries sit.
    entry_powers: Vec<usize>,
    terms: Vec<Term>,
}

impl Codec {
    /// Draws a fresh secret key.
    pub fn generate(spec: &FilterSpec) -> Result<Self, Error> {
        Self::new(spec, None)
    }

    pub(crate) fn new(spec: &FilterSpec, saved: Option<&[i8]>) -> Result<Self, Error> {
        let layout = spec.layout()?;
        Ok(Self {
            id: KeyId(Sampler::from_os().random()),
            cipher: cipher::new(&spec.parameters, saved)?,
            result_powers: layout.result_powers(),
            entry_powers: (0..spec.shape.columns.max(spec.shape.states)).collect(),
            terms: Vec::new(),
            spec: spec.clone(),
            layout,
        })
    }

    /// The key's public name.
    pub fn id(&self) -> KeyId {
        self.id
    }

    /// Draws the next request's mask and noise. Calling it while idle is optional.
    pub fn prepare(&mut self) {
        self.cipher.prepare();
    }

    /// Replaces `request` by an encryption of `values`, one per column.
    pub fn encrypt_request(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        request: &mut Vec<u8>,
    ) -> Result<(), Error> {
        request.clear();
        self.terms.clear();
        self.terms.extend(values.into_iter().enumerate());
        self.cipher.encrypt_vector(&self.terms, request)
    }

    /// Replaces `values` by what `request` holds.
    pub(crate) fn decrypt_request(
        &mut self,
        request: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        values.clear();
        let powers = &self.entry_powers[..self.spec.shape.columns];
        expect_end(self.cipher.decrypt(Form::Fresh, request, powers, values)?)
    }

    /// Replaces `values` by the outputs in the reply to `step`, followed by any state it echoes.
    pub fn decrypt_reply(
        &mut self,
        step: u64,
        mut reply: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        values.clear();
        for powers in &self.result_powers {
            reply = self.cipher.decrypt(Form::Output, reply, powers, values)?;
        }
        if self.layout.digits() == 2 {
            *values = values
                .chunks(2)
                .map(|digits| (digits[0] << Layout::LOW_DIGIT_BITS) + digits[1])
                .collect();
        }
        let echoed = &self.entry_powers[..self.spec.shape.echoed(step)];
        if !echoed.is_empty() {
            reply = self.cipher.decrypt(Form::Echo, reply, echoed, values)?;
        }
        expect_end(reply)
    }
}
