//! A performance index read from a file.

use control::Matrix;
use control::certificate::Index;
use model_file::ModelError;

use crate::folder::{Folder, refused};

fn load(text: &str) -> Result<Index, ModelError> {
    let folder = Folder::empty();
    let path = folder.write("qsr.toml", text);
    model_file::load_index(&model_file::load("batch-reactor").unwrap(), &path)
}

#[test]
fn a_number_is_a_multiple_of_the_identity() {
    let model = model_file::load("batch-reactor").unwrap();
    let r = Matrix::from_row_slice(2, 2, &[1.0, 0.0, 0.0, 4.0]);
    let expected = Index::new(&model, Matrix::identity(4, 4) * -6.25, Matrix::zeros(4, 2), r);
    for text in
        ["Q = -6.25\nR = [[1, 0], [0, 4]]", "\u{feff}q = -6.25\r\ns = 0\r\nr = [[1, 0], [0, 4]]"]
    {
        assert_eq!(load(text).unwrap(), expected.clone().unwrap());
    }
}

#[test]
fn a_bad_index_names_the_file_and_the_cause() {
    for (text, cause) in [
        ("", "Q is missing"),
        ("Q = -1\nP = 1", "unknown key"),
        ("Q = -1\nS = 1", "has length"),
        ("Q = [[1, 0], [0, 1]]", "has length 4"),
        ("Q = -1\nR = -1", "positive semidefinite"),
        ("Q = -1\nR = [[1, 1], [0, 1]]", "symmetric"),
        ("Q = nan", "Q"),
        ("Q = [1 2]", "line 1"),
    ] {
        refused(load(text), &format!("qsr.toml…{cause}"));
    }
}
