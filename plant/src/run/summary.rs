//! What a run came to: `summary.json`, and the output of `--json`.

use std::path::Path;
use std::time::Duration;

use runtime::Driver;
use serde::Serialize;

use super::outline::{ActuatorLimits, Outline};
use super::row::{Incidents, micros};
use super::tally::Tally;
use super::warnings::Review;
use super::{Run, Source};
use crate::Error;
use crate::units::count;

/// The version of a run's folder: its JSON fields and its CSV columns. Later ones only add.
pub const FORMAT_VERSION: u32 = 1;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Completed,
    Interrupted,
    Failed,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Latency {
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct BootstrapTime {
    pub p50: f64,
    pub max: f64,
}

/// Where a step's time goes. `step` is the whole loop's, simulation and logging included.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct MeanTimes {
    pub encrypt: f64,
    pub wait: f64,
    pub decrypt: f64,
    pub step: f64,
}

/// `docs/formats.md` describes each field.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub format_version: u32,
    #[serde(flatten)]
    pub outline: Outline,
    pub realtime: bool,
    pub seed: Option<u64>,
    pub steps: u64,
    pub status: Status,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub max_input_error: f64,
    pub peak_input: f64,
    pub peak_deviation: f64,
    pub within_tolerance: bool,
    pub l2_gain: Option<f64>,
    pub latency_us: Latency,
    pub mean_us: MeanTimes,
    pub bytes_up: f64,
    pub bytes_down: f64,
    pub setup_bytes: usize,
    pub setup_ms: f64,
    pub missed_deadlines: u64,
    pub reconnects: u64,
    pub unusable_replies: u64,
    pub saturated_steps: u64,
    pub bad_samples: u64,
    pub bootstraps: u64,
    pub bootstrap_ms: Option<BootstrapTime>,
    pub out: Option<String>,
    pub report: Option<String>,
}

impl Summary {
    /// The largest error of `u` over its furthest from the operating point, if it moved.
    pub fn relative_error(&self) -> Option<f64> {
        Some(self.max_input_error / self.peak_deviation).filter(|error| error.is_finite())
    }

    /// The same for a table.
    pub fn error_in_words(&self) -> String {
        self.relative_error().map_or("-".into(), |error| format!("{error:.1e}"))
    }

    /// The actuator's limits, and the steps spent at them.
    pub fn limits_in_words(&self) -> Option<String> {
        let ActuatorLimits { min, max, rate } = self.outline.actuator.as_ref()?;
        let inputs = (0..min.len()).filter_map(|input| {
            let parts = [
                ("from", min[input], ""),
                ("up to", max[input], ""),
                ("by at most", rate[input], " a second"),
            ];
            let given = parts
                .into_iter()
                .filter_map(|(before, limit, after)| Some(format!(" {before} {}{after}", limit?)));
            Some(String::from_iter(given))
                .filter(|given| !given.is_empty())
                .map(|given| format!("u{}{given}", input + 1))
        });
        Some(format!(
            "{} at a limit; {}",
            count(self.saturated_steps, "step"),
            Vec::from_iter(inputs).join(", ")
        ))
    }
}

impl Run<'_> {
    /// The summary of a run that was completed.
    pub(super) fn summarise(&self, tally: &Tally, driver: &Driver, elapsed: Duration) -> Summary {
        let (outline, latency, incidents) = (&self.outline, &tally.latency, Incidents::of(driver));
        let [encrypt, wait, decrypt] = tally.times.map(|total| tally.mean(micros(total)));
        let review =
            Review { subject: &self.subject, outline, tally, incidents, earlier: &self.warnings };
        Summary {
            format_version: FORMAT_VERSION,
            outline: outline.clone(),
            realtime: self.samples.realtime,
            seed: match self.samples.source {
                Source::Simulation { seed } => Some(seed),
                Source::Bridge => None,
            },
            steps: tally.steps,
            status: Status::Completed,
            error: None,
            warnings: review.warnings(),
            max_input_error: tally.max_input_error,
            peak_input: tally.peak_input,
            peak_deviation: tally.peak_deviation,
            within_tolerance: review.is_within_tolerance(),
            l2_gain: None,
            latency_us: Latency {
                p50: micros(latency.quantile(0.5)),
                p99: micros(latency.quantile(0.99)),
                max: micros(latency.longest),
            },
            mean_us: MeanTimes { encrypt, wait, decrypt, step: tally.mean(micros(elapsed)) },
            bytes_up: tally.mean(tally.bytes_up as f64),
            bytes_down: tally.mean(tally.bytes_down as f64),
            setup_bytes: driver.counts().setup_bytes,
            setup_ms: micros(self.setup_time) / 1e3,
            missed_deadlines: tally.missed_deadlines,
            reconnects: incidents.reconnects,
            unusable_replies: incidents.unusable_replies,
            saturated_steps: tally.saturated_steps,
            bad_samples: incidents.bad_samples,
            bootstraps: tally.bootstraps.count(),
            bootstrap_ms: (tally.bootstraps.count() > 0).then(|| BootstrapTime {
                p50: micros(tally.bootstraps.quantile(0.5)) / 1e3,
                max: micros(tally.bootstraps.longest) / 1e3,
            }),
            out: None,
            report: None,
        }
    }
}

pub fn to_json(document: &impl Serialize) -> String {
    let text =
        serde_json::to_string_pretty(document).expect("summaries hold only numbers and text");
    console::escape(&text).into_owned() + "\n"
}

pub fn save(document: &impl Serialize, folder: &Path) -> Result<(), Error> {
    let path = folder.join("summary.json");
    std::fs::write(&path, to_json(document)).map_err(|error| Error::unwritable(&path, error))
}
