//! Shares the 100 bits of the modulus out, and predicts the error of `u` that is left.
//!
//! From the bottom up, an output holds: about 32 bits of noise; 30 more of flooding; a band in
//! which a forgery might pass the checks; the tolerance; the signal; and room for the worst
//! requests within their ranges, since no site can tell in advance what an output will be.

use control::model::{Model, Site};
use control::program::Program;
use control::ranges::Ranges;
use keys::key_file::{Channel, Legend};
use keys::sites::largest_threshold;
use lattice::rgsw::{CHECK_SETS, CHECK_WEIGHT, FLOOD_REACH, MAX_CHECKS, SealedSpec};
use lattice::security::ERROR_STD;

use crate::candidate::Candidate;
use crate::encoding::FILL;
use crate::fit::{FIXED_DEVIATIONS, WHITE_DEVIATIONS};

/// The chance that a cloud ever gets a forgery beyond the band past one site, in a seal's life.
pub const FORGERY_CHANCE: f64 = 1e-9;
/// How much wider than the model's the ranges are, and the checks in a reply; the best first.
/// More checks narrow the band, and cost bytes and time.
pub const RUNGS: [(f64, usize); 7] =
    [(64.0, 5), (16.0, 6), (4.0, 6), (2.0, 6), (1.0, 6), (1.0, 8), (1.0, MAX_CHECKS)];
/// Down to this rung, no longer recurrence is looked for.
const AMPLE_RUNG: usize = 2;
/// A check's chance goes to the two ends of a forgery's size, less this share for small terms.
const SLACK: f64 = 0.1;
/// The standard deviation of rounding to an integer.
const ROUNDING_STD: f64 = 0.289;

/// The scales of one program on one rung. Errors are relative to the peak of `u`.
pub struct Budget {
    pub rung: usize,
    pub spec: SealedSpec,
    /// With the limit that its site enforces on each column.
    pub ranges: Ranges,
    /// The integer that a typical value of any column becomes.
    request_scale: f64,
    /// Integers per unit of each output, and what it is rounded to.
    output_scales: Vec<f64>,
    grids: Vec<f64>,
    /// With an honest cloud.
    pub error: f64,
    /// What one forged reply can add unnoticed, and what all of them can through the loop.
    pub forged_once: f64,
    pub forged: f64,
}

impl Budget {
    pub fn new(
        model: &Model,
        candidate: &Candidate,
        sites: &[Site],
        spec: &SealedSpec,
        rung: usize,
    ) -> Self {
        let Candidate { program, ranges, departure } = candidate;
        let (widening, checks) = RUNGS[rung];
        let spec = SealedSpec { checks, ..spec.clone() };
        let mut ranges = ranges.widened(model, widening);
        bound_columns(program, &mut ranges);
        let mut peers = vec![1; program.wiring.inputs];
        for site in sites {
            site.inputs.iter().for_each(|&input| peers[input] = site.inputs.len());
        }
        // A forgery of size δ passes one check with a chance of threshold / (weight δ) + δ / modulus.
        let chance = (1.0 - SLACK) * (FORGERY_CHANCE / CHECK_SETS as f64).powf(1.0 / checks as f64);
        let (request_scale, output_scales) = scales(program, &spec, &ranges, &peers, chance);

        let flooding =
            Vec::from_iter(output_scales.iter().map(|scale| spec.flooding() as f64 / scale));
        // So coarse that flooding alone never moves an output off zero, unless nothing is to spare.
        let coarseness = if rung + 1 < RUNGS.len() { 2.1 * FLOOD_REACH } else { 1.0 };
        let grids =
            Vec::from_iter(flooding.iter().map(|flood| (coarseness * flood).log2().ceil().exp2()));
        let bands = Vec::from_iter(peers.iter().zip(&output_scales).map(|(&peers, scale)| {
            largest_threshold(&spec, peers) / (CHECK_WEIGHT as f64 * chance) / scale
        }));
        let filled =
            output_scales.iter().zip(&ranges.limits.outputs).map(|(scale, limit)| scale * limit);
        let wrong_tap = ROUNDING_STD * request_scale / filled.fold(f64::INFINITY, f64::min);

        let response = &ranges.sensitivity.outputs;
        let worst = |error: &dyn Fn(usize) -> f64| {
            let shares = ranges.reference.iter().enumerate().map(|(row, peak)| error(row) / peak);
            shares.map(|share| share.min(f64::INFINITY)).fold(0.0, f64::max)
        };
        let honest = worst(&|row| {
            let sources = response.l2.row(row).into_iter().zip(&flooding).zip(&grids);
            let white =
                sources.map(|((gain, flood), grid)| gain * flood.hypot(ROUNDING_STD * grid));
            let drift = wrong_tap * ranges.drift[row] * ranges.reference[row];
            (WHITE_DEVIATIONS * white.fold(0.0, f64::hypot)).hypot(FIXED_DEVIATIONS * drift)
        });
        Self {
            error: departure + honest,
            forged_once: worst(&|row| bands[row]),
            forged: worst(&|row| {
                response.l1.row(row).iter().zip(&bands).map(|(gain, band)| gain * band).sum()
            }),
            rung,
            spec,
            ranges,
            request_scale,
            output_scales,
            grids,
        }
    }

