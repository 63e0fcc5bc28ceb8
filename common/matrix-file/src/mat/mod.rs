//! MATLAB's MAT-files, read in three steps.
//!
//! 1. The header tells the container: [`level5`] for `-v6` and `-v7`, or [`v73`] for `-v7.3`. Both
//!    present their variables as [`value::Value`]s, which are read only when asked for.
//! 2. [`workspace`] follows a name such as `rig.A` to one value.
//! 3. If that is an object, [`objects`] finds its properties, and [`control_toolbox`] makes a system
//!    of them. For whatever is not read, [`advice`] has the MATLAB line that converts it.

mod advice;
mod control_toolbox;
mod element;
mod level5;
mod objects;
mod v73;
mod value;
mod workspace;

pub(super) use self::advice::unreadable;
use self::element::Elements;
use crate::binary::{Endian, damaged};
use crate::lti::System;
use crate::{Array, Orientation, hdf5};

const HEADER_BYTES: usize = 128;

/// What `save` writes, by the first bytes, in formats that are not read.
const OTHER_FORMATS: [(&[u8], &str); 3] = [
    (b"\x89HDF", "in an HDF5 format that is not MATLAB's"),
    (b"# Created by Octave", "in Octave's text format"),
    (b"Octave-1-", "in Octave's binary format"),
];

enum Format {
    Level5(Endian),
    V73,
    /// One that is not read, as a message describes it.
    Other(&'static str),
}

fn format(bytes: &[u8]) -> Option<Format> {
    // The header ends with the version, then a mark of the byte order.
    match bytes.get(HEADER_BYTES - 4..HEADER_BYTES) {
        Some(b"\x00\x01IM") => Some(Format::Level5(Endian::Little)),
        Some(b"\x01\x00MI") => Some(Format::Level5(Endian::Big)),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => Some(Format::V73),
        _ => (OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)))
            .map(|(_, what)| Format::Other(what)),
    }
}

pub(super) fn recognises(bytes: &[u8]) -> bool {
    format(bytes).is_some()
        || bytes.starts_with(b"MATLAB 5.0 MAT-file")
        || bytes.starts_with(b"MATLAB 7.3 MAT-file")
}

enum OpenFile<'a> {
    Level5(level5::File<'a>),
    V73(hdf5::File<'a>),
}

fn open<'a>(bytes: &'a [u8], file: &str) -> Result<OpenFile<'a>, String> {
    match format(bytes).ok_or_else(|| damaged("no MAT-file header"))? {
        Format::Level5(endian) => {
            let elements = Elements { rest: &bytes[HEADER_BYTES..], endian };
            level5::File::open(elements).map(OpenFile::Level5)
        }
        Format::V73 => hdf5::File::open(bytes).map(OpenFile::V73),
        Format::Other(what) => Err(unreadable(file, what)),
    }
}

/// Reads a variable, or a field such as `sys.A`. `file` is the name to print in advice.
pub(super) fn matrix(bytes: &[u8], file: &str, wanted: Option<&str>) -> Result<Array, String> {
    let matrix = match open(bytes, file)? {
        OpenFile::Level5(container) => workspace::matrix(&container, file, wanted),
        OpenFile::V73(container) => workspace::matrix(&container, file, wanted),
    };
    Ok(Array::new(matrix?, Orientation::Stated))
}

/// Reads a system, which needs no name if the file holds no other.
pub(super) fn system(bytes: &[u8], file: &str, wanted: Option<&str>) -> Result<System, String> {
    match open(bytes, file)? {
        OpenFile::Level5(container) => workspace::system(&container, file, wanted),
        OpenFile::V73(container) => workspace::system(&container, file, wanted),
    }
}
