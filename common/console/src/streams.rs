//! Standard output and standard error, with control characters escaped.

use std::io::{self, ErrorKind, Write};
use std::sync::{Mutex, PoisonError};

use crate::escape::escape;

/// Why standard output first failed.
static FAILURE: Mutex<Option<String>> = Mutex::new(None);

/// Standard output. Each write must hold whole characters.
///
/// A failure is returned, and also kept for [`run`](crate::run) to report, so a caller only has to
/// stop writing. A closed pipe is not reported, since a reader such as `head` may leave early.
pub struct Stdout;

/// Standard error. Each write must hold whole characters.
pub struct Stderr;

/// Writes to [`Stdout`].
pub fn print(text: &str) {
    let _ = Stdout.write_all(text.as_bytes());
}

/// Writes to [`Stderr`]. If that fails, there is nowhere left to say so.
pub fn tell(text: &str) {
    let _ = Stderr.write_all(text.as_bytes());
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        remember_failure(write_escaped(io::stdout(), bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        remember_failure(io::stdout().flush())
    }
}

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_escaped(io::stderr(), bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_escaped(mut stream: impl Write, bytes: &[u8]) -> io::Result<usize> {
    stream.write_all(escape(&String::from_utf8_lossy(bytes)).as_bytes()).map(|()| bytes.len())
}

pub(crate) fn remember_failure<T>(written: io::Result<T>) -> io::Result<T> {
    written.inspect_err(|error| {
        if error.kind() != ErrorKind::BrokenPipe {
            FAILURE.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error.to_string());
        }
    })
}

/// Flushes standard output, and takes its first failure since the last call.
pub(crate) fn finish() -> Result<(), String> {
    let _ = Stdout.flush();
    FAILURE.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
}
