//! One run over time: its signals beside the twin's, its error, and what the cloud saw of it.

use super::RunRecord;
use super::axis::Axis;
use super::html::{escape, grid, legend, paragraph, section};
use super::plot::Plot;
use super::trace::{Envelope, Event};
use crate::units::{count, round, round_time};

/// Most channels of `y`, and of `u`, that are drawn for a run that is not the featured one.
const FEW_CHANNELS: usize = 4;
/// More events than this are marked along the bottom, where they hide nothing.
const FEW_EVENTS: usize = 40;
/// The heights of plots, in pixels.
const SHORT: f64 = 130.0;
const TALL: f64 = 170.0;
const EVENTS: [(Event, &str, &str); 6] = [
    (Event::Reset, "reset", "reset"),
    (Event::Bootstrap, "bootstrap", "bootstrap"),
    (Event::Miss, "miss", "missed deadline"),
    (Event::Reconnect, "reconnect", "reconnection"),
    (Event::Saturation, "saturation", "at a limit"),
    (Event::BadSample, "bad", "bad sample"),
];

/// The `run` that the report is about or recommends, among `all`.
pub fn featured(run: &RunRecord, all: &[&RunRecord]) -> String {
    let twin = if run.trace.twin_y.is_empty() {
        "The twin is the same variant in plaintext, given the same measurements."
    } else {
        "The twin is the same variant in plaintext, with a plant of its own under the same \
         disturbance. Where encryption does no harm, the thin line stays inside the broad one."
    };
    let timeline = Timeline::of(run);
    let about = format!("<b id=\"{}\">{}</b>. {twin}", run.anchor(), run.name());
    let errors = "The largest difference in <i>u</i> from the twin at each step, over the peak of \
                  <i>u</i>; and the time from <i>y</i> in hand to <i>u</i> in hand. \
                  The least errors lie on the bottom edge.";
    let mut health = paragraph(errors);
    // A comparison also shows what resets and bootstraps do, without a click.
    let periodic = [Event::Reset, Event::Bootstrap].into_iter().filter_map(|event| {
        let has_it = |run: &RunRecord| run.trace.buckets_with(event).next().is_some();
        all.iter().copied().find(|other| has_it(other) && !has_it(run))
    });
    for shown in [run].into_iter().chain(periodic) {
        if all.len() > 1 {
            health += &format!("<h3>{}</h3>\n", shown.name());
        }
        health += &Timeline::of(shown).health();
    }
    section("Against the plaintext twin", &(paragraph(&about) + &timeline.tracking(usize::MAX)))
        + &section("Error and latency over time", &health)
}

/// One site's own signals, and its latency.
pub fn of_site(run: &RunRecord) -> String {
    let timeline = Timeline::of(run);
    section("Signals", &timeline.tracking(usize::MAX))
        + &section("Latency over time", &timeline.health())
}

/// The remaining runs, each folded away.
pub fn others<'a>(runs: impl Iterator<Item = &'a RunRecord>) -> String {
    let folded = String::from_iter(runs.map(|run| {
        let timeline = Timeline::of(run);
        format!(
            "<details><summary>{}</summary>\n<div id=\"{}\">{}{}</div></details>\n",
            run.name(),
            run.anchor(),
            timeline.health(),
            timeline.tracking(FEW_CHANNELS)
        )
    }));
    if folded.is_empty() { folded } else { section("The other runs over time", &folded) }
}

/// A measurement beside the ciphertexts that carried it.
pub fn views(run: &RunRecord) -> String {
    let (opening, sample_time) = (run.trace.opening(), run.summary.outline.sample_time);
    if opening.is_empty() {
        return String::new();
    }
    let time = time_axis(opening.len() as u64, sample_time);
    let points = |which: usize| {
        let steps = opening.iter().enumerate();
        steps.map(move |(step, values)| (step as f64 * sample_time, values[which]))
    };
    let mut plant = Plot::new(time.clone(), Axis::linear(points(0).map(|(_, y)| y), 0.06), TALL);
    plant.line("first", points(0));
    let mut cloud = Plot::new(time, Axis::linear([-1.0, 1.0], 0.06), TALL);
    cloud.dots("third", points(1));
    let about = format!(
        "The first {} of {}. The cloud's plot is two bytes of each ciphertext that it \
         was sent, read as a number from −1 to 1. It also learns the dimensions, the variant, the \
         period, any integer poles and the timing; it learns no signal, state or gain.",
        count(opening.len() as u64, "step"),
        run.name()
    );
    let owner =
        run.summary.outline.sites.iter().find(|site| site.y.contains(&1)).map(|site| &site.name);
    let (insider, outsiders) = match owner.or(run.summary.outline.site.as_ref()) {
        Some(site) => {
            (format!("Site {} saw y1", escape(site)), "The cloud and the other sites saw")
        }
        None => ("The plant saw y1".into(), "The cloud saw"),
    };
    let figures = [plant.figure(&insider), cloud.figure(outsiders)];
    section("What the cloud saw", &(paragraph(&about) + &grid(&figures)))
}

fn time_axis(steps: u64, sample_time: f64) -> Axis {
    let end = steps.saturating_sub(1).max(1) as f64 * sample_time;
    let (seconds, unit) = match end {
        ..0.1 => (1e-3, " ms"),
        0.1..1e3 => (1.0, " s"),
        1e3..2e4 => (60.0, " min"),
        _ => (3600.0, " h"),
    };
    Axis::linear([0.0, end / seconds], 0.0).labelled(|tick| round(tick) + unit).times(seconds)
}

