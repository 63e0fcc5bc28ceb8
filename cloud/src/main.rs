//! The `cloud` command.

fn main() -> std::process::ExitCode {
    cloud::cli::main(std::env::args_os()).into()
}
