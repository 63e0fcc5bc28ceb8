//! MATLAB's level 5 MAT-files (`-v6` and `-v7`), after MathWorks' *MAT-File Format*.
//!
//! The `matfile` crate returns no sparse matrices and unpacks without a bound, so it is not used.

mod element;
mod variable;

use std::io::Read;

use flate2::bufread::ZlibDecoder;

use self::element::{COMPRESSED, Element, Elements, MATRIX, TAG_BYTES};
use self::variable::{Class, Variable};
use super::binary::{Endian, MAX_VARIABLES, choose, damaged, unpack};
use super::{Array, Orientation};
use crate::Matrix;
use crate::message::excerpt;

const HEADER_BYTES: usize = 128;
/// Enough of a compressed variable to hold its name and class.
const HEAD_BYTES: u64 = 4096;

/// What `save` writes, by the first bytes, in formats that are not read.
const OTHER_FORMATS: [(&[u8], &str); 3] = [
    (b"\x89HDF", "in the HDF5 format"),
    (b"# Created by Octave", "in Octave's text format"),
    (b"Octave-1-", "in Octave's binary format"),
];

/// The classes that `ssdata` takes.
const SYSTEMS: [&str; 9] = ["ss", "tf", "zpk", "pid", "pidstd", "pid2", "idss", "idtf", "genss"];

/// The end of the header: the version, then a mark of the byte order.
fn version(bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(HEADER_BYTES - 4..HEADER_BYTES)
}

fn endian(bytes: &[u8]) -> Option<Endian> {
    match version(bytes)? {
        b"\x00\x01IM" => Some(Endian::Little),
        b"\x01\x00MI" => Some(Endian::Big),
        _ => None,
    }
}

fn other_format(bytes: &[u8]) -> Option<&'static str> {
    if let Some(b"\x00\x02IM" | b"\x02\x00MI") = version(bytes) {
        return Some("in the v7.3 format, which is HDF5");
    }
    let found = OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic));
    found.map(|(_, what)| *what)
}

pub(super) fn recognises(bytes: &[u8]) -> bool {
    endian(bytes).is_some()
        || other_format(bytes).is_some()
        || bytes.starts_with(b"MATLAB 5.0 MAT-file")
}

/// Says that the file is `what`, and how to save it again.
pub(super) fn unreadable(file: &str, what: &str) -> String {
    let file = file.replace('\'', "''");
    format!(
        "the file is {what}, and cannot be read. Save a copy in MATLAB or Octave:\n    \
         s = load('{file}'); save('{}_v7.mat', '-struct', 's', '-v7')",
        file.trim_end_matches(".mat")
    )
}

fn export_system(file: &str, variable: &str) -> String {
    format!(
        "Save its matrices in MATLAB, and name them as in \"matrices.mat:A\":\n    \
         load('{}'); [A, B, C, D] = ssdata({variable}); save('matrices.mat', 'A', 'B', 'C', 'D', '-v7')",
        file.replace('\'', "''")
    )
}

/// Reads a variable, or a field such as `sys.A`. `file` is the name to print in advice.
pub(super) fn read(bytes: &[u8], file: &str, wanted: Option<&str>) -> Result<Array, String> {
    if let Some(what) = other_format(bytes) {
        return Err(unreadable(file, what));
    }
    let endian = endian(bytes).ok_or_else(|| damaged("no MAT-file header"))?;
    let listed = list(Elements { rest: &bytes[HEADER_BYTES..], endian })?;
    let names: Vec<_> = listed.iter().map(|entry| entry.name.as_str()).collect();
    let mut path = wanted.into_iter().flat_map(|wanted| wanted.split('.'));
    let index = choose(&names, path.next(), "the file").map_err(|cause| {
        let system = listed.iter().find_map(|entry| match &entry.class {
            Class::Object(class) if SYSTEMS.contains(&class.as_str()) => {
                Some((excerpt(&entry.name), class))
            }
            _ => None,
        });
        match system {
            Some((name, class)) => format!(
                "{cause}. `{name}` is a MATLAB {class} object, which only MATLAB can open. {}",
                export_system(file, &name)
            ),
            None => cause,
        }
    })?;

    let mut element = listed[index].element;
    let unpacked;
    if element.kind == COMPRESSED {
        let length = endian.unsigned(&head(element)?[4..TAG_BYTES]) + TAG_BYTES as u64;
        unpacked = unpack(ZlibDecoder::new(element.data), length)?;
        element = Elements { rest: &unpacked, endian }.take()?;
    }
    let matrix = descend(element, excerpt(names[index]), path, file)?;
    Ok(Array::new(matrix, Orientation::Stated))
}

