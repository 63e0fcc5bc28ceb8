//! Which of a comparison's runs suits the model, and why.

use serde::Serialize;

use crate::run::summary::{Status, Summary};
use crate::units::{bound, round_time, time};
use crate::{Options, Refresh, Variant};

/// Certified gains within this factor of the least count as equal.
const SAME_GAIN: f64 = 1.005;
/// Likewise for median latencies, which vary from run to run.
const SAME_SPEED: f64 = 1.5;

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub variant: &'static str,
    pub scheme: &'static str,
    pub reason: String,
    pub passed_over: Vec<PassedOver>,
}

/// A run, and the first test in which another did better.
#[derive(Debug, Serialize)]
pub struct PassedOver {
    pub variant: &'static str,
    pub scheme: &'static str,
    pub reason: &'static str,
}

struct Field<'a> {
    left: Vec<&'a Summary>,
    passed_over: Vec<PassedOver>,
}

impl Field<'_> {
    /// Drops the runs that fail `test`, unless all do. Returns whether any passed.
    fn prefer(&mut self, reason: &'static str, test: impl Fn(&Summary) -> bool) -> bool {
        let (passed, failed): (Vec<_>, Vec<_>) = self.left.iter().partition(|run| test(run));
        if passed.is_empty() {
            return false;
        }
        self.left = passed;
        self.passed_over.extend(failed.iter().map(|run| PassedOver {
            variant: run.variant,
            scheme: run.scheme,
            reason,
        }));
        true
    }

    /// Prefers the runs whose `cost` is within `factor` of the least.
    fn least(&mut self, reason: &'static str, factor: f64, cost: impl Fn(&Summary) -> f64) {
        let least = self.left.iter().map(|run| cost(run)).fold(f64::INFINITY, f64::min);
        self.prefer(reason, |run| cost(run) <= factor * least);
    }
}

/// The longest bootstrap and the time allowed for one, in microseconds, where the run's latencies
/// overstate it: at full speed a step waits for a bootstrap that in real time has a period to run.
pub fn hidden_bootstrap(run: &Summary) -> Option<(f64, f64)> {
    let (took, period) = run.bootstrap_ms.zip(run.period)?;
    (!run.realtime && run.refresh == Some(Refresh::Pipelined.name()))
        .then_some((took.max * 1e3, period as f64 * run.sample_time * 1e6))
}

fn keeps_up(run: &Summary) -> bool {
    let sample = run.sample_time * 1e6;
    match hidden_bootstrap(run) {
        Some((took, allowed)) => took <= allowed && run.latency_us.p50 <= sample,
        None => run.missed_deadlines == 0 && run.latency_us.p99 <= sample,
    }
}

impl Verdict {
    /// Accuracy and timing come first, then control performance, then cost. `None` if no run was
    /// completed within its tolerance.
    pub fn of(runs: &[&Summary]) -> Option<Self> {
        let mut field = Field { left: runs.to_vec(), passed_over: Vec::new() };
        if !(field.prefer("ended early", |run| run.status == Status::Completed)
            && field.prefer("beyond its tolerance", |run| run.within_tolerance))
        {
            return None;
        }
        let in_time = field.prefer("too slow for the sample time", keeps_up);
        let timely = field.left.len();
        field.prefer("has a warning", |run| run.warnings.is_empty());
        let warned = field.left.len() < timely;
        field.least("higher certified gain", SAME_GAIN, |run| {
            run.certified_gain.unwrap_or(f64::INFINITY)
        });
        let in_cloud = field.prefer("state passes through the plant", |run| {
            run.variant != Variant::Reencrypt.name()
        });
        field.least("slower", SAME_SPEED, |run| run.latency_us.p50);
        field.least("more bytes", SAME_SPEED, |run| run.bytes_up + run.bytes_down);
        field.prefer("about as good", |run| run.variant == Options::new().choices.variant.name());
        field.least("about as good", 1.0, |run| run.latency_us.p50);

        let best = field.left[0];
        let mut reasons = Vec::new();
        if runs.len() == 1 {
            reasons.push("It is the only variant that ran.".into());
        } else {
            let rivals =
                if in_time { "keeps up with the sample time" } else { "meets its tolerance" };
            let unwarned = if warned { " without a warning" } else { "" };
            reasons.extend(best.certified_gain.map(|certified| {
                format!(
                    "No variant that {rivals}{unwarned} has a certified gain clearly below its {}.",
                    bound(Some(certified))
                )
            }));
            let state = if in_cloud {
                "It keeps the controller's state in the cloud, and no"
            } else {
                "No"
            };
            let median = time(best.latency_us.p50);
            reasons.push(format!(
                "{state} variant as good is clearly faster than its median of {median}."
            ));
        }
        reasons.push(assessment(best));
        Some(Self {
            variant: best.variant,
            scheme: best.scheme,
            reason: reasons.join(" "),
            passed_over: field.passed_over,
        })
    }

    pub fn is(&self, run: &Summary) -> bool {
        (self.variant, self.scheme) == (run.variant, run.scheme)
    }

    pub fn objection(&self, run: &Summary) -> Option<&'static str> {
        let mut others = self.passed_over.iter();
        let found = others.find(|other| (other.variant, other.scheme) == (run.variant, run.scheme));
        found.map(|other| other.reason)
    }
}

/// Whether one run was accurate and fast enough.
pub fn assessment(run: &Summary) -> String {
    let error =
        run.relative_error().map_or(String::new(), |error| format!(" by {error:.1e} of its peak"));
    let accuracy = match run.within_tolerance {
        _ if run.max_input_error == 0.0 => "Its u equalled the plaintext twin's".into(),
        true => format!("Its u differed from the plaintext twin's{error} at most"),
        false => format!("Its u strayed from the plaintext twin's{error}, beyond the tolerance"),
    };
    let (p99, sample) = (time(run.latency_us.p99), round_time(run.sample_time * 1e6));
    if let Some((took, allowed)) = hidden_bootstrap(run) {
        let (median, took, allowed) = (time(run.latency_us.p50), time(took), round_time(allowed));
        let verdict = if keeps_up(run) { "should" } else { "would not" };
        return format!(
            "{accuracy}. In real time it {verdict} keep up: a median step took {median} of the \
             {sample} sample time, and the longest bootstrap {took} of its {allowed} period."
        );
    }
    let timing = match run.missed_deadlines {
        _ if keeps_up(run) => {
            format!("99 % of its steps took at most {p99} of the {sample} sample time")
        }
        0 => format!(
            "it is too slow for the {sample} sample time here: 1 % of its steps took {p99} or more"
        ),
        missed => format!("it missed {missed} of {} deadlines", run.steps),
    };
    format!("{accuracy}, and {timing}.")
}
