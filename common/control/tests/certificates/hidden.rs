//! Marginal modes of the plant that neither `y` nor `z` shows.

use control::Matrix;
use control::gate::{check, largest_delay};
use control::model::Model;
use control::variant::Variant;

/// A PI controller of the speed of this plant.
fn speed_loop(plant: &str) -> Model {
    let text = format!(
        "name = 'speed'\nsample_time = 0.002\n[plant]\ntime = 'continuous'\n{plant}\n\
         [controller]\ntime = 'discrete'\nKp = 250\nKi = 500"
    );
    model_file::parse(&text).unwrap()
}

/// With the angle as its first state, which grows at this rate by itself.
fn with_angle(rate: f64, more: &str) -> Model {
    speed_loop(&format!(
        "A = [[{rate:?}, 1, 0], [0, 0, 1], [0, 0, -33.3]]\nB = [0, 0, 4]\nB1 = [0, 0, 1]\n\
         C = [0, 1, 0]\n{more}"
    ))
}

#[test]
fn a_hidden_angle_is_a_note_in_any_basis() {
    let without = speed_loop("A = [[0, 1], [0, -33.3]]\nB = [0, 4]\nB1 = [0, 1]\nC = [1, 0]");
    let expected = check(&without, Variant::Reencrypt, 10).unwrap().certified_gain.unwrap();
    let mixed = Matrix::from_fn(3, 3, |i, j| ((1 + i * i + 4 * j + i * j) as f64).sin());
    let units = Matrix::from_partial_diagonal(3, 3, &[1e6, 1e-3, 1.0]);
    for basis in [Matrix::identity(3, 3), units.clone(), mixed.clone(), units * mixed] {
        let (mut model, inverse) = (with_angle(0.0, ""), basis.clone().try_inverse().unwrap());
        let p = model.plant.as_mut().unwrap();
        (p.a, p.b, p.b1) = (&basis * &p.a * &inverse, &basis * &p.b, &basis * &p.b1);
        (p.c, p.c1) = (&p.c * &inverse, &p.c1 * &inverse);
        let clearance = check(&model, Variant::Reencrypt, 10).unwrap();
        assert!(clearance.warnings[0].contains("shows the plant's mode at 1.0000"), "{basis}");
        assert!((clearance.certified_gain.unwrap() / expected - 1.0).abs() < 1e-3, "{basis}");
        assert_eq!(largest_delay(&model), largest_delay(&without));
    }
}

#[test]
fn a_mode_that_grows_or_that_z_shows_is_refused() {
    for (model, pole) in [
        (with_angle(0.5, ""), "1.0010"),
        (with_angle(0.0, "C1 = [1, 0, 0]"), "1.0000"),
        (with_angle(0.0, "C1 = [1e-12, 1, 0]"), "1.0000"),
    ] {
        let refusal = check(&model, Variant::Reencrypt, 10).unwrap_err().to_string();
        assert!(refusal.contains(&format!("plant's mode at {pole}")), "{refusal}");
    }
}
