//! The `keys` command.

mod listing;

use std::error::Error;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Parser, Subcommand};
use console::Stdout;

use crate::identity;

const EXAMPLES: &str = "\
Examples:
  keys init lab                         write lab/plant and lab/cloud, one to copy to each host
  keys add lab rig-2                    write lab/rig-2, for one more plant
  keys revoke lab rig-2                 shut that plant out
  keys list lab                         show every plant, and which are revoked
  keys decrypt seen.bin                 what a cloud can make of its transcript: noise
  keys decrypt seen.bin --key run.key   the true signals";

/// Make the identities with which plants and clouds recognise each other, and decrypt transcripts.
#[derive(Parser)]
#[command(name = "keys", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write DIR/plant and DIR/cloud, one to copy to each host, and DIR/authority, to keep
    #[command(after_help = "Example:\n  keys init lab")]
    Init {
        /// Where to write them; created if missing, and nothing in it is overwritten
        dir: PathBuf,
    },
    /// Write DIR/NAME, for one more plant; nothing changes on any other host
    #[command(after_help = "Example:\n  keys add lab rig-2")]
    Add {
        /// The folder that was given to `keys init`
        dir: PathBuf,
        /// A name not used before: lower-case letters, digits, `-` and `_`
        name: String,
    },
    /// Shut one plant out for good, by listing it in DIR/cloud/revoked.txt
    #[command(after_help = "Example:\n  keys revoke lab rig-2")]
    Revoke {
        /// The folder that was given to `keys init`
        dir: PathBuf,
        /// The plant, as `keys list` shows it; the first is named `plant`
        name: String,
    },
    /// Show every plant, and which are revoked
    #[command(after_help = "Example:\n  keys list lab")]
    List {
        /// The folder that was given to `keys init`
        dir: PathBuf,
    },
    /// Decrypt what a cloud saw, and print a CSV table for each connection
    #[command(
        after_help = "Example:\n  cloud --transcript seen.bin\n  plant --save-key run.key\n  keys decrypt seen.bin --key run.key"
    )]
    Decrypt {
        /// A file written by `cloud --transcript`
        transcript: PathBuf,
        /// A file written by `plant --save-key`, or a site's folder; without one, a fresh key is used and gives noise
        #[arg(long, value_name = "FILE")]
        key: Option<PathBuf>,
        /// Print one JSON document instead
        #[arg(long)]
        json: bool,
    },
}

type Outcome = Result<(), Box<dyn Error>>;

/// Runs the command with these arguments, the program's name first, and returns its exit code.
pub fn main(args: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    console::run(args, |cli: Cli| match execute(&mut Stdout, cli.command) {
        // Only standard output fails with a bare `io::Error`, and `console` reports that.
        Err(error) if !error.is::<io::Error>() => {
            console::tell(&format!("error: {}\n", console::escape_line(&error.to_string())));
            console::USAGE
        }
        _ => 0,
    })
}

fn execute(out: &mut impl Write, command: Command) -> Outcome {
    match command {
        Command::Init { dir } => init(out, &dir),
        Command::Add { dir, name } => add(out, &dir, &name),
        Command::Revoke { dir, name } => revoke(out, &dir, &name),
        Command::List { dir } => list(out, &dir),
        Command::Decrypt { transcript, key, json } => {
            listing::decrypt(out, &transcript, key.as_deref(), json)
        }
    }
}

fn init(out: &mut impl Write, dir: &Path) -> Outcome {
    identity::init(dir)?;
    for (name, advice) in [
        ("plant", "copy it to the plant's host, and give it to `plant --keys`"),
        ("cloud", "copy it to each cloud's host, and give it to `cloud --keys`"),
        ("authority", "keep it here and private; it adds and revokes plants"),
    ] {
        writeln!(out, "wrote {}: {advice}", dir.join(name).display())?;
    }
    Ok(())
}

fn add(out: &mut impl Write, dir: &Path, name: &str) -> Outcome {
    identity::add(dir, name)?;
    let folder = dir.join(name);
    writeln!(
        out,
        "wrote {}: copy it to that plant's host, and give it to `plant --keys`",
        folder.display()
    )?;
    Ok(())
}

fn revoke(out: &mut impl Write, dir: &Path, name: &str) -> Outcome {
    let list = identity::revoke(dir, name)?;
    writeln!(
        out,
        "revoked {name}: copy {} into the `--keys` folder of each cloud; none needs a restart",
        list.display()
    )?;
    Ok(())
}

fn list(out: &mut impl Write, dir: &Path) -> Outcome {
    let plants = identity::list(dir)?;
    let width = plants.iter().map(|plant| plant.name.len()).max().unwrap_or(0);
    for plant in plants {
        let state = if plant.revoked { "revoked" } else { "valid" };
        writeln!(out, "{:width$}  {state}", plant.name)?;
    }
    Ok(())
}
