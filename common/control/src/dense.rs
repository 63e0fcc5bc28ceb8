//! Dense matrices: joining and scaling them, and a product for loops that must not allocate.

use crate::Matrix;

/// `sum += matrix[.., first..] * vector`, over as many columns as `vector` has entries.
#[inline]
pub(crate) fn accumulate(sum: &mut [f64], matrix: &Matrix, first: usize, vector: &[f64]) {
    let rows = matrix.nrows();
    if rows == 0 {
        return;
    }
    for (column, value) in matrix.as_slice()[first * rows..].chunks_exact(rows).zip(vector) {
        sum.iter_mut().zip(column).for_each(|(sum, gain)| *sum += gain * value);
    }
}

/// Matrices of `rows` rows, side by side.
pub(crate) fn beside<'a>(rows: usize, blocks: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let (mut entries, mut columns) = (Vec::new(), 0);
    for block in blocks {
        entries.extend(block.as_slice());
        columns += block.ncols();
    }
    Matrix::from_vec(rows, columns, entries)
}

/// `top` above `bottom`.
pub(crate) fn stacked(top: &Matrix, bottom: &Matrix) -> Matrix {
    beside(top.ncols(), [&top.transpose(), &bottom.transpose()]).transpose()
}

/// `diag(1 / rows) * matrix * diag(columns)`: the same map between signals of these sizes.
pub(crate) fn normalised(matrix: &Matrix, rows: &[f64], columns: &[f64]) -> Matrix {
    matrix.map_with_location(|row, column, gain| gain * columns[column] / rows[row])
}
