//! Integer conversion by scaling.

use control::Vector;
use control::model::Model;
use control::scaling::{Conversion, ScalingError, convert};

use crate::loops::{nominal, random};

/// The largest difference in `u`, relative to its peak, between the model's controller and the
/// difference equation, each in its own undisturbed loop under a changing set-point.
fn difference(model: &Model, new: &Conversion) -> f64 {
    let (p, k) = (model.plant.as_ref().unwrap(), &model.controller);
    let setpoint = |t: usize| Vector::repeat(k.setpoints(), (t / 50) as f64 - 2.0);
    let (mut x, mut xc, mut x_new) = (p.x0.clone(), k.x0.clone(), p.x0.clone());
    let (mut us, mut ys): (Vec<f64>, Vec<f64>) = Default::default();
    let (mut peak, mut worst) = (0.0, 0.0);
    for t in 0..400 {
        let y = &p.c * &x;
        let u = &k.c * &xc + &k.d * &y + &k.dr * setpoint(t);
        xc = &k.a * xc + &k.b * y + &k.br * setpoint(t);
        x = &p.a * x + &p.b * &u;

        ys.push((&p.c * &x_new)[0]);
        let terms = (new.a.iter().zip(us.iter().rev()).map(|(a, u)| *a as f64 * u))
            .chain(new.by.iter().zip(ys.iter().rev()).map(|(b, y)| b * y))
            .chain(new.br.iter().zip((0..=t).rev()).map(|(b, t)| b.dot(&setpoint(t))));
        us.push(terms.sum::<f64>() + new.start.get(t).unwrap_or(&0.0));
        x_new = &p.a * x_new + p.b.column(0) * us[t];
        (peak, worst) = (u[0].abs().max(peak), (u[0] - us[t]).abs().max(worst));
    }
    worst / peak
}

#[test]
fn the_motor_converts_at_the_lowest_order_and_keeps_its_integrator() {
    let mut model = model_file::load("dc-motor").unwrap();
    model.plant.as_mut().unwrap().x0 = Vector::from_vec(vec![0.3, -2.0]);
    model.controller.x0 = Vector::from_vec(vec![0.1, 0.5]);
    let conversion = convert(&model).unwrap();
    assert_eq!(conversion.a, [2, -1, 0], "γ = z (z - 1)²");
    assert!(conversion.alpha.len() == 2 && conversion.alpha[1].abs() < 0.2);
    assert!(difference(&model, &conversion) < 1e-9);
    assert_eq!(convert(&model).unwrap(), conversion);
}

#[test]
fn the_pendulum_converts() {
    let model = model_file::load("pendulum").unwrap();
    let conversion = convert(&model).unwrap();
    assert!(difference(&model, &conversion) < 1e-6);
}

#[test]
fn random_loops_convert() {
    let mut converted = 0;
    for seed in 0..60 {
        let mut model = random(seed, [1 + seed as usize % 6, seed as usize % 5, 1, 1]);
        match convert(&model) {
            Ok(conversion) => {
                assert!(difference(&model, &conversion) < 1e-8, "seed {seed}");
                assert!(conversion.controller.a.iter().all(|x| x.fract() == 0.0));
                model.controller = conversion.controller;
                assert!(nominal(&model).is_stable(), "seed {seed}");
                converted += 1;
            }
            Err(error) => assert!(matches!(error, ScalingError::NotFound(_)), "seed {seed}"),
        }
    }
    assert!(converted >= 57, "{converted}");
}

#[test]
fn what_cannot_be_converted_says_why() {
    let several = convert(&model_file::load("batch-reactor").unwrap());
    assert_eq!(several, Err(ScalingError::NotSiso { inputs: 2, outputs: 2 }));
    let mut model = model_file::load("dc-motor").unwrap();
    model.plant = None;
    assert_eq!(convert(&model), Err(ScalingError::NoPlant));
    // The plant's zero at 0.5 is a pole of the controller, so it would be a root of γ.
    let cancelling = "name = 'cancel'\nsample_time = 1\n[plant]\ntime = 'discrete'\n\
        A = [[0.3, -0.02], [1, 0]]\nB = [[1], [0]]\nC = [[1, -0.5]]\n\
        [controller]\ntime = 'discrete'\nA = 0.5\nB = 1\nC = -0.1";
    let error = convert(&model_file::parse(cancelling).unwrap()).unwrap_err();
    assert!(matches!(error, ScalingError::NotFound(_)), "{error}");
}
