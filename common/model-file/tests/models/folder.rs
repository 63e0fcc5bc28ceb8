//! A scratch folder of model and matrix files.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};

use control::Matrix;
use control::model::Model;
use model_file::ModelError;

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::empty();
        folder.write(name, contents);
        folder
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        // Overwriting a file makes ext4 wait for the disk.
        std::fs::remove_file(&path).ok();
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn load(&self, toml: impl AsRef<[u8]>) -> Result<Model, ModelError> {
        model_file::load(self.write("rig.toml", toml).to_str().unwrap())
    }

    /// Reads `source` where a matrix of any shape will do.
    pub fn matrix(&self, source: &str) -> Result<Matrix, ModelError> {
        let toml = format!(
            "sample_time = 1\n[controller]\nD = '''{source}'''\n[signals]\ny_max = 1\nu_max = 1"
        );
        Ok(self.load(toml)?.controller.d)
    }

    /// Reads `source` where the plant settles its shape.
    pub fn shaped(&self, source: &str, rows: usize, columns: usize) -> Result<Matrix, ModelError> {
        let (b, c) = (vec![vec![1; rows]], vec![vec![1]; columns]);
        let toml = format!(
            "sample_time = 1\n[plant]\ntime = 'discrete'\nA = 0\nB = {b:?}\nC = {c:?}\n[controller]\nD = '{source}'"
        );
        Ok(self.load(toml)?.controller.d)
    }
}

/// A file that one of the scripts in `fixtures` wrote.
pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models/fixtures").join(name))
        .unwrap()
}

pub fn rows<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_row_slice(rows.len(), N, rows.as_flattened())
}

/// Asserts a refusal whose message holds `parts`, which `…` separates.
#[track_caller]
pub fn refused<T: Debug>(result: Result<T, impl Display>, parts: &str) {
    let message = result.expect_err(parts).to_string();
    for part in parts.split('…') {
        assert!(message.contains(part), "no `{part}` in: {message}");
    }
}
