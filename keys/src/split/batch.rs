//! Brings requests into the state's ring, a period at a time.
//!
//! The ciphertext holds pads that are uniform modulo the ring's modulus, and a step sends its
//! values less their pads. The cloud's sum of the two is an ordinary encryption of the values. It
//! could have drawn the two from that sum by itself, so it learns no more than from the sum.

use std::sync::Arc;

use lattice::Error;
use lattice::split::Plan;
use rand::Rng;
use zeroize::Zeroizing;

use super::background::Job;
use super::key::StateKey;
use crate::sample::Sampler;

/// One period's pads, each of which is used once.
#[derive(Default)]
struct Pads {
    values: Zeroizing<Vec<i128>>,
    ciphertext: Vec<u8>,
}

pub struct BatchSender {
    key: Arc<StateKey>,
    /// Of the next part. It only moves on, and each return to zero brings new pads.
    position: usize,
    pads: Pads,
    coming: Option<Job<Result<Pads, Error>>>,
}

impl BatchSender {
    /// At the start of a period.
    pub fn new(key: Arc<StateKey>) -> Self {
        Self { key, position: 0, pads: Pads::default(), coming: None }
    }

    /// Has the next period's pads drawn and encrypted meanwhile.
    pub fn prepare(&mut self) {
        self.coming.get_or_insert_with(|| draw(&self.key));
    }

    /// Appends the part that carries the next request's `values`.
    pub fn write_part(&mut self, values: &[i128], out: &mut Vec<u8>) -> Result<(), Error> {
        let (StateKey { plan, ring, .. }, position) = (&*self.key, self.position);
        if position == 0 {
            self.pads = self.coming.take().unwrap_or_else(|| draw(&self.key)).finish()?;
        }
        self.position = (position + 1) % plan.restart.period;
        let pads = &self.pads.values[plan.powers(position)];
        let padded = Vec::from_iter(values.iter().zip(pads).map(|(value, pad)| value - pad));
        Plan::write_padded(ring, &Zeroizing::new(padded), out);
        out.extend(&self.pads.ciphertext[plan.slice(position)]);
        Ok(())
    }
}

fn draw(key: &Arc<StateKey>) -> Job<Result<Pads, Error>> {
    let (plan, key) = (&key.plan, Arc::clone(key));
    let count = plan.restart.period * plan.columns();
    let modulus: i128 = plan.ring.primes.iter().map(|&prime| i128::from(prime)).product();
    Job::start(move || {
        let mut sampler = Sampler::from_os();
        let values =
            Zeroizing::new(Vec::from_iter((0..count).map(|_| sampler.random_range(0..modulus))));
        let terms = Zeroizing::new(Vec::from_iter(values.iter().copied().enumerate()));
        let mut ciphertext = Vec::new();
        key.cipher().encrypt_vector(&terms, &mut ciphertext)?;
        Ok(Pads { values, ciphertext })
    })
}
