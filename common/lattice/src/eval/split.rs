//! The cloud's side of the [split form](crate::split).
//!
//! A step passes its request to the taps' stream, and keeps its part of the batch. Between two steps:
//!
//! 1. If a bootstrap has ended, its state is read out, and the readout begins to travel. The
//!    bootstrap is waited for only when its readout is due.
//! 2. If the batch is full, it advances the refreshed state, and the next bootstrap begins.

use std::time::Duration;

use super::refresher::Refreshed;
use super::state::{BootstrappedState, Tiles};
use super::streamed::StreamedFilter;
use super::{Arithmetic, Evaluator, Pieces, Role};
use crate::ckks::{Ciphertext, Ckks};
use crate::ring::expect_end;
use crate::split::Plan;
use crate::{Error, Term};

pub(super) struct SplitFilter {
    plan: Plan,
    arithmetic: Ckks,
    taps: StreamedFilter,
    state: BootstrappedState,
    /// Counts the parts of a batch that come with the set-up.
    past_parts: Pieces<()>,
    batch: Batch,
    outgoing: Outgoing,
    first_step: u64,
    /// The step that the next request is for.
    step: u64,
    prepared: bool,
}

/// The requests of one period, as far as they have arrived.
#[derive(Default)]
struct Batch {
    parts: usize,
    /// The ciphertext of the pads.
    ciphertext: Vec<u8>,
    /// The values less their pads.
    padded: Vec<Term>,
}

/// A readout on its way to the plant. It is empty from the step at which it was due.
#[derive(Default)]
struct Outgoing {
    bytes: Vec<u8>,
    sent: usize,
    /// How long its bootstrap took, unless it came with the set-up.
    took: Option<Duration>,
}

impl SplitFilter {
    pub fn new(plan: Plan, first_step: u64) -> Result<Self, Error> {
        let tiles = Tiles { readout: 1, intake: 1 };
        Ok(Self {
            arithmetic: Ckks::new(&plan.ring)?,
            taps: StreamedFilter::new(plan.stream.clone(), first_step),
            state: BootstrappedState::new(plan.bootstrap.clone(), plan.restart, first_step, tiles),
            past_parts: Pieces::new(Role::PastRequest, plan.parts_before(first_step)),
            batch: Batch::default(),
            outgoing: Outgoing::default(),
            step: first_step,
            prepared: false,
            first_step,
            plan,
        })
    }

    /// Keeps the batch's part at the front of `request`, and returns what follows it.
    fn take_part<'a>(&mut self, request: &'a [u8]) -> Result<&'a [u8], Error> {
        let (plan, batch) = (&self.plan, &mut self.batch);
        let (part, rest) = plan.cut_request(batch.parts, request)?;
        let slice =
            plan.read_padded(&self.arithmetic.ring, batch.parts, part, &mut batch.padded)?;
        batch.ciphertext.extend(slice);
        batch.parts += 1;
        Ok(rest)
    }

    /// Starts the next readout on its way, if there is a state for it.
    fn look_for_readout(&mut self) -> Result<(), Error> {
        let outcome = match self.plan.restart.phase(self.step) {
            Some(0) => Some(self.state.refresher.wait()?),
            Some(_) if self.step == self.first_step => {
                self.read_out();
                return Ok(());
            }
            _ => self.state.refresher.poll()?,
        };
        if let Some(Refreshed { state, took }) = outcome {
            (self.state.refreshed.items, self.outgoing.took) = (vec![state], Some(took));
            self.read_out();
        }
        Ok(())
    }

    fn read_out(&mut self) {
        let (arithmetic, state) = (&mut self.arithmetic, &self.state.refreshed.items[0]);
        let (mut shares, bytes) = (arithmetic.zero_product(), &mut self.outgoing.bytes);
        arithmetic.add_product(&mut shares, &self.state.readout.items[0], state);
        arithmetic.write_product(&shares, &self.plan.readout_powers(), bytes);
        arithmetic.echo(state, self.plan.states(), bytes);
    }

    /// Empties the batch, and returns its requests as one ciphertext.
    fn take_batch(&mut self) -> Result<Ciphertext, Error> {
        let (arithmetic, batch) = (&mut self.arithmetic, std::mem::take(&mut self.batch));
        let mut requests = arithmetic.read_new_vector(&batch.ciphertext)?;
        let (ring, mut padded) = (&arithmetic.ring, arithmetic.ring.zero());
        ring.encode(&mut padded, &vec![0; ring.degree()], &batch.padded);
        ring.add(&mut requests.body, &padded);
        Ok(requests)
    }

    /// Appends an even share of what is left of the readout. It ends a step early if it can, so that
    /// the plant decrypts it between two samples. Returns the bootstrap's time when it is due.
    fn send_slice(&mut self, reply: &mut Vec<u8>) -> Option<Duration> {
        let (outgoing, steps) =
            (&mut self.outgoing, self.plan.steps_until_due(self.step, self.first_step));
        let left = &outgoing.bytes[outgoing.sent..];
        let slice = &left[..left.len().div_ceil(steps.max(1))];
        reply.extend(slice);
        outgoing.sent += slice.len();
        if steps > 0 {
            return None;
        }
        outgoing.bytes.clear();
        outgoing.sent = 0;
        outgoing.took.take()
    }
}

impl Evaluator for SplitFilter {
    fn load(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        match role {
            Role::PastRequest => {
                self.past_parts.push(|| Ok(()))?;
                expect_end(self.take_part(bytes)?)
            }
            _ if BootstrappedState::ROLES.contains(&role) => {
                self.state.load(&mut self.arithmetic, role, bytes)
            }
            _ => self.taps.load(role, bytes),
        }
    }

    fn start(&mut self) -> Result<(), Error> {
        self.taps.start()?;
        self.state.check()?;
        self.past_parts.check()?;
        self.state.start()
    }

    fn prepare(&mut self) -> Result<(), Error> {
        if std::mem::replace(&mut self.prepared, true) {
            return Ok(());
        }
        self.taps.prepare()?;
        if self.outgoing.bytes.is_empty() {
            self.look_for_readout()?;
        }
        if self.batch.parts == self.plan.restart.period {
            let requests = self.take_batch()?;
            self.state.begin_next(&mut self.arithmetic, [&requests])?;
        }
        Ok(())
    }

    fn step(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<Option<Duration>, Error> {
        self.prepare()?;
        let streamed = self.take_part(request)?;
        self.taps.step(streamed, reply)?;
        let took = self.send_slice(reply);
        (self.step, self.prepared) = (self.step.wrapping_add(1), false);
        Ok(took)
    }
}
