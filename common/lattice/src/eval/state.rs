//! A bootstrapped state with its gains, which the whole form and the split form keep alike.

use super::refresher::Refresher;
use super::{Arithmetic, Pieces, Role, unexpected};
use crate::ckks::bootstrap::Parameters;
use crate::ckks::{Ciphertext, Ckks, Quadratic};
use crate::{Error, PublicRestart};

/// How many ciphertexts each of the two larger gains is cut into.
pub(super) struct Tiles {
    pub readout: usize,
    pub intake: usize,
}

pub(super) struct BootstrappedState {
    pub refresher: Refresher,
    pub readout: Pieces<Ciphertext>,
    intake: Pieces<Ciphertext>,
    advance: Pieces<Ciphertext>,
    /// The newest refreshed state; there is none before the first bootstrap ends.
    pub refreshed: Pieces<Ciphertext>,
    /// The pending state that comes with the set-up, until its bootstrap begins.
    pending: Pieces<Quadratic>,
}

impl BootstrappedState {
    /// The pieces of the set-up that [`load`](Self::load) takes.
    pub const ROLES: [Role; 6] =
        [Role::Key, Role::Readout, Role::Intake, Role::Advance, Role::Refreshed, Role::Pending];

    pub fn new(
        parameters: Parameters,
        restart: PublicRestart,
        first_step: u64,
        tiles: Tiles,
    ) -> Self {
        let (has_refreshed, has_pending) = restart.states_held(first_step);
        Self {
            refresher: Refresher::new(parameters),
            readout: Pieces::new(Role::Readout, tiles.readout),
            intake: Pieces::new(Role::Intake, tiles.intake),
            advance: Pieces::new(Role::Advance, 1),
            refreshed: Pieces::new(Role::Refreshed, has_refreshed.into()),
            pending: Pieces::new(Role::Pending, has_pending.into()),
        }
    }

    pub fn load(&mut self, arithmetic: &mut Ckks, role: Role, bytes: &[u8]) -> Result<(), Error> {
        let read = || arithmetic.read_new_vector(bytes);
        match role {
            Role::Key => self.refresher.load_key(bytes),
            Role::Readout => self.readout.push(read),
            Role::Intake => self.intake.push(read),
            Role::Advance => self.advance.push(read),
            Role::Refreshed => self.refreshed.push(read),
            Role::Pending => self.pending.push(|| {
                let state = arithmetic.read_new_vector(bytes)?;
                arithmetic.widen(state).ok_or_else(|| unexpected(role))
            }),
            _ => Err(unexpected(role)),
        }
    }

    /// Checks that every gain and state has arrived.
    pub fn check(&self) -> Result<(), Error> {
        [&self.readout, &self.intake, &self.advance, &self.refreshed]
            .into_iter()
            .try_for_each(Pieces::check)?;
        self.pending.check()
    }

    /// Finishes the keys, and begins the bootstrap of the pending state if there is one.
    pub fn start(&mut self) -> Result<(), Error> {
        self.refresher.finish_keys()?;
        self.pending.items.pop().map_or(Ok(()), |state| self.refresher.begin(state))
    }

    /// Computes the next state from the refreshed one and a period's `requests`, and begins its
    /// bootstrap. The requests come as one ciphertext for each tile of the intake.
    pub fn begin_next<'a>(
        &mut self,
        arithmetic: &mut Ckks,
        requests: impl IntoIterator<Item = &'a Ciphertext>,
    ) -> Result<(), Error> {
        let mut next = arithmetic.zero_product();
        for (gain, tile) in self.intake.items.iter().zip(requests) {
            arithmetic.add_product(&mut next, gain, tile);
        }
        for (gain, refreshed) in self.advance.items.iter().zip(&self.refreshed.items) {
            arithmetic.add_product(&mut next, gain, refreshed);
        }
        self.refresher.begin(next)
    }
}
