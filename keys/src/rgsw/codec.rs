//! One plant's end of a stream: it encrypts, checks each reply exactly, and decrypts.
//!
//! The plant made the public halves of the gains, so it runs the cloud's own computation beside its
//! secret one. A reply must equal the first to the bit before the second is added to it. That check
//! reads nothing secret, so its outcome tells the cloud nothing.

use std::collections::VecDeque;
use std::sync::Arc;

use lattice::Error;
use lattice::eval::Role;
use lattice::rgsw::{BlockSeed, Coefficient, Geometry, Stream};
use zeroize::Zeroizing;

use super::{FreshSeed, Owner, Sender, StreamKey};
use crate::integers::{IntegerGains, IntegerMemory};
use crate::sample::Sampler;

pub(crate) struct StreamCodec {
    geometry: Geometry,
    pub key: Arc<StreamKey>,
    first_step: u64,
    /// There once the set-up has been sent.
    running: Option<Running>,
}

struct Running {
    sender: Sender,
    /// Over the public half of each gain, and then the secret half of each.
    halves: Stream,
    /// The newest request, until `halves` has taken it, and the seed that it announces.
    request: Vec<Coefficient>,
    announced: Option<BlockSeed>,
    /// For each output of the steps in flight: the word that is due, and the secret half.
    due: VecDeque<(u64, Zeroizing<Coefficient>)>,
    results: Zeroizing<Vec<Coefficient>>,
    scratch: Vec<u64>,
}

impl StreamCodec {
    /// Draws a fresh secret key.
    pub fn new(geometry: Geometry, first_step: u64) -> Self {
        Self {
            key: Arc::new(StreamKey::generate(geometry.ring)),
            geometry,
            first_step,
            running: None,
        }
    }

    pub fn set_up<E>(
        &mut self,
        gains: &IntegerGains,
        memory: &IntegerMemory,
        mut sink: impl FnMut(Role, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (geometry, key, ring) = (&self.geometry, &self.key, self.geometry.ring);
        let (mut sampler, mut bytes) = (Sampler::from_os(), Vec::new());
        let columns = Vec::from_iter(0..geometry.shape.columns);
        let (mut halves, mut secret_halves) = (Vec::new(), Vec::new());
        for taps in &gains.taps {
            let owners = [Owner { key, columns: &columns }];
            let (public, seed) = key.encrypt_gain(geometry, taps, &owners, &mut sampler);
            bytes.clear();
            public.write(geometry, seed, &mut bytes);
            sink(Role::Gain, &bytes)?;
            halves.push(public);
            secret_halves.push(key.secret_half(geometry, seed));
        }
        halves.extend(secret_halves);

        let mut past = Zeroizing::new(Vec::with_capacity(memory.outputs.len() * halves.len()));
        for output in &memory.outputs {
            let seed = sampler.mask_seed();
            let (pads, mut errors) =
                (key.pads(seed, output.len()), Zeroizing::new(vec![0; output.len()]));
            sampler.gaussian(&mut errors);
            let noisy =
                output.iter().zip(errors.iter()).map(|(value, &error)| value + i128::from(error));
            let body = Vec::from_iter(
                noisy.zip(pads.iter()).map(|(value, &pad)| ring.subtract_from(value, pad)),
            );
            bytes.clear();
            seed.write(&mut bytes);
            ring.write(&body, &mut Vec::new(), &mut bytes);
            sink(Role::PastOutput, &bytes)?;
            past.extend(body.iter().chain(pads.iter()));
        }

        let seed = FreshSeed::draw();
        sink(Role::BlockSeed, &seed.public().0)?;
        let results = Zeroizing::new(Vec::with_capacity(halves.len()));
        let mut halves = Stream::new(geometry, halves.into(), self.first_step, &past);
        halves.announce(seed.public());
        self.running = Some(Running {
            sender: Sender::new(
                geometry,
                Arc::clone(key),
                columns.len(),
                self.first_step,
                &memory.requests,
                seed,
            ),
            halves,
            request: Vec::new(),
            announced: None,
            due: VecDeque::new(),
            results,
            scratch: Vec::new(),
        });
        Ok(())
    }

    /// Works out the reply that is due while the cloud does, and then works ahead.
    pub fn prepare(&mut self) -> Result<(), Error> {
        let running = started(&mut self.running)?;
        running.catch_up(&self.geometry)?;
        running.halves.prepare();
        running.sender.prepare();
        Ok(())
    }

    pub fn encrypt_request(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let running = started(&mut self.running)?;
        running.catch_up(&self.geometry)?;
        let begins_block = running.sender.place().begins_block();
        running.sender.encrypt(values, &mut running.request)?;
        if begins_block {
            let seed = FreshSeed::draw();
            out.extend(running.announced.insert(seed.public()).0);
            running.sender.announce(seed);
        }
        self.geometry.ring.write(&running.request, &mut running.scratch, out);
        Ok(())
    }

    /// Takes the reply to the oldest step in flight.
    pub fn decrypt_reply(&mut self, reply: &[u8], values: &mut Vec<i128>) -> Result<(), Error> {
        let (running, rows) = (started(&mut self.running)?, self.geometry.shape.rows);
        running.catch_up(&self.geometry)?;
        let due = running.due.iter().take(rows).flat_map(|(word, _)| word.to_le_bytes());
        if reply.is_empty() || !due.eq(reply.iter().copied()) {
            return Err(Error::Malformed(
                "it is not the product of the gains and the request".into(),
            ));
        }
        let halves = running.due.drain(..rows).map(|(_, secret_half)| *secret_half);
        values.extend(self.geometry.ring.open_each(reply, halves));
        Ok(())
    }
}

fn started(running: &mut Option<Running>) -> Result<&mut Running, Error> {
    running.as_mut().ok_or_else(|| Error::Parameters("a step came before the set-up".into()))
}

impl Running {
    /// Works out the reply that is due to the newest request, unless that has been done.
    fn catch_up(&mut self, geometry: &Geometry) -> Result<(), Error> {
        if self.request.is_empty() {
            return Ok(());
        }
        self.halves.step(&self.request, &mut self.results)?;
        self.request.clear();
        if let Some(seed) = self.announced.take() {
            self.halves.announce(seed);
        }
        let (public, secret) = self.results.split_at(geometry.shape.rows);
        let due = public.iter().zip(secret);
        self.due.extend(
            due.map(|(&public, &secret)| (geometry.ring.top_word(public), Zeroizing::new(secret))),
        );
        Ok(())
    }
}
