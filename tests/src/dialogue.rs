//! Keeping in step with a running program, by what it says and never by the clock.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use control::Vector;

#[cfg(unix)]
use crate::process::Signal;
use crate::process::{Ended, Running};

/// A test fails, and does not hang, when something takes this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Returns once `condition` holds.
#[track_caller]
pub fn until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A process whose output is read as it comes.
pub struct Dialogue {
    process: Running,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
    said: String,
}

fn lines(pipe: Option<impl Read + Send + 'static>) -> Receiver<String> {
    let (pipe, (sender, receiver)) = (BufReader::new(pipe.expect("a pipe")), channel());
    std::thread::spawn(move || {
        let mut lines = pipe.lines().map_while(Result::ok);
        lines.try_for_each(|line| sender.send(line + "\n"))
    });
    receiver
}

impl Dialogue {
    /// Takes over its pipes.
    pub fn with(mut process: Running) -> Self {
        Self {
            stdout: lines(process.child().stdout.take()),
            stderr: lines(process.child().stderr.take()),
            said: String::new(),
            process,
        }
    }

    /// Gives a bridge a line.
    pub fn tell(&mut self, values: &[f64]) {
        let line = Vec::from_iter(values.iter().map(f64::to_string)).join(",") + "\n";
        let stdin = self.process.child().stdin.as_mut().expect("a pipe");
        stdin.write_all(line.as_bytes()).expect("it reads");
    }

    /// Gives a bridge a line, and returns its answer.
    #[track_caller]
    pub fn ask(&mut self, values: &[f64]) -> Vector {
        self.tell(values);
        self.answer()
    }

    /// A bridge's next line.
    #[track_caller]
    pub fn answer(&mut self) -> Vector {
        let Ok(line) = self.stdout.recv_timeout(PATIENCE) else {
            let rest = String::from_iter(self.stderr.try_iter());
            panic!("no answer, after: {}{rest}", self.said);
        };
        let numbers = line.trim().split_terminator(',').map(str::parse::<f64>);
        Vector::from(numbers.collect::<Result<Vec<_>, _>>().expect("numbers"))
    }

    /// Returns once its standard error has had these words.
    #[track_caller]
    pub fn says(&mut self, words: &str) {
        while !self.said.contains(words) {
            match self.stderr.recv_timeout(PATIENCE) {
                Ok(line) => self.said += &line,
                Err(_) => panic!("no {words:?} in: {}", self.said),
            }
        }
    }

    /// Sends a signal, and waits for the end with its input still open.
    #[cfg(unix)]
    #[track_caller]
    pub fn stop(mut self, signal: Signal) -> Ended {
        self.process.signal(signal);
        self.ends()
    }

    /// Closes its input, and waits for the end.
    #[track_caller]
    pub fn close(mut self) -> Ended {
        self.process.child().stdin = None;
        self.ends()
    }

    /// Waits for it to end by itself.
    #[track_caller]
    pub fn ends(mut self) -> Ended {
        Ended {
            code: exit_code(&mut self.process),
            stdout: String::from_iter(self.stdout),
            stderr: self.said + &String::from_iter(self.stderr),
        }
    }
}

/// Waits for a process to end.
#[track_caller]
pub fn exit_code(process: &mut Running) -> Option<i32> {
    let mut status = None;
    until(|| {
        status = process.child().try_wait().expect("our child");
        status.is_some()
    });
    status?.code()
}
