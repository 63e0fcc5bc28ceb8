//! A model in closed loop, written straight from the law in the manual.

use control::model::Model;
use control::{Matrix, Vector};
use nalgebra::{Complex, DMatrix, stack};

pub type C64 = Complex<f64>;

/// Reads a model whose lines are separated by ` | `.
#[track_caller]
pub fn parse(lines: &str) -> Model {
    model_file::parse(&lines.replace(" | ", "\n")).unwrap()
}

/// The text of a file in `tests/cases`.
pub fn case_text(name: &str) -> String {
    let path = format!("{}/../../tests/cases/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

#[track_caller]
pub fn case(name: &str) -> Model {
    parse(&case_text(name))
}

/// One step of a run, in absolute values.
pub struct Step {
    pub y: Vector,
    pub wanted: Vector,
    pub applied: Vector,
}

/// A run with no disturbance, in which `setpoint` gives each step's `r` less its operating point.
pub fn run(model: &Model, steps: usize, setpoint: impl Fn(usize) -> Vector) -> Vec<Step> {
    let (plant, law, point) =
        (model.plant.as_ref().unwrap(), &model.controller, &model.operating_point);
    let (mut x, mut state) = (plant.x0.clone(), law.x0.clone());
    let mut computed = vec![&point.u * 0.0; model.delay_steps];
    let step = |t| {
        let (y, r) = (&plant.c * &x, setpoint(t));
        computed.push(&law.c * &state + &law.d * &y + &law.dr * &r);
        let wanted = &point.u + &computed[t];
        let clip = |limits: &control::model::Actuator| wanted.sup(&limits.min).inf(&limits.max);
        let applied = model.actuator.as_ref().map_or(wanted.clone(), clip);
        x = &plant.a * &x + &plant.b * (&applied - &point.u);
        state =
            &law.a * &state + &law.b * &y + &law.br * r + &model.anti_windup * (&applied - &wanted);
        Step { y: y + &point.y, wanted, applied }
    };
    (0..steps).map(step).collect()
}

/// A run at the model's own set-point.
pub fn run_as_written(model: &Model, steps: usize) -> Vec<Step> {
    run(model, steps, |_| model.signals.setpoint.clone())
}

/// The spectral radius, by Gelfand's formula.
pub fn radius(a: &Matrix) -> f64 {
    let (mut power, mut logarithm) = (a.clone(), 0.0);
    for doubling in 0..40 {
        let size = power.amax();
        if size == 0.0 {
            return 0.0;
        }
        logarithm += size.ln() / f64::from(doubling).exp2();
        power /= size;
        power = &power * &power;
    }
    logarithm.exp()
}

#[allow(clippy::toplevel_ref_arg)] // Inside `stack!`.
fn loop_matrix(model: &Model) -> Matrix {
    let (plant, law) =
        (model.plant.as_ref().unwrap().delayed(model.delay_steps), &model.controller);
    stack![&plant.a + &plant.b * &law.d * &plant.c, &plant.b * &law.c; &law.b * &plant.c, &law.a]
}

/// The spectral radius of the linear loop, with its delay.
pub fn loop_radius(model: &Model) -> f64 {
    radius(&loop_matrix(model))
}

/// That of the controller alone while its inputs are held at a limit, with its delay.
pub fn saturated_radius(model: &Model) -> f64 {
    let law = &model.controller;
    let mut held = model.clone();
    held.controller.b = -&model.anti_windup;
    held.controller.d = Matrix::zeros(law.inputs(), law.inputs());
    if model.delay_steps == 0 {
        return radius(&(&law.a - &model.anti_windup * &law.c));
    }
    // A plant that hands its input back a step later closes the loop through `Baw`.
    let inputs = law.inputs();
    let mut echo = parse(&format!(
        "sample_time = 1 | [plant] | time = 'discrete' | A = {:?} | B = {eye:?} | C = {eye:?} | [controller] | K = {eye:?}",
        vec![vec![0; inputs]; inputs],
        eye = (0..inputs)
            .map(|i| (0..inputs).map(|j| u8::from(i == j)).collect())
            .collect::<Vec<Vec<_>>>()
    ));
    (echo.controller, echo.delay_steps) = (held.controller, model.delay_steps - 1);
    loop_radius(&echo)
}

/// `C (z I - A)⁻¹ B`.
pub fn response(a: &Matrix, b: &Matrix, c: &Matrix, z: C64) -> DMatrix<C64> {
    let complex = |matrix: &Matrix| matrix.map(C64::from);
    let shifted = DMatrix::identity(a.nrows(), a.nrows()) * z - complex(a);
    complex(c) * shifted.lu().solve(&complex(b)).unwrap()
}

/// The largest gain from `w` to `z` over a grid of frequencies, for a plant without `F1` or `E`.
pub fn peak_gain(model: &Model) -> f64 {
    let (plant, a) = (model.plant.as_ref().unwrap(), loop_matrix(model));
    let b = plant.b1.clone().resize_vertically(a.nrows(), 0.0);
    let c = plant.c1.clone().resize_horizontally(a.nrows(), 0.0);
    let gain = |step: i32| {
        let z = C64::from_polar(1.0, std::f64::consts::PI * (f64::from(step) / 2000.0).powi(2));
        response(&a, &b, &c, z).singular_values().max()
    };
    (0..=2000).map(gain).fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} against {expected}");
}
