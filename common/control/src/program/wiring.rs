//! The plant's part of a program: what it sends, and what it feeds back.

use std::ops::Range;

use crate::Matrix;
use crate::dense::accumulate;
use crate::model::ControlLaw;

/// What the plant knows at one step, less the operating point. A list that is empty stands for zeros.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample<'a> {
    /// The measurement.
    pub y: &'a [f64],
    /// The set-point.
    pub r: &'a [f64],
    /// The last step's `applied - wanted`. A program without anti-windup leaves it out.
    pub excess: &'a [f64],
}

/// With `d` steps in flight:
///
/// ```text
/// v(t)             = [y(t); r(t); excess(t-1); start(t); 0] + fed_back(t)
/// fed_back(t+1+d)  = from_outputs · out(t) + from_request · v(t)
/// ```
///
/// `start` is 1 at step 0 and 0 afterwards. It brings in an initial state, and exists only if
/// there is one. The first outputs are `c(t)`, which the actuator is given at step `t + d`.
#[derive(Clone, Debug, PartialEq)]
pub struct Wiring {
    /// Length of `y`.
    pub measurements: usize,
    /// Length of `r`.
    pub setpoints: usize,
    /// Length of `u`.
    pub inputs: usize,
    /// Length of the excess in a request: that of `u` with anti-windup, and otherwise zero.
    pub excesses: usize,
    /// Whether a request has `start`.
    pub starts: bool,
    /// `d`.
    pub delay: usize,
    /// What each entry of `v` is, for people.
    pub request_names: Vec<String>,
    /// What each output is, for people.
    pub output_names: Vec<String>,
    /// `fed_back(0)` to `fed_back(d)`, end to end. Step `t` takes the place of `t` modulo `d + 1`.
    pub initial_fed_back: Vec<f64>,
    /// Whether only the last of each `d + 1` steps feeds anything back.
    pub is_lifted: bool,
    /// From the outputs to what is fed back.
    pub from_outputs: Matrix,
    /// From the request to what is fed back.
    pub from_request: Matrix,
}

/// `prefix1`, `prefix2`, ….
pub(super) fn numbered(prefix: &str, count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(move |number| format!("{prefix}{number}"))
}

/// The optional entries of a request.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extras {
    pub excess: bool,
    pub start: bool,
}

impl Wiring {
    /// Wiring that feeds nothing back yet, with these further entries of `v` and outputs.
    pub(super) fn open(
        controller: &ControlLaw,
        extras: Extras,
        delay: usize,
        more_requests: Vec<String>,
        more_outputs: Vec<String>,
    ) -> Self {
        let (measurements, setpoints, inputs) =
            (controller.measurements(), controller.setpoints(), controller.inputs());
        let excesses = if extras.excess { inputs } else { 0 };
        let sensed = numbered("y", measurements)
            .chain(numbered("r", setpoints))
            .chain(numbered("excess u", excesses));
        let request_names =
            Vec::from_iter(sensed.chain(extras.start.then(|| "start".into())).chain(more_requests));
        let output_names = Vec::from_iter(numbered("u", inputs).chain(more_outputs));
        let (columns, rows) = (request_names.len(), output_names.len());
        Self {
            measurements,
            setpoints,
            inputs,
            excesses,
            starts: extras.start,
            delay,
            request_names,
            output_names,
            initial_fed_back: vec![0.0; (delay + 1) * columns],
            is_lifted: false,
            from_outputs: Matrix::zeros(columns, rows),
            from_request: Matrix::zeros(columns, columns),
        }
    }

    /// The entries of a request that hold the excess.
    pub fn excess_columns(&self) -> Range<usize> {
        let first = self.measurements + self.setpoints;
        first..first + self.excesses
    }

    /// Sets `request` to `v` at `step`. `first` says whether the initial state enters now.
    pub fn request(
        &self,
        step: u64,
        first: bool,
        sample: Sample,
        fed_back: &[f64],
        request: &mut Vec<f64>,
    ) {
        request.clear();
        request.extend(&fed_back[self.place(step)]);
        let excess = self.excess_columns();
        let start: &[f64] = if first && self.starts { &[1.0] } else { &[] };
        let parts = [
            (0..self.measurements, sample.y),
            (self.measurements..excess.start, sample.r),
            (excess.clone(), sample.excess),
            (excess.end..excess.end + start.len(), start),
        ];
        for (columns, values) in parts {
            request[columns].iter_mut().zip(values).for_each(|(entry, value)| *entry += value);
        }
    }

    /// Stores in `fed_back` what a later request takes over from `step`.
    pub fn feed_back(&self, step: u64, request: &[f64], outputs: &[f64], fed_back: &mut [f64]) {
        let (place, length) = (self.place(step), fed_back.len());
        let feeds_back = !self.is_lifted || place.end == length;
        let fed_back = &mut fed_back[place];
        fed_back.fill(0.0);
        if feeds_back {
            accumulate(fed_back, &self.from_outputs, 0, outputs);
            accumulate(fed_back, &self.from_request, 0, request);
        }
    }

    fn place(&self, step: u64) -> Range<usize> {
        let (slot, columns) = ((step % (self.delay as u64 + 1)) as usize, self.request_names.len());
        slot * columns..(slot + 1) * columns
    }
}
