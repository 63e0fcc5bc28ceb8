//! The split form of a bootstrapped filter, in which the large ring travels once in a period.
//!
//! An output is a sum of two shares: taps on the recent requests, and the readout of the refreshed
//! state. Only the state needs the ring that can be bootstrapped. So, under two keys:
//!
//! 1. The taps run as a [stream](crate::rgsw), and their share comes with every reply.
//! 2. A period's requests reach the state as one CKKS ciphertext, the *batch*. The plant encrypts
//!    random *pads* ahead of time. Each step carries one slice of that ciphertext, and its own
//!    values less their pads, which the cloud adds to it.
//! 3. One product gives the refreshed state's share for all the steps that it serves: the
//!    *readout*. Replies carry it in slices, from the end of the bootstrap until it is due.
//!
//! The filter, its schedule and its scales are those of the whole form. `docs/split.md` has the bytes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::ckks::{self, bootstrap};
use crate::rgsw::{self, Geometry};
use crate::ring::{MaskSeed, Ring, list_bytes};
use crate::{Error, FilterShape, FilterSpec, Footprint, Layout, Noise, PublicRestart, Term};

/// Polynomials that the cloud holds besides its keys: gains, states, the batch and the readout.
const HELD_POLYNOMIALS: usize = 32;

/// The two rings of the split form.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parameters {
    /// Of the bootstrapped state.
    pub state: ckks::Parameters,
    /// Of the taps; boxed, so that these are no larger than any other parameters.
    pub taps: Box<rgsw::Parameters>,
}

impl Parameters {
    /// An upper bound, which also holds for the whole form: its noise, and the stream's on top.
    pub(crate) fn noise(&self, window: usize) -> Noise {
        let stream = self.taps.noise(window);
        Noise { reply: stream.output.hypot(stream.reply), ..self.state.noise() }
    }
}

/// What travels at which step. Both sides work it out alike.
#[derive(Clone)]
pub struct Plan {
    /// The stream of the taps.
    pub stream: Geometry,
    /// The ring of the state.
    pub ring: ckks::Parameters,
    /// Its bootstrap.
    pub bootstrap: bootstrap::Parameters,
    /// The schedule.
    pub restart: PublicRestart,
    /// Places a gain's entries in the state's ring.
    pub layout: Layout,
}

impl Plan {
    /// Checks every field, and that a batch and a readout each fit one ciphertext.
    pub(crate) fn new(parameters: &Parameters, shape: &FilterShape) -> Result<Self, Error> {
        let ring = parameters.state.clone();
        let whole =
            FilterSpec { parameters: crate::Parameters::Ckks(ring.clone()), shape: shape.clone() };
        let layout = whole.layout()?;
        let Some((bootstrap, restart)) = whole.bootstrap()?.zip(shape.restart) else {
            return Err(Error::Parameters("the split form needs a state to bootstrap".into()));
        };
        let period = restart.period;
        if period * shape.columns > bootstrap.stride()
            || period * shape.rows * shape.states > ring.degree
        {
            return Err(Error::Parameters(format!(
                "the values of {period} steps do not fit one ciphertext"
            )));
        }
        let taps = FilterShape { states: 0, ..shape.clone() };
        let stream = Geometry::new(&parameters.taps, &taps, shape.columns)?;
        Ok(Self { stream, ring, bootstrap, restart, layout })
    }

