//! The three programs as processes, each test's in a folder of its own.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

#[cfg(unix)]
pub use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

/// A new [`Lab`] with this package's binaries.
#[macro_export]
macro_rules! lab {
    () => {
        $crate::process::Lab::new([
            env!("CARGO_BIN_EXE_tested-plant"),
            env!("CARGO_BIN_EXE_tested-cloud"),
            env!("CARGO_BIN_EXE_tested-keys"),
        ])
    };
}

/// A temporary folder to run the programs in.
pub struct Lab {
    folder: TempDir,
    programs: [&'static str; 3],
}

impl Lab {
    /// With the paths of `plant`, `cloud` and `keys`.
    pub fn new(programs: [&'static str; 3]) -> Self {
        Self { folder: TempDir::new().expect("a temporary folder"), programs }
    }

    /// A file in the folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file in the folder.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).expect("room for a file");
    }

    /// A command line such as `plant run --local`, split at spaces, with all three streams piped.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let name = words.next();
        let program = ["plant", "cloud", "keys"]
            .iter()
            .position(|known| Some(*known) == name)
            .expect("one of ours");
        let mut command = Command::new(self.programs[program]);
        command.args(words).current_dir(&self.folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Starts a command line from a shell that first runs `prelude`, such as `ulimit -n 64`.
    #[cfg(unix)]
    pub fn spawn_after(&self, prelude: &str, line: &str) -> Running {
        let ours = self.command(line);
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{prelude}; exec \"$@\""), "sh"]).current_dir(&self.folder);
        shell.arg(ours.get_program()).args(ours.get_args());
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Running(Some(shell.spawn().expect("the shell starts")))
    }

    /// Starts a command line.
    pub fn spawn(&self, line: &str) -> Running {
        Running(Some(self.command(line).spawn().expect("the program starts")))
    }

    /// Runs a command line to its end.
    pub fn run(&self, line: &str) -> Ended {
        self.feed(line, "")
    }

    /// The same with this on its standard input.
    pub fn feed(&self, line: &str, input: &str) -> Ended {
        let mut running = self.spawn(line);
        let mut stdin = running.child().stdin.take().expect("a pipe");
        std::thread::scope(|scope| {
            // A program that refuses its input stops reading it.
            scope.spawn(move || stdin.write_all(input.as_bytes()).ok());
            running.wait()
        })
    }

    /// Starts a cloud on a free port, unless `flags` name one.
    pub fn cloud(&self, flags: &str) -> Cloud {
        let listen = if flags.contains("--listen") { "" } else { "--listen 127.0.0.1:0" };
        let messages =
            tempfile::Builder::new().prefix("cloud-").tempfile_in(&self.folder).expect("a file");
        let (file, messages) = messages.keep().expect("a file");
        let mut child = self
            .command(&format!("cloud {listen} {flags}"))
            .stderr(file)
            .spawn()
            .expect("the cloud starts");
        let mut lines =
            BufReader::new(child.stdout.take().expect("a pipe")).lines().map_while(Result::ok);
        let mut announced = |prefix: &str| match lines.next() {
            Some(line) if line.starts_with(prefix) => line[prefix.len()..].to_owned(),
            line => {
                panic!("{line:?} from a cloud that said {:?}", std::fs::read_to_string(&messages))
            }
        };
        let (address, metrics) = (
            announced("listening on "),
            flags.contains("--metrics").then(|| announced("metrics on ")),
        );
        Cloud { address, metrics, process: Running(Some(child)), messages }
    }
}

/// A process, which is killed when this is dropped.
pub struct Running(Option<Child>);

impl Running {
    /// For its pipes and its id.
    pub fn child(&mut self) -> &mut Child {
        self.0.as_mut().expect("it has not been waited for")
    }

    /// What follows `prefix` on the first line that it prints.
    #[track_caller]
    pub fn announced(&mut self, prefix: &str) -> String {
        let mut line = String::new();
        let stdout = self.child().stdout.as_mut().expect("a pipe");
        BufReader::new(stdout).read_line(&mut line).expect("text");
        line.trim_end().strip_prefix(prefix).expect("an announcement").into()
    }

    /// Sends it a signal.
    #[cfg(unix)]
    pub fn signal(&mut self, signal: Signal) {
        use rustix::process::{Pid, kill_process};
        kill_process(Pid::from_child(self.child()), signal).expect("it is ours");
    }

    /// Closes its input, and waits for its end.
    pub fn wait(mut self) -> Ended {
        let Output { status, stdout, stderr } =
            self.0.take().expect("a child").wait_with_output().expect("it ends");
        let [stdout, stderr] =
            [stdout, stderr].map(|bytes| String::from_utf8(bytes).expect("text"));
        Ended { code: status.code(), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            let _ = (child.kill(), child.wait());
        }
    }
}

/// A cloud in its own process.
pub struct Cloud {
    /// Where it listens.
    pub address: String,
    /// Where it serves metrics.
    pub metrics: Option<String>,
    /// The process.
    pub process: Running,
    messages: PathBuf,
}

impl Cloud {
    /// Its standard error so far.
    pub fn messages(&self) -> String {
        std::fs::read_to_string(&self.messages).expect("its messages")
    }
}

/// A process that has ended.
#[derive(Debug)]
pub struct Ended {
    /// Its exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Ended {
    /// Asserts that it succeeded.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts that it succeeded, and printed one JSON document.
    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).expect("one JSON document")
    }

    /// Asserts that it exited with `code`, and said all of `words`.
    #[track_caller]
    pub fn fails(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        words.iter().for_each(|word| {
            assert!(self.stderr.contains(word), "no {word:?} in: {}", self.stderr)
        });
        self
    }
}

/// The summary of the run with `--out o`.
pub fn summary(lab: &Lab) -> Value {
    serde_json::from_slice(&std::fs::read(lab.path("o/summary.json")).expect("a summary"))
        .expect("JSON")
}

/// The rows of a log that may still be growing.
pub fn rows_so_far(lab: &Lab, name: &str) -> usize {
    std::fs::read_to_string(lab.path(name)).map_or(0, |log| log.lines().skip(1).count())
}
