//! Decrypts a split connection from a transcript. Its requests are read from the taps' stream.

use std::sync::Arc;

use lattice::Error;
use lattice::eval::Role;
use lattice::split::Plan;

use super::key::StateKey;
use super::readout::ReadoutReceiver;
use crate::key_file::SavedKey;
use crate::rgsw::StreamReplay;

pub(crate) struct SplitReplay {
    key: Arc<StateKey>,
    taps: StreamReplay,
    readouts: ReadoutReceiver,
}

impl SplitReplay {
    /// Under the `saved` secrets, or under fresh ones.
    pub fn new(plan: Plan, first_step: u64, saved: Option<&SavedKey>) -> Option<Self> {
        let key = StateKey::new(plan, saved.map(|key| &key.secret[..])).ok()?;
        let taps_secret = saved.map(|key| &key.taps_secret[..]);
        Some(Self {
            taps: StreamReplay::new(key.plan.stream.clone(), first_step, taps_secret)?,
            readouts: ReadoutReceiver::new(Arc::clone(&key), first_step),
            key,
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
        let plan = &self.key.plan;
        let (_, streamed) = plan.cut_request(plan.position(step), request)?;
        self.taps.decrypt_request(step, streamed, values)
    }

    /// Sets `values`, which is empty, to the outputs in the reply to the last request.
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
