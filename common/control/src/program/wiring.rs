//! The plant's part of a program: what it sends, and what it feeds back.

use crate::Matrix;
use crate::dense::accumulate;
use crate::model::ControlLaw;

/// ```text
/// v(t)       = [y(t); r(t); start(t); 0] + fed_back(t)
/// fed_back(t+1) = from_outputs · out(t) + from_request · v(t)
/// ```
///
/// `start` is 1 at step 0 and 0 afterwards. It brings in an initial state, and exists only if
/// there is one. The first outputs are `u`.
#[derive(Clone, Debug, PartialEq)]
pub struct Wiring {
    /// Length of `y`.
    pub measurements: usize,
    /// Length of `r`.
    pub setpoints: usize,
    /// Length of `u`.
    pub inputs: usize,
    /// What each entry of `v` is, for people.
    pub request_names: Vec<String>,
    /// What each output is, for people.
    pub output_names: Vec<String>,
    /// `fed_back(0)`.
    pub initial_fed_back: Vec<f64>,
    pub(super) starts: bool,
    pub(super) from_outputs: Matrix,
    pub(super) from_request: Matrix,
}

/// `prefix1`, `prefix2`, ….
pub(super) fn numbered(prefix: &str, count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(move |number| format!("{prefix}{number}"))
}

impl Wiring {
    /// Wiring that feeds nothing back yet, with these further entries of `v` and outputs.
    pub(super) fn open(
        controller: &ControlLaw,
        starts: bool,
        more_requests: Vec<String>,
        more_outputs: Vec<String>,
    ) -> Self {
        let (measurements, setpoints, inputs) =
            (controller.measurements(), controller.setpoints(), controller.inputs());
        let sensed = numbered("y", measurements).chain(numbered("r", setpoints));
        let request_names =
            Vec::from_iter(sensed.chain(starts.then(|| "start".into())).chain(more_requests));
        let output_names = Vec::from_iter(numbered("u", inputs).chain(more_outputs));
        let (columns, rows) = (request_names.len(), output_names.len());
        Self {
            measurements,
            setpoints,
            inputs,
            request_names,
            output_names,
            initial_fed_back: vec![0.0; columns],
            starts,
            from_outputs: Matrix::zeros(columns, rows),
            from_request: Matrix::zeros(columns, columns),
        }
    }

    /// Sets `request` to `v`. `first` says whether the initial state enters now.
    pub fn request(
        &self,
        first: bool,
        y: &[f64],
        r: &[f64],
        fed_back: &[f64],
        request: &mut Vec<f64>,
    ) {
        request.clear();
        request.extend(fed_back);
        let sensed = y.iter().chain(r).chain((first && self.starts).then_some(&1.0));
        request.iter_mut().zip(sensed).for_each(|(entry, value)| *entry += value);
    }

    /// Sets `fed_back` to what the next request takes over from this step.
    pub fn feed_back(&self, request: &[f64], outputs: &[f64], fed_back: &mut [f64]) {
        fed_back.fill(0.0);
        accumulate(fed_back, &self.from_outputs, 0, outputs);
        accumulate(fed_back, &self.from_request, 0, request);
    }
}
