//! What a cloud tells its operator: metrics, health, the log and summaries.

use std::io::Read;

use protocol::{Cause, ToPlant};
use tests::dialogue::{Dialogue, until};
use tests::lab;
use tests::peer::{Peer, hello};
use tests::process::Cloud;
use tests::table::Table;

fn request(cloud: &Cloud, line: &str) -> String {
    let peer = Peer::connect(cloud.metrics.as_ref().unwrap());
    let mut response = String::new();
    let mut peer = peer.write(format!("{line} HTTP/1.1\r\nHost: cloud\r\n\r\n").as_bytes());
    peer.stream.read_to_string(&mut response).unwrap();
    response
}

fn metric(cloud: &Cloud, name: &str) -> f64 {
    let (text, prefix) = (request(cloud, "GET /metrics"), format!("cipherloop_{name} "));
    let value = text.lines().find_map(|line| line.strip_prefix(&prefix));
    value.unwrap_or_else(|| panic!("no {name} in {text}")).parse().unwrap()
}

#[test]
fn the_health_check_answers_beside_a_client_that_is_silent() {
    let lab = lab!();
    let cloud = lab.cloud("--metrics 127.0.0.1:0");
    let _silent = Peer::connect(cloud.metrics.as_ref().unwrap());
    for (line, status, end) in [
        ("GET /health", 200, "\r\n\r\nok\n"),
        ("HEAD /health?from=balancer", 200, "\r\n\r\n"),
        ("GET /metrics", 200, "# EOF\n"),
        ("GET /", 404, "/health\n"),
        ("\0", 400, "--listen\n"),
    ] {
        let response = request(&cloud, line);
        assert!(
            response.starts_with(&format!("HTTP/1.1 {status} ")) && response.ends_with(end),
            "{response}"
        );
    }
}

#[track_caller]
fn is_unhealthy(cloud: &Cloud, words: &str) {
    let response = request(cloud, "GET /health");
    assert!(response.starts_with("HTTP/1.1 503 ") && response.contains(words), "{response}");
}

fn is_healthy(cloud: &Cloud) -> bool {
    request(cloud, "GET /health").starts_with("HTTP/1.1 200 ")
}

#[test]
fn health_fails_without_a_revocation_list_and_running_plants_go_on() {
    let lab = lab!();
    lab.run("keys init lab").ok();
    let cloud = lab.cloud("--keys lab/cloud --metrics 127.0.0.1:0");
    let line = format!("plant bridge --keys lab/plant --cloud {}", cloud.address);
    let mut bridge = Dialogue::with(lab.spawn(&line));
    bridge.ask(&[0.0, 1.0]);
    let (list, aside) = (lab.path("lab/cloud/revoked.txt"), lab.path("aside"));
    std::fs::rename(&list, &aside).unwrap();
    is_unhealthy(&cloud, "revocation list");
    until(|| cloud.messages().contains("no plant is admitted"));
    bridge.ask(&[1.0, 0.0]);
    std::fs::rename(&aside, &list).unwrap();
    assert!(is_healthy(&cloud));
    assert!(!bridge.close().ok().stderr.contains("reconnecting"));
}

#[test]
fn health_fails_while_the_cloud_is_full() {
    for (flag, value) in [("--max-connections", 1), ("--max-memory", 16)] {
        let lab = lab!();
        let cloud = lab.cloud(&format!("{flag} {value} --metrics 127.0.0.1:0"));
        assert!(is_healthy(&cloud));
        let mut large = hello();
        large.spec.shape.taps = 250;
        let peer = Peer::greet(&cloud.address, large).hears(&ToPlant::Accepted);
        is_unhealthy(&cloud, flag);
        drop(peer);
        until(|| is_healthy(&cloud));
    }
}

#[test]
fn an_overloaded_cloud_turns_away_new_plants_and_takes_back_its_own() {
    let lab = lab!();
    let cloud = lab.cloud("--max-load 0 --metrics 127.0.0.1:0");
    let model = plant::Model::load("batch-reactor").unwrap();
    let options = plant::Options::new().cloud(&cloud.address);
    let mut plants = [(); 8].map(|()| plant::Controller::connect(&model, &options).unwrap());
    let mut is_overloaded = || {
        plants.iter_mut().for_each(|plant| drop(plant.step(&[0.0, 0.0]).unwrap()));
        !is_healthy(&cloud)
    };
    until(&mut is_overloaded);
    is_unhealthy(&cloud, "overloaded");
    Peer::greet(&cloud.address, hello()).is_dropped(Cause::Busy, "--max-load");
    let resuming = protocol::Hello { first_step: 5, ..hello() };
    drop(Peer::greet(&cloud.address, resuming).hears(&ToPlant::Accepted));
    is_overloaded();
    assert_eq!(metric(&cloud, "refusals_total{cause=\"busy\"}"), 1.0);
    until(|| is_healthy(&cloud));
}

