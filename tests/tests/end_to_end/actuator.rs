//! Limits, anti-windup, operating points and steps in flight, against an independent law.

use control::Vector;
use plant::{Controller, Model, Options, Scheme, Variant};
use tests::dialogue::Dialogue;
use tests::lab;
use tests::law::relative_error;
use tests::loops::UNSTABLE_CONTROLLER;
use tests::proxy::{Fate, Proxy};
use tests::rig::{LimitedLaw, close_about_origin, exact_inputs};
use tests::table::Table;

const EXACT: [Variant; 3] =
    [Variant::Reencrypt, Variant::IntegerController, Variant::IntegerObserver];
const HEATER: &str = include_str!("../../cases/heater-limits.toml");

/// Two coupled PI loops and a lag, whose set-point and noise keep them at their limits half the time.
const COUPLED: &str = r#"
sample_time = 0.1
[plant]
time = "discrete"
A = [[0.9, 0.03], [-0.02, 0.85]]
B = [[0.1, 0.02], [0.01, 0.12]]
C = [[1, 0], [0, 1]]
[controller]
time = "discrete"
A = [[1, 0, 0], [0, 1, 0], [0, 0, 0.6]]
B = [[-0.08, 0], [0, -0.07], [-0.1, 0.05]]
Br = [[0.08, 0], [0, 0.07], [0, 0]]
C = [[1, 0, 0.3], [0.1, 1, -0.2]]
D = [[-0.9, 0.1], [0, -0.8]]
Dr = [[0.9, 0], [0, 0.8]]
Baw = [[0.15, 0], [0.02, 0.12], [0.05, -0.03]]
x0 = [0.3, -0.2, 0.1]
[operating_point]
y = [20, -3]
u = [50, 2]
[actuator]
min = [49.5, 0.8]
max = [51.2, 2.1]
rate = [3, 2]
[signals]
setpoint = [21, -3.5]
disturbance_std = 0.2
"#;

/// Asserts that the encrypted loop follows the law, and returns the share of steps at a bound.
#[track_caller]
fn follows(toml: &str, options: Options, steps: usize, tolerance: f64) -> f64 {
    let model = model_file::parse(toml).unwrap();
    let mut controller = Controller::connect(&Model::parse(toml).unwrap(), &options)
        .unwrap_or_else(|error| panic!("{error}: {options:?}"));
    let (mut last, mut at_bound) = (None::<Vector>, 0);
    let found = close_about_origin(&model, steps, |y| {
        let u = Vector::from(controller.step(y.as_slice()).unwrap());
        if let Some(actuator) = &model.actuator {
            assert!(u >= actuator.min && u <= actuator.max, "{u}");
            assert!(
                last.iter().all(|last| (&u - last).abs() <= &actuator.rate * model.sample_time)
            );
            at_bound += usize::from(
                (0..u.len()).any(|i| u[i] == actuator.min[i] || u[i] == actuator.max[i]),
            );
        }
        last.insert(u).clone()
    });
    let error = relative_error(&found, &exact_inputs(&model, steps));
    assert!(error <= tolerance, "off by {error:e}: {options:?}");
    at_bound as f64 / steps as f64
}

fn delayed(toml: &str, steps: usize) -> String {
    format!("delay_steps = {steps}\n{toml}")
}

#[test]
fn every_exact_variant_follows_the_law_with_limits_rate_origin_and_delay() {
    for scheme in [Scheme::Ckks, Scheme::Rgsw] {
        for variant in EXACT {
            for delay in [0, 1, 3] {
                let options = Options::new().scheme(scheme).variant(variant).local();
                assert!(follows(&delayed(COUPLED, delay), options, 600, 1e-4) > 0.2);
            }
        }
    }
}

#[test]
fn so_do_the_other_schemes() {
    for delay in [0, 2] {
        let toml = delayed(COUPLED, delay);
        for variant in EXACT {
            assert!(
                follows(
                    &toml,
                    Options::new().scheme(Scheme::Bfv).variant(variant).local(),
                    50,
                    1e-4
                ) > 0.1
            );
        }
        for variant in &EXACT[1..] {
            follows(&toml, Options::new().scheme(Scheme::Tfhe).variant(*variant).local(), 50, 1e-3);
        }
        follows(&toml, Options::new().variant(Variant::Bootstrap).period(8).local(), 35, 1e-3);
    }
    follows(COUPLED, Options::new().scheme(Scheme::Rgsw).poles([2, -1]).local(), 300, 1e-4);
}