    /// The error of `u` under a cloud that forges all that it can.
    pub fn worst_error(&self) -> f64 {
        self.error + self.forged
    }

    pub fn is_ample(&self) -> bool {
        self.rung <= AMPLE_RUNG
    }

    pub fn legend(&self, program: &Program) -> Legend {
        let columns = program.wiring.request_names.iter().zip(&self.ranges.typical.columns);
        let outputs = program.wiring.output_names.iter().zip(&self.output_scales).zip(&self.grids);
        Legend {
            request: Vec::from_iter(columns.map(|(name, typical)| Channel {
                name: name.clone(),
                scale: self.request_scale / typical,
                grid: 0.0,
            })),
            reply: Vec::from_iter(outputs.map(|((name, &scale), &grid)| Channel {
                name: name.clone(),
                scale,
                grid,
            })),
        }
    }
}

/// Sets each column's limit to that of the signal that fills it.
fn bound_columns(program: &Program, ranges: &mut Ranges) {
    let (wiring, limits) = (&program.wiring, &mut ranges.limits);
    // An input and the output that it falls short of may lie at opposite ends of their range.
    let excesses = limits.outputs[..wiring.excesses].iter().map(|limit| 2.0 * limit);
    let sensed = limits.measurements.iter().chain(&limits.setpoints).copied();
    let all = sensed
        .chain(excesses)
        .chain(wiring.starts.then_some(1.0))
        .chain(limits.outputs.iter().copied());
    limits.columns = all.take(program.filter.columns).collect();
}

/// The integer that a typical value of a column becomes, and the integers per unit of each output.
/// `peers` counts the outputs at each output's site, and `chance` is that of passing one check.
fn scales(
    program: &Program,
    spec: &SealedSpec,
    ranges: &Ranges,
    peers: &[usize],
    chance: f64,
) -> (f64, Vec<f64>) {
    let (taps, Ranges { limits, typical, .. }) = (&program.filter.taps, ranges);
    let wrap = spec.parameters.noise(taps.ncols()).wrap;
    let weighted = |row: usize, sizes: &[f64]| {
        Vec::from_iter(
            taps.row(row).iter().zip(sizes.iter().cycle()).map(|(tap, size)| (tap * size).abs()),
        )
    };
    // The worst requests must not wrap an output, and a forgery within its range must stay a small
    // part of the modulus, or some weights would cancel it.
    let roomy = Vec::from_iter(limits.outputs.iter().enumerate().map(|(row, limit)| {
        (FILL * wrap / weighted(row, &limits.columns).iter().sum::<f64>())
            .min(chance * wrap / limit)
    }));
    // The gains carry each request's error and rounding into the outputs, and all of a site's into
    // its check values. Keeping that below the gains' own noise bounds the gains' norm, and so the
    // output's scale over the requests'.
    let quiet = Vec::from_iter(peers.iter().enumerate().map(|(row, &peers)| {
        let largest_norm = spec.gain_noise() / (ERROR_STD.hypot(ROUNDING_STD) * peers as f64);
        let rounding = 0.5 * (taps.ncols() as f64).sqrt();
        (largest_norm - rounding)
            / weighted(row, &typical.columns).into_iter().fold(0.0, f64::hypot)
    }));
    // Larger requests mean coarser gains, whose rounding must stay below the flooding.
    let finest = spec.flooding() as f64 / (ROUNDING_STD * (taps.ncols() as f64).sqrt());
    let needed = roomy.iter().zip(&quiet).map(|(roomy, quiet)| roomy / quiet).fold(1.0, f64::max);
    // Rounding may enlarge each gain by a half, which must fit beside the worst output.
    let spans = limits.columns.iter().zip(&typical.columns).map(|(limit, typical)| limit / typical);
    let fitting = (1.0 - FILL) * wrap / (spans.sum::<f64>() * program.filter.lags() as f64);
    let request_scale = needed.min(finest).min(fitting);
    (
        request_scale,
        roomy.iter().zip(quiet).map(|(roomy, quiet)| roomy.min(quiet * request_scale)).collect(),
    )
}
