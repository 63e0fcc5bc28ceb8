//! Products with a matrix that is large and nearly empty, as a delay makes a state matrix.

use crate::{Matrix, Vector};

/// The entries that are not zero, each with its row and column.
pub(crate) struct Sparse(Vec<(usize, usize, f64)>);

impl Sparse {
    pub fn new(matrix: &Matrix) -> Self {
        let rows = matrix.nrows();
        let entries = matrix.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        Self(entries.map(|(index, entry)| (index % rows, index / rows, *entry)).collect())
    }

    /// `sum += self * vector`.
    pub fn accumulate(&self, sum: &mut [f64], vector: &[f64]) {
        self.0.iter().for_each(|&(row, column, entry)| sum[row] += entry * vector[column]);
    }

    /// `self * vector`, for a square matrix.
    pub fn times(&self, vector: &Vector) -> Vector {
        let mut product = Vector::zeros(vector.len());
        self.accumulate(product.as_mut_slice(), vector.as_slice());
        product
    }
}
