//! Lines of UTF-8 or UTF-16 from a stream, each as soon as it has ended.
//!
//! A line ends with LF, CR LF, or CR alone as on many serial ports. Nothing after its end is waited
//! for, since the rig is waiting for its answer.

use std::io::{BufRead, Bytes};

/// No line of numbers is longer than this.
const LONGEST_LINE: usize = 1 << 20;
const NOT_TEXT: &str = "it is not text in UTF-8 or UTF-16";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
}

pub struct TextLines<R> {
    bytes: Bytes<R>,
    /// Known once the first two bytes have been read.
    encoding: Option<Encoding>,
    /// Those two, while they are still to be taken.
    ahead: Vec<u8>,
    has_ended_a_line: bool,
    after_return: bool,
    units: Vec<u16>,
    line: String,
}

impl<R: BufRead> TextLines<R> {
    pub fn new(source: R) -> Self {
        let (ahead, units, line) = Default::default();
        Self {
            bytes: source.bytes(),
            encoding: None,
            ahead,
            has_ended_a_line: false,
            after_return: false,
            units,
            line,
        }
    }

    /// The next line without its byte-order mark and outer spaces, or `None` at the end.
    pub fn next_line(&mut self) -> Result<Option<&str>, String> {
        self.units.clear();
        while let Some(unit) = self.next_unit()? {
            let (is_return, is_feed) = (unit == u16::from(b'\r'), unit == u16::from(b'\n'));
            if std::mem::replace(&mut self.after_return, is_return) && is_feed {
                continue;
            }
            self.units.push(unit);
            if self.units.len() >= LONGEST_LINE {
                return Err("it is over a megabyte long".into());
            }
            if is_return || is_feed {
                break;
            }
        }
        if self.units.is_empty() {
            return Ok(None);
        }
        let decoded = match self.encoding {
            None | Some(Encoding::Utf8) => {
                String::from_utf8(self.units.iter().map(|&unit| unit as u8).collect()).ok()
            }
            Some(_) => String::from_utf16(&self.units).ok(),
        };
        self.line = decoded.filter(|line| !line.contains('\0')).ok_or(NOT_TEXT)?;
        Ok(Some(self.line.trim_start_matches('\u{feff}').trim()))
    }

    /// A byte of UTF-8, or a code unit of UTF-16.
    fn next_unit(&mut self) -> Result<Option<u16>, String> {
        let Some(first) = self.next_byte()? else {
            return Ok(None);
        };
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            // A first line that is empty may be all that the rig sends for now.
            None if matches!(first, b'\r' | b'\n') => {
                self.has_ended_a_line = true;
                return Ok(Some(first.into()));
            }
            // That line's end was half of a UTF-16 unit, if its other half follows.
            None if first == 0 && self.has_ended_a_line => {
                self.encoding = Some(Encoding::Utf16Little);
                return self.next_unit();
            }
            None => self.detect(first)?,
        };
        if encoding == Encoding::Utf8 {
            return Ok(Some(first.into()));
        }
        let pair = [first, self.next_byte()?.ok_or(NOT_TEXT)?];
        Ok(Some(if encoding == Encoding::Utf16Big {
            u16::from_be_bytes(pair)
        } else {
            u16::from_le_bytes(pair)
        }))
    }

    /// By the byte-order mark, or else by the zero half of a digit.
    fn detect(&mut self, first: u8) -> Result<Encoding, String> {
        let second = self.next_byte()?;
        self.ahead.extend(second);
        Ok(*self.encoding.insert(match (first, second) {
            (0xfe, Some(0xff)) | (0, _) => Encoding::Utf16Big,
            (0xff, Some(0xfe)) | (_, Some(0)) => Encoding::Utf16Little,
            _ => Encoding::Utf8,
        }))
    }

    fn next_byte(&mut self) -> Result<Option<u8>, String> {
        self.ahead
            .pop()
            .map(Ok)
            .or_else(|| self.bytes.next())
            .transpose()
            .map_err(|error| error.to_string())
    }
}