#[test]
fn metrics_count_plants_steps_and_refusals() {
    let lab = lab!();
    let cloud = lab.cloud("--metrics 127.0.0.1:0");
    let line = format!("plant bridge --cloud {}", cloud.address);
    let mut bridges = [(); 3].map(|()| Dialogue::with(lab.spawn(&line)));
    for bridge in &mut bridges {
        bridge.ask(&[0.0, 1.0]);
        bridge.ask(&[1.0, 0.0]);
    }
    assert_eq!(metric(&cloud, "plants"), 3.0);
    assert!(metric(&cloud, "reserved_bytes") > 0.0);
    bridges.into_iter().for_each(|bridge| drop(bridge.close().ok()));
    Peer::connect(&cloud.address).write(b"?").is_dropped(Cause::Malformed, "");
    until(|| metric(&cloud, "plants") == 0.0);
    for (name, due) in [
        ("reserved_bytes", 0.0),
        ("connections_total", 3.0),
        ("steps_total", 6.0),
        ("eval_seconds_count", 6.0),
        ("refusals_total{cause=\"malformed\"}", 1.0),
    ] {
        assert_eq!(metric(&cloud, name), due, "{name}");
    }
}

#[test]
fn both_logs_agree_and_the_clouds_grows_across_restarts() {
    let lab = lab!();
    for run in 1..=2 {
        let cloud = lab.cloud("--log c.csv");
        lab.run(&format!("plant --variant fir --steps 20 --out o{run} --cloud {}", cloud.address))
            .ok();
        until(|| cloud.messages().contains("closed after 20 steps"));
    }
    let log = Table::read(lab.path("c.csv"));
    let plants = ["o1", "o2"].map(|out| Table::read(lab.path(out).join("steps.csv")));
    for name in ["step", "bytes_up", "bytes_down"] {
        assert_eq!(log.column(name), [plants[0].column(name), plants[1].column(name)].concat());
    }
    assert!(log.column("eval_us").iter().all(|&time| time > 0.0));
    assert!(log.rows.iter().all(|row| row.join(",").contains(",fir,ckks,")));
}

#[test]
fn both_sides_log_a_bootstraps_time_at_the_step_that_first_uses_it() {
    let lab = lab!();
    let cloud = lab.cloud("--log c.csv --metrics 127.0.0.1:0");
    let flags = "--variant bootstrap --refresh blocking --steps 2 --out o";
    lab.run(&format!("plant {flags} --cloud {}", cloud.address)).ok();
    until(|| cloud.messages().contains("2 steps and 1 bootstraps"));
    let log = Table::read(lab.path("c.csv"));
    let [milliseconds] = log.column("bootstrap_ms")[..] else { panic!("not one bootstrap") };
    let [told] = Table::read(lab.path("o/steps.csv")).column("bootstrap_ms")[..] else {
        panic!("not one bootstrap")
    };
    assert!((told - milliseconds).abs() < 0.15);
    assert!(milliseconds > 0.0 && log.rows[0].last().unwrap().is_empty());
    assert!((metric(&cloud, "bootstrap_seconds_sum") * 1e3 - milliseconds).abs() < 0.1);
    // The bootstrap begins with step 0, and step 1 is asked for long before it ends.
    let waited = Table::read(lab.path("o/steps.csv")).column("wait_us")[1];
    let uncounted = waited - log.column("eval_us")[1];
    assert!(uncounted < 1e3 * milliseconds / 2.0, "{uncounted} µs of {waited}");
    let total = log.column("eval_us").iter().sum::<f64>();
    assert!((metric(&cloud, "eval_seconds_sum") * 1e6 - total).abs() < 1.0);
}

#[test]
fn a_cloud_overwrites_no_file_and_shares_no_port() {
    let lab = lab!();
    lab.write("notes.txt", "mine");
    for flag in ["--log", "--transcript"] {
        lab.run(&format!("cloud --listen 127.0.0.1:0 {flag} notes.txt"))
            .fails(2, &["notes.txt", "not overwrite"]);
        lab.run(&format!("cloud --listen 127.0.0.1:0 {flag} no/such")).fails(2, &["no/such"]);
    }
    assert_eq!(std::fs::read(lab.path("notes.txt")).unwrap(), b"mine");
    let cloud = lab.cloud("");
    lab.run(&format!("cloud --listen {}", cloud.address)).fails(2, &["cannot listen", "--listen"]);
}
