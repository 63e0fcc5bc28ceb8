//! Many plants in real time on one cloud, driven from one process through the library. Prints one
//! line of JSON.
//!
//! Each plant has a thread and a simulated batch reactor, and their sampling instants are spread
//! evenly over a sample. The clocks start once all are connected.

use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use control::Vector;
use plant::{Controller, Model, Options, Scheme};
use tests::law::close_loop;

const MODEL: &str = "batch-reactor";
/// From the last connection to the first step.
const LEAD: Duration = Duration::from_secs(1);

#[derive(Parser)]
struct Flags {
    /// The cloud, on loopback
    #[arg(long, value_name = "HOST:PORT")]
    cloud: Option<String>,
    #[arg(long, default_value_t = 2000)]
    plants: usize,
    /// Enough for every plant to begin a second block
    #[arg(long, default_value_t = 1100)]
    steps: usize,
    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

/// How long after its instant each of one plant's inputs was in hand.
fn drive(mut controller: Controller, steps: usize, first: Instant) -> Vec<Duration> {
    let (model, mut latencies) =
        (model_file::load(MODEL).expect("built in"), Vec::with_capacity(steps));
    close_loop(&model, steps, |y| {
        let instant = first + Duration::from_secs_f64(model.sample_time * latencies.len() as f64);
        thread::sleep(instant.saturating_duration_since(Instant::now()));
        let u = controller.step(y.as_slice()).expect("a step");
        latencies.push(instant.elapsed());
        Vector::from(u)
    });
    latencies
}

fn main() {
    let Flags { cloud: Some(cloud), plants, steps, .. } = Flags::parse() else {
        return eprintln!("give --cloud, as `benches/run crowd` does");
    };
    let (model, options) =
        (Model::load(MODEL).expect("built in"), Options::new().scheme(Scheme::Rgsw).cloud(cloud));
    let sample = Duration::from_secs_f64(model.sample_time());
    let (connected, start) = (&Barrier::new(plants), &OnceLock::new());
    let mut latencies = thread::scope(|scope| {
        let threads = Vec::from_iter((0..plants).map(|number| {
            let controller = Controller::connect(&model, &options).expect("room in the cloud");
            scope.spawn(move || {
                connected.wait();
                let first = *start.get_or_init(|| Instant::now() + LEAD)
                    + sample.mul_f64(number as f64 / plants as f64);
                drive(controller, steps, first)
            })
        }));
        Vec::from_iter(
            threads.into_iter().flat_map(|thread| thread.join().expect("no plant fails")),
        )
    });
    latencies.sort();
    let micros =
        |share: f64| latencies[(share * (latencies.len() - 1) as f64) as usize].as_secs_f64() * 1e6;
    let missed = latencies.iter().filter(|latency| **latency > sample).count();
    let figures = serde_json::json!({
        "plants": plants, "steps": latencies.len(), "missed": missed, "median_us": micros(0.5), "longest_us": micros(1.0),
    });
    println!("{figures}");
}