struct Listed<'a> {
    name: String,
    class: Class,
    element: Element<'a>,
}

/// The file's variables. Only their heads are unpacked, so a large neighbour costs nothing.
fn list(mut elements: Elements<'_>) -> Result<Vec<Listed<'_>>, String> {
    let mut listed = Vec::new();
    while !elements.rest.is_empty() && listed.len() <= MAX_VARIABLES {
        let element = elements.take()?;
        let unpacked;
        let Variable { name, class, .. } = Variable::open(match element.kind {
            MATRIX => element.children(),
            COMPRESSED => {
                unpacked = head(element)?;
                Elements { rest: &unpacked[TAG_BYTES..], ..elements }
            }
            other => {
                return Err(damaged(format!("type {other} stands where a variable should")));
            }
        })?;
        listed.push(Listed { name, class, element });
    }
    // MATLAB keeps the insides of objects in a last variable without a name.
    if listed.len() <= MAX_VARIABLES {
        listed.retain(|entry| !entry.name.is_empty());
    }
    Ok(listed)
}

/// The start of a compressed element, with at least its tag.
fn head(element: Element) -> Result<Vec<u8>, String> {
    let mut head = Vec::new();
    ZlibDecoder::new(element.data).take(HEAD_BYTES).read_to_end(&mut head).map_err(damaged)?;
    if head.len() < TAG_BYTES {
        return Err(damaged("a compressed variable is empty"));
    }
    Ok(head)
}

/// Follows `path` through structs, from the variable called `name` down to a matrix.
fn descend<'a>(
    mut element: Element,
    mut name: String,
    mut path: impl Iterator<Item = &'a str>,
    file: &str,
) -> Result<Matrix, String> {
    loop {
        // A field that was never set has no parts at all.
        if element.data.is_empty() {
            return Ok(Matrix::zeros(0, 0));
        }
        let variable = Variable::open(element.children())?;
        return match (variable.class.clone(), path.next()) {
            (Class::Struct, field) => {
                let fields = variable.fields()?;
                let names: Vec<_> = fields.iter().map(|(name, _)| name.as_str()).collect();
                let Some(field) = field else {
                    return Err(format!(
                        "`{name}` is a struct; name one of its fields, as in `:{name}.{}`",
                        excerpt(names.first().unwrap_or(&"A"))
                    ));
                };
                element = fields[choose(&names, Some(field), &format!("`{name}`"))?].1;
                name = format!("{name}.{}", excerpt(field));
                continue;
            }
            (Class::Object(class), _) => Err(format!(
                "`{name}` is a MATLAB {} object, which only MATLAB can open. {}",
                excerpt(&class),
                match SYSTEMS.contains(&class.as_str()) {
                    true => export_system(file, &name),
                    false =>
                        "Save its numbers as a matrix A:\n    save('A.mat', 'A', '-v7')".into(),
                }
            )),
            (Class::Other(what), _) => Err(format!(
                "`{name}` is {what}; expected a matrix. Save its numbers as a matrix A:\n    save('A.mat', 'A', '-v7')"
            )),
            (_, Some(field)) => {
                Err(format!("`{name}` is a matrix, so it has no field `{}`", excerpt(field)))
            }
            _ if variable.is_complex() => Err(format!(
                "`{name}` is complex; save a real realisation, or real({name}) if the rest is rounding"
            )),
            _ => variable.matrix(),
        };
    }
}
