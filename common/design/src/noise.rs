//! The error that encryption adds in one step, in the integers that ciphertexts carry.
//!
//! A gain and a vector are each a polynomial plus noise on *every* coefficient. So an output takes
//! noise from the vector's error times all the gain's entries, which is new at each step, and from
//! the gain's error times the vector, which is a fixed perturbation of the gain.

use control::Matrix;
use control::program::Filter;
use lattice::ckks::bootstrap;
use lattice::{Error, FilterSpec, Layout, Noise};

/// The variance of rounding to an integer.
const ROUNDING_VARIANCE: f64 = 1.0 / 12.0;
/// The relative error of the plant's own sums in `f64`.
const FLOATING: f64 = 4.0 * f64::EPSILON;

/// The squared norms of what gains multiply.
#[derive(Clone, Copy, Debug, Default)]
pub struct Operands {
    /// All the requests that the filter remembers.
    pub window: f64,
    /// The bootstrapped state.
    pub refreshed: f64,
    /// The outputs that the recursion reads.
    pub outputs: f64,
}

/// The variances of one value's error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variance {
    /// From noise that is drawn anew at each step.
    pub white: f64,
    /// From the noise in the gains.
    pub fixed: f64,
    /// From rounding gains and requests to integers.
    pub rounding: f64,
}

impl Variance {
    /// The standard deviation of a decrypted integer about the exact one.
    pub fn of_encryption(self) -> f64 {
        (self.white + self.fixed).sqrt()
    }
}

/// The squared norms of the gains that reach one output.
#[derive(Clone, Copy, Debug, Default)]
struct Reach {
    /// From the requests: the output's own row, and every row that shares its polynomial.
    row: f64,
    tile: f64,
    /// From the bootstrapped state.
    refreshed: f64,
}

/// The noise of one filter under one set of parameters.
#[derive(Clone, Debug)]
pub struct NoiseModel {
    noise: Noise,
    outputs: Vec<Reach>,
    /// What reaches the state that is bootstrapped, and the scale of the result over its own.
    pending: Option<(Reach, f64)>,
    /// The variance that a bootstrap leaves on each coefficient.
    refresh_noise: f64,
    /// A bootstrap's error, relative to the state.
    pub sector: f64,
    inner_sector: f64,
    /// A request's noise comes back at each lag. This bounds how far that lifts the spectrum of
    /// an output's noise above its mean.
    pub colour: f64,
    /// How many requests, and so how many errors, share a polynomial.
    tile_taps: f64,
    products: f64,
    /// The recursion: its encrypted factors, and the squared norm of all.
    factors: f64,
    recursion: f64,
    recurs_on_requests: bool,
}

impl NoiseModel {
    /// `filter` is in integer units.
    pub fn new(filter: &Filter, spec: &FilterSpec, layout: &Layout) -> Result<Self, Error> {
        let (bootstrap, state_gains) = (spec.bootstrap()?, filter.state_gains.as_ref());
        let rows =
            |matrix: &Matrix, first: usize, count: usize| matrix.rows(first, count).norm_squared();
        let refreshed = state_gains.map_or(0.0, |state_gains| state_gains.readout.norm_squared());
        let outputs = layout.row_tiles().flat_map(|tile| {
            let shared = rows(&filter.taps, tile.start, tile.len());
            tile.map(move |row| Reach { row: rows(&filter.taps, row, 1), tile: shared, refreshed })
        });
        Ok(Self {
            noise: spec.noise(),
            outputs: outputs.collect(),
            pending: state_gains.map(|state_gains| {
                let (intake, refreshed) =
                    (state_gains.intake.norm_squared(), state_gains.advance.norm_squared());
                (Reach { row: intake, tile: intake, refreshed }, state_gains.refresh_gain)
            }),
            refresh_noise: bootstrap.as_ref().map_or(0.0, |bootstrap| {
                (bootstrap.noise_std() * bootstrap.output_scale()).powi(2)
            }),
            sector: bootstrap.as_ref().map_or(0.0, |bootstrap| bootstrap.sector()),
            inner_sector: bootstrap.map_or(0.0, |bootstrap| bootstrap.inner_sector()),
            colour: colour(filter, layout),
            // An external product adds no error from the coefficients between the requests.
            tile_taps: if spec.stream()?.is_some() { 1.0 } else { layout.tile_taps() as f64 },
            products: layout.tap_tiles().len() as f64,
            factors: spec.shape.encrypted_factors() as f64,
            recursion: filter.factors.iter().map(|&factor| (factor as f64).powi(2)).sum(),
            recurs_on_requests: filter.recurs_on_requests,
        })
    }

