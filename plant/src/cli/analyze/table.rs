//! The findings for people.

use std::fmt::{self, Display, Formatter};

use control::certificate::{Obstacle, Outcome, Saturation, Sweep};
use control::gate;
use control::model::MAX_DELAY_STEPS;

use super::findings::{Finding, Findings};
use crate::units::{round_time, to_digits};

/// Width of the first column.
const LABEL: usize = 22;

impl Display for Findings<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let args = self.args;
        let delay = match self.model.delay_steps {
            0 => String::new(),
            steps => format!(", delay_steps {steps}"),
        };
        writeln!(
            f,
            "{}: l2 gains at period {}, sector {:?}{delay}, simulated over {} steps\n",
            console::escape_line(&self.model.name),
            args.period,
            args.sector,
            args.steps
        )?;
        self.gains(f)?;
        let sweeps: Vec<_> =
            (self.all()).filter_map(|finding| Some((finding, finding.sweep.as_ref()?))).collect();
        if !sweeps.is_empty() {
            shortest_periods(f, &sweeps)?;
        }
        if let Some(last @ 1..) = args.sweep {
            every_period(f, &sweeps, last)?;
        }
        let facts = [self.delay(), self.anti_windup_gain(), self.with_limits()];
        let facts = Vec::from_iter(facts.into_iter().flatten());
        if !facts.is_empty() {
            writeln!(f, "\n{}", facts.join("\n"))?;
        }
        let remarks = self.remarks();
        if !remarks.is_empty() {
            writeln!(f)?;
        }
        (remarks.iter()).try_for_each(|remark| writeln!(f, "note: {remark}"))
    }
}

impl Findings<'_> {
    fn gains(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut heads = vec!["theorem", "certified", "simulated"];
        heads.extend(self.args.index.as_ref().map(|_| "your index"));
        line(f, "", heads)?;
        for finding in self.all() {
            let simulated = match (&finding.gain, finding.simulated_gain) {
                (Outcome::Unstable { .. }, _) | (_, None) => "-".into(),
                (_, Some(gain)) => digits(gain, f64::round),
            };
            let certified = bound(finding.gain.gain(), finding.gain.status());
            let mut cells = vec![finding.theorem.to_string(), certified, simulated];
            cells.extend(finding.index.as_ref().map(|outcome| match outcome {
                Outcome::Certified(_) => "met".into(),
                other => bound(None, other.status()),
            }));
            line(f, finding.label, cells)?;
        }
        Ok(())
    }

    fn delay(&self) -> Option<String> {
        let steps = self.largest_delay?;
        let remark = match steps {
            MAX_DELAY_STEPS => "the most that may be set".into(),
            _ if steps == gate::longest_analysed_delay(self.model) => {
                "the most that can be analysed for so many inputs".into()
            }
            0 => "one step of delay makes it unstable".into(),
            _ => round_time(steps as f64 * self.model.sample_time * 1e6),
        };
        Some(format!("largest delay that the loop survives: delay_steps = {steps} ({remark})"))
    }

    /// `Baw` of the discrete law, and where it comes from.
    fn anti_windup_gain(&self) -> Option<String> {
        let (gain, origin) = (self.anti_windup()?, self.model.anti_windup_origin());
        if gain.iter().all(|x| *x == 0.0) {
            return Some(format!("anti-windup gain: {origin}"));
        }
        let entry = |x: &f64| format!("{:?}", format!("{x:.4e}").parse().unwrap_or(*x) + 0.0);
        let rows = gain.row_iter().map(|row| Vec::from_iter(row.iter().map(entry)).join(", "));
        Some(format!(
            "anti-windup gain: Baw = [[{}]] ({origin})",
            Vec::from_iter(rows).join("], [")
        ))
    }

    fn with_limits(&self) -> Option<String> {
        Some(match self.saturation.as_ref()? {
            Saturation::Local(Obstacle::UnstableLoop) => return None,
            Saturation::Local(obstacle) => format!(
                "with saturation: the certificates hold only while no limit is reached, because \
                 {obstacle}"
            ),
            global => format!(
                "with saturation: the nominal loop is stable for every size of signal, with a gain \
                 of at most {}",
                bound(global.gain(), "certified")
            ),
        })
    }

    /// The notes, after what JSON has fields for.
    fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        for finding in self.all() {
            if let (Outcome::NotCertified, Some(sector)) = (&finding.gain, finding.tolerated_sector)
            {
                // Two digits, rounded down, so that the advice can be followed to the letter.
                remarks.push(format!(
                    "{} is certified stable up to --sector {:.1e}",
                    finding.label,
                    to_digits(sector, 2, f64::floor)
                ));
            }
        }
        let cut_short = |sweep: &Sweep| {
            sweep.shortest_within_5_percent.is_none() && sweep.points.len() < Sweep::LONGEST
        };
        if self.args.sweep.is_none() && self.all().filter_map(|f| f.sweep.as_ref()).any(cut_short) {
            remarks.push(
                "the sweep of this loop was cut short to save time; --sweep T takes it to T".into(),
            );
        }
        if let Some((conversion, _)) = &self.scaled {
            let gamma = polynomial(&conversion.gamma());
            remarks.push(format!("integer-scaling has the denominator {gamma}"));
        }
        remarks.extend(self.notes.iter().cloned());
        remarks
    }
}

