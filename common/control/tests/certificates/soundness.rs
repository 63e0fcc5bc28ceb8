//! No disturbance beats a certificate, and a certificate can be checked from its export alone.

use control::certificate::{Approach, Effort, Loop};
use control::model::Model;
use control::{Matrix, Vector};
use nalgebra::stack;
use serde_json::Value;

use crate::loops::{nominal, random};

/// The worst `(w, v)` over `steps` for the loop that resets every `period` steps, by power
/// iteration on the loop and its adjoint.
#[allow(clippy::toplevel_ref_arg)]
fn worst_disturbance(model: &Model, period: usize, steps: usize, rounds: usize) -> Vec<Vector> {
    let (p, k) = (model.plant.as_ref().unwrap(), &model.controller);
    let (n, nu) = (p.a.nrows() + k.states(), k.inputs());
    // One step as a map from (x, xc, w, v) to (x⁺, xc⁺, z).
    let step = |memory: f64| {
        let y = stack![
            p.c,
            Matrix::zeros(p.c.nrows(), k.states()),
            p.f1,
            Matrix::zeros(p.c.nrows(), k.f2.ncols())
        ];
        let u = &k.d * &y
            + stack![Matrix::zeros(nu, p.a.nrows()), k.c, Matrix::zeros(nu, p.b1.ncols()), k.f2];
        stack![p.a, 0, p.b1, 0; 0, &k.a * memory, 0, k.b2; p.c1, 0, p.d1, 0]
            + stack![&p.b * &u; &k.b * y; &p.e * &u]
    };
    let maps = [step(1.0), step(0.0)];
    let map = |t: usize| &maps[usize::from(t.is_multiple_of(period))];
    let wave = |t: usize| Vector::from_fn(maps[0].ncols() - n, |i, _| ((t * t + i) as f64).sin());
    let mut signal: Vec<Vector> = (0..steps).map(wave).collect();
    for _ in 0..rounds {
        let mut state = Vector::zeros(n);
        for (t, value) in signal.iter_mut().enumerate() {
            let next = map(t) * stack![state; *value];
            (state, *value) = (next.rows_range(..n).into(), next.rows_range(n..).into());
        }
        state.fill(0.0);
        for (t, value) in signal.iter_mut().enumerate().rev() {
            let next = map(t).tr_mul(&stack![state; *value]);
            (state, *value) = (next.rows_range(..n).into(), next.rows_range(n..).into());
        }
        let size = signal.iter().map(Vector::norm_squared).sum::<f64>().sqrt();
        signal.iter_mut().for_each(|value| *value /= size);
    }
    signal
}

#[test]
fn the_reset_loop_beats_theorem_4_as_printed() {
    let model = model_file::load("batch-reactor").unwrap();
    let reset = nominal(&model).with(Approach::Reset, 10);
    let reached = reset.gain_on(worst_disturbance(&model, 10, 600, 300), 0).unwrap();
    assert!(reached > 1.93, "{reached} does not refute the printed 1.8710");
    assert!(reached <= reset.gain(Effort::Full).gain().unwrap());
}

fn shape(seed: u64) -> [usize; 4] {
    let seed = seed as usize;
    [1 + seed % 4, seed % 5, 1 + seed % 3, 1 + seed / 3 % 2]
}

#[test]
fn no_simulated_gain_exceeds_its_certificate() {
    let (mut certified, mut nearly_reached) = (0, 0);
    for seed in 0..60 {
        let (model, period) = (random(seed, shape(seed)), 1 + seed as usize % 7);
        let worst = [period, usize::MAX].map(|period| worst_disturbance(&model, period, 300, 30));
        let mut gains = Vec::new();
        for row in nominal(&model).table(period, 0.2) {
            let outcome = row.subject.gain(Effort::Full);
            let what = format!("seed {seed}, {}", row.key);
            assert_ne!(outcome.status(), "undecided", "{what}");
            gains.push(outcome.gain());
            let Some(bound) = outcome.gain() else {
                continue;
            };
            certified += 1;
            let reached = worst.clone().map(|w| row.subject.gain_on(w, seed).unwrap());
            let noise = row.subject.simulated_gain(500, seed).unwrap();
            assert!(noise.max(reached[0]).max(reached[1]) <= bound, "{what}");
            nearly_reached += usize::from(row.key == "reset" && reached[0] > 0.95 * bound);
        }
        if let Some(exact) = gains[4] {
            assert!((gains[3].unwrap() / exact - 1.0).abs() < 1e-3, "seed {seed}: {gains:?}");
        }
    }
    assert!(certified > 280 && nearly_reached > 40, "{certified} {nearly_reached}");
}

