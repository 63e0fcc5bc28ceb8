//! The certificate with saturation, against the nonlinear loop and the circle criterion.

use std::collections::VecDeque;

use control::certificate::{Effort, Obstacle, Saturation};
use control::gate::check;
use control::model::{Actuator, Model};
use control::variant::Variant;
use control::{Matrix, Vector};
use nalgebra::Complex;

use crate::loops::random;
use crate::soundness::left_side;

fn limited(model: Model, min: f64, max: f64) -> Model {
    let each = |x| Vector::repeat(model.controller.inputs(), x);
    let actuator = Actuator { min: each(min), max: each(max), rate: each(f64::INFINITY) };
    Model { actuator: Some(actuator), ..model }
}

/// The norm of `z` over that of `(w, v)`, from rest, and the number of steps at a limit.
fn simulated(model: &Model, drive: impl Fn(usize, usize) -> f64) -> (f64, usize) {
    let (p, k) = (model.plant.as_ref().unwrap(), &model.controller);
    let Actuator { min, max, .. } = model.actuator.as_ref().unwrap();
    let (mut x, mut xc) = (Vector::zeros(p.a.nrows()), Vector::zeros(k.states()));
    let mut in_flight = VecDeque::from(vec![Vector::zeros(k.inputs()); model.delay_steps]);
    let (mut supplied, mut seen, mut saturated) = (0.0, 0.0, 0);
    for t in 0..200 {
        let w = Vector::from_fn(p.b1.ncols(), |i, _| drive(t, i));
        let v = Vector::from_fn(k.b2.ncols(), |i, _| drive(t, w.len() + i));
        let y = &p.c * &x + &p.f1 * &w;
        in_flight.push_back(&k.c * &xc + &k.d * &y + &k.f2 * &v);
        let wanted = in_flight.pop_front().unwrap();
        let applied = wanted.sup(min).inf(max);
        saturated += usize::from(applied != wanted);
        seen += (&p.c1 * &x + &p.e * &applied + &p.d1 * &w).norm_squared();
        supplied += w.norm_squared() + v.norm_squared();
        xc = &k.a * xc + &k.b * y + &k.b2 * v + &model.anti_windup * (&applied - wanted);
        x = &p.a * x + &p.b * applied + &p.b1 * w;
    }
    (f64::sqrt(seen / supplied), saturated)
}

#[test]
fn no_signal_of_any_size_beats_the_certificate() {
    let (mut certified, mut nearly_reached) = (0, 0);
    for seed in 0..30 {
        let inputs = 1 + seed as usize % 2;
        let model = random(seed, [2, 2, inputs, 1]).with_delay(seed as usize % 3);
        let mut model = limited(model, -0.3, 1.0);
        model.anti_windup =
            Matrix::from_fn(2, inputs, |i, j| 0.3 * ((i + 2 * j) as f64 + seed as f64).sin());
        let saturation = Saturation::of(&model, Effort::Full).unwrap();
        let Some(bound) = saturation.gain() else { continue };
        let (mut worst, mut saturated) = (0.0f64, 0);
        for (size, frequency) in
            [0.01, 3.0, 1e4].into_iter().flat_map(|s| (0..5).map(move |f| (s, f)))
        {
            let phase = |t: usize| std::f64::consts::FRAC_PI_4 * (frequency * t) as f64;
            let (gain, steps) = simulated(&model, |t, i| size * (phase(t) + i as f64).cos());
            (worst, saturated) = (worst.max(gain), saturated + steps);
        }
        assert!(worst <= bound && saturated > 500, "seed {seed}: {worst} of {bound}");
        let (left, x) = left_side(&serde_json::to_value(saturation.certificate()).unwrap());
        assert!(left.symmetric_eigenvalues().max() < 0.0 && x.symmetric_eigenvalues().min() > 0.0);
        certified += 1;
        nearly_reached += usize::from(worst > 0.6 * bound);
    }
    assert!(certified >= 10 && nearly_reached >= 5, "{certified} {nearly_reached}");
}

