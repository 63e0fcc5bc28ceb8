//! What one element of a dataset or an attribute is.

use super::file::Cursor;
use crate::binary::{Endian, Scalar};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Number {
    pub scalar: Scalar,
    pub endian: Endian,
}

#[derive(Clone, Copy)]
pub(crate) enum Datatype {
    Real(Number),
    /// The real part, then the imaginary part.
    Complex(Number),
    /// With its length in bytes.
    Text(usize),
    VariableLength,
    /// The address of an object.
    Reference,
    Other,
}

/// The start of every datatype message.
struct Head {
    class: usize,
    version: usize,
    flags: usize,
    bytes: usize,
}

impl Head {
    fn read(message: &mut Cursor) -> Result<Self, String> {
        let (first, flags, bytes) = (message.number(1)?, message.number(3)?, message.number(4)?);
        Ok(Self { class: first & 15, version: first >> 4, flags, bytes })
    }
}

const INTEGER: usize = 0;
const FLOAT: usize = 1;
const STRING: usize = 3;
const COMPOUND: usize = 6;
const REFERENCE: usize = 7;
const ENUMERATION: usize = 8;
const VARIABLE_LENGTH: usize = 9;

impl Datatype {
    pub(super) fn read(mut message: Cursor) -> Result<Self, String> {
        let mut whole = message;
        let head = Head::read(&mut message)?;
        Ok(match head.class {
            INTEGER | FLOAT => number(&mut whole)?.map_or(Self::Other, Self::Real),
            // h5py writes a boolean so. The type of its values comes first.
            ENUMERATION => number(&mut message)?.map_or(Self::Other, Self::Real),
            COMPOUND => complex(&head, message)?.map_or(Self::Other, Self::Complex),
            STRING => Self::Text(head.bytes),
            VARIABLE_LENGTH => Self::VariableLength,
            REFERENCE if head.flags == 0 && head.bytes == 8 => Self::Reference,
            _ => Self::Other,
        })
    }

    /// The bytes of one element, for the types of which datasets are read.
    pub(super) fn width(self) -> Option<usize> {
        match self {
            Self::Real(number) => Some(number.scalar.width()),
            Self::Complex(number) => Some(2 * number.scalar.width()),
            Self::Reference => Some(8),
            Self::Text(_) | Self::VariableLength | Self::Other => None,
        }
    }
}

/// A whole integer or an IEEE float. HDF5 can describe any other arrangement of bits too.
fn number(message: &mut Cursor) -> Result<Option<Number>, String> {
    const BIG_ENDIAN: usize = 1;
    const SIGNED: usize = 8;
    // The place and the length of the exponent and of the mantissa, then the exponent's bias.
    const SINGLE: &[u8] = &[23, 8, 0, 23, 127, 0, 0, 0];
    const DOUBLE: &[u8] = &[52, 11, 0, 52, 255, 3, 0, 0];
    let Head { class, flags, bytes, .. } = Head::read(message)?;
    if class > FLOAT || (message.number(2)?, message.number(2)?) != (0, bytes.saturating_mul(8)) {
        return Ok(None);
    }
    let scalar = match (class, bytes) {
        (INTEGER, 1 | 2 | 4 | 8) if flags & SIGNED != 0 => Scalar::Signed(bytes),
        (INTEGER, 1 | 2 | 4 | 8) => Scalar::Unsigned(bytes),
        (FLOAT, 4) if message.take(8)? == SINGLE => Scalar::Single,
        (FLOAT, 8) if message.take(8)? == DOUBLE => Scalar::Double,
        _ => return Ok(None),
    };
    let endian = if flags & BIG_ENDIAN == 0 { Endian::Little } else { Endian::Big };
    Ok(Some(Number { scalar, endian }))
}

/// A compound of two like numbers side by side, called `real` and `imag`.
fn complex(head: &Head, mut members: Cursor) -> Result<Option<Number>, String> {
    // The padded name, the width of the member's offset, and what lies between that and its type.
    let (name_bytes, offset_bytes, unused) = match head.version {
        1 => (8, 4, 28),
        2 => (8, 4, 0),
        _ => (5, 1, 0),
    };
    let mut member = |name: &[u8], offset: usize| -> Result<_, String> {
        if !members.take(name_bytes)?.starts_with(name) || members.number(offset_bytes)? != offset {
            return Ok(None);
        }
        number(members.skip(unused)?)
    };
    let Some(real) = member(b"real\0", 0)? else {
        return Ok(None);
    };
    let width = real.scalar.width();
    Ok(member(b"imag\0", width)?.filter(|imaginary| *imaginary == real && head.bytes == 2 * width))
}
