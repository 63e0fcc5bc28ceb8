//! Gathers each readout from the replies' slices, and adds its share to the taps'.

use std::sync::Arc;

use lattice::Error;
use lattice::ring::expect_end;
use zeroize::Zeroizing;

use super::background::Job;
use super::key::StateKey;
use crate::cipher::Form;

/// A decrypted readout.
#[derive(Default)]
struct Readout {
    /// The state's share of each output, step by step.
    shares: Zeroizing<Vec<i128>>,
    echo: Zeroizing<Vec<i128>>,
}

pub struct ReadoutReceiver {
    key: Arc<StateKey>,
    first_step: u64,
    arriving: Vec<u8>,
    /// One that has arrived, and is not yet due.
    coming: Option<Job<Result<Readout, Error>>>,
    in_use: Readout,
}

impl ReadoutReceiver {
    pub fn new(key: Arc<StateKey>, first_step: u64) -> Self {
        Self { key, first_step, arriving: Vec::new(), coming: None, in_use: Readout::default() }
    }

    /// Sets `values`, which is empty, to the outputs in the reply to `step`, followed by any state
    /// that it echoes. `decrypt_taps` appends the taps' share, given their part of the reply.
    pub fn decrypt_reply(
        &mut self,
        step: u64,
        reply: &[u8],
        values: &mut Vec<i128>,
        decrypt_taps: impl FnOnce(&[u8], &mut Vec<i128>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (streamed, slice) = self.key.plan.cut_reply(reply)?;
        decrypt_taps(streamed, values)?;
        self.take_slice(step, slice)?;
        self.complete(step, values);
        Ok(())
    }

    /// Takes the slice in the reply to `step`.
    pub fn take_slice(&mut self, step: u64, slice: &[u8]) -> Result<(), Error> {
        let plan = &self.key.plan;
        let missing = match self.coming {
            Some(_) => 0,
            None => plan.readout_bytes() - self.arriving.len(),
        };
        if slice.len() > missing {
            return Err(Error::Malformed("it holds more than a readout of the state".into()));
        }
        self.arriving.extend(slice);
        if self.arriving.len() == plan.readout_bytes() {
            self.coming = Some(decrypt(&self.key, std::mem::take(&mut self.arriving)));
        }
        if plan.steps_until_due(step, self.first_step) == 0 {
            let late = || Error::Malformed("the readout of the state is due, and not whole".into());
            self.in_use = self.coming.take().ok_or_else(late)?.finish()?;
        }
        Ok(())
    }

    /// Turns `values` from the taps' share into the outputs of `step`, and appends any echo.
    fn complete(&self, step: u64, values: &mut Vec<i128>) {
        let StateKey { plan, ring, .. } = &*self.key;
        let Some(phase) = plan.restart.phase(step) else {
            return;
        };
        // Under an unstable controller the two shares are large and nearly cancel. The state's may
        // then have wrapped, which a sum modulo its ring undoes.
        for (value, share) in
            values.iter_mut().zip(self.in_use.shares.iter().skip(phase * plan.rows()))
        {
            let sum = *value + share;
            *value = ring.centre(ring.limbs().iter().map(|limb| limb.modulus.reduce(sum)));
        }
        if phase == 0 {
            values.extend(self.in_use.echo.iter());
        }
    }
}

fn decrypt(key: &Arc<StateKey>, bytes: Vec<u8>) -> Job<Result<Readout, Error>> {
    let (plan, key, bytes) = (&key.plan, Arc::clone(key), Arc::new(bytes));
    let (outputs, states) = (plan.readout_powers(), Vec::from_iter(0..plan.states()));
    Job::start(move || {
        let (mut cipher, mut readout) = (key.cipher(), Readout::default());
        let rest = cipher.decrypt(Form::Output, &bytes, &outputs, &mut readout.shares)?;
        expect_end(cipher.decrypt(Form::Echo, rest, &states, &mut readout.echo)?)?;
        Ok(readout)
    })
}
