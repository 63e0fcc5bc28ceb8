//! The `cloud` command: starts a server, announces its address, and runs until a signal stops it.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, value_parser};
use console::{Stderr, Stdout, StopSignals};

use crate::config::{Config, Error};
use crate::descriptors;
use crate::server::Server;

/// How often the main thread looks for a signal.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

const EXAMPLES: &str = "\
Examples:
  cloud                                          serve plants on this host
  cloud --listen 0.0.0.0:7700 --keys lab/cloud   serve other hosts, after `keys init lab`
  cloud --listen 0.0.0.0:7700 --keys grid/cloud  serve the sites too, after `plant seal MODEL grid`
  cloud --log steps.csv --metrics 127.0.0.1:9700
  cloud --transcript seen.bin                    keep all that it sees, for `keys decrypt`";

/// Run plants' controllers on ciphertexts, without learning a signal, a state or a gain.
#[derive(Parser)]
#[command(name = "cloud", version, after_help = EXAMPLES)]
struct Cli {
    /// Where plants connect; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = protocol::DEFAULT_ADDRESS)]
    listen: String,
    /// This cloud's identity, from `keys init` or `plant seal`; without one it keeps to loopback
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// Add a CSV row for each step: evaluation time and bytes
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Add every frame that is received or sent
    #[arg(long, value_name = "FILE")]
    transcript: Option<PathBuf>,
    /// Serve Prometheus metrics at /metrics and a health check at /health
    #[arg(long, value_name = "HOST:PORT")]
    metrics: Option<String>,
    /// The most plants at once
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), default_value_t = Config::default().max_connections as u32)]
    max_connections: u32,
    /// The most memory for all their controllers together
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u32).range(1..), default_value_t = (Config::default().max_memory >> 20) as u32)]
    max_memory: u32,
    /// Turn new plants away while those that run take more than this of the processor
    #[arg(long, value_name = "PERCENT", value_parser = value_parser!(u32).range(0..=100), default_value_t = Config::default().max_load)]
    max_load: u32,
    /// Drop a plant that is silent for this long; it reconnects at its next step
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u64).range(1..), default_value_t = Config::default().idle_timeout.as_secs())]
    idle_timeout: u64,
}

/// Runs the command with these arguments, the program's name first, and returns its exit code.
pub fn main(args: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    console::run(args, |cli: Cli| {
        // A program that calls this may have a subscriber of its own.
        let _ = tracing_subscriber::fmt()
            .with_writer(|| Stderr)
            .with_target(false)
            .log_internal_errors(false)
            .try_init();
        serve(cli).map_or_else(
            |error| {
                console::tell(&format!("error: {}\n", console::escape_line(&error.to_string())));
                console::USAGE
            },
            |()| 0,
        )
    })
}

fn serve(cli: Cli) -> Result<(), Error> {
    let config = Config {
        listen: cli.listen,
        keys: cli.keys,
        log: cli.log,
        transcript: cli.transcript,
        metrics: cli.metrics,
        max_connections: descriptors::make_room_for(cli.max_connections as usize),
        max_memory: (cli.max_memory as usize).saturating_mul(1 << 20),
        max_load: cli.max_load,
        idle_timeout: Duration::from_secs(cli.idle_timeout),
    };
    // Signals are caught before the address is announced, so none can cut a log short.
    let signals = StopSignals::catch();
    let server = Server::start(&config)?;
    let mut announcement = format!("listening on {}\n", server.address());
    if let Some(address) = server.metrics_address() {
        announcement += &format!("metrics on {address}\n");
    }
    // A script may close the pipe. Any other failure ends the command, and `console` reports it.
    let announced = Stdout.write_all(announcement.as_bytes());
    if announced.is_err_and(|error| error.kind() != ErrorKind::BrokenPipe) {
        return Ok(());
    }
    while !signals.received() {
        std::thread::sleep(POLL_INTERVAL);
    }
    tracing::info!("stopping");
    Ok(())
}
