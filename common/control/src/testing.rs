//! Matrices and built-in models for unit tests.

use crate::Matrix;
use crate::model::{ControlLaw, Plant};

/// A matrix with no structure, and another for each `shift`.
pub fn wave(rows: usize, columns: usize, shift: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |i, j| ((shift + i * i + 5 * i * j + j) as f64).sin())
}

/// `model-file` links the ordinary build of this crate, whose types a test build sees as foreign.
/// So the matrices are moved across one by one.
pub fn built_in(name: &str) -> (Plant, ControlLaw) {
    macro_rules! moved {
        ($from:expr => $to:ident { $($field:ident),* }) => { $to { $($field: $from.$field),* } };
    }
    let model = model_file::load(name).unwrap();
    let plant = model.plant.unwrap();
    (
        moved!(plant => Plant { a, b, c, b1, c1, f1, e, d1, x0 }),
        moved!(model.controller => ControlLaw { a, b, c, d, br, dr, b2, f2, x0 }),
    )
}
