//! Runs a [`FilterSpec`] on ciphertexts, in the same way for every scheme.

mod arithmetic;
mod filter;
mod refresh;
mod refresher;
mod split;
mod state;
mod streamed;
mod window;

use std::time::Duration;

pub(crate) use arithmetic::Arithmetic;
use serde::{Deserialize, Serialize};

use self::filter::EncryptedFilter;
use self::refresh::BootstrappedFilter;
use self::split::SplitFilter;
use self::streamed::StreamedFilter;
use crate::bfv::Lifted;
use crate::ckks::Ckks;
use crate::rgsw::Geometry;
use crate::split::Plan;
use crate::torus::Torus;
use crate::{Error, FilterSpec, Parameters};

/// What one piece of the set-up is. Pieces of one role arrive in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// A part of the bootstrapping keys.
    Key,
    /// A tile of the taps; the tap tiles of the first row tile come first.
    Gain,
    /// An encrypted factor of the recursion.
    Factor,
    /// A phase tile of the gain from the bootstrapped state to the outputs.
    Readout,
    /// A tap tile of the gain from a period's requests to the next state.
    Intake,
    /// The gain from the bootstrapped state to the next state.
    Advance,
    /// A request that the filter remembers, the newest first. In the split form it is a part of
    /// the batch, the oldest first.
    PastRequest,
    /// A row tile of an output that the recursion reads, the newest output first.
    PastOutput,
    /// The bootstrapped state in use.
    Refreshed,
    /// The state that is to be bootstrapped next.
    Pending,
    /// The seed of a stream's first block.
    BlockSeed,
}

/// An encrypted controller in the cloud.
///
/// Call [`load`](Self::load) for each piece of the set-up, [`start`](Self::start) once, and then
/// [`step`](Self::step). After an error it must be dropped.
pub trait Evaluator: Send {
    /// Validates and stores one piece of the set-up.
    fn load(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error>;

    /// Checks that the set-up is whole.
    fn start(&mut self) -> Result<(), Error>;

    /// Does all of the next step's work that does not need its request. Calling it while idle is
    /// optional, and shortens the step.
    fn prepare(&mut self) -> Result<(), Error>;

    /// Takes one request and appends its reply. Returns how long the bootstrap took whose result
    /// this step is the first to use.
    fn step(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<Option<Duration>, Error>;
}

/// An empty controller whose first request will be for step `first_step`.
pub fn evaluator(spec: &FilterSpec, first_step: u64) -> Result<Box<dyn Evaluator>, Error> {
    Ok(match &spec.parameters {
        Parameters::Bfv(bfv) => {
            Box::new(EncryptedFilter::new(Lifted::new(bfv)?, spec, first_step)?)
        }
        Parameters::Tfhe(tfhe) => {
            Box::new(EncryptedFilter::new(Torus::new(tfhe)?, spec, first_step)?)
        }
        Parameters::Rgsw(rgsw) => {
            let geometry = Geometry::new(rgsw, &spec.shape, spec.shape.columns)?;
            Box::new(StreamedFilter::new(geometry, first_step))
        }
        Parameters::Split(split) => {
            Box::new(SplitFilter::new(Plan::new(split, &spec.shape)?, first_step)?)
        }
        Parameters::Ckks(ckks) => {
            let filter = EncryptedFilter::new(Ckks::new(ckks)?, spec, first_step)?;
            match spec.bootstrap()?.zip(spec.shape.restart) {
                Some((bootstrap, restart)) => {
                    Box::new(BootstrappedFilter::new(filter, bootstrap, restart))
                }
                None => Box::new(filter),
            }
        }
    })
}

/// The pieces of one role, of which a known number are due.
struct Pieces<T> {
    role: Role,
    due: usize,
    items: Vec<T>,
}

impl<T> Pieces<T> {
    fn new(role: Role, due: usize) -> Self {
        Self { role, due, items: Vec::new() }
    }

    fn push(&mut self, read: impl FnOnce() -> Result<T, Error>) -> Result<(), Error> {
        if self.items.len() == self.due {
            return Err(unexpected(self.role));
        }
        self.items.push(read()?);
        Ok(())
    }

    fn check(&self) -> Result<(), Error> {
        let (role, due, found) = (self.role, self.due, self.items.len());
        if found == due {
            return Ok(());
        }
        Err(Error::Parameters(format!("the set-up has {found} of its {due} {role:?} pieces")))
    }
}

fn unexpected(role: Role) -> Error {
    Error::Parameters(format!("the set-up has one {role:?} piece too many"))
}
