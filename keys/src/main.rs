//! The `keys` command.

fn main() -> std::process::ExitCode {
    keys::cli::main(std::env::args_os()).into()
}