fn line(
    f: &mut Formatter<'_>,
    label: impl Display,
    cells: impl IntoIterator<Item = impl Display>,
) -> fmt::Result {
    write!(f, "{label:<LABEL$}")?;
    (cells.into_iter()).try_for_each(|cell| write!(f, " {cell:>14}"))?;
    writeln!(f)
}

fn shortest_periods(f: &mut Formatter<'_>, sweeps: &[(&Finding, &Sweep)]) -> fmt::Result {
    writeln!(f)?;
    line(f, "shortest period", ["stable", "within 5 %"])?;
    for (finding, sweep) in sweeps {
        let cell = |period: Option<usize>| match period {
            Some(period) => period.to_string(),
            None => format!("none to {}", sweep.points.len()),
        };
        let periods = [sweep.shortest_stable, sweep.shortest_within_5_percent];
        line(f, finding.label, periods.map(cell))?;
    }
    Ok(())
}

fn every_period(f: &mut Formatter<'_>, sweeps: &[(&Finding, &Sweep)], last: usize) -> fmt::Result {
    writeln!(f)?;
    let heads = (sweeps.iter()).map(|(finding, _)| finding.label.trim_start_matches("bootstrap, "));
    line(f, "period", heads)?;
    for period in 1..=last {
        let points = sweeps.iter().map(|(_, sweep)| &sweep.points[period - 1]);
        line(f, period, points.map(|at| bound(at.l2_gain, at.status)))?;
    }
    Ok(())
}

/// A certified gain, rounded up so that it stays a bound, or why there is none.
fn bound(gain: Option<f64>, status: &str) -> String {
    gain.map_or_else(|| status.replace('_', " "), |gain| digits(gain, f64::ceil))
}

/// Five significant digits.
pub(super) fn digits(x: f64, round: fn(f64) -> f64) -> String {
    if !x.is_normal() {
        return "0".into();
    }
    let exponent = x.log10().floor() as i32;
    let rounded = to_digits(x, 5, round);
    match exponent {
        -3..=4 => format!("{rounded:.*}", (4 - exponent) as usize),
        _ => format!("{rounded:.4e}"),
    }
}

/// A monic polynomial in `z`, from its coefficients in falling powers.
pub(super) fn polynomial(coefficients: &[i64]) -> String {
    let mut text = String::new();
    let powers = (0..coefficients.len()).rev();
    for (&coefficient, power) in coefficients.iter().zip(powers).filter(|(c, _)| **c != 0) {
        if !text.is_empty() {
            text += if coefficient < 0 { " - " } else { " + " };
        }
        if coefficient.abs() != 1 || power == 0 {
            text += &coefficient.abs().to_string();
        }
        match power {
            0 => {}
            1 => text += "z",
            _ => text += &format!("z^{power}"),
        }
    }
    text
}
