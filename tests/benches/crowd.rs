//! Many plants in real time on one cloud, driven from one process through the library. Prints one
//! line of JSON.
//!
//! Each plant is a simulated batch reactor with a key and a connection of its own, and their
//! sampling instants are spread evenly over a sample. A few threads share the plants out and step
//! them in turn. A step's latency counts from its instant, so it includes any wait for the thread.

use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use control::simulation::{Disturbance, Simulator};
use plant::{Controller, Model, Options, Scheme};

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
    steps: u32,
    /// To step the plants. Fewer leave a core idle while they wait, and many more fill its caches
    #[arg(long, default_value_t = 16)]
    threads: usize,
    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

/// One closed loop.
struct Rig<'a> {
    controller: Controller,
    reactor: Simulator<'a>,
    disturbance: Disturbance,
    /// From the start of each sample to this rig's instant.
    offset: Duration,
}

/// Steps the `rigs` in turn, and returns how long after its instant each input was in hand.
fn drive(rigs: &mut [Rig], samples: impl Iterator<Item = Instant>) -> Vec<Duration> {
    let (mut y, mut latencies) = (Vec::new(), Vec::new());
    for sample in samples {
        for Rig { controller, reactor, disturbance, offset } in rigs.iter_mut() {
            let instant = sample + *offset;
            thread::sleep(instant.saturating_duration_since(Instant::now()));
            reactor.measure(disturbance.draw(), &mut y);
            let u = controller.step(&y).expect("a step");
            latencies.push(instant.elapsed());
            reactor.apply(&u);
        }
    }
    latencies
}

fn main() {
    let Flags { cloud: Some(cloud), plants, steps, threads, .. } = Flags::parse() else {
        return eprintln!("give --cloud, as `benches/run crowd` does");
    };
    let (model, options) =
        (Model::load(MODEL).expect("built in"), Options::new().scheme(Scheme::Rgsw).cloud(cloud));
    let simulated = model_file::load(MODEL).expect("built in");
    let sample = Duration::from_secs_f64(model.sample_time());
    let rig = |number: usize| Rig {
        controller: Controller::connect(&model, &options).expect("room in the cloud"),
        reactor: Simulator::new(simulated.plant.as_ref().expect("a plant")),
        disturbance: Disturbance::new(&simulated.signals.disturbance_std, number as u64),
        offset: sample.mul_f64(number as f64 / plants as f64),
    };
    let share = |first| Vec::from_iter((first..plants).step_by(threads).map(rig));
    let mut shares = Vec::from_iter((0..threads).map(share));

    let start = Instant::now() + LEAD;
    let samples = (0..steps).map(|step| start + step * sample);
    let mut latencies = thread::scope(|scope| {
        let driving = shares.iter_mut().map(|rigs| scope.spawn(|| drive(rigs, samples.clone())));
        let threads = Vec::from_iter(driving).into_iter();
        Vec::from_iter(threads.flat_map(|thread| thread.join().expect("no plant fails")))
    });
    latencies.sort();
    let micros =
        |share: f64| latencies[(share * (latencies.len() - 1) as f64) as usize].as_secs_f64() * 1e6;
    let missed = latencies.iter().filter(|latency| **latency > sample).count();
    let figures = serde_json::json!({
        "plants": plants, "steps": latencies.len(), "missed": missed, "median_us": micros(0.5),
        "p99_us": micros(0.99), "longest_us": micros(1.0),
    });
    println!("{figures}");
}
