//! The command, from its arguments to its output.

use std::fs;

use clap::Parser;
use model_file::built_in;
use serde_json::{Value, json};

use super::{Args, analyze, table};

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    args: Args,
}

fn text(words: &[&str]) -> Result<String, String> {
    let command = Command::try_parse_from([&["analyze"], words].concat());
    let mut output = String::new();
    analyze(&command.map_err(|e| e.to_string())?.args, |text| output += text)?;
    Ok(output)
}

fn document(words: &[&str]) -> Value {
    serde_json::from_str(&text(&[words, &["--json"]].concat()).unwrap()).unwrap()
}

#[test]
fn json_has_the_reference_keys_and_nulls() {
    let file = include_str!("../../../../common/control/tests/data/reference-gains.json");
    let file: Value = serde_json::from_str(file).unwrap();
    for (name, expected) in file["l2_gains"].as_object().unwrap() {
        let found = document(&[name, "--sweep", "0"]);
        let (gains, expected) = (found["l2_gains"].as_object(), expected.as_object());
        assert!(gains.unwrap().keys().eq(expected.unwrap().keys()));
        for (key, expected) in expected.unwrap() {
            let gain = found["l2_gains"][key].as_f64();
            assert_eq!(gain.is_none(), expected.is_null(), "{name} {key}");
            if let Some(gain) = gain {
                assert!((gain / expected.as_f64().unwrap() - 1.0).abs() < 1e-3);
                assert!(found["simulated_gains"][key].as_f64().unwrap() < gain);
            }
        }
    }
}

#[test]
fn the_motor_shows_its_conversion_and_what_each_variant_changes() {
    let output = text(&["dc-motor", "--sweep", "3"]).unwrap();
    for part in
        ["9.5663", "not certified", "z^3 - 2z^2 + z", "integral action", "set-points is kept"]
    {
        assert!(output.contains(part), "no {part} in\n{output}");
    }
}

#[test]
fn the_suggested_sector_is_certified() {
    let output = text(&["pendulum", "--sweep", "0"]).unwrap();
    let (_, advice) = output.split_once("up to --sector ").unwrap();
    let sector = advice.lines().next().unwrap();
    let found = document(&["pendulum", "--sweep", "0", "--sector", sector]);
    assert_eq!(found["status"]["bootstrap"], "certified");
}

#[test]
fn an_index_is_tested_and_exported() {
    let folder = tempfile::tempdir().unwrap();
    let [index, out] = ["qsr.toml", "proofs"].map(|name| folder.path().join(name));
    // A gain of 1.9 lies between those of fir and of reset.
    fs::write(&index, "Q = -3.61\nR = 1").unwrap();
    let paths = [&index, &out].map(|path| path.to_str().unwrap());
    let found = document(&["--index", paths[0], "--out", paths[1], "--sweep", "0"]);
    assert_eq!(found["index"]["fir"], "certified");
    assert_eq!(found["index"]["reset"], "not_certified");

    let export = fs::read(out.join("certificates.json")).unwrap();
    let export: Value = serde_json::from_slice(&export).unwrap();
    let gain = &export["certificates"]["reset"]["l2_gain"];
    assert_eq!(gain, &found["l2_gains"]["reset"]);
    assert_eq!(export["index_certificates"]["fir"]["Q"][3][3], -3.61);
    assert_eq!(export["index_certificates"]["reset"], json!(null));
}

#[test]
fn the_wrong_sign_is_a_finding() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flipped.toml");
    let flipped = built_in("batch-reactor")
        .unwrap()
        .replace("\n[controller]", "\n[controller]\nfeedback = 'negative'");
    fs::write(&path, flipped).unwrap();
    let found = document(&[path.to_str().unwrap(), "--sweep", "2"]);
    assert_eq!(found["status"]["nominal"], "unstable");
    assert!(found["notes"].to_string().contains("stable with the other sign"));
}

/// A PI loop about a lag, with more lines under `[controller]`, in a folder that lasts.
fn heater(more: &str) -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heater.toml").display().to_string();
    let model = "sample_time = 1\n[plant]\ntime = 'discrete'\nA = 0.9\nB = 0.1\nC = 1\n\
        [controller]\ntime = 'discrete'\nA = 1\nB = -0.2\nC = 1\nD = -2\n";
    fs::write(&path, format!("{model}{more}")).unwrap();
    (folder, path)
}

#[test]
fn the_largest_delay_is_stable_and_the_next_is_not() {
    let (_folder, path) = heater("");
    let at = |delay: u64| document(&[&path, "--sweep", "0", "--delay-steps", &delay.to_string()]);
    let largest = at(0)["largest_delay_steps"].as_u64().unwrap();
    let (last, beyond) = (at(largest), at(largest + 1));
    assert!(last["delay_steps"] == largest && last["status"]["nominal"] == "certified");
    assert!(beyond["largest_delay_steps"] == largest && beyond["status"]["nominal"] == "unstable");
    let advice = format!("delay_steps = {largest}");
    assert!(beyond["notes"].to_string().contains(&advice));
    assert!(text(&[&path, "--sweep", "0"]).unwrap().contains(&format!("{advice} ({largest} s)")));
    assert!(last["saturation"].is_null() && last["anti_windup"].is_null());
}

#[test]
fn limits_bring_the_anti_windup_gain_and_a_statement_on_saturation() {
    for (more, gain, status, words) in [
        ("Baw = 0.25\n[actuator]\nmax = 1", 0.25, "certified", "for every size of signal"),
        ("Baw = 0\n[actuator]\nmax = 1", 0.0, "within_limits_only", "only while no limit"),
        ("Baw = 0.25\n[actuator]\nrate = 1", 0.25, "within_limits_only", "actuator.rate"),
    ] {
        let (_folder, path) = heater(more);
        let found = document(&[&path, "--sweep", "0"]);
        assert_eq!(found["anti_windup"], json!([[gain]]));
        assert_eq!(found["saturation"]["status"], status);
        let (limited, free) = (&found["saturation"]["l2_gain"], &found["l2_gains"]["nominal"]);
        assert_eq!(limited.as_f64() > free.as_f64(), status == "certified");
        let output = text(&[&path, "--sweep", "0"]).unwrap();
        assert!(output.contains(words) && output.contains("anti-windup gain: "), "{output}");
    }
}

#[test]
fn bad_input_names_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.toml");
    let rig = "sample_time = 1\n[controller]\ntime = 'discrete'\nD = 1\n\
        [signals]\ny_max = 1\nu_max = 1";
    fs::write(&path, rig).unwrap();
    let file = path.to_str().unwrap();
    for (words, cause) in [
        (&[file][..], "no [plant]"),
        (&["--out", file], "give --out a folder"),
        (&["--index", "missing.toml"], "missing.toml"),
        (&["--period", "0"], "1..=1000"),
        (&["--sector", "-0.1"], "relative error"),
        (&["--delay-steps", "201"], "0..=200"),
        (&["--delay-steps", "1.5"], "--delay-steps"),
        (&["--sector", "nan"], "relative error"),
    ] {
        let error = text(words).unwrap_err();
        assert!(error.contains(cause), "{words:?}: {error}");
    }
}

#[test]
fn a_printed_bound_is_rounded_up() {
    for (gain, printed) in [
        (1.84631, "1.8464"),
        (0.001_234_51, "0.0012346"),
        (51_976.2, "51977"),
        (1.234_51e7, "1.2346e7"),
    ] {
        assert_eq!(table::digits(gain, f64::ceil), printed);
    }
    assert_eq!(table::polynomial(&[1, 0, -3, -1]), "z^3 - 3z - 1");
}
