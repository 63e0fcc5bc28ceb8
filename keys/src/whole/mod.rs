//! Requests and replies as whole ciphertexts: the codec of CKKS, BFV and TFHE.

mod setup;

use lattice::ring::expect_end;
use lattice::{Error, FilterSpec, Layout, Term};

use crate::cipher::{self, Cipher, Form};

/// A secret key, and where its controller keeps each value.
pub(crate) struct WholeCodec {
    pub(crate) spec: FilterSpec,
    pub(crate) layout: Layout,
    pub(crate) cipher: Box<dyn Cipher>,
    result_powers: Vec<Vec<usize>>,
    /// 0, 1, 2, …: where a vector's entries sit.
    entry_powers: Vec<usize>,
    terms: Vec<Term>,
}

impl WholeCodec {
    /// Under the `saved` secret, or under a fresh one.
    pub(crate) fn new(spec: &FilterSpec, saved: Option<&[i8]>) -> Result<Self, Error> {
        let layout = spec.layout()?;
        Ok(Self {
            cipher: cipher::new(&spec.parameters, saved)?,
            result_powers: layout.result_powers(),
            entry_powers: (0..spec.shape.columns.max(spec.shape.states)).collect(),
            terms: Vec::new(),
            spec: spec.clone(),
            layout,
        })
    }

    /// Draws the next request's mask and noise. Calling it while idle is optional.
    pub fn prepare(&mut self) {
        self.cipher.prepare();
    }

    /// Appends an encryption of `values`, one per column.
    pub fn encrypt_request(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        request: &mut Vec<u8>,
    ) -> Result<(), Error> {
        self.terms.clear();
        self.terms.extend(values.into_iter().enumerate());
        self.cipher.encrypt_vector(&self.terms, request)
    }

    /// Appends what `request` holds.
    pub(crate) fn decrypt_request(
        &mut self,
        request: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        let powers = &self.entry_powers[..self.spec.shape.columns];
        expect_end(self.cipher.decrypt(Form::Fresh, request, powers, values)?)
    }

    /// Sets `values`, which is empty, to the outputs in the reply to `step`, followed by any state
    /// that it echoes.
    pub fn decrypt_reply(
        &mut self,
        step: u64,
        mut reply: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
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
