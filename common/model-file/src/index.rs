//! The file that gives a performance index: `Q`, `S` and `R`, written like a model's matrices.

use std::path::Path;

use control::Matrix;
use control::certificate::{Index, IndexError};
use control::model::Model;

use crate::error::ModelError;
use crate::section::Section;
use crate::shape::Size;
use crate::toml_file;

/// Reads the index for `model`. A number stands for that multiple of the identity, and `S` and `R`
/// are zero when left out.
pub fn load_index(model: &Model, path: &Path) -> Result<Index, ModelError> {
    let invalid = |error: IndexError| ModelError::new(error.to_string());
    let (inputs, outputs) = Index::channels(model).map_err(invalid)?;
    let read = || {
        let table =
            toml_file::read(path, "expected Q, S and R in TOML, but this is not a text file")?;
        let top = Section::top(&table, path.parent().unwrap_or(path));
        top.allow(&["Q", "S", "R"])?;
        if !top.has("Q") {
            let expected =
                "the weight of the disturbance, such as Q = -4 with R = 1 for a gain below 2";
            return Err(top.missing("Q", expected));
        }
        let (w, z) = (("the disturbance", inputs), ("z", outputs));
        let (q, s, r) =
            (weight(&top, "Q", [w, w])?, weight(&top, "S", [w, z])?, weight(&top, "R", [z, z])?);
        Index::new(model, q, s, r).map_err(invalid)
    };
    read().map_err(|error: ModelError| error.in_file(&path.to_string_lossy()))
}

fn weight(top: &Section, key: &str, sides: [(&str, usize); 2]) -> Result<Matrix, ModelError> {
    let [(_, rows), (_, columns)] = sides;
    match top.array(key)? {
        Some(array) if array.matrix.len() == 1 && (rows == columns || array.matrix[0] == 0.0) => {
            Ok(Matrix::identity(rows, columns) * array.matrix[0])
        }
        _ => {
            let [rows, columns] = sides.map(|(signal, length)| {
                Size::fixed(length, format!("{signal} has length {length}"))
            });
            top.or_zeros(key, &rows, &columns)
        }
    }
}
