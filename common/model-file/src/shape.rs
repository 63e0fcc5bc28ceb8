//! The shape that a key needs, and whether the numbers given for it have that shape.

use std::fmt;

use control::Matrix;
use matrix_file::message::count;
use matrix_file::{Array, Orientation};

/// The length of one side of a matrix.
#[derive(Clone)]
pub(crate) enum Size {
    /// Settled by an earlier key; `because` says which.
    Fixed { length: usize, because: String },
    /// Up to this key, which gives at least one and at most `limit` of `noun`.
    Free { limit: usize, noun: &'static str },
}

impl Size {
    pub fn fixed(length: usize, because: impl Into<String>) -> Self {
        Self::Fixed { length, because: because.into() }
    }

    /// The channels of one of the model's signals.
    pub fn channels(length: usize, noun: &str) -> Self {
        let channels = count(length, noun);
        Self::fixed(length, format!("the model has {channels} (one number also serves for all)"))
    }

    pub fn free(limit: usize, noun: &'static str) -> Self {
        Self::Free { limit, noun }
    }

    pub fn rows_of(key: &str, matrix: &Matrix) -> Self {
        Self::fixed(matrix.nrows(), format!("{key} is {}×{}", matrix.nrows(), matrix.ncols()))
    }

    pub fn columns_of(key: &str, matrix: &Matrix) -> Self {
        Self::fixed(matrix.ncols(), format!("{key} is {}×{}", matrix.nrows(), matrix.ncols()))
    }

    /// This size if it is settled, or else `other`.
    pub fn or(self, other: Self) -> Self {
        if self.known().is_some() { self } else { other }
    }

    pub fn known(&self) -> Option<usize> {
        match self {
            Self::Fixed { length, .. } => Some(*length),
            Self::Free { .. } => None,
        }
    }

    /// Why `found` of `unit` will not do, if so.
    fn objection(&self, found: usize, unit: &str) -> Option<String> {
        match self {
            Self::Fixed { length, because } if found != *length => {
                Some(format!("expected {}, because {because}", count(*length, unit)))
            }
            Self::Free { noun, .. } if found == 0 => Some(format!("expected at least one {noun}")),
            Self::Free { limit, noun } if found > *limit => {
                Some(format!("the limit is {}", count(*limit, noun)))
            }
            _ => None,
        }
    }

    fn describe(&self, unit: &str) -> String {
        match self {
            Self::Fixed { length, .. } => count(*length, unit),
            Self::Free { noun, .. } => format!("one {unit} per {noun}"),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Shape<'a> {
    Matrix(&'a Size, &'a Size),
    Square(&'a Size),
    /// A row or a column.
    Vector(&'a Size),
    /// A row or a column, or one number for all its entries.
    Channels(&'a Size),
}

/// What `fit` makes of the one reading of `array` that it accepts. An error continues a sentence
/// that starts with the key.
pub(crate) fn one_reading(
    array: &Array,
    fit: impl Fn(&Matrix) -> Result<Matrix, String>,
) -> Result<Matrix, String> {
    let plain = fit(&array.matrix);
    let Some(doubt) = &array.doubt else {
        return plain;
    };
    let others = doubt.readings.iter().filter_map(|other| fit(other).ok());
    let mut fitting: Vec<Matrix> = plain.iter().cloned().chain(others).collect();
    match (fitting.len(), plain) {
        (0, Err(cause)) => Err(format!("{cause}. Note that {}", doubt.why)),
        (1, plain) if plain.is_ok() || !doubt.lossy => Ok(fitting.swap_remove(0)),
        _ => Err(format!("is ambiguous: {}", doubt.why)),
    }
}

impl Shape<'_> {
    /// The [`one_reading`] of `array` that has this shape.
    pub fn fit(self, array: &Array) -> Result<Matrix, String> {
        one_reading(array, |reading| self.orient(reading, array.orientation))
    }

    /// Turns a flat list into the row or the column that is needed.
    pub fn orient(self, matrix: &Matrix, orientation: Orientation) -> Result<Matrix, String> {
        let (rows, columns) = matrix.shape();
        if let Self::Matrix(needed_rows, needed_columns) = self
            && matrix.is_empty()
            && (needed_rows.known() == Some(0) || needed_columns.known() == Some(0))
        {
            return Ok(Matrix::zeros(
                needed_rows.known().unwrap_or(rows),
                needed_columns.known().unwrap_or(columns),
            ));
        }
        if let Self::Channels(channels) = self
            && let (Some(length), [number]) = (channels.known(), matrix.as_slice())
        {
            return Ok(Matrix::repeat(length, 1, *number));
        }
        let turnable =
            orientation != Orientation::Stated && rows.min(columns) == 1 && rows != columns;
        let flat = turnable && orientation == Orientation::Unknown;
        let is_vector = matches!(self, Self::Vector(_) | Self::Channels(_));
        match (self.objection(rows, columns), self.objection(columns, rows)) {
            (None, None) if flat && !is_vector => Err(format!(
                "is a flat list of {} numbers, which could be a row or a column; write [[1, 2]] \
                 for a row and [[1], [2]] for a column",
                matrix.len()
            )),
            (None, _) => Ok(matrix.clone()),
            (Some(_), None) if turnable => Ok(matrix.transpose()),
            (Some(objection), None) => {
                Err(format!("is {rows}×{columns}; {objection}. Is it transposed?"))
            }
            (Some(objection), _) if is_vector && rows.min(columns) <= 1 => {
                Err(format!("has {}; {objection}", count(matrix.len(), "number")))
            }
            (Some(objection), _) if flat => {
                Err(format!("is a flat list of {} numbers; {objection}", matrix.len()))
            }
            (Some(objection), _) => Err(format!("is {rows}×{columns}; {objection}")),
        }
    }

    fn objection(self, rows: usize, columns: usize) -> Option<String> {
        match self {
            Self::Matrix(needed_rows, needed_columns) => {
                let objections = [
                    needed_rows.objection(rows, "row"),
                    needed_columns.objection(columns, "column"),
                ];
                objections
                    .into_iter()
                    .flatten()
                    .reduce(|first, second| format!("{first}; {second}"))
            }
            Self::Square(side) if rows == columns => side.objection(rows, "row"),
            Self::Vector(length) | Self::Channels(length) if rows.min(columns) <= 1 => {
                length.objection(rows * columns, "number")
            }
            _ => Some(format!("expected {self}")),
        }
    }
}

impl fmt::Display for Shape<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Matrix(rows, columns) => {
                write!(
                    f,
                    "a matrix with {} and {}",
                    rows.describe("row"),
                    columns.describe("column")
                )
            }
            Self::Square(side) => write!(f, "a square matrix with {}", side.describe("row")),
            Self::Vector(length) | Self::Channels(length) => {
                write!(f, "a row or a column with {}", length.describe("number"))
            }
        }
    }
}
