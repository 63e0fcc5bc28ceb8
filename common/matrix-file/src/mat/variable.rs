//! One variable of a MAT-file: its class, and its numbers or fields.

use super::element::{self, Element, Elements};
use crate::Matrix;
use crate::binary::{MAX_VARIABLES, damaged};
use crate::check_size;

const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

#[derive(Clone)]
pub(super) enum Class {
    Dense,
    Sparse,
    Struct,
    /// With the name of its class, such as `ss`.
    Object(String),
    /// With words for what it is.
    Other(&'static str),
}

pub(super) struct Variable<'a> {
    pub name: String,
    pub class: Class,
    flags: usize,
    sides: Vec<usize>,
    contents: Elements<'a>,
}

impl<'a> Variable<'a> {
    /// Reads the head only, so `parts` may stop short after it.
    pub fn open(mut parts: Elements<'a>) -> Result<Self, String> {
        const OPAQUE: usize = 17;
        const MOST_DIMENSIONS: usize = 64;
        let flags = parts.take()?.indices()?.next().unwrap_or_default();
        // The objects of today's MATLAB have no dimensions, and a type system before their class.
        let sides = match flags & 0xff {
            OPAQUE => Vec::new(),
            _ => parts.take()?.indices()?.take(MOST_DIMENSIONS).collect(),
        };
        let name = element::name(parts.take()?.data);
        let class = match flags & 0xff {
            1 => Class::Other("a cell array"),
            2 => Class::Struct,
            3 => Class::Object(element::name(parts.take()?.data)),
            4 => Class::Other("text"),
            5 => Class::Sparse,
            6..=15 => Class::Dense,
            16 => Class::Other("a function"),
            OPAQUE => {
                parts.take()?;
                Class::Object(element::name(parts.take()?.data))
            }
            _ => Class::Other("of an unknown class"),
        };
        Ok(Self { name, class, flags, sides, contents: parts })
    }

    pub fn is_complex(&self) -> bool {
        self.flags & COMPLEX_FLAG != 0
    }

    /// The names and values of a struct's fields.
    pub fn fields(mut self) -> Result<Vec<(String, Element<'a>)>, String> {
        if self.sides != [1, 1] {
            return Err(
                "this is an array of structs; save the matrices as variables of their own".into()
            );
        }
        let width = self.contents.take()?.indices()?.next().unwrap_or_default();
        let names = self.contents.take()?.data.chunks(width.max(1));
        names
            .take(MAX_VARIABLES + 1)
            .map(|name| Ok((element::name(name), self.contents.take()?)))
            .collect()
    }

    /// The real part of a dense or sparse variable.
    pub fn matrix(mut self) -> Result<Matrix, String> {
        let [rows, columns] = self.sides[..] else {
            return Err(format!(
                "the array has {} dimensions; expected 2, as from squeeze(A) or A(:, :, 1)",
                self.sides.len()
            ));
        };
        check_size(rows, columns)?;
        if matches!(self.class, Class::Sparse) {
            return self.sparse(rows, columns);
        }
        let numbers = self.contents.take()?.numbers()?;
        if numbers.len() != rows * columns {
            return Err(damaged(format!(
                "{} numbers do not make a {rows}×{columns} matrix",
                numbers.len()
            )));
        }
        Ok(Matrix::from_iterator(rows, columns, numbers))
    }

    /// Compressed columns: the row of each entry, where each column starts, then the entries.
    fn sparse(mut self, rows: usize, columns: usize) -> Result<Matrix, String> {
        let invalid = || damaged("the indices of a sparse matrix are not valid");
        let entry_rows = self.contents.take()?.indices()?;
        let starts: Vec<_> = self.contents.take()?.indices()?.take(columns + 2).collect();
        if starts.len() != columns + 1 || starts[0] != 0 || !starts.is_sorted() {
            return Err(invalid());
        }
        let mut values = self.contents.take()?;
        // MATLAB tags the bytes of a logical sparse matrix as doubles.
        if self.flags & LOGICAL_FLAG != 0 && values.data.len() / 8 < starts[columns] {
            values.kind = element::UINT8;
        }
        let mut entries = entry_rows.zip(values.numbers()?);
        let mut matrix = Matrix::zeros(rows, columns);
        for column in 0..columns {
            for _ in starts[column]..starts[column + 1] {
                let (row, value) =
                    entries.next().filter(|(row, _)| *row < rows).ok_or_else(invalid)?;
                matrix[(row, column)] += value;
            }
        }
        Ok(matrix)
    }
}
