//! What the three commands share: arguments, standard streams, signals and exit codes.
//!
//! A command hands its arguments and its body to [`run`], and writes only through [`Stdout`] and
//! [`Stderr`]. So no name in a file can steer a terminal, and no lost output passes for success.
//!
//! This crate is internal to Cipherloop.

mod escape;
mod signals;
mod streams;

use std::ffi::OsString;

pub use escape::{escape, escape_line};
pub use signals::StopSignals;
pub use streams::{Stderr, Stdout, print, tell};

/// The exit code for bad usage, and for a file or stream that cannot be read or written.
pub const USAGE: u8 = 2;

/// Parses `args`, of which the first is the program's name, runs `body`, and returns the exit
/// code. It never ends the process, not even for `--help`.
pub fn run<Cli: clap::Parser>(
    args: impl IntoIterator<Item = impl Into<OsString>>,
    body: impl FnOnce(Cli) -> u8,
) -> u8 {
    let args = Vec::from_iter(args.into_iter().map(Into::into));
    let code = match Cli::try_parse_from(&args) {
        Ok(cli) => body(cli),
        Err(message) => show_usage(&message, &args),
    };
    match streams::finish() {
        Ok(()) => code,
        Err(error) => {
            tell(&format!(
                "error: cannot write to standard output: {error}; free some space, or send it elsewhere\n"
            ));
            if code == 0 { USAGE } else { code }
        }
    }
}

/// Shows the help, the version, or what is wrong with the arguments.
fn show_usage(message: &clap::Error, args: &[OsString]) -> u8 {
    let is_plain = |arg: &OsString| {
        let arg = arg.to_string_lossy();
        escape_line(&arg) == arg
    };
    // The message quotes arguments, and its colours cannot be told from escapes in them.
    match (args.iter().all(is_plain), message.use_stderr()) {
        (true, true) => drop(message.print()),
        (true, false) => drop(streams::remember_failure(message.print())),
        (false, true) => tell(&message.to_string()),
        (false, false) => print(&message.to_string()),
    }
    if message.use_stderr() { USAGE } else { 0 }
}