struct Timeline<'a> {
    run: &'a RunRecord,
    axis: Axis,
    /// The middle of each bucket, in seconds.
    times: Vec<f64>,
}

impl<'a> Timeline<'a> {
    fn of(run: &'a RunRecord) -> Self {
        let (span, summary) = (run.trace.span() as f64, &run.summary);
        let middles = (0..run.trace.error.0.len()).map(|bucket| (bucket as f64 + 0.5) * span - 0.5);
        Self {
            run,
            axis: time_axis(summary.steps, summary.outline.sample_time),
            times: Vec::from_iter(middles.map(|step| step * summary.outline.sample_time)),
        }
    }

    fn draw(&self, plot: &mut Plot, class: &str, envelope: &Envelope) {
        if self.run.trace.span() == 1 {
            let values = envelope.0.iter().map(|range| range[0]);
            plot.line(class, self.times.iter().copied().zip(values));
        } else {
            plot.band(class, &self.times, &envelope.0);
        }
    }

    /// Up to `most` channels each of `y` and `u`.
    fn tracking(&self, most: usize) -> String {
        let RunRecord { trace, summary, .. } = self.run;
        let mut figures = Vec::new();
        for (name, channels, twins, actuator) in [
            ("Output y", &trace.y, &trace.twin_y, None),
            ("Input u", &trace.u, &trace.twin_u, summary.outline.actuator.as_ref()),
        ] {
            for (index, channel) in channels.iter().enumerate().take(most) {
                let twin = twins.get(index).filter(|_| summary.outline.site.is_none());
                let values = channel.values().chain(twin.into_iter().flat_map(Envelope::values));
                // A limit that is far from the signal would flatten it.
                let (low, high) =
                    values.clone().fold((f64::MAX, f64::MIN), |(low, high), value| {
                        (low.min(value), high.max(value))
                    });
                let limits = actuator
                    .into_iter()
                    .flat_map(|limits| [limits.min[index], limits.max[index]])
                    .flatten();
                let limits =
                    limits.filter(|limit| (2.0 * low - high..=2.0 * high - low).contains(limit));
                let mut plot = Plot::new(
                    self.axis.clone(),
                    Axis::linear(values.chain(limits.clone()), 0.06),
                    SHORT,
                );
                limits.for_each(|limit| plot.level("limit", limit));
                twin.inspect(|twin| self.draw(&mut plot, "twin", twin));
                self.draw(&mut plot, "first", channel);
                figures.push(plot.figure(&format!("{name}{}", index + 1)));
            }
        }
        let mut key = vec![("first", "encrypted")];
        key.extend(summary.outline.site.is_none().then_some(("twin", "plaintext twin")));
        key.extend(summary.outline.actuator.as_ref().map(|_| ("limit", "actuator limit")));
        let mut html = legend(&key) + &grid(&figures);
        if let Some(limits) = summary.limits_in_words() {
            html += &paragraph(&format!("Actuator: {limits}."));
        }
        if trace.span() > 1 {
            html += &paragraph(&format!(
                "Each band runs from the least to the greatest value in {} steps, so it hides no spike.",
                trace.span()
            ));
        }
        let hidden = summary.outline.y_max.len() + summary.outline.u_max.len() - figures.len();
        if hidden > 0 {
            let hidden = count(hidden as u64, "more channel");
            html += &paragraph(&format!("<code>steps.csv</code> has {hidden}."));
        }
        html
    }

    /// The error and the latency, each with its limit and the run's events.
    fn health(&self) -> String {
        let RunRecord { trace, summary, .. } = self.run;
        let peak = if summary.peak_deviation > 0.0 { summary.peak_deviation } else { 1.0 };
        let error = Envelope(Vec::from_iter(
            trace.error.0.iter().map(|range| range.map(|error| error / peak)),
        ));
        // An error that happens to be almost zero would stretch the axis for nothing.
        let floor = 1e-3 * error.values().fold(0.0, f64::max);
        let errors = error.values().map(|error| error.max(floor));
        let error_axis = Axis::logarithmic(errors.chain([summary.outline.tolerance]));
        let deadline = summary.outline.sample_time * 1e6;
        let latency_axis =
            Axis::logarithmic(trace.latency_us.values().chain([deadline])).labelled(round_time);

        let events = EVENTS.map(|(event, class, name)| {
            let times = trace.buckets_with(event).map(|bucket| self.times[bucket]);
            (class, name, Vec::from_iter(times))
        });
        let events = Vec::from_iter(events.iter().filter(|(.., times)| !times.is_empty()));
        let figures = [
            ("Error of u, against the tolerance", &error, error_axis, summary.outline.tolerance),
            ("Latency, against the sample time", &trace.latency_us, latency_axis, deadline),
        ]
        .map(|(title, envelope, axis, limit)| {
            let mut plot = Plot::new(self.axis.clone(), axis, TALL);
            for (lane, (class, _, times)) in events.iter().enumerate() {
                let lane = (times.len() > FEW_EVENTS).then_some(lane);
                plot.verticals(&format!("{class} event"), times, lane);
            }
            self.draw(&mut plot, "first", envelope);
            plot.level("limit", limit);
            plot.figure(title)
        });
        let mut key = vec![("first", "measured"), ("limit", "limit")];
        key.extend(events.iter().map(|(class, name, _)| (*class, *name)));
        // A site has no twin, and so no error to show.
        legend(&key) + &grid(&figures[usize::from(summary.outline.site.is_some())..])
    }
}
