//! `report.html`, read back and held against the logs, and the recommendation of `compare`.

use std::io::{BufRead, BufReader, Write};

use model_file::built_in;
use serde_json::Value;
use tests::lab;
use tests::process::Lab;
use tests::table::Table;

const FIGURES: [&str; 11] = [
    "Output y2",
    "Input u2",
    "Error of u, against the tolerance",
    "Latency, against the sample time",
    "Latency distribution",
    "Shares of the latency",
    "Bytes per step",
    "Measured against certified gain",
    "Certified gain against period",
    "The plant saw y1",
    "The cloud saw",
];

/// Reads a report, and asserts that it is whole and needs nothing else.
#[track_caller]
fn page(lab: &Lab, path: &str) -> String {
    let page = std::fs::read_to_string(lab.path(path)).unwrap();
    for banned in ["<script", "<link", "<img", "src=", "url(", "@import", "http", "NaN", "inf%"] {
        assert!(!page.contains(banned), "{banned}");
    }
    let mut open = Vec::new();
    for tag in page.split('<').skip(1).map(|rest| rest.split_once('>').unwrap().0) {
        let name = tag.split(' ').next().unwrap();
        match name.strip_prefix('/') {
            Some(name) => assert_eq!(open.pop(), Some(name)),
            None if tag.ends_with('/') || ["!doctype", "meta"].contains(&name) => {}
            None => open.push(name),
        }
    }
    assert!(open.is_empty(), "{open:?}");
    page
}

fn between<'a>(text: &'a str, from: &str, to: &str) -> &'a str {
    let (_, rest) = text.split_once(from).unwrap_or_else(|| panic!("no {from}"));
    rest.split_once(to).unwrap().0
}

/// The points of a path in the first figure with this title, from the bottom left.
fn points(page: &str, title: &str, class: &str) -> Vec<[f64; 2]> {
    let figure = between(page, &format!("<figcaption>{title}<"), "</figure>");
    let path = between(figure, &format!("class=\"{class}\" d=\""), "\"");
    let mut points = Vec::new();
    for stroke in path.replace('l', " ").replace('-', " -").split('M').skip(1) {
        let numbers =
            Vec::from_iter(stroke.split_whitespace().map(|number| number.parse::<f64>().unwrap()));
        let mut at = [0.0; 2];
        for step in numbers.chunks(2) {
            at = [at[0] + step[0], at[1] - step[1]];
            points.push(at);
        }
    }
    points
}

/// From 0 at the least to 1 at the greatest.
fn normalised(values: Vec<f64>) -> Vec<f64> {
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap());
    Vec::from_iter(values.iter().map(|value| (value - low) / (high - low)))
}

fn reactor_with(key: &str, value: &str) -> String {
    let model = built_in("batch-reactor").unwrap();
    let line = model.lines().find(|line| line.starts_with(key)).unwrap();
    model.replacen(line, &format!("{key} = {value}"), 1)
}

#[test]
fn a_run_draws_what_it_logged() {
    let lab = lab!();
    let run = lab.run("plant --local --variant reset --steps 95 --out out --json").json();
    let page = page(&lab, run["report"].as_str().unwrap());
    for title in FIGURES {
        assert!(page.contains(&format!("<figcaption>{title}<")), "{title}");
    }
    let log = Table::read(lab.path("out/steps.csv"));
    for (title, class, column) in [("Output y2", "first", "y2"), ("Input u1", "twin", "twin_u1")] {
        let drawn =
            normalised(Vec::from_iter(points(&page, title, class).iter().map(|point| point[1])));
        let logged = normalised(log.column(column));
        assert_eq!(drawn.len(), 95);
        assert!(drawn.iter().zip(logged).all(|(drawn, logged)| (drawn - logged).abs() < 0.01));
    }
    let steps = points(&page, FIGURES[2], "first");
    let resets = points(&page, FIGURES[2], "reset event");
    assert!(
        resets
            .iter()
            .step_by(2)
            .map(|mark| mark[0])
            .eq(steps.iter().step_by(10).map(|step| step[0]))
    );
}

#[test]
fn the_clouds_view_is_spread_over_its_range_on_every_scheme() {
    let lab = lab!();
    for scheme in ["ckks", "bfv", "tfhe"] {
        lab.run(&format!("plant --local --scheme {scheme} --steps 100 --out out")).ok();
        let dots = points(&page(&lab, "out/report.html"), "The cloud saw", "third dot");
        // The plot is 340 units high. A hundred uniform draws all miss a quarter once in 1e10.
        for quarter in [0.0, 1.0, 2.0, 3.0] {
            assert!(dots.iter().any(|dot| (-dot[1] / 85.0).floor() == quarter), "{scheme}");
        }
    }
}

