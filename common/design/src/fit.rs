//! Fits one program to one set of parameters, by predicting its error through the closed loop.

use control::gate::Clearance;
use control::ranges::{Norms, Ranges};
use control::variant::Refresh;
use lattice::{FilterSpec, Footprint, Parameters};

use crate::candidate::Candidate;
use crate::encoding::{Scales, filter_spec};
use crate::noise::{NoiseModel, Operands, Variance};

/// Standard deviations of white noise that the prediction covers; as many as a reply may be off.
pub const WHITE_DEVIATIONS: f64 = 8.0;
/// Standard deviations of the gains' noise, which is drawn only once.
pub(crate) const FIXED_DEVIATIONS: f64 = 5.0;
/// `u` is rounded to at least this many standard deviations of its noise…
const GRID_DEVIATIONS: f64 = 4.0;
/// …and more coarsely still, as long as that takes no more than this share of the aim.
const GRID_SHARE: f64 = 0.01;

/// The best scaling of a candidate under some parameters.
pub struct Fit {
    pub spec: FilterSpec,
    pub footprint: Footprint,
    pub request_scale: f64,
    /// What each channel of `u` is rounded to.
    pub grid: Vec<f64>,
    /// The largest error to expect in any channel of `u`, relative to its peak.
    pub error: f64,
}

/// The candidate that is to run.
pub struct Selection {
    pub candidate: Candidate,
    pub fit: Fit,
    pub clearance: Clearance,
    pub refresh: Option<Refresh>,
}

impl Candidate {
    /// `None` if the parameters cannot hold this program. `aim` is the error that would satisfy.
    pub fn fit(&self, parameters: Parameters, aim: f64) -> Option<Fit> {
        let spec = filter_spec(&self.program, parameters);
        let (layout, footprint) = (spec.layout().ok()?, spec.footprint().ok()?);
        if footprint.setup > protocol::limits::SETUP {
            return None;
        }
        let exact = match &spec.parameters {
            Parameters::Bfv(bfv) => bfv.is_exact(&layout).then_some(true)?,
            _ => false,
        };
        let unit = Scales::new(&self.ranges, &spec, 1.0).ok()?;
        let noise =
            NoiseModel::new(&unit.apply(&self.program.filter, |gain| gain), &spec, &layout).ok()?;
        // Larger requests drown their own noise, and leave less of the modulus for the gains.
        let widest = self
            .ranges
            .limits
            .columns
            .iter()
            .zip(&unit.columns)
            .map(|(limit, scale)| limit * scale);
        let most = unit.largest_request / widest.fold(1.0, f64::max);
        let tried = (0..)
            .map(|half_bits| (f64::from(half_bits) / 2.0).exp2())
            .take_while(|scale| *scale <= most)
            .map(|scale| {
                let prediction =
                    Prediction::new(self, &unit, noise.with_larger_requests(scale), scale);
                let grid = if exact {
                    vec![0.0; self.program.wiring.inputs]
                } else {
                    prediction.grid(aim)
                };
                (prediction.error(&grid), scale, grid)
            });
        let (error, request_scale, grid) =
            tried.filter(|(error, ..)| error.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Fit { spec, footprint, request_scale, grid, error })
    }
}

struct Prediction<'a> {
    candidate: &'a Candidate,
    /// The errors of each output and of each entry echoed, in their own units.
    outputs: Vec<Variance>,
    echoed: Vec<Variance>,
    /// The standard deviation of each output at its typical operands.
    spreads: Vec<f64>,
    /// The variance of each tap's error, in the units of [`Ranges::drift`].
    tap: f64,
    noise: NoiseModel,
}

