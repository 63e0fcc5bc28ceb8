//! A model from matrices, stepped in real time with a deadline, until another thread stops it:
//! `cargo run -p plant --example deadline`.

use std::thread;
use std::time::{Duration, Instant};

use plant::{Canceller, Controller, Error, ErrorKind, Model, Options, Scheme, Table};

const SAMPLE_TIME: Duration = Duration::from_millis(20);

fn motor() -> Result<Model, Error> {
    let plant = Table::new().with("time", "discrete").with("A", [[0.9]]).with("B", [[3.0]]);
    let pi = Table::new().with("time", "continuous").with("Kp", 0.06).with("Ki", 0.25);
    Model::from_table(
        &Table::new()
            .with("sample_time", SAMPLE_TIME.as_secs_f64())
            .with("plant", plant.with("C", [[1.0]]))
            .with("controller", pi)
            .with("actuator", Table::new().with("min", 0).with("max", 12))
            .with("signals", Table::new().with("setpoint", 300)),
    )
}

fn main() -> Result<(), Error> {
    let stop = Canceller::new();
    // Put `.cloud("HOST:PORT").keys("lab/plant")` in place of `.local()` for another host.
    let options = Options::new().scheme(Scheme::Rgsw).local().canceller(&stop);
    let mut controller = Controller::connect(&motor()?, &options)?;
    println!("{:#?}", controller.certificate());
    thread::spawn(move || {
        thread::sleep(Duration::from_secs(2));
        stop.cancel();
    });

    let (mut speed, mut sampled) = (0.0, Instant::now());
    loop {
        let input = match controller.step_by(&[speed], sampled + SAMPLE_TIME / 2) {
            Err(error) if error.kind() == ErrorKind::Cancelled => break,
            input => input?,
        };
        speed = 0.9 * speed + 3.0 * input.u[0];
        controller.take_warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        sampled += SAMPLE_TIME;
        thread::sleep(sampled.saturating_duration_since(Instant::now()));
    }
    println!("{speed:.1} rad/s, after {:#?}", controller.statistics());
    Ok(())
}
