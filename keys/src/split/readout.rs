//! Gathers each readout from the replies' slices, and adds its share to the taps'.

use std::sync::Arc;

use lattice::Error;
use lattice::ring::{Ring, expect_end};
use lattice::split::Plan;
use zeroize::Zeroizing;

use super::background::{Job, SharedCipher};
use crate::cipher::Form;

/// A decrypted readout.
#[derive(Default)]
struct Readout {
    /// The state's share of each output, step by step.
    shares: Zeroizing<Vec<i128>>,
    echo: Zeroizing<Vec<i128>>,
}

pub struct ReadoutReceiver {
    cipher: SharedCipher,
    first_step: u64,
    arriving: Vec<u8>,
    /// One that has arrived, and is not yet due.
    coming: Option<Job<Result<Readout, Error>>>,
    in_use: Readout,
}

impl ReadoutReceiver {
    pub fn new(cipher: SharedCipher, first_step: u64) -> Self {
        Self { cipher, first_step, arriving: Vec::new(), coming: None, in_use: Readout::default() }
    }

    /// Takes the slice in the reply to `step`.
    pub fn take_slice(&mut self, plan: &Plan, step: u64, slice: &[u8]) -> Result<(), Error> {
        let missing = match self.coming {
            Some(_) => 0,
            None => plan.readout_bytes() - self.arriving.len(),
        };
        if slice.len() > missing {
            return Err(Error::Malformed("it holds more than a readout of the state".into()));
        }
        self.arriving.extend(slice);
        if self.arriving.len() == plan.readout_bytes() {
            self.coming = Some(decrypt(plan, &self.cipher, std::mem::take(&mut self.arriving)));
        }
        if plan.steps_until_due(step, self.first_step) == 0 {
            let late = || Error::Malformed("the readout of the state is due, and not whole".into());
            self.in_use = self.coming.take().ok_or_else(late)?.finish()?;
        }
        Ok(())
    }

    /// Turns `values` from the taps' share into the outputs of `step`, and appends any echo.
    pub fn complete(&self, plan: &Plan, ring: &Ring, step: u64, values: &mut Vec<i128>) {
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

fn decrypt(plan: &Plan, cipher: &SharedCipher, bytes: Vec<u8>) -> Job<Result<Readout, Error>> {
    let (cipher, bytes) = (cipher.clone(), Arc::new(bytes));
    let (outputs, states) = (plan.readout_powers(), Vec::from_iter(0..plan.states()));
    Job::start(move || {
        let (mut cipher, mut readout) = (cipher.lock(), Readout::default());
        let rest = cipher.decrypt(Form::Output, &bytes, &outputs, &mut readout.shares)?;
        expect_end(cipher.decrypt(Form::Echo, rest, &states, &mut readout.echo)?)?;
        Ok(readout)
    })
}
