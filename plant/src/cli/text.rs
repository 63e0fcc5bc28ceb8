//! Summaries for people.

use console::escape_line;

use crate::report::COLUMNS;
use crate::run::outline::Outline;
use crate::run::summary::{Status, Summary};
use crate::units::{bound, bytes, count, figure, gain, time};

/// About that of the comparison table.
const WIDTH: usize = 98;

/// Cells in columns, of which the first `left` are aligned to the left.
pub fn table(rows: &[Vec<String>], left: usize) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let lines = rows.iter().map(|row| {
        let cells =
            row.iter().enumerate().map(|(column, cell)| match (column < left, width(column)) {
                (true, width) => format!("{cell:<width$}"),
                (false, width) => format!("{cell:>width$}"),
            });
        Vec::from_iter(cells).join("  ").trim_end().to_owned() + "\n"
    });
    lines.collect()
}

/// `text` in lines that fit a terminal, all but the first indented.
pub fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines.join("\n  ") + "\n"
}

pub fn one_run(summary: &Summary) -> String {
    let Summary { outline, steps, latency_us: latency, .. } = summary;
    let Outline { variant, scheme, .. } = outline;
    let period = outline.period.map_or(String::new(), |period| format!(", period {period}"));
    let ending = match summary.status {
        Status::Completed => "",
        Status::Interrupted => ", then interrupted",
        Status::Failed => ", then stopped",
    };
    let mut rows = vec![
        (
            "l2 gain",
            format!(
                "{} measured, {} certified",
                gain(summary.l2_gain),
                bound(outline.certified_gain)
            ),
        ),
        (
            "error of u",
            format!(
                "{} of its peak of {}; tolerance {:e}",
                summary.error_in_words(),
                figure(summary.peak_deviation, 3),
                outline.tolerance
            ),
        ),
        (
            "latency",
            format!(
                "{} median, {} p99, {} max",
                time(latency.p50),
                time(latency.p99),
                time(latency.max)
            ),
        ),
        ("per step", format!("{} up, {} down", bytes(summary.bytes_up), bytes(summary.bytes_down))),
        (
            "set-up",
            format!("{} in {}", bytes(summary.setup_bytes as f64), time(summary.setup_ms * 1e3)),
        ),
        (
            "ring",
            format!(
                "dimension {}, {}-bit modulus, 128-bit security",
                outline.ring_dimension, outline.modulus_bits
            ),
        ),
    ];
    if outline.site.is_some() {
        // With no model, a site can measure neither the gain nor the error.
        rows.drain(..2);
    }
    rows.extend(outline.site.clone().map(|site| ("site", site)));
    if !outline.sites.is_empty() {
        let sites = count(outline.sites.len() as u64, "site");
        rows.push((
            "keys",
            format!("{sites}, each with its own; the bytes are those of the busiest"),
        ));
    }
    if let Some((took, refresh)) = summary.bootstrap_ms.zip(outline.refresh) {
        rows.push((
            "bootstraps",
            format!(
                "{}, {refresh}; {} median, {} max",
                summary.bootstraps,
                time(took.p50 * 1e3),
                time(took.max * 1e3)
            ),
        ));
    }
    rows.extend(
        summary.realtime.then(|| ("deadlines", format!("{} missed", summary.missed_deadlines))),
    );
    rows.extend((summary.reconnects > 0).then(|| ("reconnects", summary.reconnects.to_string())));
    rows.extend(
        (outline.delay_steps > 0).then(|| ("delay", count(outline.delay_steps as u64, "step"))),
    );
    rows.extend(summary.limits_in_words().map(|limits| ("actuator", limits)));
    for (name, total) in
        [("unusable replies", summary.unusable_replies), ("bad samples", summary.bad_samples)]
    {
        rows.extend((total > 0).then(|| (name, total.to_string())));
    }
    rows.extend(summary.out.clone().map(|out| ("logs", out)));
    rows.extend(summary.report.clone().map(|report| ("report", report)));
    let rows =
        Vec::from_iter(rows.into_iter().map(|(name, value)| vec![format!("  {name}"), value]));
    format!(
        "{}: {variant} on {scheme}{period}, {}{ending}\n{}",
        escape_line(&outline.model),
        count(*steps, "step"),
        table(&rows, 2)
    )
}

pub fn comparison(runs: &[&Summary]) -> String {
    let header = ["variant", "scheme"].into_iter().chain(COLUMNS.map(|(name, _)| name));
    let mut rows = vec![Vec::from_iter(header.map(String::from))];
    rows.extend(runs.iter().map(|run| {
        let names = [run.outline.variant, run.outline.scheme].map(String::from);
        Vec::from_iter(names.into_iter().chain(COLUMNS.map(|(_, cell)| cell(run))))
    }));
    table(&rows, 2)
}
