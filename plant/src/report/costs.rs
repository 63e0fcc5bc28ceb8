//! What each run cost, in time and in bytes.

use std::collections::BTreeMap;

use super::RunRecord;
use super::axis::Axis;
use super::html::{grid, legend, paragraph, section};
use super::plot::{ROW, Rows};
use crate::run::Durations;
use crate::run::row::micros;
use crate::run::summary::{MeanTimes, Summary};
use crate::units::{bytes, round, round_bytes, round_time, time};

const BINS_PER_DECADE: f64 = 16.0;
/// The height of a bin with a single step, so that an outlier shows among a million.
const LEAST_HEIGHT: f64 = 0.1;
/// The pixels that a few histograms share.
const HISTOGRAMS: f64 = 100.0;

pub fn sections(runs: &[&RunRecord], sample_time: f64) -> String {
    let about_time = "Latency runs from <i>y</i> in hand to <i>u</i> in hand, network included. In \
                      the histograms even a single step leaves a mark.";
    let about_bytes = if is_sealed(runs) {
        "Each step is one request from a site, and one reply that also forwards the others' requests. \
         The cloud already has the gains, so a site only has to join."
    } else {
        "Each step is one request and one reply. Keys and encrypted gains are sent once for each connection."
    };
    let times = grid(&[latencies(runs, sample_time * 1e6), shares(runs)]);
    section("Where the time goes", &(paragraph(about_time) + &times))
        + &section("Bytes", &(paragraph(about_bytes) + &grid(&[traffic(runs), setup(runs)])))
}

fn is_sealed(runs: &[&RunRecord]) -> bool {
    runs.iter()
        .any(|run| run.summary.outline.site.is_some() || !run.summary.outline.sites.is_empty())
}

/// An empty row for each run, with `figures` at its end.
pub fn rows(runs: &[&RunRecord], axis: Axis, figures: impl Fn(&Summary) -> String) -> Rows {
    Rows::new(axis, ROW, runs.iter().map(|run| (run.name(), figures(&run.summary))))
}

/// A figure with its own legend.
pub fn keyed(figure: String, key: &[(&str, &str)]) -> String {
    format!("<div>{figure}{}</div>\n", legend(key))
}

/// Each bin's edges in microseconds, and its height.
fn histogram(latencies: &Durations) -> Vec<([f64; 2], f64)> {
    let mut counts = BTreeMap::<i32, u64>::new();
    for (latency, steps) in latencies.recorded() {
        let bin = (micros(latency).max(0.1).log10() * BINS_PER_DECADE).floor();
        *counts.entry(bin as i32).or_default() += steps;
    }
    let most = counts.values().copied().max().unwrap_or(1) as f64;
    Vec::from_iter(counts.into_iter().map(|(bin, steps)| {
        let edges = [bin, bin + 1].map(|edge| 10f64.powf(f64::from(edge) / BINS_PER_DECADE));
        (edges, (steps as f64 / most).max(LEAST_HEIGHT))
    }))
}

fn latencies(runs: &[&RunRecord], deadline: f64) -> String {
    let histograms = Vec::from_iter(runs.iter().map(|run| histogram(&run.latencies)));
    let edges = histograms.iter().flatten().flat_map(|(edges, _)| *edges);
    let axis = Axis::logarithmic(edges.chain([deadline])).labelled(round_time);
    let medians =
        runs.iter().map(|run| (run.name(), format!("median {}", time(run.summary.latency_us.p50))));
    let mut plot = Rows::new(axis, ROW.max(HISTOGRAMS / runs.len() as f64), medians);
    for (row, bins) in histograms.into_iter().enumerate() {
        plot.bars("first", row, bins);
    }
    plot.vertical("limit", deadline);
    let limit = format!("sample time, {}", round_time(deadline));
    keyed(plot.figure("Latency distribution"), &[("first", "steps"), ("limit", &limit)])
}

fn shares(runs: &[&RunRecord]) -> String {
    let total = |mean: MeanTimes| mean.encrypt + mean.wait + mean.decrypt;
    let axis = Axis::linear([0.0, 100.0], 0.0).labelled(|share| round(share) + " %");
    let mut plot = rows(runs, axis, |run| format!("mean {}", time(total(run.mean_us))));
    for (row, run) in runs.iter().enumerate() {
        let mean = run.summary.mean_us;
        let parts = [("first", mean.encrypt), ("second", mean.wait), ("third", mean.decrypt)];
        plot.stack(row, &parts.map(|(class, part)| (class, 100.0 * part / total(mean))));
    }
    let key = [("first", "encrypt"), ("second", "network and cloud"), ("third", "decrypt")];
    keyed(plot.figure("Shares of the latency"), &key)
}

fn traffic(runs: &[&RunRecord]) -> String {
    let totals = runs.iter().map(|run| run.summary.bytes_up + run.summary.bytes_down);
    let axis = Axis::linear(totals.chain([0.0]), 0.0).labelled(round_bytes);
    let mut plot =
        rows(runs, axis, |run| format!("{} + {}", bytes(run.bytes_up), bytes(run.bytes_down)));
    for (row, RunRecord { summary, .. }) in runs.iter().enumerate() {
        plot.stack(row, &[("first", summary.bytes_up), ("second", summary.bytes_down)]);
    }
    keyed(plot.figure("Bytes per step"), &[("first", "to the cloud"), ("second", "back")])
}

fn setup(runs: &[&RunRecord]) -> String {
    let sizes = runs.iter().map(|run| run.summary.setup_bytes as f64);
    let axis = Axis::logarithmic(sizes.clone().chain([2e3])).labelled(round_bytes);
    let mut plot = rows(runs, axis, |run| {
        format!("{} in {}", bytes(run.setup_bytes as f64), time(run.setup_ms * 1e3))
    });
    for (row, size) in sizes.enumerate() {
        plot.stack(row, &[("third", size)]);
    }
    let sent = if is_sealed(runs) { "joining a session" } else { "keys and gains" };
    keyed(plot.figure("Set-up"), &[("third", &format!("{sent}, on a logarithmic axis"))])
}
