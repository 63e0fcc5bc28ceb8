//! Level 5 MAT-files (`-v6` and `-v7`), after MathWorks' *MAT-File Format*.
//!
//! Opening a file unpacks only the head of each variable, so a large neighbour costs nothing. The
//! `matfile` crate returns no sparse matrices and unpacks without a bound, so it is not used.

use std::cell::OnceCell;
use std::io::Read;

use flate2::bufread::ZlibDecoder;

use super::element::{COMPRESSED, Element, Elements, MATRIX, TAG_BYTES, UINT8};
use super::value::{Class, Container, Head, Part, Value, dense, no_subsystem, sparse};
use crate::Matrix;
use crate::binary::{MAX_DIMENSIONS, MAX_VARIABLES, damaged, name, unpack};

const SPARSE_CLASS: usize = 5;
/// The class of every object that has a `classdef`.
const OPAQUE_CLASS: usize = 17;
const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

pub(super) struct File<'a> {
    variables: Vec<Variable<'a>>,
}

pub(super) struct Variable<'a> {
    name: String,
    head: Head,
    stored: Element<'a>,
    unpacked: OnceCell<Vec<u8>>,
}

impl<'a> File<'a> {
    pub fn open(mut elements: Elements<'a>) -> Result<Self, String> {
        let mut variables = Vec::new();
        while !elements.rest.is_empty() && variables.len() <= MAX_VARIABLES {
            let stored = elements.take()?;
            let start;
            let Opened { name, head, .. } = Opened::new(match stored.kind {
                MATRIX => stored.children(),
                COMPRESSED => {
                    start = unpack_start(stored)?;
                    Elements { rest: &start[TAG_BYTES..], ..elements }
                }
                other => {
                    return Err(damaged(format!("type {other} stands where a variable should")));
                }
            })?;
            variables.push(Variable { name, head, stored, unpacked: OnceCell::new() });
        }
        Ok(Self { variables })
    }
}

/// Enough of a compressed variable to hold its tag, name and class.
fn unpack_start(element: Element) -> Result<Vec<u8>, String> {
    const START_BYTES: u64 = 4096;
    let mut start = Vec::new();
    ZlibDecoder::new(element.data).take(START_BYTES).read_to_end(&mut start).map_err(damaged)?;
    if start.len() < TAG_BYTES {
        return Err(damaged("a compressed variable is empty"));
    }
    Ok(start)
}

impl Variable<'_> {
    fn element(&self) -> Result<Element<'_>, String> {
        let Element { kind, data, endian } = self.stored;
        if kind != COMPRESSED {
            return Ok(self.stored);
        }
        let rest = match self.unpacked.get() {
            Some(unpacked) => unpacked,
            None => {
                let length = endian.unsigned(&unpack_start(self.stored)?[4..TAG_BYTES]);
                let unpacked = unpack(ZlibDecoder::new(data), length + TAG_BYTES as u64)?;
                self.unpacked.get_or_init(|| unpacked)
            }
        };
        Elements { rest, endian }.take()
    }
}

impl<'a> Container for &'a File<'a> {
    type Value = Place<'a>;

    fn variables(self) -> Result<Vec<(String, Place<'a>)>, String> {
        // A list that was cut at the limit stays whole, so that it is refused.
        let cut = self.variables.len() > MAX_VARIABLES;
        let named = self.variables.iter().filter(|variable| cut || !variable.name.is_empty());
        Ok(named.map(|variable| (variable.name.clone(), Place::Variable(variable))).collect())
    }

    /// A last variable without a name holds the bytes of a small MAT-file: a short header, and a
    /// struct whose field `MCOS` is an object that wraps the cell array.
    fn subsystem(self) -> Result<Place<'a>, String> {
        const SHORT_HEADER_BYTES: usize = 8;
        let nameless = self.variables.iter().rfind(|variable| variable.name.is_empty());
        let bytes = Place::Variable(nameless.ok_or_else(no_subsystem)?).open()?.contents.take()?;
        let rest = bytes.data.get(SHORT_HEADER_BYTES..).ok_or_else(no_subsystem)?;
        let kinds = Place::Nested(Elements { rest, endian: bytes.endian }.take()?);
        let wrapper = kinds.field("MCOS")?.ok_or_else(no_subsystem)?;
        Ok(Place::Nested(wrapper.open()?.contents.take()?))
    }
}

