//! Gains that are known from elsewhere.

use control::certificate::{Approach, Doubt, Effort, Index, Outcome};
use control::model::Model;
use control::variant::Refresh;
use control::{Matrix, Vector};
use serde_json::Value;

use crate::loops::nominal;

fn references() -> serde_json::Map<String, Value> {
    let file: Value = serde_json::from_str(include_str!("../data/reference-gains.json")).unwrap();
    assert_eq!((file["period"].as_u64(), file["sector"].as_f64()), (Some(10), Some(0.223)));
    file["l2_gains"].as_object().unwrap().clone()
}

/// The references have six digits, so a bound may lie below one by half of the last.
#[track_caller]
fn assert_bounds(outcome: &Outcome, reference: Option<f64>, what: &str) {
    match (outcome.gain(), reference) {
        (Some(gain), Some(reference)) => {
            let ratio = gain / reference;
            assert!((1.0 - 5e-6..1.001).contains(&ratio), "{what}: {gain} for {reference}");
        }
        (None, None) => assert_ne!(outcome.status(), "undecided", "{what}"),
        (gain, _) => panic!("{what}: {gain:?} ({}) for {reference:?}", outcome.status()),
    }
}

#[test]
fn every_reference_gain_is_met() {
    for (name, gains) in references() {
        let model = model_file::load(&name).unwrap();
        let table = nominal(&model).table(10, 0.223);
        assert_eq!(table.len(), gains.as_object().unwrap().len());
        for row in table {
            for effort in [Effort::Rough, Effort::Full] {
                let what = format!("{name} {} {effort:?}", row.key);
                assert_bounds(&row.subject.gain(effort), gains[row.key].as_f64(), &what);
            }
        }
    }
}

/// The same loop in other units, with its gain multiplied by `input · output`. Also the factors
/// by which the controller's states grew.
fn rescaled(model: &Model, spread: f64, input: f64, output: f64) -> (Model, Vector) {
    let mut model = model.clone();
    let (p, k) = (model.plant.as_mut().unwrap(), &mut model.controller);
    let units = |n: usize, shift: usize| {
        let factors = Vector::from_fn(n, |i, _| spread.powi(((i + shift) % 3) as i32 - 1));
        (Matrix::from_diagonal(&factors), Matrix::from_diagonal(&factors.map(f64::recip)))
    };
    let ((x, per_x), (xc, per_xc)) = (units(p.a.nrows(), 0), units(k.states(), 2));
    let ((u, per_u), (y, per_y)) = (units(k.inputs(), 2), units(k.measurements(), 0));
    (p.a, p.b, p.c) = (&x * &p.a * &per_x, &x * &p.b * &per_u, &y * &p.c * &per_x);
    (p.b1, p.c1) = (&x * &p.b1 * input, &p.c1 * &per_x * output);
    (k.a, k.b) = (&xc * &k.a * &per_xc, &xc * &k.b * &per_y);
    (k.c, k.d) = (&u * &k.c * &per_xc, &u * &k.d * &per_y);
    (model, xc.diagonal())
}

#[test]
fn units_do_not_change_the_accuracy() {
    for (name, gains) in references() {
        for (spread, input, output) in
            [(1.0, 1e-3, 1.0), (1.0, 1.0, 1e4), (1e3, 1e4, 1e-7), (1e-4, 1e3, 1e3)]
        {
            let (model, growth) =
                rescaled(&model_file::load(&name).unwrap(), spread, input, output);
            for mut row in nominal(&model).table(10, 0.223) {
                if let Approach::Bootstrap { scales, .. } = &mut row.subject.approach {
                    scales.clone_from(&growth);
                }
                let reference = gains[row.key].as_f64().map(|gain| gain * input * output);
                let what = format!("{name} {} {spread} {input} {output}", row.key);
                assert_bounds(&row.subject.gain(Effort::Full), reference, &what);
            }
        }
    }
}

