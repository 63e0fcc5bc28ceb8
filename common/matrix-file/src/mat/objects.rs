//! The properties of MATLAB's `classdef` objects.
//!
//! An object is saved as a few numbers that refer to the subsystem, a cell array. Its first cell is
//! an index of names, classes, objects and their properties. The values of the properties follow,
//! and the last cell has each class's defaults. MathWorks does not document this; the layout is as
//! the `mat-io` project describes it (github.com/foreverallama/matio).

use super::value::{Class, Part, Value, no_subsystem};
use crate::binary::{Endian, damaged, index, name};

/// Which of the subsystem's objects is meant.
#[derive(Clone, Copy)]
pub(super) struct ObjectId(usize);

/// The object that `value` refers to, or `None` if it is an array of objects.
pub(super) fn referred_to(value: impl Value) -> Result<Option<ObjectId>, String> {
    const MARK: f64 = 0xdd00_0000_u32 as f64;
    const SINGLE_LENGTH: usize = 6;
    if value.head()?.count() > SINGLE_LENGTH {
        return Ok(None);
    }
    // The mark, the number of dimensions, each dimension, each object, and their class.
    match *value.numbers(Part::Real)?.as_slice() {
        [MARK, 2.0, 1.0, 1.0, object, _] => Ok(Some(ObjectId(index(object)))),
        [MARK, ..] => Ok(None),
        _ => Err(damaged("an object does not refer to its properties")),
    }
}

/// The parts of the index, in the order in which its head lists where they start.
#[derive(Clone, Copy)]
enum Region {
    Objects = 2,
    Properties = 3,
}

pub(super) struct Subsystem<V> {
    cells: Vec<V>,
    index: Vec<u8>,
    endian: Endian,
}

/// One object's properties.
pub(super) struct Properties<V> {
    /// Those that were saved, then the defaults of the class.
    named: Vec<(String, V)>,
}

impl<V: Value> Properties<V> {
    pub fn get(&self, wanted: &str) -> Option<V> {
        self.named.iter().find(|(name, _)| name == wanted).map(|(_, value)| *value)
    }
}

fn invalid() -> String {
    damaged("the index of its objects is not valid")
}

impl<V: Value> Subsystem<V> {
    pub fn open(array: V) -> Result<Self, String> {
        let cells = array.cells()?;
        let index = cells.first().ok_or_else(no_subsystem)?.bytes()?;
        let endian = match index.first_chunk() {
            Some([2..=4, 0, 0, 0]) => Endian::Little,
            Some([0, 0, 0, 2..=4]) => Endian::Big,
            _ => return Err("its objects are stored in a layout that is not known".into()),
        };
        Ok(Self { cells, index, endian })
    }

    /// The `N` words that start at word `first` of `bytes`.
    fn words<const N: usize>(&self, bytes: &[u8], first: usize) -> Result<[usize; N], String> {
        let words = bytes.as_chunks::<4>().0.get(first..).and_then(<[_]>::first_chunk::<N>);
        Ok(words.ok_or_else(invalid)?.map(|word| self.endian.unsigned(&word) as usize))
    }

    fn region(&self, region: Region) -> Result<&[u8], String> {
        let [start, end] = self.words(&self.index, 2 + region as usize)?;
        self.index.get(start..end).ok_or_else(invalid)
    }

    /// The names of all classes and properties.
    fn names(&self) -> Result<Vec<&[u8]>, String> {
        const HEAD_BYTES: usize = 40;
        const MOST_NAMES: usize = 1 << 16;
        let [end] = self.words(&self.index, 2)?;
        let names = self.index.get(HEAD_BYTES..end).ok_or_else(invalid)?;
        Ok(names.split(|byte| *byte == 0).take(MOST_NAMES).collect())
    }

    pub fn properties(&self, ObjectId(object): ObjectId) -> Result<Properties<V>, String> {
        const MOST_PROPERTIES: usize = 1000;
        /// The kind of property whose value is in a cell. The others are flags and enumerations.
        const IN_CELL: usize = 1;
        const FIRST_VALUE_CELL: usize = 2;
        let [class, _, _, _, list, _] =
            self.words(self.region(Region::Objects)?, object.saturating_mul(6))?;

        // Each list is a count and three words for each property, padded to an even length.
        let lists = self.region(Region::Properties)?;
        let mut start = 0;
        for _ in 0..list {
            let [count] = self.words(lists, start)?;
            start += (1 + 3 * count.min(lists.len())).next_multiple_of(2);
        }
        let [count @ ..=MOST_PROPERTIES] = self.words(lists, start)? else {
            return Err(invalid());
        };

        let (names, mut named) = (self.names()?, Vec::new());
        for property in 0..count {
            let [label, kind, cell] = self.words(lists, start + 1 + 3 * property)?;
            if kind == IN_CELL {
                let label = names.get(label.wrapping_sub(1)).ok_or_else(invalid)?;
                let value = self.cells.get(cell.saturating_add(FIRST_VALUE_CELL));
                named.push((name(label), *value.ok_or_else(invalid)?));
            }
        }
        named.extend(self.defaults(class)?);
        Ok(Properties { named })
    }

    fn defaults(&self, class: usize) -> Result<Vec<(String, V)>, String> {
        let classes = self.cells.last().ok_or_else(invalid)?.cells()?;
        let defaults = *classes.get(class).ok_or_else(invalid)?;
        let head = defaults.head()?;
        if head.class == Class::Struct && head.count() == 1 {
            defaults.fields()
        } else {
            Ok(vec![])
        }
    }
}
