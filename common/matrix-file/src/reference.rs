//! A reference to a file beside the model: `FILE` or `FILE:VARIABLE`.

use std::path::Path;

use crate::binary::MAX_BYTES;
use crate::message::{excerpt, suggestion};
use crate::text;

/// The file that a reference names, and the variable in it.
pub(crate) struct Reference<'a> {
    pub file: &'a str,
    pub variable: Option<&'a str>,
}

impl<'a> Reference<'a> {
    /// Splits `text` where its first half names a file. An error leaves room for one more sentence.
    pub fn find(text: &'a str, folder: &Path) -> Result<Self, String> {
        const LONGEST_PATH: usize = 4096;
        if text.len() > LONGEST_PATH {
            return Err(not_found(text, folder));
        }
        // Both halves may hold colons, as in `C:/sys.npz:A`.
        let splits = text
            .match_indices(':')
            .map(|(at, _)| (text[..at].trim_end(), Some(text[at + 1..].trim())));
        std::iter::once((text, None))
            .chain(splits.rev())
            .find(|(file, _)| !file.is_empty() && folder.join(file).exists())
            .map(|(file, variable)| Self { file, variable })
            .ok_or_else(|| not_found(text, folder))
    }

    /// Hands the file's bytes to `parse`, and starts any error with the file's name.
    pub fn read<T>(
        &self,
        folder: &Path,
        parse: impl Fn(&[u8], &str, Option<&str>) -> Result<T, String>,
    ) -> Result<T, String> {
        text::read_bounded(&folder.join(self.file), MAX_BYTES)
            .and_then(|bytes| parse(&bytes, self.file, self.variable))
            .map_err(|cause| format!("{}: {cause}", self.file))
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
        "there is no file `{}` in {}.{}",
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