#[test]
fn a_nearly_singular_basis_does_not_change_the_accuracy() {
    for (name, gains) in references() {
        let mut model = model_file::load(&name).unwrap();
        let k = &mut model.controller;
        let n = k.states();
        // Any nearer, and rounding the pendulum's new matrices changes its true gain by 1e-4.
        let distance = if name == "pendulum" { 1e-2 } else { 1e-3 };
        let basis = Matrix::repeat(n, n, 1.0) + Matrix::identity(n, n) * distance;
        let inverse = basis.clone().try_inverse().unwrap();
        (k.a, k.b, k.c) = (&basis * &k.a * &inverse, &basis * &k.b, &k.c * &inverse);
        for row in nominal(&model).table(10, 0.223) {
            if !row.key.starts_with("bootstrap") {
                let what = format!("{name} {}", row.key);
                assert_bounds(&row.subject.gain(Effort::Full), gains[row.key].as_f64(), &what);
            }
        }
    }
}

/// `x⁺ = 0.5 x + w`, `z = x + direct · w`, by a static gain on an unstable plant.
fn first_order(direct: f64) -> Model {
    let text = format!(
        "name = 'lag'\nsample_time = 1\n[plant]\ntime = 'discrete'\nA = 1.5\nB = 1\nC = 1\n\
         D1 = {direct:?}\n[controller]\ntime = 'discrete'\nD = -1"
    );
    model_file::parse(&text).unwrap()
}

#[test]
fn a_static_gain_is_the_same_under_every_approach() {
    let model = first_order(0.0);
    for period in [1, 2, 1000] {
        for row in nominal(&model).table(period, 0.223) {
            assert_bounds(&row.subject.gain(Effort::Full), Some(2.0), row.key);
        }
    }
}

#[test]
fn an_output_that_nothing_reaches_has_no_gain() {
    let mut model = model_file::load("batch-reactor").unwrap();
    model.plant.as_mut().unwrap().c1.fill(0.0);
    for row in nominal(&model).table(10, 0.223) {
        let outcome = row.subject.gain(Effort::Full);
        assert!(outcome.gain().is_some_and(|gain| gain < 1e-6), "{} {:?}", row.key, outcome.gain());
    }
}

#[test]
fn passivity_is_certified_exactly_when_the_real_part_is_positive() {
    // The real part of 1 / (z - 0.5) is least at z = -1, where it is -2/3.
    for (direct, status) in [(0.668, "certified"), (0.665, "not_certified")] {
        let model = first_order(direct);
        let [q, s, r] = [0.0, -1.0, 0.0].map(|x| Matrix::repeat(1, 1, x));
        let index = Index::new(&model, q, s, r).unwrap();
        assert_eq!(nominal(&model).meets(&index, Effort::Full).status(), status);
    }
}

#[test]
fn a_gain_written_as_an_index_gives_the_same_answer() {
    let model = model_file::load("batch-reactor").unwrap();
    for row in nominal(&model).table(10, 0.223) {
        let gain = references()["batch-reactor"][row.key].as_f64().unwrap();
        for (factor, status) in [(1.001, "certified"), (0.999, "not_certified")] {
            let q = Matrix::identity(4, 4) * -(factor * gain).powi(2);
            let index = Index::new(&model, q, Matrix::zeros(4, 2), Matrix::identity(2, 2)).unwrap();
            assert_eq!(row.subject.meets(&index, Effort::Full).status(), status, "{}", row.key);
        }
    }
}

#[test]
fn the_three_kinds_of_no_result_are_kept_apart() {
    let pendulum = model_file::load("pendulum").unwrap();
    let table = nominal(&pendulum).table(10, 0.223);
    let statuses: Vec<_> =
        table.iter().map(|row| row.subject.gain(Effort::Full).status()).collect();
    assert_eq!(
        statuses,
        ["certified", "not_certified", "not_certified", "unstable", "unstable", "unstable"]
    );
    let motor = model_file::load("dc-motor").unwrap();
    let long = nominal(&motor).with(Approach::Fir, 1000).gain(Effort::Full);
    assert!(matches!(long, Outcome::Undecided(Doubt::Size)), "{}", long.status());
}

