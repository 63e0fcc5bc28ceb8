//! What is known of a loop before it runs.

use design::Design;

use crate::{Options, Refresh};

/// What was proved and predicted for one model under one set of options. A loop that would be
/// unstable gets an error in its place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// An upper bound on the loop's l2 gain, from the disturbance to the performance output. There
    /// is none for a model without a plant, or if no bound could be proved; a warning says which.
    pub l2_gain: Option<f64>,
    /// The allowed error of `u`, relative to its peak.
    pub tolerance: f64,
    /// The largest error that encryption is expected to cause, in the same measure.
    pub predicted_error: f64,
    /// The bootstrapping schedule, if the variant has one.
    pub refresh: Option<Refresh>,
    /// How far each measurement may be from its operating point.
    pub y_max: Vec<f64>,
    /// The same for each set-point.
    pub r_max: Vec<f64>,
    /// The same for each input that the controller asks for.
    pub u_max: Vec<f64>,
    /// What to know before the first step, a sentence each.
    pub warnings: Vec<String>,
}

impl Certificate {
    pub(crate) fn new(model: &control::model::Model, design: &Design, options: &Options) -> Self {
        let traffic = runtime::traffic_warning(model, &options.choices, design, &options.cloud);
        Self {
            l2_gain: design.clearance.certified_gain,
            tolerance: options.choices.allowed_error(),
            predicted_error: design.predicted_error,
            refresh: design.refresh,
            y_max: design.limits.measurements.clone(),
            r_max: design.limits.setpoints.clone(),
            u_max: design.limits.outputs[..model.controller.inputs()].to_vec(),
            warnings: design.clearance.warnings.iter().cloned().chain(traffic).collect(),
        }
    }
}