#[test]
fn a_lost_cloud_changes_nothing_while_saturated_with_steps_in_flight() {
    let lab = lab!();
    let cloud = lab.cloud("");
    for scheme in [Scheme::Ckks, Scheme::Rgsw] {
        for variant in EXACT {
            for delay in [0, 3] {
                let proxy = Proxy::at(&cloud.address, [0, 5, 6, 11, 16, 21, 26, 50, 77], Fate::Cut);
                let options = Options::new().scheme(scheme).variant(variant).cloud(&proxy.address);
                follows(&delayed(COUPLED, delay), options, 100, 1e-4);
                assert_eq!(proxy.connections(), 10);
            }
        }
    }
}

/// Once at a restart and once between two, each time with a state that is not zero.
#[test]
fn nor_does_it_under_bootstrapping() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [16, 21], Fate::Cut);
    let options = Options::new().variant(Variant::Bootstrap).period(8).cloud(&proxy.address);
    follows(&delayed(COUPLED, 2), options, 36, 1e-3);
    assert_eq!(proxy.connections(), 3);
}

/// Extra copies of its unstable mode would be out of the feedback's reach.
#[test]
fn an_unstable_controller_with_a_delay_does_not_drift() {
    for variant in EXACT {
        let options = Options::new().scheme(Scheme::Rgsw).variant(variant).local();
        follows(&delayed(UNSTABLE_CONTROLLER, 1), options, 5000, 1e-5);
    }
}

/// Each reply is larger than the system buffers between the two sides.
#[test]
fn large_steps_in_flight_do_not_block_each_other_under_tls() {
    let lab = lab!();
    lab.run("keys init lab").ok();
    lab.write("m.toml", HEATER.replace("Kp = 5", "Kp = 0.5").replace("0.0417", "0.002"));
    let cloud = lab.cloud("--keys lab/cloud");
    let line = format!(
        "plant m.toml --variant reencrypt --tolerance 1e-8 --delay-steps 120 --steps 300 --json --keys lab/plant --cloud {}",
        cloud.address
    );
    let summary = lab.run(&line).json();
    assert!(
        summary["within_tolerance"] == true
            && summary["reconnects"] == 0
            && summary["ring_dimension"] == 4096
    );
}

#[test]
fn the_heater_saturates_and_does_not_overshoot() {
    let lab = lab!();
    for (toml, peak) in
        [(HEATER.to_owned(), None), (HEATER.replace("Tt = 20", "Baw = 0"), Some(63.074))]
    {
        lab.write("m.toml", toml);
        for scheme in ["ckks", "rgsw"] {
            let summary = lab
                .run(&format!("plant m.toml --scheme {scheme} --steps 2000 --local --out o --json"))
                .json();
            let log = Table::read(lab.path("o/steps.csv"));
            let (y, u) = (log.signal("y"), log.signal("u"));
            assert!(
                summary["within_tolerance"] == true
                    && summary["actuator"]["max"][0] == 100.0
                    && y[0] == 23.0
            );
            assert!((u[1999] - 55.854).abs() < 5e-3, "{}", u[1999]);
            if let Some(peak) = peak {
                assert!((y.max() - peak).abs() < 2e-3, "{}", y.max());
                continue;
            }
            assert!(y.max() < 60.001 && u.iter().filter(|u| **u == 100.0).count() == 37);
            assert!(
                summary["saturated_steps"] == 37
                    && log.column("saturated").iter().sum::<f64>() == 37.0
            );
            let report = std::fs::read_to_string(lab.path("o/report.html")).unwrap();
            assert!(report.contains("37 steps at a limit; u1 from 0 up to 100"));
        }
    }
}

#[test]
fn a_pi_loop_held_at_its_limit_stays_in_range_and_leaves_at_once() {
    for (scheme, toml) in
        [(Scheme::Ckks, HEATER.to_owned()), (Scheme::Rgsw, HEATER.replace("Tt = 20", ""))]
    {
        let options = Options::new().scheme(scheme).local();
        let mut controller = Controller::connect(&Model::parse(&toml).unwrap(), &options).unwrap();
        assert!((0..20_000).all(|_| controller.step(&[23.0]).unwrap() == [100.0]));
        assert!(controller.step(&[60.5]).unwrap()[0] < 100.0);
    }
}

