//! Decrypts a split connection from a transcript: requests from the stream, outputs from both shares.

use lattice::Error;
use lattice::eval::Role;
use lattice::ring::Ring;
use lattice::split::Plan;

use super::background::SharedCipher;
use super::readout::ReadoutReceiver;
use crate::key_file::SavedKey;
use crate::rgsw::StreamReplay;

pub(crate) struct SplitReplay {
    plan: Plan,
    ring: Ring,
    taps: StreamReplay,
    readouts: ReadoutReceiver,
}

impl SplitReplay {
    /// Under the `saved` secrets, or under fresh ones.
    pub fn new(plan: Plan, first_step: u64, saved: Option<&SavedKey>) -> Option<Self> {
        let cipher = SharedCipher::new(&plan, saved.map(|key| &key.secret[..])).ok()?;
        let taps_secret = saved.map(|key| &key.taps_secret[..]);
        Some(Self {
            ring: plan.ring.ring().ok()?,
            taps: StreamReplay::new(plan.stream.clone(), first_step, taps_secret)?,
            readouts: ReadoutReceiver::new(cipher, first_step),
            plan,
        })
    }

    /// Only the stream's pieces are needed.
    pub fn take_piece(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        match role {
            Role::Gain | Role::BlockSeed => self.taps.take_piece(role, bytes),
            _ => Ok(()),
        }
    }

    /// Appends the values of a request.
    pub fn decrypt_request(
        &mut self,
        step: u64,
        request: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        let (_, streamed) = self.plan.cut_request(self.plan.position(step), request)?;
        self.taps.decrypt_request(step, streamed, values)
    }

    /// Sets `values`, which is empty, to the outputs in the reply to the last request.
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
