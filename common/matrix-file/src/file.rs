//! A matrix in a file beside the model. The contents decide the format, not the extension.

use std::path::Path;

use super::binary::MAX_BYTES;
use super::{Array, delimited, literal, mat, npy, npz, text};
use crate::message::{excerpt, suggestion};

/// Reads `FILE` or `FILE:VARIABLE`.
pub fn read(reference: &str, folder: &Path) -> Result<Array, String> {
    const LONGEST_PATH: usize = 4096;
    if reference.len() > LONGEST_PATH {
        return Err(not_found(reference, folder));
    }
    // Both halves may hold colons, as in `C:/sys.npz:A`.
    let splits = reference
        .match_indices(':')
        .map(|(at, _)| (reference[..at].trim_end(), Some(reference[at + 1..].trim())));
    let (name, variable) = std::iter::once((reference, None))
        .chain(splits.rev())
        .find(|(name, _)| !name.is_empty() && folder.join(name).exists())
        .ok_or_else(|| not_found(reference, folder))?;
    let mut array = text::read_bounded(&folder.join(name), MAX_BYTES)
        .and_then(|bytes| parse(&bytes, name, variable))
        .and_then(Array::finite)
        .map_err(|cause| format!("{name}: {cause}"))?;
    if let Some(doubt) = &mut array.doubt {
        doubt.why = format!("in {name}, {}", doubt.why);
    }
    Ok(array)
}

fn parse(bytes: &[u8], name: &str, variable: Option<&str>) -> Result<Array, String> {
    let extension = Path::new(name).extension().unwrap_or_default();
    let extension = extension.to_string_lossy().to_lowercase();
    if ["xlsx", "xlsm", "xls", "ods"].contains(&extension.as_str()) {
        return Err("a workbook cannot be read; save each matrix as a CSV file".into());
    }
    if bytes.starts_with(npz::MAGIC) {
        return npz::read(bytes, variable);
    }
    if mat::recognises(bytes) {
        return mat::read(bytes, name, variable);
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

fn not_found(reference: &str, folder: &Path) -> String {
    const MOST_NEIGHBOURS: usize = 1000;
    let name = match reference.rsplit_once(':') {
        Some((name, _)) if name.contains('.') => name,
        _ => reference,
    };
    let path = Path::new(".").join(folder).join(name);
    let entries = path.parent().and_then(|parent| parent.read_dir().ok());
    let neighbours: Vec<String> = (entries.into_iter().flatten())
        .take(MOST_NEIGHBOURS)
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .collect();
    format!(
        "there is no file `{}` in {}.{} A matrix is an array of rows, a number, a MATLAB literal \
         such as \"[1 2; 3 4]\", or a file such as \"A.csv\" or \"sys.mat:A\"",
        excerpt(name),
        match folder.as_os_str().is_empty() {
            true => "the current folder".to_owned(),
            false => folder.display().to_string(),
        },
        suggestion(
            &path.file_name().unwrap_or_default().to_string_lossy(),
            neighbours.iter().map(String::as_str)
        ),
    )
}
