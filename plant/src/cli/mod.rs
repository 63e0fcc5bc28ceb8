//! The `plant` command: flags in, text out.

mod analyze;
mod caller;
mod compare;
mod flags;
mod folder;
mod single;
mod sites;
mod terminal;
mod text;

use std::ffi::OsString;
use std::sync::{Arc, OnceLock};

use clap::builder::PossibleValuesParser;
use clap::{Parser, Subcommand};
use console::{print, tell};
use model_file::{BUILT_IN_NAMES, built_in};

use runtime::notifier::Notifier;

use self::caller::Caller;
use crate::{Error, ErrorKind, Model};

const EXAMPLES: &str = "\
Examples:
  plant                                       run the batch reactor, encrypted
  plant compare                               every variant side by side, with a report
  plant run power-grid --sites                three sites, each under its own key
  plant example dc-motor > mine.toml          start a model of your own
  plant analyze mine.toml                     certify each variant
  plant mine.toml --variant bootstrap --realtime
  plant bridge mine.toml --cloud 192.0.2.10:7700 --keys plant

Exit codes: 2 bad usage, model or input; 3 refused as unsafe; 4 no usable cloud.";

/// Close a control loop around a controller that runs on ciphertexts.
#[derive(Parser)]
#[command(name = "plant", version, propagate_version = true, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: single::SimulateArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate the plant in closed loop with the encrypted controller (the default)
    #[command(
        after_help = "Examples:\n  plant run four-tank --variant fir --period 20 --steps 1000\n  plant run --scheme tfhe --poles 2,-1 --json"
    )]
    Run(single::SimulateArgs),
    /// Drive a real or outside plant: a line of y (then r) in, a line of u out
    #[command(
        after_help = "Examples:\n  echo 0.1,0.2 | plant bridge\n  plant bridge mine.toml --realtime --out logs"
    )]
    Bridge(single::BridgeArgs),
    /// Write a folder for the cloud and one for each site, none of which can read the others' signals
    #[command(
        after_help = "Example:\n  plant seal power-grid grid\n  cloud --keys grid/cloud\n  plant site grid/north"
    )]
    Seal(sites::SealArgs),
    /// Drive one site of a sealed controller: a line of its y (then r) in, a line of its u out
    #[command(after_help = "Example:\n  plant site grid/north --cloud 192.0.2.10:7700 --realtime")]
    Site(sites::SiteArgs),
    /// Run every variant on one disturbance: a table, logs and an HTML report
    #[command(
        after_help = "Examples:\n  plant compare\n  plant compare dc-motor --scheme all --steps 1000"
    )]
    Compare(compare::Args),
    /// Certify each variant's stability and performance, without encryption
    Analyze(analyze::Args),
    /// Print a built-in model, to start your own from
    #[command(after_help = "Example:\n  plant example dc-motor > mine.toml")]
    Example {
        /// Which one
        #[arg(value_parser = PossibleValuesParser::new(BUILT_IN_NAMES))]
        name: String,
    },
}

/// Runs the command with these arguments, the program's name first, and returns its exit code.
pub fn main(args: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    console::run(args, execute)
}

/// Runs `run`, `compare` or `analyze` on `model`, with these arguments, the program's name first.
/// It touches no standard stream and no signal, and returns what the command would have printed.
pub fn call(
    args: Vec<OsString>,
    model: &Model,
    notifier: Arc<dyn Notifier>,
) -> (Option<String>, Result<(), Error>) {
    let caller = Arc::new(Caller { model: model.0.clone(), notifier, output: OnceLock::new() });
    let outcome = match Cli::try_parse_from(args).map(|cli| cli.command) {
        Ok(Some(Command::Run(mut args))) => {
            args.run.flags.caller = Some(Arc::clone(&caller));
            single::simulate(&args)
        }
        Ok(Some(Command::Compare(mut args))) => {
            args.flags.caller = Some(Arc::clone(&caller));
            compare::run(&args)
        }
        Ok(Some(Command::Analyze(mut args))) => {
            args.caller = Some(Arc::clone(&caller));
            analyze::run(&args)
        }
        Ok(_) => Err(Error::usage("only run, compare and analyze can be called")),
        Err(refusal) => {
            // What follows the first paragraph is about a command line.
            let text = refusal.to_string();
            let cause = text.split("\n\n").next().unwrap_or_default();
            Err(Error::usage(cause.trim_start_matches("error: ")))
        }
    };
    (caller.output.get().cloned(), outcome)
}

fn execute(cli: Cli) -> u8 {
    let outcome = match cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(args) => single::simulate(&args),
        Command::Bridge(args) => single::bridge(&args),
        Command::Seal(args) => sites::seal(&args),
        Command::Site(args) => sites::site(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Analyze(args) => analyze::run(&args),
        Command::Example { name } => built_in(&name).map(print).map_err(Error::usage),
    };
    let Err(error) = outcome else {
        return 0;
    };
    tell(&format!("error: {error}\n"));
    match error.kind() {
        ErrorKind::Usage => console::USAGE,
        ErrorKind::Unsafe => 3,
        ErrorKind::Cloud | ErrorKind::Cancelled => 4,
    }
}
