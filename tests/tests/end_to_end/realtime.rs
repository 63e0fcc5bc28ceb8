//! Late replies in real time. Lateness is made by holding a reply back, and never left to chance.

use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use control::Matrix;
use model_file::built_in;
use plant::Variant;
use tests::dialogue::{Dialogue, until};
use tests::lab;
use tests::law::Law;
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

use tests::process::{rows_so_far, summary};

/// Asserts that each missed step held the last input, and that each other followed the law as if
/// none had been missed. Returns the missed steps.
#[track_caller]
fn misses(log: &Table, name: &str, variant: Variant) -> Vec<usize> {
    let model = model_file::parse(built_in(name).unwrap()).unwrap();
    let mut law = Law::new(&model.controller, variant, 10);
    let [y, r, u] = ["y", "r", "u"].map(|prefix| log.signal(prefix));
    let (mut missed, mut held) = (Vec::new(), Matrix::zeros(u.nrows(), 1));
    for (step, flag) in log.column("missed_deadline").into_iter().enumerate() {
        let due = law.step(&y.column(step).into(), &r.column(step).into());
        if flag == 1.0 {
            assert_eq!(u.column(step), held.column(0), "step {step}");
            missed.push(step);
        } else {
            let error = (u.column(step) - due).amax();
            assert!(error <= 1e-4 * u.amax(), "step {step} is off by {error:e}");
        }
        held.set_column(0, &u.column(step));
    }
    missed
}

/// Holds the first reply to `late` until it is given its fate.
fn holding(target: &str, late: u64) -> (Proxy, Sender<Fate>) {
    let (sender, receiver) = channel();
    let mut receiver = Some(receiver);
    let proxy = Proxy::new(target, move |step, _| {
        let waiting = receiver.take_if(|_| step == late);
        waiting.map_or(Fate::Pass, |fate| fate.recv().unwrap_or(Fate::Cut))
    });
    (proxy, sender)
}

#[test]
fn a_simulation_holds_its_input_and_counts_each_miss() {
    for (variant, fate) in [
        (Variant::IntegerObserver, Fate::Pass),
        (Variant::Reset, Fate::Cut),
        (Variant::Reencrypt, Fate::Swallow),
    ] {
        let lab = lab!();
        let cloud = lab.cloud("");
        let (proxy, release) = holding(&cloud.address, 12);
        let flags = format!("--variant {variant} --cloud {}", proxy.address);
        let began = Instant::now();
        let plant =
            lab.spawn(&format!("plant dc-motor --realtime --steps 60 --json --out o {flags}"));
        until(|| rows_so_far(&lab, "o/steps.csv") == 12);
        // Over four samples of 20 ms.
        std::thread::sleep(Duration::from_millis(90));
        release.send(fate).unwrap();
        let summary = plant.wait().json();
        assert!(began.elapsed() >= Duration::from_millis(59 * 20), "it ran ahead");
        let missed = misses(&Table::read(lab.path("o/steps.csv")), "dc-motor", variant);
        assert!((12..15).all(|step| missed.contains(&step)), "{missed:?}");
        assert!(summary["steps"] == 60 && summary["missed_deadlines"] == missed.len());
        let [error, peak] =
            ["max_input_error", "peak_input"].map(|it| summary[it].as_f64().unwrap());
        assert!(error <= 1e-4 * peak, "{summary}");
    }
}

#[test]
fn a_loop_that_diverges_while_it_is_open_blames_the_lateness() {
    let lab = lab!();
    let hurried =
        built_in("batch-reactor").unwrap().replace("sample_time = 0.1", "sample_time = 1e-9");
    lab.write("hurried.toml", hurried);
    let words = [
        "every step since step 0 was late",
        "missed their deadline",
        "the loop was open",
        "outside its range",
    ];
    lab.run("plant hurried.toml --local --realtime").fails(3, &words);
}

#[test]
fn a_bridge_answers_while_the_cloud_does_not_and_then_catches_up() {
    for fate in [Fate::Pass, Fate::Cut] {
        let lab = lab!();
        let cloud = lab.cloud("");
        let (proxy, release) = holding(&cloud.address, 5);
        let line = format!("plant bridge dc-motor --realtime --out o --cloud {}", proxy.address);
        let (mut bridge, mut answers) = (Dialogue::with(lab.spawn(&line)), Vec::new());
        for step in 0..20 {
            if step == 9 {
                release.send(fate).unwrap();
                until(|| rows_so_far(&lab, "o/steps.csv") == 9);
            }
            answers.push(bridge.ask(&[(f64::from(step) / 3.0).sin(), 1.0]));
        }
        assert_eq!(bridge.close().ok().stdout, "");
        let log = Table::read(lab.path("o/steps.csv"));
        assert_eq!(log.signal("u"), Matrix::from_columns(&answers));
        let missed = misses(&log, "dc-motor", Variant::IntegerObserver);
        assert!((5..9).all(|step| missed.contains(&step)), "{missed:?}");
        assert_eq!(summary(&lab)["missed_deadlines"], missed.len());
    }
}

#[cfg(unix)]
#[test]
fn a_bridge_that_ends_in_an_outage_logs_the_steps_that_it_held() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let (proxy, _release) = holding(&cloud.address, 2);
    let line = format!("plant bridge dc-motor --realtime --out o --cloud {}", proxy.address);
    let mut bridge = Dialogue::with(lab.spawn(&line));
    (0..6).for_each(|_| drop(bridge.ask(&[0.5, 1.0])));
    until(|| rows_so_far(&lab, "o/steps.csv") == 2);
    bridge.stop(tests::process::Signal::INT).ok();
    let log = Table::read(lab.path("o/steps.csv"));
    assert_eq!(log.column("step"), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(log.column("missed_deadline")[2..], [1.0; 4]);
    assert!(log.column("u1")[2..].iter().all(|u| *u == log.column("u1")[1]));
    assert!(summary(&lab)["missed_deadlines"].as_u64() >= Some(4));
}
