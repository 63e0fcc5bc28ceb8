//! One plant's end of the split form: a key for the taps' stream, and one for the state's ring.

use std::sync::Arc;

use lattice::eval::Role;
use lattice::split::Plan;
use lattice::{Entry, Error, Term};
use zeroize::Zeroizing;

use super::batch::BatchSender;
use super::key::StateKey;
use super::readout::ReadoutReceiver;
use crate::integers::{IntegerGains, IntegerMemory, Rows};
use crate::rgsw::StreamCodec;

pub(crate) struct SplitCodec {
    key: Arc<StateKey>,
    pub taps: StreamCodec,
    batches: BatchSender,
    readouts: ReadoutReceiver,
    first_step: u64,
}

impl SplitCodec {
    /// Draws two fresh secret keys.
    pub fn new(plan: Plan, first_step: u64) -> Result<Self, Error> {
        let key = StateKey::new(plan, None)?;
        Ok(Self {
            taps: StreamCodec::new(key.plan.stream.clone(), first_step),
            batches: BatchSender::new(Arc::clone(&key)),
            readouts: ReadoutReceiver::new(Arc::clone(&key), first_step),
            key,
            first_step,
        })
    }

    /// The secret of the state's ring, for a key file.
    pub fn export(&self) -> Zeroizing<Vec<i8>> {
        self.key.cipher().export()
    }

    /// Hands `sink` the keys, the state's gains, the states, the batch so far, and the taps.
    pub fn set_up<E: From<Error>>(
        &mut self,
        gains: &IntegerGains,
        memory: &IntegerMemory,
        mut sink: impl FnMut(Role, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (plan, mut bytes) = (&self.key.plan, Vec::new());
        if let Some(secret) = self.key.cipher().bootstrapping_secret() {
            crate::ckks::evaluation_keys(&plan.bootstrap, secret, |part| sink(Role::Key, part))?;
        }
        let states = memory.state_pieces(plan.bootstrap.stride());
        for (role, terms) in gain_pieces(plan, gains).into_iter().chain(states) {
            bytes.clear();
            self.key.cipher().encrypt_vector(&terms, &mut bytes)?;
            sink(role, &bytes)?;
        }
        for request in memory.requests.iter().take(plan.parts_before(self.first_step)).rev() {
            bytes.clear();
            self.batches.write_part(request, &mut bytes)?;
            sink(Role::PastRequest, &bytes)?;
        }
        self.taps.set_up(gains, memory, sink)
    }

    pub fn prepare(&mut self) -> Result<(), Error> {
        self.batches.prepare();
        self.taps.prepare()
    }

    pub fn encrypt_request(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let values = Vec::from_iter(values);
        self.batches.write_part(&values, out)?;
        self.taps.encrypt_request(values, out)
    }

    /// Sets `values`, which is empty, to the outputs of `step`, followed by any state it echoes.
    pub fn decrypt_reply(
        &mut self,
        step: u64,
        reply: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        self.readouts.decrypt_reply(step, reply, values, |reply, values| {
            self.taps.decrypt_reply(reply, values)
        })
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
