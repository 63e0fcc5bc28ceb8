//! Which of a comparison's runs suits the model, and why.

use control::gate::{self, Fidelity};
use control::model::Model;
use serde::Serialize;

use crate::run::summary::{Status, Summary};
use crate::units::{bound, figure, round_time, time};
use crate::{Options, Refresh, Variant};

/// Certified gains within this factor of the least count as equal.
const SAME_GAIN: f64 = 1.005;
/// Likewise for median latencies, which vary from run to run.
const SAME_SPEED: f64 = 1.5;
/// A run that sends this many times fewer bytes wins over a faster one, if both keep up.
const FAR_FEWER_BYTES: f64 = 10.0;
/// A response to set-points within this share of the designed one counts as equal to it.
const SAME_TRACKING: f64 = 0.02;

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

/// The runs that may still be recommended, and those that are out.
struct Candidates<'a> {
    left: Vec<&'a Summary>,
    passed_over: Vec<PassedOver>,
}

impl Candidates<'_> {
    /// Drops the runs that fail `test`, unless all do. Returns whether any passed.
    fn prefer(&mut self, reason: &'static str, test: impl Fn(&Summary) -> bool) -> bool {
        let (passed, failed): (Vec<_>, Vec<_>) = self.left.iter().partition(|run| test(run));
        if passed.is_empty() {
            return false;
        }
        self.left = passed;
        self.passed_over.extend(failed.iter().map(|run| PassedOver {
            variant: run.outline.variant,
            scheme: run.outline.scheme,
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
    let (took, period) = run.bootstrap_ms.zip(run.outline.period)?;
    (!run.realtime && run.outline.refresh == Some(Refresh::Pipelined.name()))
        .then_some((took.max * 1e3, period as f64 * run.outline.sample_time * 1e6))
}

fn keeps_up(run: &Summary) -> bool {
    let sample = run.outline.sample_time * 1e6;
    match hidden_bootstrap(run) {
        Some((took, allowed)) => took <= allowed && run.latency_us.p50 <= sample,
        None => run.missed_deadlines == 0 && run.latency_us.p99 <= sample,
    }
}

fn bytes(run: &Summary) -> f64 {
    run.bytes_up + run.bytes_down
}

/// The [`Fidelity`] of each variant that ran.
struct Fidelities(Vec<(&'static str, Fidelity)>);

impl Fidelities {
    fn new(model: &Model, runs: &[&Summary]) -> Self {
        let of = |&variant: &Variant| {
            let run = runs.iter().find(|run| run.outline.is(variant))?;
            Some((
                run.outline.variant,
                gate::fidelity(model, variant, run.outline.period.unwrap_or(1)),
            ))
        };
        Self(Variant::ALL.iter().filter_map(of).collect())
    }

    fn of(&self, run: &Summary) -> Fidelity {
        let found = self.0.iter().find(|(variant, _)| *variant == run.outline.variant);
        found.expect("every run is of some variant").1
    }
}

impl Verdict {
    /// A run must be accurate, and keep what the controller is for. Then come its response to
    /// set-points, its timing, its gain and its cost. The error says why no run qualifies.
    pub fn of(model: &Model, runs: &[&Summary]) -> Result<Self, &'static str> {
        let fidelities = Fidelities::new(model, runs);
        let mut candidates = Candidates { left: runs.to_vec(), passed_over: Vec::new() };
        if !(candidates.prefer("ended early", |run| run.status == Status::Completed)
            && candidates.prefer("beyond its tolerance", |run| run.within_tolerance))
        {
            return Err("No run was completed within its tolerance.");
        }
        if !candidates.prefer("the design is unstable", |run| fidelities.of(run).design_is_stable) {
            return Err("The loop is unstable with the controller as designed. Mend that first: \
                        a variant that is stable runs another controller.");
        }
        if !candidates
            .prefer("loses an integrator or a resonance", |run| fidelities.of(run).keeps_poles)
        {
            return Err("Every run that met its tolerance loses an integrator or a resonance of \
                        the controller.");
        }
        let departure = |run: &Summary| fidelities.of(run).setpoint_departure;
        candidates.least("follows set-points worse", 1.0, |run| departure(run).max(SAME_TRACKING));
        candidates.prefer("too slow for the sample time", keeps_up);
        // The model's own warnings come with every run.
        candidates.least("has a warning", 1.0, |run| run.warnings.len() as f64);
        candidates.least("higher certified gain", SAME_GAIN, |run| {
            run.outline.certified_gain.unwrap_or(f64::INFINITY)
        });
        candidates
            .prefer("state passes through the plant", |run| !run.outline.is(Variant::Reencrypt));
        let most_bytes = candidates.left.iter().map(|run| bytes(run)).fold(0.0, f64::max);
        candidates.least("far more bytes", FAR_FEWER_BYTES, bytes);
        candidates.least("slower", SAME_SPEED, |run| run.latency_us.p50);
        candidates.least("more bytes", SAME_SPEED, bytes);
        candidates.prefer("about as good", |run| run.outline.is(Options::new().choices.variant));
        candidates.least("about as good", 1.0, |run| run.latency_us.p50);

        let best = candidates.left[0];
        let why = match most_bytes / bytes(best) {
            _ if runs.len() == 1 => "It is the only variant that ran.".into(),
            saving if saving > FAR_FEWER_BYTES => format!(
                "It sends {} times fewer bytes than another run that controls as well.",
                figure(saving, 2)
            ),
            _ => format!(
                "A step takes {}, and no run that is as good is clearly faster.",
                time(best.latency_us.p50)
            ),
        };
        let follows = (model.controller.setpoints() > 0).then(|| departure(best));
        Ok(Self {
            variant: best.outline.variant,
            scheme: best.outline.scheme,
            reason: [what_it_runs(best, follows), why, assessment(best)].join(" "),
            passed_over: candidates.passed_over,
        })
    }

    pub fn is(&self, run: &Summary) -> bool {
        (self.variant, self.scheme) == (run.outline.variant, run.outline.scheme)
    }

    pub fn objection(&self, run: &Summary) -> Option<&'static str> {
        let mut others = self.passed_over.iter();
        let found = others.find(|other| {
            (other.variant, other.scheme) == (run.outline.variant, run.outline.scheme)
        });
        found.map(|other| other.reason)
    }
}

/// How a run treats the controller, given how far it strays after a step in a set-point.
fn what_it_runs(run: &Summary, departure: Option<f64>) -> String {
    let is = |variant| run.outline.is(variant);
    let law = match departure {
        _ if is(Variant::IntegerScaling) => {
            "changes your controller but keeps its response to set-points".into()
        }
        _ if !is(Variant::Reset) && !is(Variant::Fir) => "runs your controller as designed".into(),
        None => "approximates your controller".into(),
        Some(share) => format!(
            "approximates your controller and keeps its response to set-points to within {} %",
            figure((100.0 * share).max(0.1), 2)
        ),
    };
    let gain = (run.outline.certified_gain)
        .map_or(String::new(), |gain| format!(", with a certified gain of {}", bound(Some(gain))));
    format!("It {law}{gain}.")
}

/// Whether one run was accurate and fast enough, in one sentence.
pub fn assessment(run: &Summary) -> String {
    let error =
        run.relative_error().map_or(String::new(), |error| format!(" by {error:.1e} of its peak"));
    let accuracy = match run.within_tolerance {
        _ if run.max_input_error == 0.0 => "Its u equalled the plaintext twin's".into(),
        true => format!("Its u differed from the plaintext twin's{error} at most"),
        false => format!("Its u strayed from the plaintext twin's{error}, beyond the tolerance"),
    };
    let (p99, sample) = (time(run.latency_us.p99), round_time(run.outline.sample_time * 1e6));
    if let Some((took, allowed)) = hidden_bootstrap(run) {
        let (median, took, allowed) = (time(run.latency_us.p50), time(took), round_time(allowed));
        let verdict = if keeps_up(run) { "should" } else { "would not" };
        return format!(
            "{accuracy}, and in real time it {verdict} keep up: a median step took {median} of the \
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
