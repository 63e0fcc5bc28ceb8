//! Anti-windup, and prediction over a delay.

use control::Vector;
use control::model::Model;

use crate::closed_loop::*;
use crate::folder::rows;

const LAG: &str = "sample_time = 0.1 | [plant] | time = 'continuous' | A = -1 | B = 1 | C = 1 | [actuator] | min = -1 | max = 1 | [controller]";
const CART: &str = "sample_time = 0.05 | [plant] | time = 'continuous' | A = '[0 1; 1 -0.5]' | B = [0, 1] | C = [1, 0] | x0 = [0.1, 0]";
const GAINS: &str = "K = [7, 4] | Kr = 2";
const OBSERVERS: [&str; 3] = [
    "time = 'discrete' | L = [0.6, 1.6]",
    "time = 'discrete' | L = [0.5, 1.4] | estimator = 'current'",
    "time = 'continuous' | L = [14, 45]",
];

fn scalar(value: f64) -> Vector {
    Vector::repeat(1, value)
}

#[test]
fn a_pi_in_any_form_leaves_its_limit_as_soon_as_the_error_changes_sign() {
    for form in [
        "time = 'discrete' | Kp = 2 | Ki = 0.5",
        "time = 'continuous' | Kp = 2 | Ti = 4",
        "time = 'continuous' | Kp = 2 | Ti = 4 | p_weight = 0.3",
        "time = 'continuous' | Kp = 2 | Ti = 4 | Td = 0.2 | N = 5 | d_weight = 0",
        "time = 'continuous' | num = [2, 0.5] | den = [1, 0] | feedback = 'error'",
        "time = 'continuous' | zeros = [-0.25, -3] | poles = [0, -6] | gain = 4 | feedback = 'error'",
        "time = 'discrete' | A = 1 | B = 1e-6 | C = 5e4 | D = 2 | feedback = 'error'",
        "time = 'continuous' | num = [2, 0.5] | den = [1, 0.01] | feedback = 'error'",
    ] {
        let steps = run(&parse(&format!("{LAG} | {form}")), 2001, |t| {
            scalar(if t < 2000 { 3.0 } else { 0.99 })
        });
        // `wanted` settles up to (Kp + Ki h / 2) e beyond the limit, which is at most 2.11 × 2.
        assert!(
            steps[1000..2000].iter().all(|step| (1.0..5.22).contains(&step.wanted[0])),
            "{form}"
        );
        assert!(steps[2000].wanted[0] < 1.0, "{form}: {}", steps[2000].wanted[0]);
    }
}

#[test]
fn a_pid_tracks_with_the_usual_time_unless_given_one() {
    for (keys, seconds) in [("", 4.0), ("Td = 1 | N = 5", 2.0), ("Td = 1 | Tt = 0.25", 0.25)] {
        let model = parse(&format!("{LAG} | time = 'continuous' | Kp = 3 | Ti = 4 | {keys}"));
        assert_near((&model.controller.c * &model.anti_windup)[0], 0.1 / seconds, 1e-15);
        assert!(model.anti_windup_origin().contains(&format!("Tt = {seconds} s")));
    }
}

#[test]
fn a_continuous_gain_gives_the_sampled_saturated_controller() {
    // A - Baw C = -9.
    for (method, pole) in [("tustin", 0.55 / 1.45), ("euler", 0.1), ("backward", 1.0 / 1.9)] {
        let keys =
            format!("time = 'continuous' | A = 1 | B = 1 | C = 2 | Baw = 5 | method = '{method}'");
        assert_near(saturated_radius(&parse(&format!("{LAG} | {keys}"))), pole, 1e-9);
    }
}

#[test]
fn a_derived_gain_settles_the_saturated_controller_behind_a_delay_too() {
    let of = |keys| parse(&format!("{LAG} | time = 'continuous' | feedback = 'error' | {keys}"));
    let models = [
        of("num = 1 | den = [1, 0]"),
        of("num = [1, 0] | den = [1, 0, 4]"),
        of("num = [1, 2, 1] | den = [1, 0, 0]"),
        of("num = [1, -1] | den = [1, 3, 0]"),
        of("num = [1, 1] | den = [1, -0.2]"),
        parse(&format!("{LAG} | time = 'discrete' | Kp = 0.1 | Ki = 5")),
        case("inverter"),
        case("seven-resonators"),
        model_file::load("dc-motor").unwrap(),
        model_file::load("power-grid").unwrap(),
    ];
    for (index, model) in models.iter().enumerate() {
        for delay in [0, 1, 4, 12] {
            let delayed = model.with_delay(delay);
            let radius = saturated_radius(&delayed);
            assert!(radius < 0.9995, "model {index} behind {delay}: {radius}");
            assert_eq!(delayed.anti_windup_caution(), None);
        }
    }
    let quick = of("num = [1, 1] | den = [1, 3]");
    assert_eq!(quick.anti_windup, rows(&[[0.0]]));
    assert!(quick.anti_windup_origin().contains("cannot wind up"));
}

