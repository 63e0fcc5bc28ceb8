//! `steps.csv`: a row for each step, written as the run goes.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use super::lines::Fields;
use super::row::{StepRow, micros};
use crate::Error;

/// Rows of a run at full speed are written once this many bytes have gathered.
const BATCH: usize = 16 << 10;

/// Only whole rows reach the file, so even a killed run leaves one that can be read.
pub struct StepLog {
    path: PathBuf,
    file: File,
    sample_time: f64,
    pending: String,
}

impl StepLog {
    pub fn create(folder: &Path, fields: Fields, sample_time: f64) -> Result<Self, Error> {
        let path = folder.join("steps.csv");
        let file = File::create(&path).map_err(|error| Error::unwritable(&path, error))?;
        let mut pending = String::from("step,time_s");
        for (name, count) in [
            ("y", fields.measurements),
            ("r", fields.setpoints),
            ("u", fields.inputs),
            ("twin_u", fields.inputs),
        ] {
            pending.extend((1..=count).map(|number| format!(",{name}{number}")));
        }
        pending += ",encrypt_us,wait_us,decrypt_us,latency_us,bytes_up,bytes_down,missed_deadline,reconnects,bootstrap_ms,saturated,bad_samples,unusable_replies";
        pending.extend((1..=fields.applied()).map(|number| format!(",applied_u{number}")));
        pending.push('\n');
        let mut log = Self { path, file, sample_time, pending };
        log.flush()?;
        Ok(log)
    }

    /// With `at_once`, the row does not wait for others.
    pub fn write(&mut self, row: &StepRow, at_once: bool) -> Result<(), Error> {
        self.format(row).expect("a string takes any text");
        if at_once || self.pending.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        let written = self.file.write_all(self.pending.as_bytes());
        self.pending.clear();
        written.map_err(|error| Error::unwritable(&self.path, error))
    }

    fn format(&mut self, row: &StepRow) -> std::fmt::Result {
        let (StepRow { step, signals, cost, latency, saturated, incidents }, out) =
            (row, &mut self.pending);
        // Rounded to nanoseconds, so that three steps of 0.1 s read as 0.3.
        write!(out, "{step},{:?}", (*step as f64 * self.sample_time * 1e9).round() / 1e9)?;
        for value in [&signals.y, &signals.r, &signals.u, &signals.twin_u].into_iter().flatten() {
            write!(out, ",{value:?}")?;
        }
        for time in [cost.encrypt, row.wait(), cost.decrypt, *latency] {
            write!(out, ",{}.{}", time.as_micros(), time.subsec_nanos() / 100 % 10)?;
        }
        write!(
            out,
            ",{},{},{},{},",
            cost.bytes_up,
            cost.bytes_down,
            u8::from(signals.missed),
            incidents.reconnects
        )?;
        cost.bootstrap.map_or(Ok(()), |took| write!(out, "{:.1}", micros(took) / 1e3))?;
        write!(
            out,
            ",{},{},{}",
            u8::from(*saturated),
            incidents.bad_samples,
            incidents.unusable_replies
        )?;
        signals.applied.iter().flatten().try_for_each(|value| write!(out, ",{value:?}"))?;
        writeln!(out)
    }
}