#[test]
fn the_switch_from_manual_to_automatic_is_bumpless() {
    let lab = lab!();
    let toml = HEATER.replace("[actuator]\nmin = 0\nmax = 100\n", "");
    lab.write("m.toml", &toml);
    let model = model_file::parse(&toml).unwrap();
    let (mut law, mut bridge) = (
        LimitedLaw::new(&model),
        Dialogue::with(lab.spawn("plant bridge m.toml --applied --local --out o")),
    );
    let (y, mut last) = (Vector::from(vec![50.0]), 0.0);
    for _ in 0..300 {
        law.really_applied(&Vector::from(vec![40.0]));
        last = bridge.ask(&[50.0, 50.0, 40.0])[0];
        assert!((last - law.step(&y, &y)[0]).abs() < 4e-3);
    }
    assert!((last - 40.0).abs() < 0.01 && (bridge.ask(&[50.0, 50.0, last])[0] - 40.0).abs() < 0.01);
    bridge.close().ok();
    assert_eq!(Table::read(lab.path("o/steps.csv")).column("applied_u1")[0], 40.0);
    lab.feed("plant bridge m.toml --applied --local", "50,50\n")
        .fails(2, &["then 1 of the applied u"]);
    lab.feed("plant bridge m.toml --applied --variant fir --local", "")
        .fails(0, &["ignores --applied"]);
}

#[test]
fn bad_samples_are_bridged_over_only_as_far_as_allowed() {
    let lab = lab!();
    let line = "plant bridge --local --scheme rgsw --out o --bad-samples 2";
    let bridged = lab
        .feed(line, "1,2\nnan,3\n-inf,1e30\n4,5\nNaN,6\n")
        .fails(0, &["y1 is NaN", "last good value, 1,"]);
    assert_eq!(tests::process::summary(&lab)["bad_samples"], 4);
    let clean = lab.feed("plant bridge --local --scheme rgsw", "1,2\n1,3\n1,3\n4,5\n4,6\n").ok();
    let [found, due] =
        [bridged, clean].map(|ended| Table::parse(&format!("u1,u2\n{}", ended.stdout)).signal("u"));
    assert!(relative_error(&found, &due) < 1e-5);
    lab.feed(line, "1,2\nnan,2\nnan,2\nnan,2\n").fails(2, &["y1", "2 bad samples in a row"]);
    lab.feed(line, "1,2\n1e30,2\n1e30,2\n1e30,2\n")
        .fails(3, &["y1", "2 bad samples in a row", "y_max"]);
    lab.feed(line, "nan,2\n").fails(2, &["no good value before it"]);
    lab.feed("plant bridge --local", "1,2\nnan,2\n").fails(2, &["line 2", "not a finite"]);
}

#[test]
fn an_input_that_is_held_from_the_start_is_within_the_limits() {
    let lab = lab!();
    lab.write(
        "m.toml",
        HEATER.replace("min = 0", "min = 10").replace("sample_time = 1", "sample_time = 0.02"),
    );
    let cloud = lab.cloud("");
    let proxy = Proxy::new(&cloud.address, |_, _| Fate::Swallow);
    let line = format!("plant bridge m.toml --realtime --retry-for 1 --cloud {}", proxy.address);
    assert_eq!(lab.feed(&line, "23,60\n23,60\n").stdout, "10.0\n10.0\n");
}

#[test]
fn a_run_that_cannot_keep_up_names_the_delay_that_would_fit() {
    let lab = lab!();
    lab.write("m.toml", HEATER.replace("sample_time = 1", "sample_time = 0.005"));
    let cloud = lab.cloud("");
    let proxy = Proxy::new(&cloud.address, |_, _| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        Fate::Pass
    });
    let ended = lab.run(&format!("plant m.toml --realtime --steps 12 --cloud {}", proxy.address));
    let said = ended
        .fails(0, &["delay_steps = ", "would fit the round trip", "is certified with it"])
        .stderr;
    assert_eq!(said.matches("--scheme rgsw").count(), 1);
}

#[test]
fn a_delay_that_cannot_run_is_refused_with_a_cure() {
    let lab = lab!();
    for steps in ["-1", "1.5", "201"] {
        lab.run(&format!("plant --local --delay-steps {steps}"))
            .fails(2, &["delay_steps is a whole number"]);
    }
    lab.run("plant --local --delay-steps 9").fails(3, &["delay"]);
    lab.write("m.toml", delayed(COUPLED, 2));
    lab.run("plant m.toml --local --poles 2").fails(2, &["leave --poles out"]);
}
