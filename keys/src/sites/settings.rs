//! What a site knows about its own signals. Nothing here is a gain, or about another site.

use serde::{Deserialize, Serialize};

use crate::key_file::Channel;

/// The values that a signal may take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    /// The operating point.
    pub origin: f64,
    /// The largest deviation from it.
    pub limit: f64,
}

/// One entry of the site's `u`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// The range of the controller's output.
    pub signal: Signal,
    /// How a reply holds it.
    pub channel: Channel,
    /// The actuator's least input.
    pub min: Option<f64>,
    /// Its largest.
    pub max: Option<f64>,
    /// The most that it moves in a second.
    pub rate: Option<f64>,
}

/// What fills one entry of a request. Indices count the site's own channels from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// An entry of `y`.
    Measurement(usize),
    /// An entry of `r`.
    Setpoint(usize),
    /// An entry of the last step's `applied - wanted`.
    Excess(usize),
    /// One at step 0, and then zero. It brings in the controller's initial state.
    Start,
    /// An entry of the output in the last reply that was accepted.
    Output(usize),
}

/// One entry of the site's request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    /// What fills it.
    pub source: Source,
    /// Its largest magnitude. The other sites' outputs have room for no more.
    pub limit: f64,
    /// How a request holds it.
    pub channel: Channel,
}

/// One site's share of a design.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// The model's name.
    pub model: String,
    /// Seconds between two steps.
    pub sample_time: f64,
    /// The steps in flight.
    pub delay_steps: usize,
    /// The reset period or FIR horizon, if the variant has one.
    pub period: Option<usize>,
    /// The allowed error of `u`, relative to its peak.
    pub tolerance: f64,
    /// The largest such error that the design predicts.
    pub predicted_error: f64,
    /// Whether the rig may report the input that it really applied.
    pub takes_applied: bool,
    /// Its entries of `y`.
    pub measurements: Vec<Signal>,
    /// Its entries of `r`.
    pub setpoints: Vec<Signal>,
    /// The model's value of each of those, in absolute terms.
    pub first_setpoint: Vec<f64>,
    /// Its entries of `u`.
    pub inputs: Vec<Input>,
    /// The entries of its request.
    pub columns: Vec<Column>,
}

impl Settings {
    /// Whether every index has its channel, and every number is one that a design can give.
    pub(super) fn is_sound(&self) -> bool {
        let has_source = |column: &Column| match column.source {
            Source::Measurement(index) => index < self.measurements.len(),
            Source::Setpoint(index) => index < self.setpoints.len(),
            Source::Excess(index) | Source::Output(index) => index < self.inputs.len(),
            Source::Start => true,
        };
        let can_move = |input: &Input| {
            input.min.zip(input.max).is_none_or(|(min, max)| min <= max)
                && input.rate.is_none_or(|rate| rate > 0.0)
                && input.channel.scale > 0.0
        };
        self.sample_time > 0.0
            && self.delay_steps <= usize::from(u16::MAX)
            && self.first_setpoint.len() == self.setpoints.len()
            && self.columns.iter().all(has_source)
            && self.inputs.iter().all(can_move)
    }
}
