//! Real signals and gains as integers: each channel is scaled by its own range.

use control::Matrix;
use control::program::{Filter, Memory, Program, StateGains};
use control::ranges::Ranges;
use keys::{IntegerGains, IntegerMemory, Rows};
use lattice::{Error, FilterShape, FilterSpec, Parameters, PublicRestart, Recursion};

/// An output at its limit fills this share of the modulus. The rest is room for noise.
pub(crate) const FILL: f64 = 0.9;

/// Integers per unit of each signal.
#[derive(Clone, Debug)]
pub struct Scales {
    /// Of each entry of a request.
    pub columns: Vec<f64>,
    /// Of each output.
    pub outputs: Vec<f64>,
    /// The bootstrapped state before its bootstrap.
    pub pending: Vec<f64>,
    /// The same state after its bootstrap.
    pub refreshed: Vec<f64>,
    /// The largest integer that may go into the filter.
    pub largest_request: f64,
    /// The largest that may come out of it.
    pub largest_output: f64,
}

impl Scales {
    /// A typical entry of a request becomes `request_scale`. All else is as large as it can be
    /// without wrapping.
    pub fn new(ranges: &Ranges, spec: &FilterSpec, request_scale: f64) -> Result<Self, Error> {
        let over = |top: f64, sizes: &[f64]| sizes.iter().map(|size| top / size).collect();
        let (before, after) =
            spec.bootstrap()?.map_or((1.0, 1.0), |it| (it.input_scale(), it.output_scale()));
        let noise = spec.noise();
        Ok(Self {
            columns: over(request_scale, &ranges.typical.columns),
            outputs: over(FILL * noise.wrap, &ranges.limits.outputs),
            pending: over(before, &ranges.limits.states),
            refreshed: over(after, &ranges.limits.states),
            largest_request: FILL * noise.request_wrap,
            largest_output: FILL * noise.wrap,
        })
    }

    /// The same filter between integers, with each gain passed through `round`.
    pub fn apply(&self, filter: &Filter, round: fn(f64) -> f64) -> Filter {
        let scaled = |matrix: &Matrix, to: &[f64], from: &[f64]| {
            matrix.map_with_location(|row, column, gain| {
                round(gain * to[row] / from[column % from.len()])
            })
        };
        Filter {
            taps: scaled(&filter.taps, &self.outputs, &self.columns),
            state_gains: filter.state_gains.as_ref().map(|state_gains| StateGains {
                readout: scaled(&state_gains.readout, &self.outputs, &self.refreshed),
                intake: scaled(&state_gains.intake, &self.pending, &self.columns),
                advance: scaled(&state_gains.advance, &self.pending, &self.refreshed),
                refresh_gain: self.refreshed[0] / self.pending[0],
            }),
            factors: filter.factors.clone(),
            ..*filter
        }
    }
}

/// All that the cloud is told about a program.
pub fn filter_spec(program: &Program, parameters: Parameters) -> FilterSpec {
    let filter = &program.filter;
    // Encrypted factors are padded with zeros to the full order, which hides the number of poles.
    // Where they act still shows whether integer-controller has any.
    let recursion = match parameters {
        Parameters::Tfhe(_) if filter.recurs_on_requests => {
            Recursion::EncryptedRequests(filter.lags() - 1)
        }
        Parameters::Tfhe(_) => Recursion::EncryptedOutputs(filter.lags() - 1),
        _ => Recursion::Public(filter.factors.clone()),
    };
    let shape = FilterShape {
        columns: filter.columns,
        rows: filter.rows(),
        taps: filter.lags(),
        recursion,
        restart: public_restart(filter),
        states: filter.states(),
    };
    FilterSpec { parameters, shape }
}

/// The cloud's copy of a filter's restart.
pub(crate) fn public_restart(filter: &Filter) -> Option<PublicRestart> {
    filter.restart.map(|restart| PublicRestart { period: restart.period, keep: restart.keep })
}

fn integers<'a>(values: impl IntoIterator<Item = &'a f64>) -> Vec<i128> {
    values.into_iter().map(|value| value.round() as i128).collect()
}

/// The gains of a filter in integer units, ready to encrypt.
pub fn gains(filter: &Filter) -> IntegerGains {
    let rows = |matrix: &Matrix| matrix.row_iter().map(integers).collect::<Rows>();
    let state_gains = |part: fn(&StateGains) -> &Matrix| {
        filter.state_gains.as_ref().map(part).map(rows).unwrap_or_default()
    };
    IntegerGains {
        taps: rows(&filter.taps),
        factors: filter.factors.clone(),
        readout: state_gains(|state_gains| &state_gains.readout),
        intake: state_gains(|state_gains| &state_gains.intake),
        advance: state_gains(|state_gains| &state_gains.advance),
    }
}

/// What a filter in integer units remembers, ready to encrypt.
pub fn memory(memory: &Memory, shape: &FilterShape) -> IntegerMemory {
    let mut outputs: Rows = memory.outputs.chunks(shape.rows).map(integers).collect();
    // Outputs that only a padding factor reads may as well be zero.
    outputs.resize(memory.step.min(shape.past_outputs() as u64) as usize, vec![0; shape.rows]);
    IntegerMemory {
        requests: memory.requests.chunks(shape.columns).map(integers).collect(),
        outputs,
        refreshed: memory.refreshed.as_ref().map(integers),
        pending: memory.pending.as_ref().map(integers),
    }
}
