//! What the three commands do with their standard streams.

use tests::lab;

/// Clears the screen, sets the window's title, reverses the text, and begins a line of its own.
const NAME: &str = r"a\u001b[2J\u009b0m\u001b]0;b\u0007\u202e\rc\nforged";

#[track_caller]
fn assert_plain(text: &str) {
    let is_command = |letter: char| (letter.is_control() && letter != '\n') || letter == '\u{202e}';
    assert!(!text.contains(is_command) && !text.contains("\nforged"), "{text:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_is_lost_is_an_error() {
    let lab = lab!();
    for line in [
        "plant --local --steps 2 --json --out o",
        "plant analyze dc-motor --json",
        "plant example dc-motor",
        "plant --help",
        "cloud --listen 127.0.0.1:0",
        "cloud --version",
        "keys init lab",
        "keys list lab",
    ] {
        let ended = lab.spawn_after("exec >/dev/full", line).wait();
        let ended = ended.fails(2, &["cannot write to standard output", "No space left"]);
        assert_eq!(ended.stderr.matches("error:").count(), 1, "{line}: {}", ended.stderr);
    }
    lab.write("y.txt", "0,1\n");
    let bridge = lab.spawn_after("exec <y.txt >/dev/full", "plant bridge --local");
    bridge.wait().fails(2, &["cannot write to standard output"]);
}

#[test]
fn a_reader_may_leave_early() {
    let lab = lab!();
    for line in ["plant example dc-motor", "plant analyze dc-motor", "plant -h", "keys init lab"] {
        let closed = std::io::pipe().unwrap().1;
        let ended = lab.command(line).stdout(closed).output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty(), "{line}: {ended:?}");
    }
}

#[test]
fn a_models_name_stays_text() {
    let lab = lab!();
    let model = lab.run("plant example dc-motor").ok().stdout;
    let lines = model.lines().filter(|line| !line.starts_with("name"));
    lab.write("m.toml", format!("name = \"{NAME}\"\n{}", Vec::from_iter(lines).join("\n")));
    for command in ["analyze", "run --local --out o", "run --local --json"] {
        let ended = lab.run(&format!("plant {command} m.toml --steps 20")).ok();
        assert_plain(&ended.stdout);
        assert_plain(&ended.stderr);
        if command.ends_with("--json") {
            let name: String = serde_json::from_str(&format!("\"{NAME}\"")).unwrap();
            assert_eq!(ended.json()["model"], name);
        }
    }
    for file in ["o/report.html", "o/summary.json"] {
        assert_plain(&std::fs::read_to_string(lab.path(file)).unwrap());
    }
}

#[test]
fn arguments_stay_text() {
    let lab = lab!();
    for line in [
        "plant \x1b[2J.toml",
        "plant --variant \u{9b}2J\x07",
        "cloud --listen \x1b[2J",
        "keys list \x1b[2J",
    ] {
        assert_plain(&lab.run(line).fails(2, &["error:"]).stderr);
    }
}

#[test]
fn each_command_can_be_called_and_leaves_the_process_running() {
    assert_eq!(plant::__main(["plant", "--version"]), 0);
    assert_eq!(cloud::cli::main(["cloud", "--version"]), 0);
    assert_eq!(keys::cli::main(["keys", "--version"]), 0);
}
