//! The l2 gain: certified against measured, and against the period.

use std::time::Duration;

use control::Vector;
use control::certificate::{Approach, certified_plant};
use control::model::{Model, Plant};

use super::axis::Axis;
use super::costs::{keyed, rows};
use super::html::{self, grid, paragraph};
use super::plot::Plot;
use super::sweep::{self, Curve};
use super::{Report, RunRecord};
use crate::run::summary::Summary;
use crate::units::{bound, gain, round};
use crate::{Refresh, Variant};

/// How long the sweep may delay the end of one run, and of a comparison.
const PATIENCE: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(1)];
/// The bootstrapping error of the sweep: the paper's, and the default of `plant analyze`.
const SECTOR: f64 = 0.223;
/// Gains beyond this multiple of the least lie at the top of the plot.
const CEILING: f64 = 3.0;

/// Why a measured gain lies above its certificate, if one does.
pub fn caveat<'a>(model: &Model, runs: impl IntoIterator<Item = &'a Summary>) -> Option<String> {
    let above = |run: &&Summary| {
        run.l2_gain.zip(run.outline.certified_gain).is_some_and(|(seen, bound)| seen > bound)
    };
    let runs = Vec::from_iter(runs.into_iter().filter(above));
    let moves = |vector: &Vector| vector.iter().any(|entry| *entry != 0.0);
    let displaced = moves(&model.controller.x0) || model.plant.iter().any(|plant| moves(&plant.x0));
    let causes = [
        (moves(&model.signals.setpoint), "a set-point"),
        (displaced, "an initial state"),
        (model.actuator.is_some(), "the actuator's limits"),
        (runs.iter().any(|run| run.missed_deadlines > 0), "missed deadlines"),
    ];
    let causes = Vec::from_iter(causes.iter().filter(|(holds, _)| *holds).map(|(_, cause)| *cause));
    (!runs.is_empty() && !causes.is_empty()).then(|| {
        format!(
            "The measured gain can lie above the certified one here: the certificate bounds the \
             response from rest to w alone, and z also responds to {}.",
            causes.join(" and ")
        )
    })
}

pub(super) fn section(report: &Report, runs: &[&RunRecord]) -> String {
    let Some(plant) = &certified_plant(report.model) else {
        return html::section(
            "Gain",
            &paragraph("The model has no [plant], so no gain is certified."),
        );
    };
    let mut text = paragraph(
        "The certified l2 gain bounds the norm of <i>z</i> over the norm of <i>w</i> for every \
         disturbance, from rest and with no set-point. The measured one is that ratio for this run's \
         disturbance, which is seldom the worst.",
    );
    if let Some(caveat) = caveat(report.model, runs.iter().map(|run| &run.summary)) {
        text += &format!("<p class=\"note\">{caveat}</p>\n");
    }
    let figures = [measured(runs), against_period(report, plant, runs)];
    html::section("Gain", &(text + &grid(&figures)))
}

fn measured(runs: &[&RunRecord]) -> String {
    let gains =
        runs.iter().flat_map(|run| [run.summary.l2_gain, run.summary.outline.certified_gain]);
    let axis = Axis::linear(gains.flatten().chain([0.0]), 0.0);
    let mut plot = rows(runs, axis, |run| {
        format!("{} / {}", gain(run.l2_gain), bound(run.outline.certified_gain))
    });
    for (row, RunRecord { summary, .. }) in runs.iter().enumerate() {
        plot.bars("twin", row, summary.outline.certified_gain.map(|gain| ([0.0, gain], 0.9)));
        plot.bars("first", row, summary.l2_gain.map(|gain| ([0.0, gain], 0.45)));
    }
    let key = [("first", "measured"), ("twin", "certified")];
    keyed(plot.figure("Measured against certified gain"), &key)
}

fn against_period(report: &Report, plant: &Plant, runs: &[&RunRecord]) -> String {
    let (controller, periods) = (&report.model.controller, sweep::periods(report.period));
    let mut questions =
        vec![(Approach::Nominal, &[1][..]), (Approach::Reset, &periods), (Approach::Fir, &periods)];
    let mut key = vec![("first", "reset"), ("second", "fir")];
    let mut text = String::new();
    if let Some(run) = runs.iter().find(|run| run.summary.outline.is(Variant::Bootstrap)) {
        let blocking = run.summary.outline.refresh == Some(Refresh::Blocking.name());
        let approach = Approach::Bootstrap {
            refresh: if blocking { Refresh::Blocking } else { Refresh::Pipelined },
            sector: SECTOR,
            scales: Vector::repeat(controller.states(), 1.0),
        };
        questions.push((approach, &periods));
        key.push(("third", "bootstrap"));
        text += &format!(
            "The bootstrap curve allows an error of {SECTOR} times the state, as <code>plant \
             analyze</code> does; the run was certified for its own error. "
        );
    }
    let patience = PATIENCE[usize::from(runs.len() > 1)];
    let mut curves = sweep::curves(plant, controller, &questions, patience);
    let nominal = curves.remove(0).first().and_then(|(_, gain)| *gain);

    let gains = curves.iter().flatten().filter_map(|(_, gain)| *gain).chain(nominal);
    let ceiling = CEILING * gains.clone().fold(f64::INFINITY, f64::min);
    let x = Axis::linear(periods.iter().map(|&period| period as f64).chain([0.0]), 0.0);
    let y = Axis::linear(gains.clone().map(|gain| gain.min(ceiling)), 0.06);
    let mut plot = Plot::new(x, y, 200.0);
    plot.verticals("reset event", &[report.period as f64], None);
    nominal.inspect(|&gain| plot.level("nominal", gain));
    for (curve, (class, _)) in curves.iter().zip(&key) {
        draw(&mut plot, class, curve, ceiling);
    }

    if curves.iter().flatten().any(|(_, gain)| gain.is_none()) {
        text += "A period without a dot is unstable, or has no certificate. ";
    }
    if gains.clone().any(|gain| gain > ceiling) {
        text +=
            &format!("A line that meets the top has a gain above {} there. ", gain(Some(ceiling)));
    }
    if curves.iter().any(|curve| curve.len() < periods.len()) {
        let last = round(periods[periods.len() - 1] as f64);
        text += &format!(
            "The sweep was cut short to save time; <code>plant analyze --sweep {last}</code> finishes it."
        );
    }
    let chosen = format!("period {}", report.period);
    key.extend([("nominal", "as designed"), ("reset", &chosen)]);
    let figure = plot.figure("Certified gain against period");
    format!("<div>{figure}{}<p class=\"small\">{text}</p></div>\n", html::legend(&key))
}

/// Lines join only neighbours that are both certified.
fn draw(plot: &mut Plot, class: &str, curve: &Curve, ceiling: f64) {
    for stretch in curve.split(|(_, gain)| gain.is_none()) {
        let points = stretch.iter().filter_map(|&(period, gain)| Some((period as f64, gain?)));
        plot.line(class, points.clone());
        plot.dots(class, points.filter(|(_, gain)| *gain <= ceiling));
    }
}
