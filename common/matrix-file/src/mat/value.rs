//! A MATLAB value, whichever container holds it.

use crate::binary::{damaged, product};
use crate::{Matrix, check_size};

/// Most cells of one cell array. The properties of all of a file's objects lie in one.
pub(super) const MAX_CELLS: usize = 1 << 20;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Class {
    /// Dense or sparse, of any numeric or logical type.
    Numeric,
    Text,
    Struct,
    Cell,
    /// With the name of its class, such as `ss`.
    Object(String),
    /// An object as Octave saves it, and as MATLAB did before `classdef`.
    OldObject(String),
    /// Anything else, as a message describes it.
    Other(&'static str),
}

/// What is known of a value before its contents are read.
#[derive(Clone)]
pub(super) struct Head {
    pub class: Class,
    pub sides: Vec<usize>,
    pub complex: bool,
}

impl Head {
    /// The head of the empty matrix `[]`.
    pub fn empty() -> Self {
        Self { class: Class::Numeric, sides: vec![0, 0], complex: false }
    }

    /// The number of entries.
    pub fn count(&self) -> usize {
        product(&self.sides)
    }

    /// The rows and columns, if there are no more dimensions and both are within the limit.
    pub fn shape(&self) -> Result<(usize, usize), String> {
        let [rows, columns] = self.sides[..] else {
            return Err(format!(
                "the array has {} dimensions; expected 2, as from squeeze(A) or A(:, :, 1)",
                self.sides.len()
            ));
        };
        check_size(rows, columns).map(|()| (rows, columns))
    }

    /// The number of cells, if it is within the limit.
    pub fn cell_count(&self) -> Result<usize, String> {
        match self.count() {
            count @ ..=MAX_CELLS => Ok(count),
            _ => Err(format!(
                "a cell array is larger than the limit of {MAX_CELLS} cells; save the system alone"
            )),
        }
    }
}

/// One half of a complex array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Real,
    Imaginary,
}

/// Where a value lies. Each method reads no more than it returns, and never what is nested deeper.
pub(super) trait Value: Copy {
    fn head(self) -> Result<Head, String>;
    /// The numbers of a numeric value, the character codes of text, or the numbers by which an
    /// object refers to its properties.
    fn numbers(self, part: Part) -> Result<Matrix, String>;
    /// The contents of a `uint8` array of any shape.
    fn bytes(self) -> Result<Vec<u8>, String>;
    /// The names and values of a struct's fields.
    fn fields(self) -> Result<Vec<(String, Self)>, String>;
    /// The cells of a cell array, column by column.
    fn cells(self) -> Result<Vec<Self>, String>;

    fn field(self, wanted: &str) -> Result<Option<Self>, String> {
        Ok(self.fields()?.into_iter().find(|(name, _)| name == wanted).map(|(_, value)| value))
    }
}

/// An open MAT-file.
pub(super) trait Container: Copy {
    type Value: Value;
    fn variables(self) -> Result<Vec<(String, Self::Value)>, String>;
    /// The cell array that holds the properties of every object, which MATLAB calls the subsystem.
    fn subsystem(self) -> Result<Self::Value, String>;
}

pub(super) fn no_subsystem() -> String {
    damaged("the properties of its objects are missing")
}

/// A matrix from its entries, column by column.
pub(super) fn dense(
    (rows, columns): (usize, usize),
    numbers: impl ExactSizeIterator<Item = f64>,
) -> Result<Matrix, String> {
    if numbers.len() != rows * columns {
        let found = numbers.len();
        return Err(damaged(format!("{found} numbers do not make a {rows}×{columns} matrix")));
    }
    Ok(Matrix::from_iterator(rows, columns, numbers))
}

/// A matrix from compressed columns: where each column starts, and each entry's row and value.
pub(super) fn sparse(
    (rows, columns): (usize, usize),
    starts: &[usize],
    mut entries: impl Iterator<Item = (usize, f64)>,
) -> Result<Matrix, String> {
    let invalid = || damaged("the indices of a sparse matrix are not valid");
    if starts.len() != columns + 1 || starts[0] != 0 || !starts.is_sorted() {
        return Err(invalid());
    }
    let mut matrix = Matrix::zeros(rows, columns);
    for column in 0..columns {
        for _ in starts[column]..starts[column + 1] {
            let (row, value) = entries.next().filter(|(row, _)| *row < rows).ok_or_else(invalid)?;
            matrix[(row, column)] += value;
        }
    }
    Ok(matrix)
}
