//! Ctrl-C, SIGTERM and SIGHUP, on either side.

use std::io::Write;
use std::net::TcpListener;
use std::process::Command;

use protocol::ToPlant;
use rustix::process::{Pid, kill_process};
use tests::dialogue::{Dialogue, exit_code, until};
use tests::lab;
use tests::peer::{Peer, hello};
use tests::process::{Lab, Signal, rows_so_far, summary};
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

/// The signals that stop a program. SIGHUP does on Linux, unless the tests run under `nohup`.
fn signals() -> Vec<Signal> {
    let mut shell = Command::new("sh");
    let hangs_up = !shell.args(["-c", "kill -HUP $$"]).status().unwrap().success();
    let hang_up = (hangs_up && cfg!(target_os = "linux")).then_some(Signal::HUP);
    [Signal::INT, Signal::TERM].into_iter().chain(hang_up).collect()
}

/// Asserts that the log has every step that the summary counts, and returns their number.
#[track_caller]
fn interrupted_after(lab: &Lab) -> usize {
    let (steps, summary) = (Table::read(lab.path("o/steps.csv")).column("step"), summary(lab));
    assert!(steps.iter().zip(0..).all(|(&step, due)| step == f64::from(due)));
    assert!(summary["status"] == "interrupted" && summary["steps"] == steps.len());
    steps.len()
}

#[test]
fn a_running_plant_stops_with_whole_logs_and_says_goodbye() {
    for signal in signals() {
        let lab = lab!();
        let cloud = lab.cloud("--log c.csv");
        let line = format!("plant --steps 1000000000 --json --out o --cloud {}", cloud.address);
        let plant = Dialogue::with(lab.spawn(&line));
        until(|| rows_so_far(&lab, "o/steps.csv") > 0);
        let printed = plant.stop(signal).json();
        let steps = interrupted_after(&lab);
        assert_eq!(printed["steps"], steps);
        // A plant that is stopped in the middle of a step leaves without its answer.
        until(|| cloud.messages().contains(" after "));
        let answered = Table::read(lab.path("c.csv")).rows.len();
        assert!((steps..=steps + 1).contains(&answered));
    }
}

#[test]
fn a_bridge_stops_while_it_waits_for_input() {
    for (signal, flags) in signals().into_iter().zip(["", "--realtime"]) {
        let lab = lab!();
        let cloud = lab.cloud("");
        let line = format!("plant bridge --out o --cloud {} {flags}", cloud.address);
        let mut bridge = Dialogue::with(lab.spawn(&line));
        bridge.ask(&[0.0, 1.0]);
        bridge.ask(&[1.0, 0.0]);
        until(|| rows_so_far(&lab, "o/steps.csv") == 2);
        assert_eq!(bridge.stop(signal).ok().stdout, "");
        assert_eq!(interrupted_after(&lab), 2);
        until(|| cloud.messages().contains("closed after 2 steps"));
    }
}

#[test]
fn a_plant_stops_while_it_waits_for_a_lost_or_silent_cloud() {
    for (signal, fate) in signals().into_iter().zip([Fate::Cut, Fate::Swallow]) {
        let lab = lab!();
        let cloud = lab.cloud("--log c.csv");
        let proxy = Proxy::new(&cloud.address, move |step, _| match step {
            ..9 => Fate::Pass,
            _ => fate,
        });
        let waits = "--retry-for 1000 --stall-timeout 1000";
        let line = format!("plant {waits} --out o --cloud {}", proxy.address);
        let plant = Dialogue::with(lab.spawn(&line));
        until(|| rows_so_far(&lab, "c.csv") > 9);
        plant.stop(signal).ok();
        assert_eq!(interrupted_after(&lab), 9);
    }
}

#[test]
fn a_plant_stops_in_a_handshake_that_never_ends() {
    let lab = lab!();
    lab.run("keys init lab").ok();
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = mute.local_addr().unwrap();
    let line = format!("plant --keys lab/plant --stall-timeout 1000 --cloud {address}");
    let plant = Dialogue::with(lab.spawn(&line));
    let _held = mute.accept().unwrap();
    plant.stop(Signal::TERM).ok();
}

#[test]
fn a_cloud_stops_with_whole_logs_and_tells_its_plants() {
    for signal in signals() {
        let lab = lab!();
        let mut cloud = lab.cloud("--log c.csv --transcript t.bin");
        let line = format!("plant bridge --retry-for 0 --cloud {}", cloud.address);
        let mut bridge = Dialogue::with(lab.spawn(&line));
        (0..5).for_each(|_| drop(bridge.ask(&[0.0, 1.0])));
        cloud.process.signal(signal);
        assert_eq!(exit_code(&mut cloud.process), Some(0));
        assert!(cloud.messages().contains("ended after 5 steps"));
        assert_eq!(Table::read(lab.path("c.csv")).rows.len(), 5);
        let listed = lab.run("keys decrypt t.bin").ok();
        assert!(!listed.stderr.contains("warning"), "{}", listed.stderr);
        assert_eq!(Table::parse(&listed.stdout).rows.len(), 5);
        bridge.tell(&[0.0, 1.0]);
        bridge.ends().fails(4, &["the cloud is shutting down"]);
    }
}

#[test]
fn under_nohup_both_sides_outlive_their_terminal() {
    let lab = lab!();
    let mut cloud = lab.spawn_after("trap '' HUP", "cloud --listen 127.0.0.1:0");
    let address = cloud.announced("listening on ");
    let line = format!("plant bridge --retry-for 0 --cloud {address}");
    let mut bridge = lab.spawn_after("trap '' HUP", &line);
    let id = Pid::from_child(bridge.child());
    let mut bridge = Dialogue::with(bridge);
    bridge.ask(&[0.0, 1.0]);
    cloud.signal(Signal::HUP);
    kill_process(id, Signal::HUP).unwrap();
    // Longer than either side takes to notice a signal that it caught.
    std::thread::sleep(std::time::Duration::from_millis(200));
    bridge.ask(&[1.0, 0.0]);
    assert!(!bridge.close().ok().stderr.contains("reconnecting"));
}

#[test]
fn a_peer_that_trickles_bytes_does_not_keep_a_cloud_from_stopping() {
    let lab = lab!();
    let mut cloud = lab.cloud("");
    let peer = Peer::greet(&cloud.address, hello()).hears(&ToPlant::Accepted);
    let mut peer = peer.write(b"CLOP\x01\0\0\x70\0\0\0");
    std::thread::sleep(std::time::Duration::from_millis(20));
    cloud.process.signal(Signal::TERM);
    until(|| {
        // The cloud may have hung up already.
        let _ = peer.stream.write(&[0]);
        cloud.process.child().try_wait().unwrap().is_some()
    });
    assert!(cloud.messages().contains("shutting down"));
}