    /// Length of a request.
    pub fn columns(&self) -> usize {
        self.stream.shape.columns
    }

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.stream.shape.rows
    }

    /// Length of the bootstrapped state.
    pub fn states(&self) -> usize {
        self.bootstrap.states()
    }

    /// How many steps of its period come before `step`.
    pub fn position(&self, step: u64) -> usize {
        (step % self.restart.period as u64) as usize
    }

    /// How many parts of a batch the cloud holds before `step`. A full batch waits for that step.
    pub fn parts_before(&self, step: u64) -> usize {
        step.checked_sub(1).map_or(0, |previous| self.position(previous) + 1)
    }

    /// The powers of a batch that hold the request at `position`.
    pub fn powers(&self, position: usize) -> Range<usize> {
        position * self.columns()..(position + 1) * self.columns()
    }

    /// The bytes of a batch's ciphertext that travel at `position`.
    pub fn slice(&self, position: usize) -> Range<usize> {
        let boundary = |position: usize| position * self.batch_bytes() / self.restart.period;
        boundary(position)..boundary(position + 1)
    }

    /// Cuts the request of the step at `position` into its part of the batch, and the stream's.
    pub fn cut_request<'a>(
        &self,
        position: usize,
        request: &'a [u8],
    ) -> Result<(&'a [u8], &'a [u8]), Error> {
        let length = self.list_bytes(self.columns()) + self.slice(position).len();
        request.split_at_checked(length).ok_or_else(too_short)
    }

    /// Cuts a reply into the stream's share of the outputs, and a slice of a readout.
    pub fn cut_reply<'a>(&self, reply: &'a [u8]) -> Result<(&'a [u8], &'a [u8]), Error> {
        reply.split_at_checked(self.stream.reply_bytes()).ok_or_else(too_short)
    }

    /// Appends a request's values less their pads.
    pub fn write_padded(ring: &Ring, padded: &[i128], out: &mut Vec<u8>) {
        for limb in ring.limbs() {
            let residues = Vec::from_iter(padded.iter().map(|&value| limb.modulus.reduce(value)));
            limb.modulus.write(&residues, out);
        }
    }

    /// Reads such values from the front of a batch's `part`, and appends them to `terms`. Returns
    /// the rest of the part, which is a slice of the pads' ciphertext.
    pub(crate) fn read_padded<'a>(
        &self,
        ring: &Ring,
        position: usize,
        mut part: &'a [u8],
        terms: &mut Vec<Term>,
    ) -> Result<&'a [u8], Error> {
        let columns = self.columns();
        let mut residues = vec![0; ring.limbs().len() * columns];
        for (limb, residues) in ring.limbs().iter().zip(residues.chunks_mut(columns)) {
            part = limb.modulus.read(part, residues)?;
        }
        let value = |column| ring.centre(residues.iter().copied().skip(column).step_by(columns));
        terms.extend(self.powers(position).zip((0..columns).map(value)));
        Ok(part)
    }

    /// The powers of a readout that hold the outputs, step by step.
    pub fn readout_powers(&self) -> Vec<usize> {
        (0..self.restart.period * self.rows()).map(|output| output * self.states()).collect()
    }

    /// The size of a readout, with the state that it echoes.
    pub fn readout_bytes(&self) -> usize {
        self.list_bytes(self.restart.period * self.rows())
            + self.list_bytes(self.states())
            + 3 * self.list_bytes(self.ring.degree)
    }

    /// In how many steps from `step` a readout must be whole. One is due at each restart, and at
    /// the `first_step` of a connection that resumes between two restarts.
    pub fn steps_until_due(&self, step: u64, first_step: u64) -> usize {
        match self.restart.phase(step) {
            None => self.restart.keep - step as usize,
            Some(phase) if phase == 0 || step == first_step => 0,
            Some(phase) => self.restart.period - phase,
        }
    }

    pub(crate) fn footprint(&self) -> Footprint {
        let stream = self.stream.footprint();
        let sizes = crate::Parameters::Ckks(self.ring.clone()).sizes();
        let part =
            self.list_bytes(self.columns()) + self.batch_bytes().div_ceil(self.restart.period);
        // Three gains, two states, and a batch.
        let ciphertexts = 5 * self.batch_bytes() + self.restart.period * part;
        Footprint {
            modulus_bits: self.bootstrap.modulus_bits(),
            request: part + stream.request,
            reply: stream.reply + self.readout_bytes(),
            setup: self.bootstrap.key_bytes() + ciphertexts + stream.setup,
            memory: self.bootstrap.memory_bytes()
                + sizes.fixed
                + HELD_POLYNOMIALS * sizes.poly
                + stream.memory,
        }
    }

    fn batch_bytes(&self) -> usize {
        MaskSeed::BYTES + self.list_bytes(self.ring.degree)
    }

    /// The size of `count` coefficients, modulo every prime.
    fn list_bytes(&self, count: usize) -> usize {
        self.ring.primes.iter().map(|&prime| list_bytes(prime, count)).sum()
    }
}

fn too_short() -> Error {
    Error::Malformed("it is too short".into())
}