/// The largest singular value of the FIR loop's response, at its peak over a grid of frequencies.
fn fir_peak(subject: &Loop) -> f64 {
    let channels = subject.plant.b1.ncols() + subject.controller.b2.ncols();
    let at = |frequency: f64, direction: f64| {
        let wave = move |t: usize| {
            let phase = |i: usize| frequency * t as f64 + direction * i as f64;
            Vector::from_fn(channels, |i, _| phase(i).cos())
        };
        subject.gain_on((0..400).map(wave), 0).unwrap()
    };
    let grid = (0..=30).flat_map(|f| (0..6).map(move |d| at(0.1047 * f64::from(f), f64::from(d))));
    grid.fold(0.0, f64::max)
}

#[test]
fn fir_certificates_bound_every_sinusoid_even_for_an_unstable_controller() {
    for (seed, shape) in [(1, [2, 1, 1, 2]), (2, [2, 1, 3, 1]), (3, [1, 1, 2, 1])] {
        for pole in [0.7, 1.1] {
            let mut model = random(seed, shape);
            model.controller.a.fill(pole);
            model.controller.c *= 0.2;
            let subject = nominal(&model).with(Approach::Fir, 3);
            let (bound, peak) = (subject.gain(Effort::Full).gain().unwrap(), fir_peak(&subject));
            assert!((0.5 * bound..=bound).contains(&peak), "{seed} {pole}: {peak} of {bound}");
        }
    }
}

/// The paper's inequality, assembled from an exported certificate.
#[allow(clippy::toplevel_ref_arg)]
pub fn left_side(certificate: &Value) -> (Matrix, Matrix) {
    let read = |value: &Value, columns: usize| {
        let rows: Vec<Vec<f64>> = serde_json::from_value(value.clone()).unwrap();
        Matrix::from_row_iterator(rows.len(), columns, rows.into_iter().flatten())
    };
    let lifted = &certificate["lifted"];
    let [n, nw, nu] = ["A", "Bp", "Bu"].map(|key| lifted[key][0].as_array().unwrap().len());
    let part = |key: &str, columns| read(&lifted[key], columns);
    let whole =
        |key: &str| read(&certificate[key], certificate[key][0].as_array().map_or(0, Vec::len));
    let steps = certificate["lifted_steps"].as_u64().unwrap() as usize;
    let [q, s, r] =
        ["Q", "S", "R"].map(|key| Matrix::identity(steps, steps).kronecker(&whole(key)));
    let (x, all) = (whole("X"), Matrix::identity(n + nw + nu, n + nw + nu));
    let form = |outer: Matrix, middle: Matrix| outer.transpose() * middle * outer;
    let state = stack![all.rows(0, n); stack![part("A", n), part("Bp", nw), part("Bu", nu)]];
    let output = stack![all.rows(n, nw); stack![part("Cp", n), part("Dpp", nw), part("Dpu", nu)]];
    let error =
        stack![all.rows(n + nw, nu); stack![part("Cu", n), part("Dup", nw), Matrix::zeros(nu, nu)]];
    let left = form(state, stack![-&x, 0; 0, x])
        + form(output, stack![q, s; s.transpose(), r])
        + form(error, whole("Pu") * certificate["tau"].as_f64().unwrap());
    (left, x)
}

#[test]
fn exported_certificates_satisfy_the_papers_inequality() {
    for model in [model_file::load("batch-reactor").unwrap(), random(7, [3, 2, 2, 1])] {
        for row in nominal(&model).table(10, 0.1) {
            let outcome = row.subject.gain(Effort::Full);
            let mut exported = serde_json::to_value(outcome.certificate().unwrap()).unwrap();
            let (left, x) = left_side(&exported);
            assert!(left.symmetric_eigenvalues().max() < 0.0, "{}", row.key);
            assert!(x.symmetric_eigenvalues().min() > 0.0, "{}", row.key);
            assert_eq!(exported["Q"][0][0], -outcome.gain().unwrap().powi(2));
            exported["Q"][0][0] = 0.0.into();
            assert!(left_side(&exported).0.symmetric_eigenvalues().max() > 0.0);
        }
    }
}