#[test]
fn a_long_bridge_run_stays_small_and_shows_its_one_spike() {
    let lab = lab!();
    let input =
        String::from_iter((0..20_000).map(|step| if step == 15_000 { "1,0\n" } else { "0,0\n" }));
    let ended = lab.feed("plant bridge --local --variant fir --out out", &input).ok();
    assert!(ended.stderr.contains("out/report.html") && !ended.stdout.contains("report"));
    let page = page(&lab, "out/report.html");
    assert!(page.len() < 100_000, "{}", page.len());
    let band = points(&page, "Output y1", "first band");
    let spikes = Vec::from_iter(band.iter().filter(|point| point[1] != band[0][1]));
    assert!(matches!(spikes[..], [[x, _]] if (x / 2000.0 - 0.75).abs() < 0.005), "{spikes:?}");
}

#[test]
fn a_run_of_one_step_or_none_has_a_report() {
    let lab = lab!();
    assert!(lab.run("plant --local --steps 1 --out one").ok().stdout.contains("one/report.html"));
    assert!(!points(&page(&lab, "one/report.html"), "Input u1", "first dot").is_empty());
    lab.run("plant bridge --local --out none").ok();
    assert!(page(&lab, "none/report.html").contains("No step was completed"));
}

#[cfg(unix)]
#[test]
fn a_failed_or_interrupted_run_has_a_report_that_says_so() {
    let lab = lab!();
    lab.feed("plant bridge --local --out failed", "0,1\n0,1\n<x>,1\n")
        .fails(2, &["failed/report.html"]);
    assert!(page(&lab, "failed/report.html").contains("stopped after 2 steps"));

    let mut bridge = lab.spawn("plant bridge --local --out stopped");
    let mut input = bridge.child().stdin.take().unwrap();
    writeln!(input, "0,1").unwrap();
    BufReader::new(bridge.child().stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    bridge.signal(tests::process::Signal::INT);
    bridge.wait().ok();
    assert!(page(&lab, "stopped/report.html").contains("was interrupted after 1 step."));
}

#[test]
fn a_report_that_cannot_be_written_is_an_error_that_spares_the_logs() {
    let lab = lab!();
    std::fs::create_dir_all(lab.path("out/report.html")).unwrap();
    for command in ["run", "compare"] {
        lab.run(&format!("plant {command} --local --variant fir --steps 5 --out out"))
            .fails(2, &["cannot write out/report.html"]);
    }
    for log in ["out/steps.csv", "out/fir-ckks/steps.csv"] {
        assert_eq!(Table::read(lab.path(log)).rows.len(), 5);
    }
}

#[test]
fn a_models_name_stays_text() {
    let lab = lab!();
    lab.write("named.toml", reactor_with("name", r#"'=1+1 </title><script>"a" & b'"#));
    lab.run("plant named.toml --local --steps 3 --out out").ok();
    let page = page(&lab, "out/report.html");
    assert_eq!(
        between(&page, "<h1>", "</h1>"),
        "=1+1 &lt;/title&gt;&lt;script&gt;&quot;a&quot; &amp; b"
    );
    assert!(!std::fs::read_to_string(lab.path("out/steps.csv")).unwrap().contains("=1+1"));
}

#[test]
fn the_recommendation_follows_the_results() {
    let lab = lab!();
    // With minutes for a step, no load on this machine can decide the choice.
    lab.write("slow.toml", reactor_with("sample_time", "600"));
    let compare = |variants: &str| -> Value {
        lab.run(&format!("plant compare slow.toml --local --steps 20 --json --variant {variants}"))
            .json()
    };
    for (variants, best, objection) in [
        ("reset,fir", "fir", "higher certified gain"),
        ("reencrypt,fir", "reencrypt", "higher certified gain"),
        ("reencrypt,integer-controller", "integer-controller", "state passes through the plant"),
    ] {
        let result = compare(variants);
        let verdict = &result["recommended"];
        assert!(
            verdict["variant"] == best && verdict["passed_over"][0]["reason"] == objection,
            "{verdict}"
        );
        let page = page(&lab, result["report"].as_str().unwrap());
        let opening = between(&page, "<body>", "<figure");
        assert!(
            opening.contains(&format!("{best} on ckks suits this model"))
                && opening.contains(objection)
        );
    }
    lab.write("slow.toml", reactor_with("sample_time", "1e-6"));
    let result = compare("reset,fir");
    assert!(result["recommended"]["reason"].as_str().unwrap().contains("too slow"));
}

#[test]
fn a_comparison_gives_each_reason_for_skipping_once() {
    let lab = lab!();
    let text = lab.run("plant compare --local --scheme tfhe --steps 5 --out out").ok().stdout;
    let group = "reencrypt, reset, fir and integer-scaling on tfhe";
    assert!(text.contains(group) && text.matches("skipped").count() == 2, "{text}");
    assert!(text.contains("recommended: integer-") && text.ends_with("report: out/report.html\n"));
    assert!(page(&lab, "out/report.html").contains(group));
}

#[test]
fn a_gain_above_its_certificate_is_explained() {
    let lab = lab!();
    for (command, explained) in [("run dc-motor", true), ("compare dc-motor", true), ("run", false)]
    {
        let line =
            format!("plant {command} --local --variant integer-observer --steps 50 --out out");
        for text in [lab.run(&line).ok().stdout, page(&lab, "out/report.html")] {
            assert_eq!(text.contains("can lie above the certified"), explained, "{command}");
        }
    }
}
