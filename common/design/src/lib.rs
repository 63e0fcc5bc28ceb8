//! From a model and the user's choices to everything that an encrypted run needs.
//!
//! `support` refuses what cannot work, and `aim` sets the error to stay below. `search` tries each
//! `candidate` on ever larger parameters, or `schedule` each way to bootstrap, and `fit` predicts
//! its error from `noise` and the loop's sensitivity. `encoding` then turns the winner into
//! integers. A controller that several parties share is designed in `sites`.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod aim;
mod candidate;
mod choices;
pub mod encoding;
mod error;
mod fit;
pub mod noise;
mod schedule;
mod search;
pub mod sites;
pub mod support;
#[cfg(test)]
mod tests;

use control::gate::Clearance;
use control::model::Model;
use control::program::{Filter, Program};
use control::ranges::Peaks;
use control::variant::{Refresh, Variant};
use keys::key_file::{Channel, Legend};
use lattice::{FilterSpec, Footprint};

use self::candidate::Candidate;
pub use self::choices::{Choices, Scheme, Setting};
use self::encoding::Scales;
pub use self::error::Error;
pub use self::fit::WHITE_DEVIATIONS;
use self::fit::{Fit, Selection};
use self::noise::NoiseModel;

/// A controller that is safe to run, and how to encrypt it.
pub struct Design {
    /// The variant that was asked for.
    pub variant: Variant,
    /// The bootstrapping schedule, if it has one.
    pub refresh: Option<Refresh>,
    /// The certified gain, and what the user should know.
    pub clearance: Clearance,
    /// The law in plaintext.
    pub program: Program,
    /// What each of its signals may reach.
    pub limits: Peaks,
    /// For each channel of `u`, the peak that the tolerance is taken to refer to.
    pub reference: Vec<f64>,
    /// The largest error to expect in `u`, relative to that.
    pub predicted_error: f64,
    /// All that the cloud is told.
    pub spec: FilterSpec,
    /// What that costs.
    pub footprint: Footprint,
    /// Integers per unit of each signal.
    pub scales: Scales,
    /// The same for a key file, with names and the rounding of `u`.
    pub legend: Legend,
    /// The filter that is encrypted: the program's, in integers.
    pub filter: Filter,
    /// How far a decrypted value may be from the exact one.
    pub noise: NoiseModel,
}

impl Design {
    /// The cheapest design that is stable and meets the tolerance.
    pub fn new(model: &Model, choices: &Choices) -> Result<Self, Error> {
        support::check(model, choices)?;
        let (model, aim) = aim::aim(model, choices);
        let Selection { candidate, fit, clearance, refresh } =
            search::choose(&model, choices, aim)?;
        let (
            Candidate { program, ranges, .. },
            Fit { spec, footprint, request_scale, grid, error },
        ) = (candidate, fit);
        let scales = Scales::new(&ranges, &spec, request_scale).map_err(Error::usage)?;
        let filter = scales.apply(&program.filter, f64::round);
        let channels = |names: &[String], scales: &[f64], grid: &[f64]| {
            let grids = grid.iter().copied().chain(std::iter::repeat(0.0));
            names
                .iter()
                .zip(scales)
                .zip(grids)
                .map(|((name, &scale), grid)| Channel { name: name.clone(), scale, grid })
                .collect()
        };
        Ok(Self {
            variant: choices.variant,
            refresh,
            clearance,
            limits: ranges.limits,
            reference: ranges.reference,
            predicted_error: error,
            legend: Legend {
                request: channels(&program.wiring.request_names, &scales.columns, &[]),
                reply: channels(&program.wiring.output_names, &scales.outputs, &grid),
            },
            noise: spec
                .layout()
                .and_then(|layout| NoiseModel::new(&filter, &spec, &layout))
                .map_err(Error::usage)?,
            program,
            spec,
            footprint,
            scales,
            filter,
        })
    }

    /// About how many bytes of whole CKKS ciphertexts travel in a step; `None` in another scheme.
    pub fn ckks_step_bytes(&self) -> Option<f64> {
        let lattice::Parameters::Ckks(ring) = &self.spec.parameters else {
            return None;
        };
        let polynomials = 1 + 2 * self.spec.layout().ok()?.results();
        Some(
            (polynomials * ring.degree) as f64 * f64::from(self.spec.parameters.modulus_bits())
                / 8.0,
        )
    }
}
