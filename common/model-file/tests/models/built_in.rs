//! The built-in models, against gains computed independently from the same files.

use model_file::{BUILT_IN_NAMES, built_in};

use crate::closed_loop::peak_gain;

/// From a frequency sweep in NumPy.
const GRID_GAIN: f64 = 0.662296;

#[test]
fn built_in_models_have_their_reference_gains() {
    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../../../control/tests/data/reference-gains.json"))
            .unwrap();
    for name in BUILT_IN_NAMES {
        let model = model_file::load(name).unwrap();
        assert_eq!(model, model_file::parse(built_in(name).unwrap()).unwrap());
        let expected = match name {
            "power-grid" => GRID_GAIN,
            _ => reference["l2_gains"][name]["nominal"].as_f64().unwrap(),
        };
        let gain = peak_gain(&model);
        assert!((gain / expected - 1.0).abs() < 2e-5, "{name}: {gain} against {expected}");
    }
}

#[test]
fn an_unknown_name_suggests_the_nearest_and_lists_all() {
    for (typed, meant) in
        [("pendulm", "pendulum"), ("reactor", "batch-reactor"), ("DC_motor", "dc-motor")]
    {
        for error in [model_file::load(typed).unwrap_err(), built_in(typed).unwrap_err()] {
            let message = error.to_string();
            assert!(message.contains(&format!("Did you mean `{meant}`?")), "{message}");
            assert!(message.contains(&BUILT_IN_NAMES.join(", ")), "{message}");
        }
    }
}
