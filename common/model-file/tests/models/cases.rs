//! The cases from the field, against values from python-control and NumPy.

use std::f64::consts::TAU;

use control::Vector;
use control::model::Model;

use crate::closed_loop::*;

fn peak(steps: &[Step], measurement: usize) -> f64 {
    steps.iter().map(|step| step.y[measurement]).fold(f64::MIN, f64::max)
}

#[test]
fn each_loop_has_its_spectral_radius() {
    for (name, expected, tolerance) in [
        ("pitch", 0.998572, 5e-7),
        ("heater-delay", 0.993290, 5e-7),
        ("pid-times", 0.992802, 5e-7),
        ("pid-unfiltered", 0.890978, 5e-7),
        ("pid-matrix", 0.95962, 5e-6),
        ("accelerometer", 0.99881, 5e-6),
        ("seven-resonators", 0.999896, 5e-7),
    ] {
        assert_near(loop_radius(&case(name)), expected, tolerance);
    }
}

#[test]
fn first_inputs_and_gains_are_right() {
    assert_near(run_as_written(&case("pitch"), 1)[0].applied[0], 41.111, 5e-4);
    assert_near(run_as_written(&case("pid-unfiltered"), 1)[0].applied[0], -40.0, 1e-12);
    assert_near(peak_gain(&case("pitch")), 0.1, 5e-5);
    assert_near(peak_gain(&case("pid-matrix")), 244.31, 5e-3);
}

#[test]
fn the_column_with_four_dead_times_has_its_step_response() {
    let steps = run_as_written(&case("column"), 1001);
    assert_near(peak(&steps, 0), 1.10860, 5e-6);
    assert_near(peak(&steps, 1), 0.67816, 5e-6);
    assert_near(steps[1000].y[0], 0.99660, 5e-6);
    assert_near(steps[1000].y[1], 0.04156, 5e-6);
}

#[test]
fn the_heater_overshoots_only_without_anti_windup() {
    let steps = run_as_written(&case("heater-limits"), 3000);
    assert_eq!(steps.iter().filter(|step| step.applied[0] == 100.0).count(), 37);
    assert!(peak(&steps, 0) <= 60.0);
    assert_near(steps[2999].applied[0], 55.854, 5e-4);
    for off in ["Tt = 0", "Baw = 0"] {
        let model = parse(&case_text("heater-limits").replace("Tt = 20", off));
        assert_near(peak(&run_as_written(&model, 3000), 0), 63.074, 5e-4);
        assert_eq!(model.anti_windup_origin(), "turned off");
    }
}

#[test]
fn state_feedback_needs_no_observer_where_the_state_is_measured() {
    let law = case("state-feedback").controller;
    assert_eq!(law.states(), 0);
    assert_eq!((law.d.as_slice(), law.dr.as_slice()), (&[-3.05, -7.2][..], &[6.05][..]));
}

#[test]
fn integral_state_feedback_is_the_compensator_worked_out_by_hand() {
    let model = case("integral-state-feedback");
    let law = &model.controller;
    let z = C64::from_polar(1.0, 0.03);
    let s = 200.0 * (z - 1.0) / (z + 1.0);
    // With `den` = det(s I - A + L C): K x̂ = (from_u u + from_y y) / den.
    let den = (s + 15.4) * (s + 0.1) + 119.5;
    let from_u = 0.2 * (41.9 + 32.3 * (s + 15.4));
    let from_y = 41.9 * (15.4 * (s + 0.1) + 118.9) + 32.3 * (118.9 * (s + 15.4) - 119.5 * 15.4);
    let to_r = 30.25 / s * den / (den + from_u);
    let to_y = -to_r - from_y / (den + from_u);
    assert!((response(&law.a, &law.br, &law.c, z)[0] + law.dr[0] - to_r).norm() < 1e-9);
    assert!((response(&law.a, &law.b, &law.c, z)[0] + law.d[0] - to_y).norm() < 1e-9);
    assert_near(run(&model, 5000, |_| Vector::repeat(1, 2.0))[4999].y[0], 2.0, 1e-9);
}

/// The share of a sinusoidal set-point that is left as error.
fn tracking_error(model: &Model, hertz: f64) -> f64 {
    let (plant, law) = (model.plant.as_ref().unwrap(), &model.controller);
    let z = C64::from_polar(1.0, TAU * hertz * model.sample_time);
    let gain = response(&law.a, &law.br, &law.c, z)[0] + law.dr[0];
    (1.0 + gain * response(&plant.a, &plant.b, &plant.c, z)[0]).inv().norm()
}

#[test]
fn a_detuned_resonator_is_warned_of_and_the_advice_cures_it() {
    let with =
        |key| parse(&case_text("resonator").replace("feedback", &format!("{key}\nfeedback")));
    let plain = with("");
    assert_near(tracking_error(&plain, 350.0), 1.12, 5e-3);
    assert!(plain.warnings[0].contains("from 350 Hz to 348.6 Hz; prewarp = 2199.115 under"));
    for cure in ["prewarp = 2199.115", "method = 'zoh'"] {
        assert!(tracking_error(&with(cure), 350.0) < 6e-5);
        assert_eq!(with(cure).warnings, [""; 0]);
    }
    assert!(with("method = 'euler'").warnings[0].contains("damping ratio of -0.11"));
    assert!(case("seven-resonators").warnings[0].contains("650 Hz to 647.8 Hz"));
    for quiet in ["current-loop", "inverter", "pitch", "column", "accelerometer"] {
        assert_eq!(case(quiet).warnings, [""; 0], "{quiet}");
    }
}

#[test]
fn the_other_sign_is_what_the_edited_file_gives() {
    let (words, flipped) = case("gain-sign").other_signs().swap_remove(0);
    assert_eq!(words, "the other sign of controller.K (the law is u = -K x)");
    let edited = case_text("gain-sign")
        .replace("-568.04, -928.24, -8.503, -91.161", "568.04, 928.24, 8.503, 91.161");
    assert_eq!(flipped, parse(&edited));
    assert_near(peak_gain(&flipped), 439.8, 0.05);
    let (words, flipped) = case("heater-delay").other_signs().swap_remove(0);
    assert_eq!(words, "the other sign of controller.Kp and Ki");
    assert_eq!(flipped.controller.d, -case("heater-delay").controller.d);
}
