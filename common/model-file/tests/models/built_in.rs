//! The built-in models, against gains computed independently from the same files.

use control::Matrix;
use control::model::Model;
use model_file::{BUILT_IN_NAMES, built_in};
use nalgebra::{Complex, stack};

/// From a frequency sweep in NumPy.
const GRID_GAIN: f64 = 0.662296;

/// The largest gain from `w` to `z` over a grid of frequencies.
#[allow(clippy::toplevel_ref_arg)] // Inside `stack!`.
fn peak_gain(model: &Model) -> f64 {
    let (plant, law) = (model.plant.as_ref().unwrap(), &model.controller);
    let complex = |matrix: Matrix| matrix.map(Complex::from);
    let a = complex(
        stack![&plant.a + &plant.b * &law.d * &plant.c, &plant.b * &law.c; &law.b * &plant.c, &law.a],
    );
    let b = complex(plant.b1.clone().resize_vertically(a.nrows(), 0.0));
    let c = complex(plant.c1.clone().resize_horizontally(a.nrows(), 0.0));
    let gain = |step: i32| {
        let z = Complex::from_polar(1.0, std::f64::consts::PI * (f64::from(step) / 2000.0).powi(2));
        let shifted = nalgebra::DMatrix::identity(a.nrows(), a.nrows()) * z - &a;
        (&c * shifted.lu().solve(&b).unwrap()).singular_values().max()
    };
    (0..=2000).map(gain).fold(0.0, f64::max)
}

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
