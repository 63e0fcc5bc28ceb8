//! Bounded reading of files, and the encodings that editors and spreadsheets save text in.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The whole file, unless it is longer than `limit` bytes.
pub fn read_bounded(path: &Path, limit: usize) -> Result<Vec<u8>, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    let too_large = || {
        format!(
            "the file is larger than the limit of {} MiB; save the matrices alone, in binary form",
            limit >> 20
        )
    };
    if path.is_dir() {
        return Err("this is a folder; expected a file".into());
    }
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit as u64 {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    file.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Decodes UTF-8, UTF-16 or UTF-32 and ends every line with `\n`; `None` if this is not text.
///
/// Bytes of a legacy code page become U+FFFD. That is harmless in a comment or a heading, and is
/// refused in a number or a name, so no code page has to be guessed.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    (!text.contains('\0'))
        .then(|| text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else {
        return None;
    };
    char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else {
        return None;
    };
    units.iter().copied().map(unit).map(char::from_u32).collect()
}

/// A number with a decimal point, perhaps with a typeset minus sign or Fortran's `D` exponent.
pub fn number(word: &str) -> Option<f64> {
    let respelt = || word.replace('−', "-").replace(['d', 'D'], "e").parse();
    word.parse().or_else(|_| respelt()).ok()
}
