//! What is known of a run before its first step, whoever holds the model.

use control::Vector;
use control::model::{Model, Site};
use control::program::Program;
use control::ranges::Peaks;
use design::Choices;
use serde::Serialize;

use crate::Variant;

/// The operating point.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Origins {
    pub y: Vec<f64>,
    pub r: Vec<f64>,
    pub u: Vec<f64>,
}

/// The actuator's limits, where each input has them.
#[derive(Clone, Debug, Serialize)]
pub struct ActuatorLimits {
    pub min: Vec<Option<f64>>,
    pub max: Vec<Option<f64>>,
    pub rate: Vec<Option<f64>>,
}

/// One site's channels, counted from 1 as in the model file.
#[derive(Clone, Debug, Serialize)]
pub struct SiteChannels {
    pub name: String,
    pub y: Vec<usize>,
    pub r: Vec<usize>,
    pub u: Vec<usize>,
}

impl SiteChannels {
    pub fn of(site: &Site) -> Self {
        let [y, r, u] = [&site.measurements, &site.setpoints, &site.inputs]
            .map(|channels| channels.iter().map(|channel| channel + 1).collect());
        Self { name: site.name.clone(), y, r, u }
    }

    /// Such as `y1, y2, u1`.
    pub fn in_words(&self) -> String {
        let kinds = [("y", &self.y), ("r", &self.r), ("u", &self.u)];
        let names = kinds.iter().flat_map(|(kind, numbers)| {
            numbers.iter().map(move |number| format!("{kind}{number}"))
        });
        Vec::from_iter(names).join(", ")
    }
}

/// The opening fields of a summary; `docs/formats.md` describes each.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Outline {
    pub model: String,
    pub sample_time: f64,
    pub variant: &'static str,
    pub scheme: &'static str,
    pub period: Option<usize>,
    pub poles: Vec<i64>,
    pub refresh: Option<&'static str>,
    pub delay_steps: usize,
    pub operating_point: Origins,
    pub actuator: Option<ActuatorLimits>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sites: Vec<SiteChannels>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site: Option<String>,
    pub ring_dimension: usize,
    pub modulus_bits: u32,
    pub tolerance: f64,
    pub predicted_error: f64,
    pub y_max: Vec<f64>,
    pub u_max: Vec<f64>,
    pub certified_gain: Option<f64>,
    /// The steps between two resets, if the controller has any.
    #[serde(skip)]
    pub reset_period: Option<usize>,
}

impl Outline {
    /// Whether it runs this `variant`.
    pub fn is(&self, variant: Variant) -> bool {
        self.variant == variant.name()
    }

    /// All that follows from the law, and nothing about its encryption.
    pub(super) fn of_law(
        model: &Model,
        choices: &Choices,
        program: &Program,
        limits: &Peaks,
    ) -> Self {
        let (Program { filter, wiring, .. }, origin) = (program, &model.operating_point);
        let finite = |limits: &Vector| {
            limits.iter().map(|limit| limit.is_finite().then_some(*limit)).collect()
        };
        let [y, r, u] = [&origin.y, &origin.r, &origin.u].map(|values| values.as_slice().to_vec());
        let resets = filter.restart.filter(|_| filter.state_gains.is_none() && !wiring.is_lifted);
        Self {
            model: model.name.clone(),
            sample_time: model.sample_time,
            variant: choices.variant.name(),
            scheme: choices.scheme.name(),
            period: matches!(choices.variant, Variant::Reset | Variant::Fir | Variant::Bootstrap)
                .then_some(choices.period),
            poles: choices.poles.clone(),
            delay_steps: model.delay_steps,
            operating_point: Origins { y, r, u },
            actuator: model.actuator.as_ref().map(|actuator| ActuatorLimits {
                min: finite(&actuator.min),
                max: finite(&actuator.max),
                rate: finite(&actuator.rate),
            }),
            tolerance: choices.allowed_error(),
            y_max: limits.measurements.clone(),
            u_max: limits.outputs[..wiring.inputs].to_vec(),
            reset_period: resets.map(|restart| restart.period),
            ..Self::default()
        }
    }
}
