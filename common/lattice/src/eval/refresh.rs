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
use super::refresher::{Refreshed, Refresher};
use super::{Arithmetic, Evaluator, Pieces, Role, unexpected};
use crate::ckks::bootstrap::Parameters;
use crate::ckks::{Ciphertext, Ckks, Quadratic};
use crate::{Error, PublicRestart};

pub(super) struct Refreshing {
    filter: EncryptedFilter<Ckks>,
    restart: PublicRestart,
    states: usize,
    refresher: Refresher,
    readout: Pieces<Ciphertext>,
    intake: Pieces<Ciphertext>,
    advance: Pieces<Ciphertext>,
    /// The bootstrapped state in use; there is none before step `keep`.
    refreshed: Pieces<Ciphertext>,
    pending: Pieces<Quadratic>,
    /// How long the refreshed state's bootstrap took, until a reply has echoed it.
    fresh: Option<Duration>,
}

impl Refreshing {
    pub fn new(
        filter: EncryptedFilter<Ckks>,
        parameters: Parameters,
        restart: PublicRestart,
    ) -> Self {
        let states = parameters.states();
        let (has_refreshed, has_pending) = restart.states_held(filter.step);
        Self {
            readout: Pieces::new(
                Role::Readout,
                filter.layout.phase_tiles(restart.period, states).len(),
            ),
            intake: Pieces::new(Role::Intake, filter.window.tiles_to(restart.period).count()),
            advance: Pieces::new(Role::Advance, 1),
            refreshed: Pieces::new(Role::Refreshed, has_refreshed.into()),
            pending: Pieces::new(Role::Pending, has_pending.into()),
            refresher: Refresher::new(parameters),
            fresh: None,
            filter,
            restart,
            states,
        }
    }

    fn next_state(&mut self) -> Quadratic {
        let EncryptedFilter { arithmetic, window, .. } = &mut self.filter;
        let mut state = arithmetic.zero_product();
        let from_inputs = self.intake.items.iter().zip(window.tiles_to(self.restart.period));
        for (gain, vector) in
            from_inputs.chain(self.advance.items.iter().zip(&self.refreshed.items))
        {
            arithmetic.add_product(&mut state, gain, vector);
        }
        state
    }

    fn read_out(&mut self, phase: usize) -> Result<(), Error> {
        let tiles = self.filter.layout.phase_tiles(self.restart.period, self.states);
        for (phases, gain) in
            tiles.zip(&self.readout.items).filter(|(phases, _)| phases.contains(&phase))
        {
            let mut shifted = self.refreshed.items[0].clone();
            let place = self.filter.arithmetic.monomial((phase - phases.start) * self.states)?;
            self.filter.arithmetic.shift(&mut shifted, &place);
            self.filter.add_to_output(gain, &shifted);
        }
        Ok(())
    }
}

impl Evaluator for Refreshing {
    fn load(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        let pieces = match role {
            Role::Readout => &mut self.readout,
            Role::Intake => &mut self.intake,
            Role::Advance => &mut self.advance,
            Role::Refreshed => &mut self.refreshed,
            Role::Pending => {
                let arithmetic = &mut self.filter.arithmetic;
                return self.pending.push(|| {
                    let state = arithmetic.read_new_vector(bytes)?;
                    arithmetic.widen(state).ok_or_else(|| unexpected(role))
                });
            }
            Role::Key => return self.refresher.load_key(bytes),
            _ => return self.filter.load(role, bytes),
        };
        pieces.push(|| self.filter.arithmetic.read_new_vector(bytes))
    }

    fn start(&mut self) -> Result<(), Error> {
        self.filter.start()?;
        [&self.readout, &self.intake, &self.advance, &self.refreshed]
            .into_iter()
            .try_for_each(Pieces::check)?;
        self.pending.check()?;
        self.refresher.finish_keys()?;
        self.pending.items.pop().map_or(Ok(()), |state| self.refresher.begin(state))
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
            let Refreshed { state, took } = self.refresher.wait()?;
            (self.refreshed.items, self.fresh) = (vec![state], Some(took));
        }
        if step.is_multiple_of(self.restart.period as u64) {
            let state = self.next_state();
            self.refresher.begin(state)?;
        }
        self.read_out(phase)
    }

    fn step(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<Option<Duration>, Error> {
        self.prepare()?;
        self.filter.step(request, reply)?;
        if self.fresh.is_some() {
            EncryptedFilter::echo(
                &mut self.filter.arithmetic,
                &self.refreshed.items[0],
                self.states,
                reply,
            );
        }
        Ok(self.fresh.take())
    }
}
