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

use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::filter::EncryptedFilter;
use super::{Arithmetic, Evaluator, Pieces, Role, unexpected};
use crate::ckks::bootstrap::{Bootstrapper, KeyLoader, Parameters};
use crate::ckks::{Ciphertext, Ckks, Quadratic};
use crate::{Error, PublicRestart};

/// The threads that load keys and bootstrap for every connection. They yield the processor to any step.
static REFRESHERS: LazyLock<Result<ThreadPool, Error>> = LazyLock::new(|| {
    ThreadPoolBuilder::new()
        .thread_name(|index| format!("refresh-{index}"))
        .start_handler(|_| lower_this_threads_priority())
        // A job that panics drops its sender, which fails its own connection and no other.
        .panic_handler(drop)
        .build()
        .map_err(|error| Error::Refresh(error.to_string()))
});

fn refreshers() -> Result<&'static ThreadPool, Error> {
    REFRESHERS.as_ref().map_err(Error::clone)
}

fn lower_this_threads_priority() {
    // Only a little, since a refresh has a deadline too and other programs compete with it.
    // Only Linux keeps a nice value per thread. If it refuses, steps merely share the processor.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(2);
}

enum KeyState {
    /// No part has arrived.
    Awaited(Parameters),
    Loading(Box<KeyLoader>),
    Loaded(Arc<Bootstrapper>),
}

pub(super) struct Refreshing {
    filter: EncryptedFilter<Ckks>,
    restart: PublicRestart,
    states: usize,
    /// Taken out while they change, and lost if that fails.
    keys: Option<KeyState>,
    readout: Pieces<Ciphertext>,
    intake: Pieces<Ciphertext>,
    advance: Pieces<Ciphertext>,
    /// The bootstrapped state in use; there is none before step `keep`.
    refreshed: Pieces<Ciphertext>,
    pending: Pieces<Quadratic>,
    running: Option<Receiver<(Ciphertext, Duration)>>,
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
        // A state awaits its bootstrap from the start of its period until it becomes the refreshed state.
        let previous = filter.step.checked_sub(1);
        let has_refreshed = previous.is_some_and(|step| restart.phase(step).is_some());
        let pending =
            previous.is_none_or(|step| step % (restart.period as u64) < restart.keep as u64);
        Self {
            readout: Pieces::new(
                Role::Readout,
                filter.layout.phase_tiles(restart.period, states).len(),
            ),
            intake: Pieces::new(Role::Intake, filter.window.tiles_to(restart.period).count()),
            advance: Pieces::new(Role::Advance, 1),
            refreshed: Pieces::new(Role::Refreshed, has_refreshed.into()),
            pending: Pieces::new(Role::Pending, pending.into()),
            keys: Some(KeyState::Awaited(parameters)),
            running: None,
            fresh: None,
            filter,
            restart,
            states,
        }
    }

    fn take_loader(&mut self) -> Result<Box<KeyLoader>, Error> {
        match self.keys.take() {
            Some(KeyState::Awaited(parameters)) => {
                refreshers()?.install(|| KeyLoader::new(parameters).map(Box::new))
            }
            Some(KeyState::Loading(loader)) => Ok(loader),
            Some(KeyState::Loaded(_)) | None => Err(unexpected(Role::Key)),
        }
    }

    fn begin_refresh(&mut self, state: Quadratic) -> Result<(), Error> {
        let Some(KeyState::Loaded(bootstrapper)) = &self.keys else {
            return Err(Error::Refresh("its keys are not loaded".into()));
        };
        let (bootstrapper, (sender, receiver)) = (Arc::clone(bootstrapper), sync_channel(1));
        refreshers()?.spawn_fifo(move || {
            let began = Instant::now();
            let state = bootstrapper.refresh(&state);
            // Nobody listens if the plant has left meanwhile.
            let _ = sender.send((state, began.elapsed()));
        });
        self.running = Some(receiver);
        Ok(())
    }

    fn await_refresh(&mut self) -> Result<(), Error> {
        let outcome = self.running.take().and_then(|receiver| receiver.recv().ok());
        let (state, took) = outcome.ok_or_else(|| Error::Refresh("it gave no result".into()))?;
        self.refreshed.items = vec![state];
        self.fresh = Some(took);
        Ok(())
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
            Role::Key => {
                let mut loader = self.take_loader()?;
                refreshers()?.install(|| loader.load(bytes))?;
                self.keys = Some(KeyState::Loading(loader));
                return Ok(());
            }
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
        let loader = self.take_loader()?;
        self.keys = Some(KeyState::Loaded(Arc::new(refreshers()?.install(|| loader.finish())?)));
        self.pending.items.pop().map_or(Ok(()), |state| self.begin_refresh(state))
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
            self.await_refresh()?;
        }
        if step.is_multiple_of(self.restart.period as u64) {
            let state = self.next_state();
            self.begin_refresh(state)?;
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