impl<'a> Prediction<'a> {
    /// `unit` holds the scales for a request scale of one.
    fn new(candidate: &'a Candidate, unit: &Scales, noise: NoiseModel, request_scale: f64) -> Self {
        let (filter, typical) = (&candidate.program.filter, &candidate.ranges.typical);
        let squared = |sizes: &[f64], scales: &[f64]| {
            sizes.iter().zip(scales).map(|(size, scale)| (size * scale).powi(2)).sum::<f64>()
        };
        let operands = Operands {
            window: request_scale.powi(2) * filter.taps.ncols() as f64,
            refreshed: squared(&typical.states, &unit.refreshed),
            outputs: squared(&typical.outputs, &unit.outputs) * filter.factors.len() as f64,
        };
        let unscaled = |Variance { white, fixed, rounding }, scale: f64| {
            let [white, fixed, rounding] =
                [white, fixed, rounding].map(|variance| variance / (scale * scale));
            Variance { white, fixed, rounding }
        };
        let (echo_scales, factor) = if filter.recurs_on_requests {
            (&unit.columns, request_scale)
        } else {
            (&unit.refreshed, 1.0)
        };
        let outputs = Vec::from_iter(unit.outputs.iter().enumerate().map(|(row, &scale)| {
            // What wrong taps do is measured as a whole, by the drift.
            let (all, others) = (
                noise.output(row, operands),
                noise.output(row, Operands { window: 0.0, ..operands }),
            );
            (unscaled(Variance { white: all.white, ..others }, scale), all.of_encryption() / scale)
        }));
        let (outputs, spreads) = outputs.into_iter().unzip();
        Self {
            outputs,
            spreads,
            tap: noise.tap() * (request_scale / unit.largest_output).powi(2),
            echoed: echo_scales
                .iter()
                .map(|scale| unscaled(noise.echoed(operands), scale * factor))
                .collect(),
            candidate,
            noise,
        }
    }

    /// Decrypted values carry noise that depends on the key (Li and Micciancio), so `u` is rounded.
    fn grid(&self, aim: f64) -> Vec<f64> {
        let Ranges { reference, sensitivity, .. } = &self.candidate.ranges;
        let grids =
            sensitivity.actuator.l1.column_iter().zip(&self.spreads).map(|(effects, spread)| {
                let effect = effects
                    .iter()
                    .zip(reference)
                    .map(|(effect, peak)| effect / peak)
                    .fold(0.0, f64::max);
                let least = (GRID_DEVIATIONS * spread).max(GRID_SHARE * aim / effect);
                // Three binary digits, so that every multiple is exact.
                let unit = (least.log2().floor() - 2.0).exp2();
                (least / unit).ceil() * unit
            });
        grids.collect()
    }

    fn error(&self, grid: &[f64]) -> f64 {
        let Ranges { reference, sensitivity, typical, limits, drift, .. } = &self.candidate.ranges;
        let errors = reference.iter().enumerate().map(|(channel, peak)| {
            let norms = |of: &Norms, source| (of.l1[(channel, source)], of.l2[(channel, source)]);
            let (mut white, mut fixed) = (0.0, self.tap * (drift[channel] * peak).powi(2));
            let sources = [
                (&sensitivity.outputs, &self.outputs, self.noise.colour),
                (&sensitivity.echoed, &self.echoed, 1.0),
            ];
            for (response, variances, colour) in sources {
                for (source, variance) in variances.iter().enumerate() {
                    let (l1, l2) = norms(response, source);
                    white += (l1 * l1).min(l2 * l2 * colour) * variance.white;
                    fixed += l1 * l1 * (variance.fixed + variance.rounding);
                }
            }
            let rounded = grid.iter().enumerate().map(|(source, grid)| {
                let (l1, l2) = norms(&sensitivity.actuator, source);
                grid * (l1 / 2.0).min(WHITE_DEVIATIONS * l2 / 12f64.sqrt())
            });
            let random = rounded.fold(
                f64::hypot(WHITE_DEVIATIONS * white.sqrt(), FIXED_DEVIATIONS * fixed.sqrt()),
                f64::hypot,
            );
            let states = typical.states.iter().zip(&limits.states).enumerate();
            let distorted = states.map(|(source, (&size, &limit))| {
                norms(&sensitivity.echoed, source).0 * self.noise.distortion(size, limit)
            });
            (random + distorted.sum::<f64>()) / peak
        });
        self.candidate.departure
            + errors.fold(
                0.0,
                |worst, error| {
                    if error.is_nan() { f64::INFINITY } else { error.max(worst) }
                },
            )
    }
}
