//! A matrix in a file beside the model. The contents decide the format, not the extension.

use std::path::Path;

use crate::message::excerpt;
use crate::reference::Reference;
use crate::{Array, delimited, literal, mat, npy, npz, text};

/// Reads `FILE` or `FILE:VARIABLE`.
pub fn read(reference: &str, folder: &Path) -> Result<Array, String> {
    let reference = Reference::find(reference, folder).map_err(|cause| {
        format!(
            "{cause} A matrix is an array of rows, a number, a MATLAB literal such as \
             \"[1 2; 3 4]\", or a file such as \"A.csv\" or \"sys.mat:A\""
        )
    })?;
    let mut array = reference.read(folder, parse)?;
    if let Some(doubt) = &mut array.doubt {
        doubt.why = format!("in {}, {}", reference.file, doubt.why);
    }
    Ok(array)
}

/// Reads the contents of a file called `name`. Every entry of the result is finite.
pub fn parse(bytes: &[u8], name: &str, variable: Option<&str>) -> Result<Array, String> {
    parse_any_format(bytes, name, variable)?.finite()
}

fn parse_any_format(bytes: &[u8], name: &str, variable: Option<&str>) -> Result<Array, String> {
    let extension = Path::new(name).extension().unwrap_or_default();
    let extension = extension.to_string_lossy().to_lowercase();
    if ["xlsx", "xlsm", "xls", "ods"].contains(&extension.as_str()) {
        return Err("a workbook cannot be read; save each matrix as a CSV file".into());
    }
    if bytes.starts_with(npz::MAGIC) {
        return npz::read(bytes, variable);
    }
    if mat::recognises(bytes) {
        return mat::matrix(bytes, name, variable);
    }
    let array = if bytes.starts_with(npy::MAGIC) {
        npy::read(bytes)?
    } else {
        match text::decode(bytes) {
            Some(text) if literal::recognises(&text) => literal::read(&text)?,
            Some(text) => delimited::read(&text)?,
            None if extension == "mat" => {
                return Err(mat::unreadable(name, "damaged, or saved with -v4"));
            }
            None => return Err("expected delimited text, or a .npy, .npz or .mat file".into()),
        }
    };
    match variable {
        None => Ok(array),
        Some(variable) => Err(format!(
            "the file holds one matrix without a name; remove `:{}`",
            excerpt(variable)
        )),
    }
}
