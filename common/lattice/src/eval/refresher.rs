//! One connection's bootstrapping keys, and its bootstrap in progress.
//!
//! The keys are loaded part by part and finished. Then each state is begun, and later polled or
//! waited for. All of it runs on threads that every connection shares.

use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Role, unexpected};
use crate::Error;
use crate::ckks::bootstrap::{Bootstrapper, KeyLoader, Parameters};
use crate::ckks::{Ciphertext, Quadratic};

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

/// The result of a bootstrap.
pub(super) struct Refreshed {
    pub state: Ciphertext,
    pub took: Duration,
}

pub(super) struct Refresher {
    /// Taken out while they change, and lost if that fails.
    keys: Option<KeyState>,
    running: Option<Receiver<Refreshed>>,
}

impl Refresher {
    pub fn new(parameters: Parameters) -> Self {
        Self { keys: Some(KeyState::Awaited(parameters)), running: None }
    }

    pub fn load_key(&mut self, part: &[u8]) -> Result<(), Error> {
        let mut loader = self.take_loader()?;
        refreshers()?.install(|| loader.load(part))?;
        self.keys = Some(KeyState::Loading(loader));
        Ok(())
    }

    /// Checks that every part has arrived.
    pub fn finish_keys(&mut self) -> Result<(), Error> {
        let loader = self.take_loader()?;
        self.keys = Some(KeyState::Loaded(Arc::new(refreshers()?.install(|| loader.finish())?)));
        Ok(())
    }

    pub fn begin(&mut self, state: Quadratic) -> Result<(), Error> {
        let Some(KeyState::Loaded(bootstrapper)) = &self.keys else {
            return Err(Error::Refresh("its keys are not loaded".into()));
        };
        let (bootstrapper, (sender, receiver)) = (Arc::clone(bootstrapper), sync_channel(1));
        refreshers()?.spawn_fifo(move || {
            let began = Instant::now();
            let state = bootstrapper.refresh(&state);
            // Nobody listens if the plant has left meanwhile.
            let _ = sender.send(Refreshed { state, took: began.elapsed() });
        });
        self.running = Some(receiver);
        Ok(())
    }

    /// The result of the bootstrap in progress, if there is one and it has ended.
    pub fn poll(&mut self) -> Result<Option<Refreshed>, Error> {
        match self.running.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => Ok(None),
            Some(Err(TryRecvError::Disconnected)) => Err(no_result()),
            Some(Ok(refreshed)) => {
                self.running = None;
                Ok(Some(refreshed))
            }
        }
    }

    /// The result of the bootstrap in progress, when it ends.
    pub fn wait(&mut self) -> Result<Refreshed, Error> {
        self.running.take().and_then(|receiver| receiver.recv().ok()).ok_or_else(no_result)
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
}

fn no_result() -> Error {
    Error::Refresh("it gave no result".into())
}
