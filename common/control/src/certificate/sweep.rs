//! The certified gain against the period.

use serde::Serialize;

use super::goal::{Effort, Goal};
use super::outcome::{Doubt, Outcome};
use super::question::{Approach, Loop};
use super::search::Point;

/// How far above the nominal gain still counts as near it.
const NEAR: f64 = 1.05;
/// A sweep that chooses its own end covers at least so many periods, if it can afford them.
const FEWEST_PERIODS: usize = 20;
/// A level that changes by less than this share from one period to the next foretells the next.
const STEADY: f64 = 0.05;
/// What such a sweep may spend, in the units of [`work`]: about a quarter of a second.
const WORK: usize = 300_000;

/// One period of a sweep.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SweepPoint {
    /// The period.
    pub period: usize,
    /// As [`Outcome::status`].
    pub status: &'static str,
    /// The certified bound, where there is one.
    pub l2_gain: Option<f64>,
}

/// The outcome at every period from one up.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Sweep {
    /// The shortest period that is stable; with bootstrapping, certified so. A longer one need not be.
    pub shortest_stable: Option<usize>,
    /// The shortest period whose certified gain is at most 5 % above the nominal one.
    pub shortest_within_5_percent: Option<usize>,
    /// Periods 1, 2, 3, … in order.
    pub points: Vec<SweepPoint>,
}

impl Sweep {
    /// The last period of a sweep that chooses its own end.
    pub const LONGEST: usize = 200;
}

impl Loop<'_> {
    /// Sweeps this approach up to the period `last`. Without one, it goes on until the gain is
    /// within 5 % of the `nominal` gain and the loop's own period is covered, or its share of a
    /// second is spent.
    pub fn sweep(&self, nominal: Option<f64>, last: Option<usize>) -> Sweep {
        let bootstrap = matches!(self.approach, Approach::Bootstrap { .. });
        let mut goal = Goal::new(None, Effort::Rough);
        goal.exact_level = nominal.filter(|_| bootstrap).map(|gain| gain * gain);
        let mut sweep = Sweep::default();
        let (mut spent, mut previous) = (0, None::<Point>);
        for period in 1..=last.unwrap_or(Sweep::LONGEST) {
            let here = self.with(self.approach.clone(), period);
            let mut outcome = here.decide(goal);
            // A rough gain just above the line may hide a true one below it.
            let over = outcome.gain().zip(nominal).map(|(gain, nominal)| gain / (NEAR * nominal));
            if sweep.shortest_within_5_percent.is_none()
                && over.is_some_and(|over| (1.0..1.0005).contains(&over))
            {
                outcome = here.gain(Effort::Quick);
            }
            let found = (outcome.certificate().zip(outcome.gain()))
                .map(|(certificate, gain)| Point { level: gain * gain, tau: certificate.tau });
            let trend = found.zip(previous).map(|(found, previous)| found.level / previous.level);
            let trend = trend.filter(|trend| (trend - 1.0).abs() < STEADY);
            goal.start = found.map(|at| Point { level: at.level * trend.unwrap_or(1.0), ..at });
            previous = found;
            let stable = match outcome {
                Outcome::Certified(_) => true,
                Outcome::Undecided(Doubt::Rounding | Doubt::Size) => here.is_stable(),
                _ => false,
            };
            let (status, l2_gain) = (outcome.status(), outcome.gain());
            sweep.points.push(SweepPoint { period, status, l2_gain });
            if stable {
                sweep.shortest_stable.get_or_insert(period);
            }
            if l2_gain.zip(nominal).is_some_and(|(gain, nominal)| gain <= NEAR * nominal) {
                sweep.shortest_within_5_percent.get_or_insert(period);
            }
            spent += work(&here, &outcome, trend.is_some());
            let settled = sweep.shortest_within_5_percent.is_some()
                && period >= self.period.max(FEWEST_PERIODS);
            if last.is_none() && (settled || spent > WORK) {
                break;
            }
        }
        sweep
    }
}

/// Roughly how many microseconds an outcome took. It is counted and not timed, so that a sweep ends
/// at the same period on every machine.
fn work(subject: &Loop, outcome: &Outcome, foretold: bool) -> usize {
    // Joining two stretches of a Riccati equation of this order.
    let join = |n: usize| (n * n / 4 + n.pow(3) / 5000).max(1);
    let n = subject.states();
    match (outcome, &subject.approach) {
        // Nyquist's criterion is linear in the length of the register.
        (Outcome::Unstable { radius: None }, Approach::Fir) => {
            2 * n * join(subject.plant.a.nrows())
        }
        (Outcome::Unstable { .. }, _) => 3 * join(n),
        (Outcome::NotCertified, _) => 15 * join(n),
        (_, Approach::Bootstrap { .. }) => {
            (if foretold { 250 } else { 650 } + subject.period) * join(n)
        }
        (_, Approach::Fir) => 60 * join(n),
        _ => (60 + subject.period) * join(n),
    }
}
