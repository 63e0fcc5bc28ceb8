//! The key `system`: each MATLAB object gives the model that its numbers give as keys.

use control::model::Model;
use model_file::ModelError;

use crate::closed_loop::{C64, response};
use crate::folder::{Folder, fixture, refused};

const RIG: &str = "[signals] | y_max = 1 | u_max = 1";
const MOTOR: &str = "A = '[0 1; -2 -3]' | B = [0, 4] | C = [5, 6] | D = 7";
const ROOTS: &str = "zeros = -2 | poles = ['-1+3j', 0, '-1-3j'] | gain = 2";

/// `lines` are separated by ` | `, and `@name` stands for that object.
fn load(lines: &str) -> Result<Model, ModelError> {
    let line = |line: &str| match line.strip_prefix('@') {
        Some(name) => format!("system = 'rig.mat:{name}'\n"),
        None => format!("{line}\n"),
    };
    Folder::with("rig.mat", fixture("systems_v7.mat"))
        .load(lines.split(" | ").map(line).collect::<String>())
}

#[test]
fn a_plant_object_brings_its_time_domain_and_delays() {
    let descriptor = "A = '[0 0.5; -2 -3]' | B = [0, 4] | C = [5, 6] | D = 7";
    for (object, keys) in [
        ("@motor | x0 = [1, 2]", format!("time = 'continuous' | {MOTOR} | x0 = [1, 2]")),
        ("@sampled", format!("time = 'discrete' | {MOTOR} | delay = 0.006")),
        ("@sampled | delay = 0.002", format!("time = 'discrete' | {MOTOR} | delay = 0.008")),
        ("@descriptor", format!("time = 'discrete' | {descriptor}")),
        ("@gain", "time = 'continuous' | num = 7 | den = 1".into()),
    ] {
        let model = |plant| {
            load(&format!("sample_time = 0.002 | [plant] | {plant} | [controller] | Kp = 1"))
        };
        assert_eq!(model(object).unwrap(), model(&keys).unwrap(), "{object}");
    }
    assert_eq!(load("[plant] | @sampled | [controller] | D = 1").unwrap().sample_time, 0.002);
}

#[test]
fn a_transfer_matrix_object_adds_up_its_three_kinds_of_delay() {
    let model = load("sample_time = 60 | [plant] | @column | [controller] | Kp = 0").unwrap();
    let plant = model.plant.unwrap();
    // The entry 2 / (20 s + 1), in minutes, behind 12.5 of them.
    let mut x = plant.x0.clone();
    for minute in 0..40 {
        let expected = 2.0 * -((12.5 - f64::from(minute)).min(0.0) / 20.0).exp_m1();
        assert!(((&plant.c * &x)[0] - expected).abs() < 1e-12, "{minute}");
        x = &plant.a * x + plant.b.column(1);
    }
}

#[test]
fn a_controller_object_has_the_response_of_its_formula() {
    let z = C64::from_polar(1.0, 0.3);
    let gain = |step: f64, keys: &str| {
        let model = load(&format!("sample_time = {step} | [controller] | {keys} | {RIG}"));
        let law = model.unwrap().controller;
        response(&law.a, &law.b, &law.c, z)[0] + law.d[0]
    };
    let (trapezoid, backward) = (15.0 * (z + 1.0) / (z - 1.0), 30.0 * z / (z - 1.0));
    let standard = gain(0.1, "time = 'continuous' | Kp = 2 | Ti = 4 | Td = 3");
    let motor = |time| format!("time = '{time}' | {MOTOR}");
    for (found, expected) in [
        (gain(30.0, "@parallel"), -(2.0 + 0.05 * trapezoid + 240.0 / (300.0 + backward))),
        (gain(0.1, "@standard"), standard),
        (gain(0.1, "@standard | feedback = 'positive'"), -standard),
        (gain(0.1, "@motor"), gain(0.1, &motor("continuous"))),
        (gain(0.002, "@sampled"), gain(0.002, &motor("discrete")) / z.powi(3)),
        (
            gain(0.1, "@roots | feedback = 'error'"),
            gain(0.1, &format!("time = 'continuous' | {ROOTS} | feedback = 'error'")),
        ),
    ] {
        assert!((found / expected - 1.0).norm() < 1e-12, "{found} against {expected}");
    }
}

#[test]
fn an_object_that_does_not_fit_is_refused() {
    for (plant, controller, parts) in [
        ("@sampled", "D = 1", "plant.system is sampled every 0.002 s…d2d(sys, 0.1)"),
        ("@motor | time = 'discrete'", "D = 1", "plant.time is not that of the object"),
        ("@motor | A = 1", "D = 1", "plant.A does not go with plant.system"),
        ("@standard", "D = 1", "plant.system is a pid object"),
        ("@motor", "@column", "controller.system gives a 2×3 controller…needs 1×1"),
        ("@motor", "@roots", "controller.feedback is missing"),
        ("@motor", "@standard | Kp = 1", "controller.Kp does not go with controller.system"),
        ("@absent", "D = 1", "plant.system: …absent"),
    ] {
        let lines = format!("sample_time = 0.1 | [plant] | {plant} | [controller] | {controller}");
        refused(load(&lines), parts);
    }
}
