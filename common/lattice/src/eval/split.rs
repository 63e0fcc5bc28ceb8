//! The cloud's side of the [split form](crate::split).
//!
//! A step passes its request to the taps' stream, and keeps its part of the batch. Between two steps:
//!
//! 1. If a bootstrap has ended, its state is read out, and the readout begins to travel. The
//!    bootstrap is waited for only when its readout is due.
//! 2. If the batch is full, it advances the refreshed state, and the next bootstrap begins.

use std::time::Duration;

use super::filter::EncryptedFilter;
use super::refresher::{Refreshed, Refresher};
use super::streamed::StreamedFilter;
use super::{Arithmetic, Evaluator, Pieces, Role, unexpected};
use crate::ckks::{Ciphertext, Ckks, Quadratic};
use crate::ring::expect_end;
use crate::split::Plan;
use crate::{Error, Term};

pub(super) struct SplitFilter {
    plan: Plan,
    arithmetic: Ckks,
    taps: StreamedFilter,
    refresher: Refresher,
    readout: Pieces<Ciphertext>,
    intake: Pieces<Ciphertext>,
    advance: Pieces<Ciphertext>,
    /// The newest refreshed state; there is none before the first bootstrap ends.
    refreshed: Pieces<Ciphertext>,
    pending: Pieces<Quadratic>,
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
        let (has_refreshed, has_pending) = plan.restart.states_held(first_step);
        Ok(Self {
            arithmetic: Ckks::new(&plan.ring)?,
            taps: StreamedFilter::new(plan.stream.clone(), first_step),
            refresher: Refresher::new(plan.bootstrap.clone()),
            readout: Pieces::new(Role::Readout, 1),
            intake: Pieces::new(Role::Intake, 1),
            advance: Pieces::new(Role::Advance, 1),
            refreshed: Pieces::new(Role::Refreshed, has_refreshed.into()),
            pending: Pieces::new(Role::Pending, has_pending.into()),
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
            Some(0) => Some(self.refresher.wait()?),
            Some(_) if self.step == self.first_step => {
                self.read_out();
                return Ok(());
            }
            _ => self.refresher.poll()?,
        };
        if let Some(Refreshed { state, took }) = outcome {
            (self.refreshed.items, self.outgoing.took) = (vec![state], Some(took));
            self.read_out();
        }
        Ok(())
    }

    fn read_out(&mut self) {
        let (arithmetic, state) = (&mut self.arithmetic, &self.refreshed.items[0]);
        let (mut shares, bytes) = (arithmetic.zero_product(), &mut self.outgoing.bytes);
        arithmetic.add_product(&mut shares, &self.readout.items[0], state);
        arithmetic.write_product(&shares, &self.plan.readout_powers(), bytes);
        EncryptedFilter::echo(arithmetic, state, self.plan.states(), bytes);
    }

    /// The state that follows from the refreshed one and the batch, which it empties.
    fn next_state(&mut self) -> Result<Quadratic, Error> {
        let (arithmetic, batch) = (&mut self.arithmetic, std::mem::take(&mut self.batch));
        let mut requests = arithmetic.read_new_vector(&batch.ciphertext)?;
        let (ring, mut padded) = (&arithmetic.ring, arithmetic.ring.zero());
        ring.encode(&mut padded, &vec![0; ring.degree()], &batch.padded);
        ring.add(&mut requests.body, &padded);

        let mut state = arithmetic.zero_product();
        arithmetic.add_product(&mut state, &self.intake.items[0], &requests);
        for (gain, refreshed) in self.advance.items.iter().zip(&self.refreshed.items) {
            arithmetic.add_product(&mut state, gain, refreshed);
        }
        Ok(state)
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
        let pieces = match role {
            Role::Readout => &mut self.readout,
            Role::Intake => &mut self.intake,
            Role::Advance => &mut self.advance,
            Role::Refreshed => &mut self.refreshed,
            Role::Pending => {
                let arithmetic = &mut self.arithmetic;
                return self.pending.push(|| {
                    let state = arithmetic.read_new_vector(bytes)?;
                    arithmetic.widen(state).ok_or_else(|| unexpected(role))
                });
            }
            Role::PastRequest => {
                self.past_parts.push(|| Ok(()))?;
                return expect_end(self.take_part(bytes)?);
            }
            Role::Key => return self.refresher.load_key(bytes),
            _ => return self.taps.load(role, bytes),
        };
        pieces.push(|| self.arithmetic.read_new_vector(bytes))
    }

    fn start(&mut self) -> Result<(), Error> {
        self.taps.start()?;
        [&self.readout, &self.intake, &self.advance, &self.refreshed]
            .into_iter()
            .try_for_each(Pieces::check)?;
        self.pending.check()?;
        self.past_parts.check()?;
        self.refresher.finish_keys()?;
        self.pending.items.pop().map_or(Ok(()), |state| self.refresher.begin(state))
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
            let state = self.next_state()?;
            self.refresher.begin(state)?;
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
