//! The `plant` command.

fn main() -> std::process::ExitCode {
    plant::__main(std::env::args_os()).into()
}