    /// The model for requests that are `scale` times as large, and gains on them as much smaller.
    pub fn with_larger_requests(&self, scale: f64) -> Self {
        let mut model = self.clone();
        for reach in model.outputs.iter_mut().chain(model.pending.as_mut().map(|(reach, _)| reach))
        {
            reach.row /= scale * scale;
            reach.tile /= scale * scale;
        }
        model
    }

    /// The most that a bootstrap distorts a state of this `size`, whose range ends at `limit`.
    pub fn distortion(&self, size: f64, limit: f64) -> f64 {
        size * if size <= bootstrap::Parameters::INNER * limit {
            self.inner_sector
        } else {
            self.sector
        }
    }

    /// The variance of each tap's error, rounding included.
    pub fn tap(&self) -> f64 {
        self.noise.gain.powi(2) + ROUNDING_VARIANCE
    }

    /// Of an output, given all that the plant has decrypted before it.
    pub fn output(&self, row: usize, operands: Operands) -> Variance {
        let mut variance = self.product(self.outputs[row], operands);
        if !self.recurs_on_requests {
            variance.white += self.recursion_noise()
                + FLOATING.powi(2) * self.recursion * operands.outputs
                + (1.0 + self.recursion) * self.noise.reply.powi(2);
        }
        variance
    }

    /// Of an entry of the state that a reply echoes, apart from [`sector`](Self::sector).
    pub fn echoed(&self, operands: Operands) -> Variance {
        let Some((reach, gain)) = self.pending else {
            let floating = FLOATING.powi(2) * (1.0 + self.recursion) * operands.window;
            let white = self.noise.request.powi(2) + self.recursion_noise() + floating;
            return Variance { white, fixed: 0.0, rounding: ROUNDING_VARIANCE };
        };
        let (before, gain) = (self.product(reach, operands), gain * gain);
        Variance {
            white: gain * before.white + self.refresh_noise,
            fixed: gain * before.fixed,
            rounding: gain * before.rounding,
        }
    }

    fn product(&self, reach: Reach, operands: Operands) -> Variance {
        let Noise { request, gain, operand, output, .. } = self.noise;
        // A request that the reply echoes is known with its error.
        let requests =
            if self.recurs_on_requests { 0.0 } else { self.tile_taps * request * request };
        let floating =
            FLOATING.powi(2) * (reach.row * operands.window + reach.refreshed * operands.refreshed);
        let multiplied = operands.window + operands.refreshed;
        Variance {
            white: reach.tile * (requests + operand * operand)
                + reach.refreshed * self.refresh_noise
                + self.products * output * output
                + floating,
            fixed: gain * gain * multiplied,
            rounding: ROUNDING_VARIANCE * (multiplied + reach.row),
        }
    }

    fn recursion_noise(&self) -> f64 {
        self.recursion * self.noise.operand.powi(2) + self.factors * self.noise.product.powi(2)
    }
}

/// Over the taps that share a polynomial: the squares of their sums, over the sum of their squares.
fn colour(filter: &Filter, layout: &Layout) -> f64 {
    let tap = |lag: usize| filter.taps.columns(lag * filter.columns, filter.columns).abs();
    let sums = layout.tap_tiles().filter_map(|lags| lags.map(tap).reduce(|sum, tap| sum + tap));
    (sums.map(|sum| sum.norm_squared()).sum::<f64>() / filter.taps.norm_squared()).max(1.0)
}