/// A first-order plant under `u = xc - kp y`, `xc⁺ = xc - 0.05 y + baw (applied - wanted)`.
fn pi_loop(pole: f64, kp: f64, baw: f64) -> Model {
    let text = format!(
        "name = 'pi'\nsample_time = 1\n[plant]\ntime = 'discrete'\nA = {pole:?}\nB = 0.1\nC = 1\n\
         [controller]\ntime = 'discrete'\nA = 1\nB = -0.05\nC = 1\nD = {:?}\nBaw = {baw:?}",
        -kp
    );
    limited(model_file::parse(&text).unwrap(), 0.0, 1.0)
}

#[test]
fn one_input_is_certified_exactly_when_the_circle_criterion_holds() {
    let mut seen = [0; 2];
    for (kp, baw, delay) in [0.05, 0.2, 3.0].into_iter().flat_map(|kp| {
        [0.0003, 0.003, 0.3]
            .into_iter()
            .flat_map(move |baw| [0, 1, 3].map(|delay| (kp, baw, delay)))
    }) {
        // One plus the response of minus what is wanted to what is applied.
        let holds = (1..4000).all(|i| {
            let angle = std::f64::consts::PI * (f64::from(i) / 3999.0).powi(2);
            let z = Complex::new(angle.cos(), angle.sin());
            let (late, sum) = (z.powi(-delay), (z - 1.0).inv());
            let around = late * (sum * 0.05 + kp) * 0.1 / (z - 0.95);
            ((around + 1.0) / (late * sum * baw + 1.0)).re > 0.0
        });
        let model = pi_loop(0.95, kp, baw).with_delay(delay as usize);
        let gain = Saturation::of(&model, Effort::Full).unwrap().gain();
        assert_eq!(gain.is_some(), holds, "{kp} {baw} {delay}");
        seen[usize::from(holds)] += 1;
    }
    assert!(seen[0] >= 5 && seen[1] >= 5, "{seen:?}");
}

#[test]
fn the_units_of_the_inputs_do_not_change_the_gain() {
    let gain = |model: &Model| Saturation::of(model, Effort::Full).unwrap().gain();
    let mut compared = 0;
    for seed in 0..8 {
        let mut model = limited(random(seed, [3, 1, 2, 2]), -1.0, 1.0);
        let Some(expected) = gain(&model) else { continue };
        let (p, k) = (model.plant.as_mut().unwrap(), &mut model.controller);
        [&mut p.b, &mut p.e].into_iter().for_each(|m| m.column_mut(0).scale_mut(1e-4));
        [&mut k.c, &mut k.d, &mut k.f2].into_iter().for_each(|m| m.row_mut(0).scale_mut(1e4));
        assert!((gain(&model).unwrap() / expected - 1.0).abs() < 0.02, "seed {seed}");
        compared += 1;
    }
    assert!(compared >= 2, "{compared}");
}

#[test]
fn what_holds_only_within_the_limits_says_why() {
    let good = pi_loop(0.95, 1.0, 0.1);
    assert!(Saturation::of(&good, Effort::Full).unwrap().gain().is_some());
    let mut slewed = good.clone();
    slewed.actuator.as_mut().unwrap().rate.fill(10.0);
    for (model, expected) in [
        (slewed, Obstacle::RateLimit),
        (limited(good.clone(), 0.5, 1.0), Obstacle::OperatingPoint),
        (pi_loop(1.01, 3.0, 0.1), Obstacle::UnstablePlant),
        (pi_loop(1.0, 3.0, 0.1), Obstacle::UnstablePlant),
        (pi_loop(0.95, 1.0, 0.0), Obstacle::Windup),
        (pi_loop(0.95, 0.05, 0.0003), Obstacle::Sector),
        (pi_loop(0.95, 30.0, 0.1), Obstacle::UnstableLoop),
    ] {
        let found = Saturation::of(&model, Effort::Full);
        assert!(matches!(found, Some(Saturation::Local(o)) if o == expected), "{expected}");
    }
    assert!(Saturation::of(&Model { actuator: None, ..good }, Effort::Full).is_none());
}

#[test]
fn a_variant_without_anti_windup_says_so() {
    let model = pi_loop(0.95, 1.0, 0.1);
    for &variant in Variant::ALL {
        let lacks = matches!(variant, Variant::Reset | Variant::Fir | Variant::IntegerScaling);
        let warnings = check(&model, variant, 10).unwrap().warnings.concat();
        assert_eq!(warnings.contains("without anti-windup"), lacks, "{variant}");
    }
}
