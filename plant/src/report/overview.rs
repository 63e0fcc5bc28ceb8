//! The top of the report: the verdict, the table, and what went wrong or was left out.

use super::html::{escape, section};
use super::verdict::{assessment, hidden_bootstrap};
use super::{Report, RunRecord, skipped};
use crate::run::summary::{Status, Summary};
use crate::units::{bound, bytes, count, gain, round_time, time};

/// A column of the comparison table: its heading, and its cell for a run.
pub type Column = (&'static str, fn(&Summary) -> String);

/// The figures that the report and the terminal both show.
pub const COLUMNS: [Column; 9] = [
    ("l2 gain", |run| gain(run.l2_gain)),
    ("certified", |run| bound(run.outline.certified_gain)),
    ("u error", Summary::error_in_words),
    ("median", |run| time(run.latency_us.p50)),
    ("p99", |run| time(run.latency_us.p99)),
    ("up", |run| bytes(run.bytes_up)),
    ("down", |run| bytes(run.bytes_down)),
    ("ring", |run| run.outline.ring_dimension.to_string()),
    ("bits", |run| run.outline.modulus_bits.to_string()),
];

pub fn sections(report: &Report) -> String {
    let (model, records) = (report.model, report.records);
    let channels = [model.controller.measurements(), model.controller.inputs()];
    let mut html = heading(&model.name, channels, model.sample_time, records) + &verdict(report);
    html += &(notices(records, report.cut_short.clone()) + &table(report));
    if !report.skipped.is_empty() {
        let items = skipped::grouped(report.skipped)
            .into_iter()
            .map(|(what, reason)| format!("<dt>{what}</dt><dd>{}</dd>\n", escape(&reason)));
        html += &section("Skipped", &format!("<dl>\n{}</dl>\n", String::from_iter(items)));
    }
    html
}

/// The top of one site's own report.
pub fn of_site(run: &RunRecord) -> String {
    let (summary, runs) = (&run.summary, std::slice::from_ref(run));
    let channels = [summary.outline.y_max.len(), summary.outline.u_max.len()];
    let text = format!(
        "This site saw only its own signals. It has no gain and so no plaintext twin; each <i>u</i> passed its \
         checks instead. A median step took {}, with the wait for the other sites.",
        time(summary.latency_us.p50)
    );
    let title = format!(
        "Site {}: {}",
        escape(summary.outline.site.as_deref().unwrap_or_default()),
        run.name()
    );
    heading(&summary.outline.model, channels, summary.outline.sample_time, runs)
        + &boxed(&title, &text)
        + &notices(runs, None)
}

fn heading(
    name: &str,
    [outputs, inputs]: [usize; 2],
    sample_time: f64,
    records: &[RunRecord],
) -> String {
    let runs = records.iter().map(|run| &run.summary);
    let mut facts = vec![
        count(outputs as u64, "output"),
        count(inputs as u64, "input"),
        format!("sample time {}", round_time(sample_time * 1e6)),
    ];
    if let Some(run) = runs.clone().max_by_key(|run| run.steps) {
        facts.extend(
            (!run.outline.sites.is_empty()).then(|| count(run.outline.sites.len() as u64, "site")),
        );
        facts.push(count(run.steps, "step"));
        facts.push(
            run.seed.map_or("an outside plant".into(), |seed| format!("disturbance seed {seed}")),
        );
        facts.extend(run.realtime.then(|| "in real time".into()));
    }
    facts.extend(
        runs.filter_map(|run| run.outline.period).take(1).map(|period| format!("period {period}")),
    );
    format!(
        "<header>\n<p class=\"kicker\">Cipherloop · encrypted control at 128-bit security</p>\n\
         <h1>{}</h1>\n<p>{}</p>\n</header>\n",
        escape(name),
        facts.join(" · ")
    )
}

fn verdict(report: &Report) -> String {
    let (title, text) = match (report.verdict, report.records) {
        (Some(Ok(verdict)), _) => {
            let (variant, scheme) = (verdict.variant, verdict.scheme);
            let flags = format!("<code>--variant {variant} --scheme {scheme}</code>");
            (
                format!("{variant} on {scheme} suits this model"),
                format!("{} Choose it with {flags}.", escape(&verdict.reason)),
            )
        }
        (Some(Err(why)), _) => ("No variant can be recommended".into(), escape(why)),
        (None, [run]) if run.summary.steps == 0 => (run.name(), "No step was completed.".into()),
        (None, [run]) => (
            run.name(),
            escape(&assessment(&run.summary))
                + " <code>plant compare</code> tells which variant suits a model best.",
        ),
        (None, _) => return String::new(),
    };
    boxed(&title, &text)
}

fn boxed(title: &str, text: &str) -> String {
    format!("<div class=\"verdict\"><h2>{title}</h2>\n<p>{text}</p></div>\n")
}

fn notices(records: &[RunRecord], cut_short: Option<String>) -> String {
    let mut notices = Vec::new();
    for run in records {
        let (name, steps) = (run.name(), count(run.summary.steps, "step"));
        let error = run.summary.error.as_deref().unwrap_or_default();
        notices.extend(match run.summary.status {
            Status::Completed => None,
            Status::Interrupted => Some(format!("{name} was interrupted after {steps}.")),
            Status::Failed => Some(format!("{name} stopped after {steps}: {error}")),
        });
        notices.extend(run.summary.warnings.iter().map(|warning| format!("{name}: {warning}")));
    }
    notices.extend(cut_short);
    String::from_iter(
        notices.iter().map(|notice| format!("<p class=\"note\">{}</p>\n", escape(notice))),
    )
}

fn table(report: &Report) -> String {
    let judged = report.verdict.and_then(Result::ok).filter(|_| report.records.len() > 1);
    let row = |run: &RunRecord| {
        let summary = &run.summary;
        let cells = COLUMNS.map(|(_, cell)| format!("<td>{}</td>", cell(summary))).concat();
        let chosen = judged.is_some_and(|verdict| verdict.is(summary));
        let remark = judged.map_or(String::new(), |verdict| {
            let remark = if chosen { "recommended" } else { "about as good" };
            format!("<td class=\"words\">{}</td>", verdict.objection(summary).unwrap_or(remark))
        });
        format!(
            "<tr{}><th scope=\"row\"><a href=\"#{}\">{}</a></th><td class=\"words\">{}</td>{cells}{remark}</tr>\n",
            if chosen { " class=\"chosen\"" } else { "" },
            run.anchor(),
            summary.outline.variant,
            summary.outline.scheme,
        )
    };
    let bootstraps = report.records.iter().filter_map(|RunRecord { summary, .. }| {
        let (took, refresh) = summary.bootstrap_ms.zip(summary.outline.refresh)?;
        let (ran, median) = (count(summary.bootstraps, "bootstrap"), time(took.p50 * 1e3));
        let waits = hidden_bootstrap(summary).map_or("", |_| {
            " At full speed a step waits for each; with <code>--realtime</code> each has a period to finish."
        });
        Some(format!(
            " The cloud ran {ran} ({refresh}), in a median of {median}.{waits}"
        ))
    });
    format!(
        "<div class=\"table\"><table>\n<thead><tr><th>variant</th><th class=\"words\">scheme</th>{}{}</tr></thead>\n\
         <tbody>\n{}</tbody></table></div>\n\
         <p class=\"small\">The error of <i>u</i> is its largest difference from the plaintext twin, over \
         its peak. Median and p99 are latencies; up and down are bytes per step; ring and bits are the \
         lattice's dimension and modulus.{}</p>\n",
        COLUMNS.map(|(name, _)| format!("<th>{name}</th>")).concat(),
        if judged.is_some() { "<th class=\"words\">verdict</th>" } else { "" },
        String::from_iter(report.records.iter().map(row)),
        String::from_iter(bootstraps),
    )
}
