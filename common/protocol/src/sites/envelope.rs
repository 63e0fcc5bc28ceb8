//! The first line of each sealed file: `cipherloop KIND VERSION CHECKSUM`.
//!
//! The checksum is the SHA-256 of all that follows the line. A gain or a key with one wrong bit
//! would otherwise look like a cheating cloud.

use ring::digest::{SHA256, digest};

const VERSION: &str = "1";
const LONGEST_LINE: usize = 128;

/// Why a sealed file cannot be used. Each reads on from the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// It is cut short or altered, or is some other file.
    #[error("is damaged; copy it again from where `plant seal` wrote it, or seal again")]
    Damaged,
    /// A later release wrote it.
    #[error("has format {0}, and this program reads format {VERSION}; upgrade it")]
    Version(u32),
}

/// The line that goes before `body` in a file of this `kind`.
pub fn first_line(kind: &str, body: &[u8]) -> String {
    let checksum = digest(&SHA256, body);
    let hex = String::from_iter(checksum.as_ref().iter().map(|byte| format!("{byte:02x}")));
    format!("cipherloop {kind} {VERSION} {hex}\n")
}

/// Splits a `file` into its first line and the rest, before either is checked.
pub fn split(file: &[u8]) -> Result<(&str, &[u8]), Error> {
    let end = file.iter().take(LONGEST_LINE).position(|byte| *byte == b'\n');
    let (line, body) = file.split_at(end.ok_or(Error::Damaged)? + 1);
    Ok((str::from_utf8(line).map_err(|_| Error::Damaged)?, body))
}

/// Checks that `line` is the one for this `kind` and this `body`.
pub fn check(kind: &str, line: &str, body: &[u8]) -> Result<(), Error> {
    match Vec::from_iter(line.split_whitespace())[..] {
        ["cipherloop", found, version, ..] if found == kind && version != VERSION => {
            Err(version.parse().map_or(Error::Damaged, Error::Version))
        }
        _ if line.trim_end() == first_line(kind, body).trim_end() => Ok(()),
        _ => Err(Error::Damaged),
    }
}
