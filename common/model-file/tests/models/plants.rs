//! Every form of plant, against its step response in closed form.

use control::Vector;
use control::model::Plant;

use crate::closed_loop::{assert_near, parse};
use crate::folder::refused;

const STEP: f64 = 0.1;

fn text(keys: &str, zero_gain: &str) -> String {
    format!("sample_time = {STEP} | [plant] | {keys} | [controller] | D = {zero_gain}")
}

fn continuous(keys: &str, zero_gain: &str) -> Plant {
    parse(&text(&format!("time = 'continuous' | {keys}"), zero_gain)).plant.unwrap()
}

/// Compares one entry's step response with `expected`, which starts after `dead_time`.
#[track_caller]
fn assert_step(
    plant: &Plant,
    entry: (usize, usize),
    dead_time: f64,
    expected: impl Fn(f64) -> f64,
) {
    let mut x = Vector::zeros(plant.a.nrows());
    for step in 0..60 {
        let time = f64::from(step) * STEP - dead_time;
        let y = if time > 1e-9 { expected(time) } else { 0.0 };
        assert_near((&plant.c * &x)[entry.0], y, 1e-9 * y.abs().max(1.0));
        x = &plant.a * x + plant.b.column(entry.1);
    }
}

#[test]
fn any_dead_time_is_sampled_exactly_in_every_form() {
    // (3 s² + 7 s + 20) / (s² + 2 s + 5) = 3 + (s + 5) / ((s + 1)² + 4).
    let response = |t: f64| 4.0 - (-t).exp() * (2.0 * t).cos();
    let zero = format!("{}+{}j", -7.0 / 6.0, 191_f64.sqrt() / 6.0);
    let zeros = format!("zeros = ['{zero}', '{}'] | gain = 3", zero.replace('+', " - "));
    for form in [
        "A = '[-2 -5; 1 0]' | B = [1, 0] | C = [1, 5] | D = 3".into(),
        "num = [3, 7, 20] | den = [1, 2, 5]".into(),
        format!("{zeros} | poles = '[-1+2i -1-2i]'"),
        format!("{zeros} | poles = [[-1, 2], [-1, -2]]"),
    ] {
        for dead_time in [0.0, 0.03, 0.3, 0.77] {
            let plant = continuous(&format!("{form} | delay = {dead_time}"), "0");
            assert_step(&plant, (0, 0), dead_time, response);
            assert_eq!(plant.c1, plant.c);
        }
    }
}

#[test]
fn repeated_poles_of_a_high_order_keep_their_response() {
    let erlang = |t: f64| {
        let terms = (1..6).scan(1.0, |term, k| {
            *term *= t / f64::from(k);
            Some(*term)
        });
        1.0 - (-t).exp() * (1.0 + terms.sum::<f64>())
    };
    let plant = continuous("num = 1 | den = [1, 6, 15, 20, 15, 6, 1]", "0");
    assert_step(&plant, (0, 0), 0.0, erlang);
    assert_eq!(plant.b1, plant.b);
    assert_step(&continuous("gain = 6 | poles = [0, 0, 0]", "0"), (0, 0), 0.0, |t| t.powi(3));
}

/// How many poles lie on or outside the unit circle: the rank that a high power of `A` keeps.
fn lasting_modes(plant: &Plant, growth: f64) -> usize {
    (&plant.a / growth).pow(4000).rank(1e-7)
}

#[test]
fn a_transfer_matrix_has_one_copy_of_a_shared_pole() {
    let ramp = |t: f64| t - 1.0 + (-t).exp();
    let row = continuous(
        "num = [[[1], [-2]]] | den = [[[1, 0], [1, 1, 0]]] | delay = [0.25, 0.6]",
        "[0, 0]",
    );
    assert_eq!(lasting_modes(&row, 1.0), 1);
    assert_step(&row, (0, 0), 0.25, |t| t);
    assert_step(&row, (0, 1), 0.6, |t| -2.0 * ramp(t));

    let column =
        continuous("num = [[[1]], [[3]]] | den = [1, -0.5] | delay = [[0.1], [0.45]]", "[0, 0]");
    assert_eq!(lasting_modes(&column, (0.5 * STEP).exp()), 1);
    assert_step(&column, (0, 0), 0.1, |t| 2.0 * (0.5 * t).exp_m1());
    assert_step(&column, (1, 0), 0.45, |t| 6.0 * (0.5 * t).exp_m1());

    for (gains, rank) in [("[[1, 2], [3, 6]]", 1), ("[[1, 2], [3, 6.001]]", 2)] {
        let square = continuous(
            &format!("num = {gains} | den = [[[1, 1, 0], [1, 0]], [[1, 0], [1, 0]]]"),
            "'[0 0; 0 0]'",
        );
        assert_eq!(lasting_modes(&square, 1.0), rank);
        assert_step(&square, (0, 0), 0.0, ramp);
        assert_step(&square, (1, 0), 0.0, |t| 3.0 * t);
    }
}

#[test]
fn a_discrete_plant_is_exact_unless_it_answers_at_once() {
    let model = |delay| {
        parse(&text(
            &format!("time = 'discrete' | num = [2, 0] | den = [1, -1] | delay = {delay}"),
            "0",
        ))
    };
    assert_eq!(model(0.3).warnings, [""; 0]);
    assert_step(&model(0.3).plant.unwrap(), (0, 0), 0.2, |t| 20.0 * t);
    assert!(model(0.0).warnings[0].contains("input of the step before"));
}

#[test]
fn a_transfer_function_has_no_states_to_refer_to() {
    let plant = "sample_time = 1\n[plant]\ntime = 'continuous'\nnum = 1\nden = [1, 1]";
    refused(
        model_file::parse(&format!("{plant}\nx0 = 1\n[controller]\nD = 1")),
        "plant.x0 refers to states",
    );
    refused(
        model_file::parse(&format!("{plant}\n[controller]\nK = 1\nL = 1")),
        "controller.L refers to the plant's states",
    );
}