#[test]
fn a_period_far_beyond_the_settling_time_changes_nothing() {
    let model = model_file::load("batch-reactor").unwrap();
    let [long, longer] = [100, 1000].map(|period| nominal(&model).table(period, 0.223));
    for (long, longer) in long.iter().zip(longer) {
        let expected = long.subject.gain(Effort::Full).gain().unwrap() * 0.9998;
        assert_bounds(&longer.subject.gain(Effort::Full), Some(expected), long.key);
    }
}

#[test]
fn pipelining_amplifies_the_error_of_an_unstable_controller() {
    let model = model_file::load("pendulum").unwrap();
    for (refresh, expected) in [(Refresh::Blocking, 8e-4), (Refresh::Pipelined, 8e-8)] {
        let scales = Vector::repeat(4, 1.0);
        let approach = Approach::Bootstrap { refresh, sector: 0.0, scales };
        let sector = nominal(&model).with(approach, 10).tolerated_sector().unwrap();
        assert!((sector / expected - 1.0).abs() < 0.07, "{refresh}: {sector}");
    }
}

#[test]
fn idle_states_do_not_change_a_gain() {
    // They make the loop large enough to be searched on its frequency response.
    for (name, gains) in references() {
        let mut model = model_file::load(&name).unwrap();
        let p = model.plant.as_mut().unwrap();
        let (own, n) = (p.a.nrows(), p.a.nrows() + 50);
        p.a.resize_mut(n, n, 0.0);
        (own..n).for_each(|i| p.a[(i, i - 1)] = 0.5);
        [&mut p.b, &mut p.b1].into_iter().for_each(|m| m.resize_vertically_mut(n, 0.0));
        [&mut p.c, &mut p.c1].into_iter().for_each(|m| m.resize_horizontally_mut(n, 0.0));
        for row in nominal(&model).table(10, 0.223) {
            let what = format!("{name} {}", row.key);
            assert_bounds(&row.subject.gain(Effort::Full), gains[row.key].as_f64(), &what);
        }
    }
}

#[test]
fn each_point_of_a_sweep_is_as_tight_as_a_search_of_its_own() {
    let model = model_file::load("four-tank").unwrap();
    let nominal_gain = nominal(&model).gain(Effort::Quick).gain();
    for row in nominal(&model).table(10, 0.223) {
        for point in row.subject.sweep(nominal_gain, Some(14)).points {
            let alone = row.subject.with(row.subject.approach.clone(), point.period);
            let (found, least) = (point.l2_gain, alone.gain(Effort::Full).gain());
            assert_eq!(found.is_some(), least.is_some(), "{} {point:?}", row.key);
            let ratio = found.zip(least).map_or(1.0, |(found, least)| found / least);
            assert!((0.9999..1.001).contains(&ratio), "{} {point:?}: {ratio}", row.key);
        }
    }
}

#[test]
fn a_sweep_names_the_first_periods_that_qualify() {
    let model = model_file::load("batch-reactor").unwrap();
    let nominal_gain = nominal(&model).gain(Effort::Quick).gain();
    for approach in [Approach::Reset, Approach::Fir] {
        let at = |period| nominal(&model).with(approach.clone(), period);
        let sweep = at(10).sweep(nominal_gain, None);
        let stable =
            (1..).find(|&period| at(period).simulated_gain(3000, 0).is_some_and(|g| g < 1e3));
        assert_eq!(sweep.shortest_stable, stable);
        let near = |&period: &usize| {
            at(period).gain(Effort::Full).gain().is_some_and(|g| g < 1.05 * 1.84634)
        };
        assert_eq!(sweep.shortest_within_5_percent, (1..).find(near));
        assert_eq!(at(10).sweep(nominal_gain, Some(3)).points, sweep.points[..3]);
    }
}
