//! The tagged elements that a level 5 MAT-file is made of.

use crate::binary::{Endian, Scalar, damaged, index};

pub(super) const UINT8: u64 = 2;
pub(super) const MATRIX: u64 = 14;
pub(super) const COMPRESSED: u64 = 15;
const UTF8: u64 = 16;
const UTF16: u64 = 17;
pub(super) const TAG_BYTES: usize = 8;

/// A type and its bytes.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: u64,
    pub data: &'a [u8],
    pub endian: Endian,
}

/// Elements that follow one another.
#[derive(Clone, Copy)]
pub(super) struct Elements<'a> {
    pub rest: &'a [u8],
    pub endian: Endian,
}

impl<'a> Elements<'a> {
    /// The next element, which must be there.
    pub fn take(&mut self) -> Result<Element<'a>, String> {
        let cut_short = || damaged("an element runs past its end");
        let (tag, rest) = self.rest.split_at_checked(TAG_BYTES).ok_or_else(cut_short)?;
        let (first, second) = tag.split_at(4);
        let (endian, word) = (self.endian, self.endian.unsigned(first));
        // Up to four bytes fit in the tag itself, with their count in the type's upper half.
        let data = if word >> 16 != 0 {
            self.rest = rest;
            second.get(..(word >> 16) as usize).ok_or_else(cut_short)?
        } else {
            let length = endian.unsigned(second) as usize;
            let data = rest.get(..length).ok_or_else(cut_short)?;
            let padded = if word == COMPRESSED { length } else { length.next_multiple_of(8) };
            self.rest = rest.get(padded..).unwrap_or_default();
            data
        };
        Ok(Element { kind: word & 0xffff, data, endian })
    }
}

impl<'a> Element<'a> {
    pub fn children(self) -> Elements<'a> {
        Elements { rest: self.data, endian: self.endian }
    }

    /// MATLAB stores doubles in the narrowest type that holds them exactly.
    pub fn numbers(self) -> Result<impl ExactSizeIterator<Item = f64>, String> {
        let scalar = match self.kind {
            1 => Scalar::Signed(1),
            UINT8 | UTF8 => Scalar::Unsigned(1),
            3 => Scalar::Signed(2),
            4 | UTF16 => Scalar::Unsigned(2),
            5 => Scalar::Signed(4),
            6 => Scalar::Unsigned(4),
            7 => Scalar::Single,
            9 => Scalar::Double,
            12 => Scalar::Signed(8),
            13 => Scalar::Unsigned(8),
            other => return Err(damaged(format!("type {other} stands where numbers should"))),
        };
        Ok(scalar.decode(self.data, self.endian))
    }

    /// Sizes or positions.
    pub fn indices(self) -> Result<impl ExactSizeIterator<Item = usize>, String> {
        Ok(self.numbers()?.map(index))
    }
}
