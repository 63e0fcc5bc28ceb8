//! Warnings, refusals and recommendations on the cases from the field.

use serde_json::Value;
use tests::lab;

fn objection<'a>(result: &'a Value, variant: &str, scheme: &str) -> &'a Value {
    let others = result["recommended"]["passed_over"].as_array().unwrap();
    &others.iter().find(|run| run["variant"] == variant && run["scheme"] == scheme).unwrap()["reason"]
}

#[test]
fn a_variant_that_loses_the_inverters_resonance_is_never_recommended() {
    let lab = lab!();
    lab.write("inverter.toml", include_str!("../../cases/inverter.toml"));
    let compare = |variants: &str| {
        lab.run(&format!(
            "plant compare inverter.toml --local --steps 20 --json --variant {variants}"
        ))
        .json()
    };
    let result = compare("reset,fir,integer-observer");
    assert_eq!(result["recommended"]["variant"], "integer-observer");
    assert_eq!(result["recommended"]["reason"].as_str().unwrap().split(". ").count(), 3);
    for (run, variant) in ["reset", "fir"].into_iter().enumerate() {
        assert_eq!(objection(&result, variant, "ckks"), "loses an integrator or a resonance");
        assert!(result["runs"][run]["warnings"].to_string().contains("resonance at 50 Hz"));
    }
    let result = compare("fir");
    assert!(result["recommended"].is_null());
    assert!(result["not_recommended"].as_str().unwrap().contains("resonance"));
}

#[test]
fn a_lower_gain_does_not_make_up_for_missed_set_points() {
    let lab = lab!();
    lab.write(
        "lag.toml",
        "sample_time = 600\n[plant]\ntime = 'discrete'\nA = 0.5\nB = 0.5\nC = 1\n[controller]\n\
         time = 'discrete'\nA = 0.98\nB = 1\nC = 0.1\nfeedback = 'error'\n[signals]\nsetpoint = 1",
    );
    let result = lab
        .run("plant compare lag.toml --local --steps 20 --json --period 2 --variant fir,reencrypt")
        .json();
    let [exact, fir] = [0, 1].map(|run| result["runs"][run]["certified_gain"].as_f64().unwrap());
    assert!(fir < 0.99 * exact, "{fir} {exact}");
    assert_eq!(objection(&result, "fir", "ckks"), "follows set-points worse");
}

#[test]
fn of_two_schemes_that_keep_up_the_one_with_far_fewer_bytes_is_recommended() {
    let lab = lab!();
    lab.write(
        "slow.toml",
        "sample_time = 600\n[plant]\ntime = 'discrete'\nA = 0.5\nB = 0.5\nC = 1\n[controller]\n\
         time = 'discrete'\nA = 0.5\nB = 1\nC = -0.1",
    );
    let command =
        "plant compare slow.toml --local --steps 20 --json --variant fir --scheme ckks,rgsw";
    let result = lab.run(command).json();
    assert_eq!(objection(&result, "fir", "ckks"), "far more bytes");
    assert!(result["recommended"]["reason"].as_str().unwrap().contains("times fewer bytes"));
}

#[test]
fn the_rate_loop_runs_with_a_note_on_its_angle() {
    let lab = lab!();
    lab.write("rate.toml", include_str!("../../cases/rate-loop.toml"));
    let summary = lab.run("plant run rate.toml --local --steps 200 --json").json();
    assert!(summary["within_tolerance"] == true && summary["certified_gain"].is_number());
    assert!(summary["warnings"][0].as_str().unwrap().contains("plant's mode at 1.0000"));
}
