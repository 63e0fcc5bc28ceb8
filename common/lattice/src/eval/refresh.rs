//! A filter whose forgotten past lives on in a bootstrapped state.
//!
//! With `x[k]` the controller's state at step `kT`, and `refresh` the bootstrap:
//!
//! ```text
//! x[k+1] = Ac^T refresh(x[k]) + Σ Ac^(j-1) Bc v((k+1)T - j)         advance, intake
//! out(t) = Cc Ac^(t-kT) refresh(x[k]) + taps on v(kT), …, v(t)       readout, filter
//! ```
//!
//! The second line serves the `T` steps from `kT + keep` on. With `keep = 1` that is the paper's
//! blocking schedule; with `keep = T` the bootstrap has a whole period to finish. Either way
//! every product has one fresh factor, so steps stay on the two lowest primes.

use std::time::Duration;

use super::filter::EncryptedFilter;
use super::refresher::Refreshed;
use super::state::{BootstrappedState, Tiles};
use super::{Arithmetic, Evaluator, Role};
use crate::ckks::Ckks;
use crate::ckks::bootstrap::Parameters;
use crate::{Error, PublicRestart};

pub(super) struct BootstrappedFilter {
    filter: EncryptedFilter<Ckks>,
    restart: PublicRestart,
    states: usize,
    state: BootstrappedState,
    /// How long the refreshed state's bootstrap took, until a reply has echoed that state.
    took: Option<Duration>,
}

impl BootstrappedFilter {
    pub fn new(
        filter: EncryptedFilter<Ckks>,
        parameters: Parameters,
        restart: PublicRestart,
    ) -> Self {
        let states = parameters.states();
        let tiles = Tiles {
            readout: filter.layout.phase_tiles(restart.period, states).len(),
            intake: filter.window.tiles_to(restart.period).count(),
        };
        let state = BootstrappedState::new(parameters, restart, filter.step, tiles);
        Self { filter, restart, states, state, took: None }
    }

    fn read_out(&mut self, phase: usize) -> Result<(), Error> {
        let tiles = self.filter.layout.phase_tiles(self.restart.period, self.states);
        for (phases, gain) in
            tiles.zip(&self.state.readout.items).filter(|(phases, _)| phases.contains(&phase))
        {
            let mut shifted = self.state.refreshed.items[0].clone();
            let place = self.filter.arithmetic.monomial((phase - phases.start) * self.states)?;
            self.filter.arithmetic.shift(&mut shifted, &place);
            self.filter.add_to_output(gain, &shifted);
        }
        Ok(())
    }
}

impl Evaluator for BootstrappedFilter {
    fn load(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        if BootstrappedState::ROLES.contains(&role) {
            return self.state.load(&mut self.filter.arithmetic, role, bytes);
        }
        self.filter.load(role, bytes)
    }

    fn start(&mut self) -> Result<(), Error> {
        self.filter.start()?;
        self.state.check()?;
        self.state.start()
    }

    fn prepare(&mut self) -> Result<(), Error> {
        if self.filter.is_prepared() {
            return Ok(());
        }
        self.filter.prepare()?;
        let step = self.filter.step;
        let Some(phase) = self.restart.phase(step) else {
            return Ok(());
        };
        if phase == 0 {
            let Refreshed { state, took } = self.state.refresher.wait()?;
            (self.state.refreshed.items, self.took) = (vec![state], Some(took));
        }
        if step.is_multiple_of(self.restart.period as u64) {
            let requests = self.filter.window.tiles_to(self.restart.period);
            self.state.begin_next(&mut self.filter.arithmetic, requests)?;
        }
        self.read_out(phase)
    }

    fn step(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<Option<Duration>, Error> {
        self.prepare()?;
        self.filter.step(request, reply)?;
        if self.took.is_some() {
            self.filter.arithmetic.echo(&self.state.refreshed.items[0], self.states, reply);
        }
        Ok(self.took.take())
    }
}
