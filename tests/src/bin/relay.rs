//! The benchmarks' slow link, as a program. It prints `listening on HOST:PORT`, and runs until it
//! is killed.

use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, ValueEnum};
use tests::relay::{Relay, Route};

/// Stand between a plant and a cloud on loopback, as a slow link would.
#[derive(Parser)]
#[command(after_help = "Example:\n  relay --cloud 127.0.0.1:7700 --link office")]
struct Cli {
    /// The cloud, on loopback
    #[arg(long, value_name = "HOST:PORT")]
    cloud: String,
    /// The link's delay and rates [default: no delay and no limit]
    #[arg(long)]
    link: Option<Named>,
    /// Another round trip
    #[arg(long, value_name = "MS", value_parser = number)]
    round_trip: Option<f64>,
    /// Another rate from the plant to the cloud
    #[arg(long, value_name = "MBIT/S", value_parser = number)]
    up: Option<f64>,
    /// Another rate back
    #[arg(long, value_name = "MBIT/S", value_parser = number)]
    down: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Named {
    /// 0.5 ms, 100 Mbit/s each way
    Lab,
    /// 20 ms, 20 Mbit/s up and 50 down
    Office,
    /// 50 ms, 5 Mbit/s up and 20 down
    Mobile,
}

fn number(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (1e-3..=1e6).contains(number));
    number.ok_or("expected a number from 0.001 to 1e6")
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let mut route = match cli.link {
        Some(Named::Lab) => Route::LAB,
        Some(Named::Office) => Route::OFFICE,
        Some(Named::Mobile) => Route::MOBILE,
        None => Route::new(Duration::ZERO, [f64::INFINITY; 2]),
    };
    for (lane, rate) in [(&mut route.up, cli.up), (&mut route.down, cli.down)] {
        lane.delay = cli.round_trip.map_or(lane.delay, |ms| Duration::from_secs_f64(ms / 2e3));
        lane.megabits_per_second = rate.unwrap_or(lane.megabits_per_second);
    }
    match Relay::start(&cli.cloud, route) {
        Ok(relay) => {
            println!("listening on {}", relay.address);
            loop {
                std::thread::park();
            }
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
