//! Loops behind a delay, against a frequency sweep and a simulation that know no queue of states.

use std::collections::VecDeque;

use control::gate::{WayOut, check, check_bootstrap, largest_delay};
use control::model::{MAX_DELAY_STEPS, Model};
use control::scaling::convert;
use control::variant::{Refresh, Variant};
use control::{Matrix, Vector};
use nalgebra::{Complex, DMatrix, stack};

use crate::gate::ways_out;
use crate::loops::random;

/// The peak gain from `(w, v)` to `z`, with the delay as the factor `z⁻ᵈ`.
#[allow(clippy::toplevel_ref_arg)]
pub fn swept_gain(model: &Model) -> f64 {
    let (p, k) = (model.plant.as_ref().unwrap(), &model.controller);
    let at = |angle: f64| {
        let turn = |angle: f64| Complex::new(angle.cos(), angle.sin());
        let complex = |m: &Matrix| m.map(Complex::from);
        let eye = |n: usize| DMatrix::<Complex<f64>>::identity(n, n);
        let [plant, law] = [&p.a, &k.a]
            .map(|a| (eye(a.nrows()) * turn(angle) - complex(a)).try_inverse().unwrap());
        let of_plant = |c, b| complex(c) * &plant * complex(b);
        let late = turn(-angle * model.delay_steps as f64);
        let of_law = |b, d| (complex(&k.c) * &law * complex(b) + complex(d)) * late;
        let feedback = of_law(&k.b, &k.d);
        let closed = (eye(k.inputs()) - &feedback * of_plant(&p.c, &p.b)).try_inverse().unwrap();
        let through = (of_plant(&p.c1, &p.b) + complex(&p.e)) * closed;
        let from_w = of_plant(&p.c1, &p.b1)
            + complex(&p.d1)
            + &through * feedback * (of_plant(&p.c, &p.b1) + complex(&p.f1));
        stack![from_w, through * of_law(&k.b2, &k.f2)].singular_values().max()
    };
    let grid = (0..1500).map(|i| 1e-5 + std::f64::consts::PI * (f64::from(i) / 1499.0).powi(2));
    let (coarse, _) =
        grid.map(|angle| (angle, at(angle))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    (-200..=200).map(|i| at(coarse * (1.0 + 1e-4 * f64::from(i)))).fold(0.0, f64::max)
}

/// Whether the free motion has died away after many steps.
fn comes_to_rest(model: &Model) -> bool {
    let (p, k) = (model.plant.as_ref().unwrap(), &model.controller);
    let (mut x, mut xc) = (Vector::repeat(p.a.nrows(), 1.0), Vector::zeros(k.states()));
    let mut in_flight = VecDeque::from(vec![Vector::zeros(k.inputs()); model.delay_steps]);
    let mut peaks = [0.0f64; 2];
    for t in 0..20_000 {
        let y = &p.c * &x;
        in_flight.push_back(&k.c * &xc + &k.d * &y);
        xc = &k.a * xc + &k.b * y;
        x = &p.a * x + &p.b * in_flight.pop_front().unwrap();
        if !(1e-20..1e20).contains(&x.norm()) {
            return x.norm() < 1.0;
        }
        peaks[t / 10_000] = peaks[t / 10_000].max(x.norm());
    }
    peaks[1] < peaks[0]
}

fn lag(gain: f64) -> Model {
    let text = format!(
        "sample_time = 0.02\nname = 'lag'\n[plant]\ntime = 'discrete'\nA = 0.95\nB = 0.05\nC = 1\n\
         [controller]\ntime = 'discrete'\nKp = {gain:?}\nKi = {gain:?}"
    );
    model_file::parse(&text).unwrap()
}

#[test]
fn a_delayed_gain_agrees_with_a_frequency_sweep() {
    let models = (0..12).map(|seed| random(seed, [3, 2, 1 + seed as usize % 2, 2]));
    let mut compared = 0;
    for model in models.chain([lag(2.0)]) {
        for model in [1, 4, 15].map(|steps| model.with_delay(steps)) {
            let Ok(clearance) = check(&model, Variant::IntegerObserver, 10) else { continue };
            let ratio = clearance.certified_gain.unwrap() / swept_gain(&model);
            assert!((1.0..1.001).contains(&ratio), "{} {}: {ratio}", model.name, model.delay_steps);
            compared += 1;
        }
    }
    assert!(compared > 15, "{compared}");
}

#[test]
fn the_largest_delay_is_the_last_that_comes_to_rest() {
    let models = (0..12).map(|seed| random(seed, [3, 2, 1 + seed as usize % 3, 2]));
    for model in models.chain([0.7, 2.0, 8.0, 30.0].map(lag)) {
        let largest = largest_delay(&model).unwrap();
        assert!(comes_to_rest(&model.with_delay(largest)), "{}: {largest}", model.name);
        assert!(largest == MAX_DELAY_STEPS || !comes_to_rest(&model.with_delay(largest + 1)));
    }
}

#[test]
fn a_destabilising_delay_is_refused_with_the_largest_that_is_not() {
    let model = lag(2.0);
    let largest = largest_delay(&model).unwrap();
    check(&model.with_delay(largest), Variant::Reencrypt, 10).unwrap();
    for late in [largest + 1, 60].map(|steps| model.with_delay(steps)) {
        let scales = Vector::repeat(late.controller.states(), 1.0);
        let bootstrap = check_bootstrap(&late, 10, Refresh::Blocking, 1e-6, &scales);
        for rejection in [check(&late, Variant::Reencrypt, 10), bootstrap].map(Result::unwrap_err) {
            assert_eq!(ways_out(&rejection), [WayOut::Delay(largest)]);
            assert!(rejection.to_string().contains(&format!("delay_steps = {largest},")));
        }
    }
}

#[test]
fn a_controller_that_predicts_is_rebuilt_for_each_delay() {
    let text = "name = 'lag'\nsample_time = 1\n[plant]\ntime = 'discrete'\nA = 0.95\nB = 1\nC = 1\n\
        [controller]\ntime = 'discrete'\nK = 0.9\nL = 0.9";
    let model = model_file::parse(text).unwrap();
    assert_eq!(largest_delay(&model), Some(MAX_DELAY_STEPS));
    let late = model.with_delay(6);
    let gain = check(&late, Variant::Reencrypt, 10).unwrap().certified_gain.unwrap();
    assert!((1.0..1.001).contains(&(gain / swept_gain(&late))), "{gain}");
}

#[test]
fn a_delay_too_long_to_analyse_is_refused_before_the_loop_is_built() {
    let model = random(3, [2, 1, 40, 1]).with_delay(MAX_DELAY_STEPS);
    let rejection = check(&model, Variant::Reencrypt, 10).unwrap_err();
    assert!(rejection.to_string().contains("has 8003 states"), "{rejection}");
    assert!(matches!(ways_out(&rejection), [WayOut::Delay(..=25)]), "{rejection}");
}

#[test]
fn a_conversion_is_stable_behind_the_delay_that_it_was_made_for() {
    let mut model = lag(2.0).with_delay(3);
    model.controller.a.fill(0.9);
    let controller = convert(&model).unwrap().controller;
    assert!(controller.states() > 1 && comes_to_rest(&Model { controller, ..model }));
}

#[test]
fn the_models_warnings_reach_every_clearance() {
    let model = Model { warnings: vec!["mind this".into()], ..lag(2.0) };
    let scales = Vector::repeat(model.controller.states(), 1.0);
    for model in [Model { plant: None, ..model.clone() }, model] {
        let bootstrap = check_bootstrap(&model, 10, Refresh::Blocking, 1e-6, &scales);
        for clearance in [check(&model, Variant::Fir, 10), bootstrap] {
            assert_eq!(clearance.unwrap().warnings[0], "mind this");
        }
    }
}