#[test]
fn a_given_gain_that_a_delay_makes_unstable_draws_a_caution() {
    let model = parse(&format!("{LAG} | time = 'discrete' | Kp = 1 | Ki = 1 | Tt = 0.2"));
    assert_eq!(model.with_delay(2).anti_windup_caution(), None);
    assert!(saturated_radius(&model.with_delay(4)) > 1.0);
    assert!(model.with_delay(4).anti_windup_caution().unwrap().contains("lengthen controller.Tt"));
}

fn observers(rest: &str) -> impl Iterator<Item = Model> {
    OBSERVERS
        .iter()
        .map(move |keys| parse(&format!("{CART} | [controller] | {GAINS} | {keys} | {rest}")))
}

#[test]
fn an_observer_follows_the_applied_input_and_predicts_from_those_sent() {
    let (k, l) = (rows(&[[7.0, 4.0]]), rows(&[[0.6], [1.6]]));
    for delay in [0, 1, 5] {
        let model =
            observers("[actuator] | min = -0.4 | max = 0.4").next().unwrap().with_delay(delay);
        let (plant, steps) = (model.plant.as_ref().unwrap(), run(&model, 80, |_| scalar(0.5)));
        assert!(steps.iter().filter(|step| step.applied != step.wanted).count() > 3);
        let mut estimate = Vector::zeros(2);
        for t in 0..80 - delay {
            let sent = steps[t..t + delay].iter().map(|step| &step.wanted);
            let ahead = sent.fold(estimate.clone(), |x, u| &plant.a * x + &plant.b * u);
            assert_near(steps[t + delay].wanted[0], 1.0 - (&k * ahead)[0], 1e-12);
            let correction = &l * (&steps[t].y - &plant.c * &estimate);
            estimate = &plant.a * estimate + &plant.b * &steps[t].applied + correction;
        }
    }
}

#[test]
fn prediction_keeps_the_poles_of_the_design_at_any_delay() {
    // Without a delay, Tustin's rule samples a continuous observer, and moves its poles a little.
    let tolerances = [1e-6, 1e-6, 0.02].into_iter().cycle();
    for (model, tolerance) in observers("").chain(observers("Ki = 3")).zip(tolerances) {
        let designed = loop_radius(&model.with_delay(1));
        assert_near(designed, loop_radius(&model), tolerance);
        let late = model.with_delay(20);
        assert_near(loop_radius(&late), designed, 1e-6);
        assert_eq!(late.with_delay(0), model);
        assert_eq!(late.with_delay(3), model.with_delay(3));
        assert!(loop_radius(&Model { delay_steps: 20, ..model }) > 1.0);
    }
}

#[test]
fn an_observer_predicts_over_the_dead_time_of_its_plant() {
    for (keys, plain) in OBSERVERS.iter().zip(observers("Ki = 3")) {
        let late = parse(&format!("{CART} | delay = 1 | [controller] | {GAINS} | {keys} | Ki = 3"));
        assert_near(loop_radius(&late.with_delay(2)), loop_radius(&plain.with_delay(1)), 1e-6);
    }
}

#[test]
fn an_integrator_beside_state_feedback_does_not_wind_up() {
    let text = case_text("integral-state-feedback") + "[actuator]\nmax = 6";
    let measured =
        text.replace("C = [1, 0]", "C = '[1 0; 0 1]'").replace("L = [15.4, 118.9]", "tracked = 1");
    for (text, delay) in [(&text, 0), (&text, 6), (&measured, 0), (&measured, 6)] {
        // The limit holds y at 2.
        let model = parse(text).with_delay(delay);
        let steps = run(&model, 8000, |t| scalar(if t < 5000 { 5.0 } else { 1.0 }));
        assert!(steps[..5000].iter().all(|step| step.wanted[0] < 40.0));
        assert!(steps[5000..5050].iter().any(|step| step.wanted[0] < 6.0));
        assert_near(steps[7999].y[0], 1.0, 1e-6);
        assert!(saturated_radius(&model) < 0.99);
    }
}
