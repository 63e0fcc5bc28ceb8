//! The cases from the field, against gains from python-control and against a frequency sweep.

use control::gate::{WayOut, check};
use control::model::Model;
use control::variant::Variant;

use crate::delay::swept_gain;
use crate::gate::ways_out;

fn text(name: &str) -> String {
    let path = format!("{}/../../tests/cases/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    format!("name = '{name}'\n{}", std::fs::read_to_string(path).unwrap())
}

fn case(name: &str) -> Model {
    model_file::parse(&text(name)).unwrap()
}

fn certified(model: &Model, variant: Variant) -> f64 {
    check(model, variant, 10).unwrap().certified_gain.unwrap()
}

#[test]
fn the_known_gains_are_certified() {
    for (name, expected, last_digit) in
        [("pitch", 0.1, 1e-4), ("pid-matrix", 244.31, 0.01), ("slow-analysis", 3.9401, 1e-4)]
    {
        let gain = certified(&case(name), Variant::IntegerObserver);
        assert!((gain - expected).abs() < last_digit, "{name}: {gain}");
    }
}

#[test]
fn each_certified_gain_agrees_with_a_frequency_sweep() {
    for name in [
        "pid-times",
        "pid-unfiltered",
        "accelerometer",
        "integral-state-feedback",
        "state-feedback",
    ] {
        let model = case(name);
        let ratio = certified(&model, Variant::IntegerObserver) / swept_gain(&model);
        assert!((1.0..1.001).contains(&ratio), "{name}: {ratio}");
    }
}

#[test]
fn long_dead_times_and_sharp_resonances_get_a_certificate() {
    let longer = text("heater-delay").replace("delay = 15", "delay = 200").replace("1.37", "0.5");
    let longer = model_file::parse(&longer.replace("0.0092", "0.003")).unwrap();
    for model in [case("heater-delay"), case("column"), case("seven-resonators"), longer] {
        let clearance = check(&model, Variant::IntegerObserver, 10).unwrap();
        assert!(clearance.certified_gain.is_some(), "{}: {:?}", model.name, clearance.warnings);
    }
}

#[test]
fn the_sign_of_k_is_named_and_no_variant_is_offered() {
    let model = case("gain-sign");
    let rejection = check(&model, Variant::IntegerObserver, 10).unwrap_err();
    let [WayOut::Sign(edit)] = ways_out(&rejection) else { panic!("{rejection}") };
    assert!(edit.contains("controller.K") && !rejection.to_string().contains("--variant"));
    assert_eq!(check(&model, Variant::IntegerScaling, 10).unwrap_err(), rejection);
    assert!(check(&model, Variant::Reset, 10).unwrap().warnings.concat().contains(edit));

    let mended = text("gain-sign")
        .replace("-568.04, -928.24, -8.503, -91.161", "568.04, 928.24, 8.503, 91.161");
    let gain = certified(&model_file::parse(&mended).unwrap(), Variant::IntegerObserver);
    assert!((gain - 439.8).abs() < 0.05, "{gain}");
}

#[test]
fn a_wrong_sign_behind_too_long_a_delay_names_both() {
    let flipped = text("heater-limits").replace("Kp = 5", "Kp = -5").replace("Ki = 0", "Ki = -0");
    let model = model_file::parse(&flipped).unwrap().with_delay(80);
    let refusal = check(&model, Variant::Reencrypt, 10).unwrap_err().to_string();
    assert!(refusal.contains("controller.Kp") && refusal.contains("delay_steps = 66"), "{refusal}");
}
