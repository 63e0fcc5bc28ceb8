//! Prints the median time of a step, in microseconds: `time_steps MODEL HOST:PORT STEPS`.
//!
//! `benches/python_step.py` runs it in turn with the same loop in Python.

use std::hint::black_box;
use std::time::Instant;

use plant::{Controller, Model, Options, Scheme};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args = Vec::from_iter(std::env::args().skip(1));
    let [model, cloud, steps] = &args[..] else {
        return Err("usage: time_steps MODEL HOST:PORT STEPS".into());
    };
    let (model, options) = (Model::load(model)?, Options::new().scheme(Scheme::Rgsw).cloud(cloud));
    let mut controller = Controller::connect(&model, &options)?;
    let (mut y, mut times) = (vec![0.0; model.measurements()], Vec::new());
    for step in 0..steps.parse()? {
        // No plant answers `u`, so the signs alternate to keep an integrator in its range.
        y.fill(if step % 2_u64 == 0 { 0.1 } else { -0.1 });
        let began = Instant::now();
        black_box(controller.step(&y)?);
        times.push(began.elapsed());
    }
    times.sort();
    println!("{}", times.get(times.len() / 2).ok_or("STEPS is zero")?.as_secs_f64() * 1e6);
    Ok(())
}
