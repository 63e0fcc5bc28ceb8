//! What every reader returns, and the limits that each keeps to.

use crate::Matrix;
use crate::message::count;

/// Most rows or columns of any matrix. Readers check it before they allocate.
pub const MAX_SIDE: usize = 1024;

/// Numbers as they were written, before the key's shape is known.
pub struct Array {
    /// The plain reading.
    pub matrix: Matrix,
    /// Whether a single row may be meant as a column.
    pub orientation: Orientation,
    /// Any reason to distrust the plain reading.
    pub doubt: Option<Doubt>,
}

/// How far a source tells a single row from a single column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    /// The source says which it is.
    Stated,
    /// Text has rows, but `np.savetxt` writes any flat list as a column.
    Likely,
    /// A flat list.
    Unknown,
}

/// A reason to think that a text file means something other than its plain reading.
pub struct Doubt {
    /// Other readings, as likely as the plain one. If none, `why` only helps to explain a misfit.
    pub readings: Vec<Matrix>,
    /// Whether those readings drop cells that may be data. If so, they can make the plain reading
    /// ambiguous, but never replace it.
    pub lossy: bool,
    /// The cause and the cure.
    pub why: String,
}

impl Array {
    /// An array that can be read in only one way.
    pub fn new(matrix: Matrix, orientation: Orientation) -> Self {
        Self { matrix, orientation, doubt: None }
    }

    /// Refuses an entry that is infinite or not a number.
    pub fn finite(self) -> Result<Self, String> {
        check_finite(&self.matrix).map(|()| self)
    }
}

/// The matrix with these rows, if they are equally long and within the limit.
pub fn from_rows(rows: &[Vec<f64>]) -> Result<Matrix, String> {
    let width = rows.first().map_or(0, Vec::len);
    if let Some(index) = rows.iter().position(|row| row.len() != width) {
        return Err(format!(
            "row {} has {}; expected {width}, as in row 1",
            index + 1,
            count(rows[index].len(), "number")
        ));
    }
    check_size(rows.len(), width)?;
    Ok(Matrix::from_fn(rows.len(), width, |row, column| rows[row][column]))
}

pub(crate) fn check_size(rows: usize, columns: usize) -> Result<(), String> {
    if rows.max(columns) > MAX_SIDE {
        return Err(format!(
            "the matrix is {rows}×{columns}; the limit is {MAX_SIDE} rows or columns"
        ));
    }
    Ok(())
}

/// For a reader that stops before it knows the whole size.
pub(crate) fn too_large() -> String {
    format!("the matrix is larger than the limit of {MAX_SIDE} rows or columns")
}

fn check_finite(matrix: &Matrix) -> Result<(), String> {
    match matrix.iter().position(|entry| !entry.is_finite()) {
        None => Ok(()),
        Some(index) if matrix.len() == 1 => {
            Err(format!("found {}; expected a finite number", matrix[index]))
        }
        Some(index) => Err(format!(
            "row {}, column {} is {}; expected a finite number",
            index % matrix.nrows() + 1,
            index / matrix.nrows() + 1,
            matrix[index]
        )),
    }
}
