//! The arguments of `plant analyze`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::RangedU64ValueParser;
use control::model::MAX_DELAY_STEPS;

use crate::cli::caller::Caller;

const EXAMPLES: &str = "\
Examples:
  plant analyze                          the batch reactor, as in the paper's Table 1
  plant analyze rig.toml --period 25     your own model and period
  plant analyze pendulum --sector 1e-4   a more precise bootstrap
  plant analyze --delay-steps 1          each input a sample late
  plant analyze four-tank --sweep 40     the gain at every period up to 40
  plant analyze --index qsr.toml         also test a performance index of your own
  plant analyze --out proofs             write proofs/certificates.json for others to check";

/// Certify stability and performance of every variant, without any encryption
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A TOML file, or the name of a built-in model
    #[arg(default_value = "batch-reactor")]
    pub(super) model: String,
    /// Reset period, FIR horizon and steps between bootstraps
    #[arg(long, value_name = "T", default_value_t = 10, value_parser = count(1, 1000))]
    pub(super) period: usize,
    /// The bootstrapping error to certify against, relative to the controller's state
    #[arg(long, value_name = "G", default_value_t = 0.223, value_parser = sector)]
    pub(super) sector: f64,
    /// Samples between a measurement and the input computed from it [default: the model's
    /// delay_steps]
    #[arg(long, value_name = "D", value_parser = count(0, MAX_DELAY_STEPS as u64))]
    pub(super) delay_steps: Option<usize>,
    /// Length of each plaintext simulation
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = count(1, 100_000_000))]
    pub(super) steps: usize,
    /// Seed of the simulated disturbance
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) seed: u64,
    /// List the gain at every period from 1 to T; 0 skips the sweep [default: sweep until the gain
    /// is near nominal]
    #[arg(long, value_name = "T", value_parser = count(0, 1000))]
    pub(super) sweep: Option<usize>,
    /// Also test the performance index in this TOML file, which gives the matrices Q, S and R
    #[arg(long, value_name = "FILE")]
    pub(super) index: Option<PathBuf>,
    /// Write the certificates to DIR/certificates.json
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Print one JSON document in place of the tables
    #[arg(long)]
    pub(super) json: bool,
    #[arg(skip)]
    pub caller: Option<Arc<Caller>>,
}

fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn sector(text: &str) -> Result<f64, &'static str> {
    let sector = text.parse().ok().filter(|x| (0.0..=1e6).contains(x));
    sector.ok_or("expected a relative error from 0 to 1e6, such as 0.223 or 1e-4")
}
