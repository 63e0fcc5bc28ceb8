//! Signals that are far smaller or larger than a model's default disturbance would make them.

use serde_json::Value;
use tests::lab;
use tests::table::Table;

fn numbers(text: &str) -> Vec<f64> {
    Table::parse(&format!("u1\n{text}")).column("u1")
}

#[test]
fn a_rigs_scales_follow_the_initial_state_if_that_is_all_that_the_model_gives() {
    let lab = lab!();
    lab.write("m.toml", include_str!("../../cases/small-signals.toml"));
    for scheme in ["ckks", "rgsw"] {
        let ended = lab
            .feed(&format!("plant bridge m.toml --local --json --scheme {scheme}"), "5e-8\n5e-8\n")
            .ok();
        let u = numbers(&ended.stdout);
        assert!((u[0] + 5e-7).abs() < 5e-11 && (u[1] + 1.35e-7).abs() < 5e-11, "{u:?}");
        assert_eq!(serde_json::from_str::<Value>(&ended.stderr).unwrap()["within_tolerance"], true);
    }
}

#[test]
fn signals_too_small_for_their_scale_are_never_called_within_tolerance() {
    let lab = lab!();
    // The second controller is unstable alone, so it has no twin to differ from.
    for (flags, input) in
        [("", "1e-12,2e-12\n"), ("pendulum", "1e-15\n"), ("pendulum --scheme rgsw", "1e-15\n")]
    {
        let ended = lab.feed(&format!("plant bridge {flags} --local --out o"), &input.repeat(4));
        ended.fails(0, &["too small for their scale", "signals.y_max"]);
        assert_eq!(tests::process::summary(&lab)["within_tolerance"], false);
    }
    lab.feed("plant bridge --local --out o", "0,0\n0,0\n").ok();
    assert_eq!(tests::process::summary(&lab)["within_tolerance"], true);
}

#[test]
fn a_set_point_far_above_the_noise_runs_under_rgsw() {
    let lab = lab!();
    lab.write("m.toml", include_str!("../../cases/rig-setpoint.toml"));
    let u = numbers(&lab.feed("plant bridge m.toml --local --scheme rgsw", "0 10\n").ok().stdout);
    assert!((u[0] - 8004.0).abs() < 0.01, "{u:?}");
}

/// Its prediction comes from decrypted values, whose noise must reach no log.
#[test]
fn a_bridge_with_no_twin_logs_its_prediction_on_the_grid_of_u() {
    let lab = lab!();
    lab.feed(
        "plant bridge pendulum --local --out o --save-key k",
        "0.001\n0.0012\n0.0015\n0.002\n",
    )
    .ok();
    let key: Value = serde_json::from_str(
        std::fs::read_to_string(lab.path("k")).unwrap().lines().nth(1).unwrap(),
    )
    .unwrap();
    let (grid, twin) = (
        key["legend"]["reply"][0]["grid"].as_f64().unwrap(),
        Table::read(lab.path("o/steps.csv")).column("twin_u1"),
    );
    assert!(twin[3] != 0.0 && twin.iter().all(|u| (u / grid).fract() == 0.0), "{twin:?}");
}