/// Where a value lies: at the top of the file, perhaps compressed, or inside another value.
#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    Variable(&'a Variable<'a>),
    Nested(Element<'a>),
}

impl<'a> Place<'a> {
    fn open(self) -> Result<Opened<'a>, String> {
        Opened::new(match self {
            Self::Variable(variable) => variable.element()?.children(),
            Self::Nested(element) => element.children(),
        })
    }
}

impl Value for Place<'_> {
    fn head(self) -> Result<Head, String> {
        match self {
            Self::Variable(variable) => Ok(variable.head.clone()),
            Self::Nested(_) => Ok(self.open()?.head),
        }
    }

    fn numbers(self, part: Part) -> Result<Matrix, String> {
        let mut opened = self.open()?;
        if opened.flags & 0xff == OPAQUE_CLASS {
            opened = Opened::new(opened.contents.take()?.children())?;
        }
        let shape = opened.head.shape()?;
        if opened.flags & 0xff == SPARSE_CLASS {
            return opened.sparse(shape, part);
        }
        if opened.head.count() == 0 && opened.contents.rest.is_empty() {
            return Ok(Matrix::zeros(shape.0, shape.1));
        }
        dense(shape, opened.take_part(part)?.numbers()?)
    }

    fn bytes(self) -> Result<Vec<u8>, String> {
        Ok(self.open()?.contents.take()?.data.to_vec())
    }

    fn fields(self) -> Result<Vec<(String, Self)>, String> {
        let Opened { head, mut contents, .. } = self.open()?;
        if head.sides != [1, 1] {
            return Err(
                "this is an array of structs; save the matrices as variables of their own".into()
            );
        }
        let width = contents.take()?.indices()?.next().unwrap_or_default();
        let names = contents.take()?.data.chunks(width.max(1)).take(MAX_VARIABLES + 1);
        names.map(|field| Ok((name(field), Self::Nested(contents.take()?)))).collect()
    }

    fn cells(self) -> Result<Vec<Self>, String> {
        let Opened { head, mut contents, .. } = self.open()?;
        (0..head.cell_count()?).map(|_| contents.take().map(Self::Nested)).collect()
    }
}

/// A value whose head has been read.
struct Opened<'a> {
    name: String,
    head: Head,
    flags: usize,
    contents: Elements<'a>,
}

impl<'a> Opened<'a> {
    /// Reads the head only, so `parts` may stop short after it.
    fn new(mut parts: Elements<'a>) -> Result<Self, String> {
        // A field or a cell that was never set has no parts at all.
        if parts.rest.is_empty() {
            return Ok(Self {
                name: String::new(),
                head: Head::empty(),
                flags: 0,
                contents: parts,
            });
        }
        let flags = parts.take()?.indices()?.next().unwrap_or_default();
        // An opaque object has no dimensions, and names a type system before its class.
        let sides = match flags & 0xff {
            OPAQUE_CLASS => Vec::new(),
            _ => parts.take()?.indices()?.take(MAX_DIMENSIONS).collect(),
        };
        let own_name = name(parts.take()?.data);
        let class = match flags & 0xff {
            1 => Class::Cell,
            2 => Class::Struct,
            3 => Class::OldObject(name(parts.take()?.data)),
            4 => Class::Text,
            5..=15 => Class::Numeric,
            16 => Class::Other("a function"),
            OPAQUE_CLASS => {
                parts.take()?;
                Class::Object(name(parts.take()?.data))
            }
            _ => Class::Other("of an unknown class"),
        };
        let head = Head { class, sides, complex: flags & COMPLEX_FLAG != 0 };
        Ok(Self { name: own_name, head, flags, contents: parts })
    }

    /// The imaginary part follows the real one.
    fn take_part(&mut self, part: Part) -> Result<Element<'a>, String> {
        if part == Part::Imaginary {
            self.contents.take()?;
        }
        self.contents.take()
    }

    fn sparse(mut self, shape: (usize, usize), part: Part) -> Result<Matrix, String> {
        let entry_rows = self.contents.take()?.indices()?;
        let starts: Vec<_> = self.contents.take()?.indices()?.take(shape.1 + 2).collect();
        let mut values = self.take_part(part)?;
        // MATLAB tags the bytes of a logical sparse matrix as doubles.
        if self.flags & LOGICAL_FLAG != 0 && Some(&(values.data.len() / 8)) < starts.last() {
            values.kind = UINT8;
        }
        sparse(shape, &starts, entry_rows.zip(values.numbers()?))
    }
}
