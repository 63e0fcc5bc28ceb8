//! The bridge's text: a line of `y`, `r` and any applied input in, a line of `u` out.
//!
//! `text` cuts the bytes into lines in their encoding, and `numbers` reads one line.

mod numbers;
mod text;

use std::io::{self, BufRead, Write};

use self::text::TextLines;
use crate::Error;

/// How many values of each kind a step has.
#[derive(Clone, Copy, Debug)]
pub struct Fields {
    pub measurements: usize,
    pub setpoints: usize,
    pub inputs: usize,
    /// Whether a line ends with the input that the rig really applied.
    pub has_applied: bool,
}

impl Fields {
    /// The length of the applied input on a line.
    pub fn applied(self) -> usize {
        if self.has_applied { self.inputs } else { 0 }
    }

    fn on_a_line(self) -> usize {
        self.measurements + self.setpoints + self.applied()
    }

    fn expectation(self) -> String {
        let mut parts = vec![format!("{} of y", self.measurements)];
        parts
            .extend((self.setpoints > 0).then(|| format!("{} of the set-point r", self.setpoints)));
        parts.extend((self.applied() > 0).then(|| format!("{} of the applied u", self.inputs)));
        format!("expected {}, separated by commas, semicolons or spaces", parts.join(", then "))
    }
}

pub struct Lines<R> {
    text: TextLines<R>,
    fields: Fields,
    passes_bad_samples: bool,
    number: u64,
}

impl<R: BufRead> Lines<R> {
    /// With `passes_bad_samples`, a NaN or an infinity is a value like any other.
    pub fn new(source: R, fields: Fields, passes_bad_samples: bool) -> Self {
        Self { text: TextLines::new(source), fields, passes_bad_samples, number: 0 }
    }

    /// The values of the next line that is not blank, or `None` at the end.
    pub fn read(&mut self) -> Result<Option<Vec<f64>>, Error> {
        // A site with no sensor is given an empty line at each step.
        let count = self.fields.on_a_line();
        loop {
            self.number += 1;
            let parsed = match self.text.next_line() {
                Ok(None) => return Ok(None),
                Ok(Some("")) if count > 0 => continue,
                Ok(Some(line)) => numbers::read(line, count, self.passes_bad_samples),
                Err(problem) => Err(problem),
            };
            return parsed.map(Some).map_err(|problem| {
                Error::usage(format!(
                    "input line {}: {problem}; {}",
                    self.number,
                    self.fields.expectation()
                ))
            });
        }
    }
}

/// Writes and flushes one line of `u`, with every digit.
pub fn write(sink: &mut impl Write, u: &[f64]) -> io::Result<()> {
    let line = Vec::from_iter(u.iter().map(|value| format!("{value:?}"))).join(",") + "\n";
    sink.write_all(line.as_bytes())?;
    sink.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(text: &[u8], measurements: usize, setpoints: usize) -> Result<Vec<Vec<f64>>, String> {
        let mut lines = Lines::new(
            text,
            Fields { measurements, setpoints, inputs: 1, has_applied: false },
            false,
        );
        std::iter::from_fn(|| lines.read().map_err(|error| error.to_string()).transpose()).collect()
    }

    #[test]
    fn people_separate_numbers_in_many_ways() {
        for text in [
            "1,-2.5,3e2",
            "1,-2.5,300\r4,5,6\r",
            "1 -2.5\t300\r\n",
            "\u{feff}1, -2.5 ,+300,\n",
            "\n \n1 -2.5, 300",
            "1;-2.5;300;",
            "1; -2,5; 3,0e2",
            "1\t-2,5\t300",
            "1,0 -2,5 300,0",
            "\"1\",\"-2.5\",\"300\"",
            "\"1\",\"-2,5\",300",
            "'1' '-2.5' '300'",
            "\"1,-2.5,300\" ",
            "\"1\";\"-2,5\";\"300\"",
        ] {
            assert_eq!(lines(text.as_bytes(), 2, 1).unwrap()[0], [1.0, -2.5, 300.0], "{text:?}");
        }
        assert_eq!(lines(b"\n\n", 2, 1), Ok(Vec::new()));
    }

    #[test]
    fn utf16_is_read_with_or_without_its_mark() {
        for mark in ["\u{feff}", ""] {
            let text = format!("{mark}1;2,5\r\n\r\n3 4\r\n");
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes = Vec::from_iter(text.encode_utf16().flat_map(order));
                assert_eq!(lines(&bytes, 2, 0), Ok(vec![vec![1.0, 2.5], vec![3.0, 4.0]]));
            }
        }
    }

    #[test]
    fn a_bad_line_is_named_with_its_fault() {
        for (text, fault) in [
            (&b"\n1 2"[..], "line 2: it has 2 values; expected 2 of y, then 1 of the set-point"),
            (b"\r\n\r\n1\r2 3", "line 3: it has 1 value"),
            (b"1,,2,3", "missing between"),
            (b"1;;2;3", "missing between"),
            (b"1 nan 3", "\"nan\" is not a finite"),
            (b"1,5,2,5,3,5", "decimal comma"),
            (b"1,5;2.5;3", "decimal comma"),
            (b"1.234,5;2;3", "decimal comma"),
            (b"\"1,234\",2,3", "thousands"),
            (b"\"1,2,3", "quote"),
            (b"1 \xff 3", "not text"),
        ] {
            let found = lines(text, 2, 1);
            assert!(found.as_ref().is_err_and(|error| error.contains(fault)), "{found:?}");
        }
        assert!(lines(b"1,5", 1, 0).unwrap_err().contains("decimal comma"));
        assert_eq!(lines(b"1,5;\n\"2,5\"", 1, 0), Ok(vec![vec![1.5], vec![2.5]]));
    }
}
