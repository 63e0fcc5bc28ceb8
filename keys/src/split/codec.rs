//! One plant's end of the split form: a key for the taps' stream, and one for the state's ring.

use lattice::eval::Role;
use lattice::ring::Ring;
use lattice::split::Plan;
use lattice::{Entry, Error, Term};
use zeroize::Zeroizing;

use super::background::SharedCipher;
use super::batch::BatchSender;
use super::readout::ReadoutReceiver;
use crate::integers::{IntegerGains, IntegerMemory, Rows};
use crate::rgsw::StreamCodec;

pub(crate) struct SplitCodec {
    plan: Plan,
    ring: Ring,
    pub taps: StreamCodec,
    cipher: SharedCipher,
    batches: BatchSender,
    readouts: ReadoutReceiver,
    first_step: u64,
}

impl SplitCodec {
    /// Draws two fresh secret keys.
    pub fn new(plan: Plan, first_step: u64) -> Result<Self, Error> {
        let cipher = SharedCipher::new(&plan, None)?;
        Ok(Self {
            ring: plan.ring.ring()?,
            taps: StreamCodec::new(plan.stream.clone(), first_step),
            batches: BatchSender::new(cipher.clone()),
            readouts: ReadoutReceiver::new(cipher.clone(), first_step),
            cipher,
            first_step,
            plan,
        })
    }

    /// The secret of the state's ring, for a key file.
    pub fn export(&self) -> Zeroizing<Vec<i8>> {
        self.cipher.lock().export()
    }

    /// Hands `sink` the keys, the state's gains, the states, the batch so far, and the taps.
    pub fn set_up<E: From<Error>>(
        &mut self,
        gains: &IntegerGains,
        memory: &IntegerMemory,
        mut sink: impl FnMut(Role, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (plan, mut bytes) = (&self.plan, Vec::new());
        if let Some(secret) = self.cipher.lock().bootstrapping_secret() {
            crate::ckks::evaluation_keys(&plan.bootstrap, secret, |part| sink(Role::Key, part))?;
        }
        for (role, terms) in gain_pieces(plan, gains).into_iter().chain(state_pieces(plan, memory))
        {
            bytes.clear();
            self.cipher.lock().encrypt_vector(&terms, &mut bytes)?;
            sink(role, &bytes)?;
        }
        for request in memory.requests.iter().take(plan.parts_before(self.first_step)).rev() {
            bytes.clear();
            self.batches.write_part(plan, &self.ring, request, &mut bytes)?;
            sink(Role::PastRequest, &bytes)?;
        }
        self.taps.set_up(gains, memory, sink)
    }

    pub fn prepare(&mut self) -> Result<(), Error> {
        self.batches.prepare(&self.plan);
        self.taps.prepare()
    }

    pub fn encrypt_request(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let values = Vec::from_iter(values);
        self.batches.write_part(&self.plan, &self.ring, &values, out)?;
        self.taps.encrypt_request(values, out)
    }

    /// Sets `values`, which is empty, to the outputs of `step`, followed by any state it echoes.
    pub fn decrypt_reply(
        &mut self,
        step: u64,
        reply: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        let (streamed, slice) = self.plan.cut_reply(reply)?;
        self.taps.decrypt_reply(streamed, values)?;
        self.readouts.take_slice(&self.plan, step, slice)?;
        self.readouts.complete(&self.plan, &self.ring, step, values);
        Ok(())
    }
}

fn gain_pieces(plan: &Plan, gains: &IntegerGains) -> [(Role, Vec<Term>); 3] {
    let terms = |matrix: &Rows, stride: usize| {
        let entries = matrix.iter().enumerate().flat_map(|(row, values)| {
            let entry = move |(column, &value)| (Entry { row, column }, value);
            values.iter().enumerate().map(entry)
        });
        entries.map(|(entry, value)| plan.layout.term(entry, stride, value)).collect()
    };
    // The readout's blocks stand side by side, and become rows: each step's outputs in turn.
    let (states, period) = (plan.states(), plan.restart.period);
    let readout = (0..period).flat_map(|phase| {
        gains.readout.iter().map(move |row| row[phase * states..][..states].to_vec())
    });
    // The intake goes by lags, from the unused lag 0, and a batch begins with its oldest request.
    let intake = gains.intake.iter().map(|row| {
        row.chunks(plan.columns()).skip(1).rev().flatten().copied().collect::<Vec<i128>>()
    });
    [
        (Role::Readout, terms(&readout.collect(), states)),
        (Role::Intake, terms(&intake.collect(), plan.bootstrap.stride())),
        (Role::Advance, terms(&gains.advance, plan.bootstrap.stride())),
    ]
}

fn state_pieces(plan: &Plan, memory: &IntegerMemory) -> Vec<(Role, Vec<Term>)> {
    let states = [
        (Role::Refreshed, &memory.refreshed, 1),
        (Role::Pending, &memory.pending, plan.bootstrap.stride()),
    ];
    let pieces = states.into_iter().filter_map(|(role, state, stride)| {
        Some((role, (0..).step_by(stride).zip(state.as_ref()?.iter().copied()).collect()))
    });
    pieces.collect()
}
