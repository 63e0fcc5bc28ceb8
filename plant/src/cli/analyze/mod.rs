//! `plant analyze`: stability and performance certificates, without any encryption.

mod findings;
mod json;
mod table;
#[cfg(test)]
mod tests;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::RangedU64ValueParser;
use control::certificate::certified_plant;
use control::gate;
use control::model::MAX_DELAY_STEPS;

use self::findings::Findings;
use super::caller::{self, Caller};
use crate::Error;

const EXPORT: &str = "certificates.json";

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
    model: String,
    /// Reset period, FIR horizon and steps between bootstraps
    #[arg(long, value_name = "T", default_value_t = 10, value_parser = count(1, 1000))]
    period: usize,
    /// The bootstrapping error to certify against, relative to the controller's state
    #[arg(long, value_name = "G", default_value_t = 0.223, value_parser = sector)]
    sector: f64,
    /// Samples between a measurement and the input computed from it [default: the model's
    /// delay_steps]
    #[arg(long, value_name = "D", value_parser = count(0, MAX_DELAY_STEPS as u64))]
    delay_steps: Option<usize>,
    /// Length of each plaintext simulation
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = count(1, 100_000_000))]
    steps: usize,
    /// Seed of the simulated disturbance
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// List the gain at every period from 1 to T; 0 skips the sweep [default: sweep until the gain
    /// is near nominal]
    #[arg(long, value_name = "T", value_parser = count(0, 1000))]
    sweep: Option<usize>,
    /// Also test the performance index in this TOML file, which gives the matrices Q, S and R
    #[arg(long, value_name = "FILE")]
    index: Option<PathBuf>,
    /// Write the certificates to DIR/certificates.json
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON document in place of the tables
    #[arg(long)]
    json: bool,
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

/// Prints the analysis. An unstable loop is a finding like any other, and no failure.
pub fn run(args: &Args) -> Result<(), Error> {
    let mut output = Vec::new();
    let outcome = analyze(args, &mut output);
    if !output.is_empty() {
        caller::print(args.caller.as_deref(), &String::from_utf8_lossy(&output));
    }
    if let (Ok(()), Some(folder), None) = (&outcome, &args.out, &args.caller) {
        console::tell(&format!("wrote {}\n", folder.join(EXPORT).display()));
    }
    outcome.map_err(Error::usage)
}

fn analyze(args: &Args, output: &mut impl Write) -> Result<(), String> {
    let model =
        caller::model(args.caller.as_deref(), &args.model).map_err(|error| error.to_string())?;
    let model = model.with_delay(args.delay_steps.unwrap_or(model.delay_steps));
    gate::check_size(&model).map_err(|rejection| rejection.to_string())?;
    let plant = &certified_plant(&model).ok_or_else(|| {
        format!(
            "{} has no [plant], so there is no loop to analyse; add the plant's model, as in \
             `plant example dc-motor`",
            args.model
        )
    })?;
    let index = (args.index.as_deref())
        .map(|path| model_file::load_index(&model, path).map_err(|error| error.to_string()))
        .transpose()?;
    if let Some(folder) = &args.out {
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
    }

    let findings = Findings::new(&model, plant, index.as_ref(), args);
    // The export should not be lost over a failure to print.
    let _ = if args.json {
        writeln!(output, "{:#}", json::summary(&findings))
    } else {
        write!(output, "{findings}")
    };
    if let Some(folder) = &args.out {
        let path = folder.join(EXPORT);
        export(&findings, &path).map_err(|error| unwritable(&path, &error))?;
    }
    Ok(())
}

fn export(findings: &Findings, path: &Path) -> io::Result<()> {
    let text = serde_json::to_string(&json::Export::of(findings))?;
    fs::write(path, console::escape(&text).as_bytes())
}

fn unwritable(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}; give --out a folder that you may write to", path.display())
}
