//! From a file or its text to a TOML table, with a cure for each common slip of syntax.

use std::path::Path;

use matrix_file::message::excerpt;
use matrix_file::text;
use toml::Table;

use crate::error::ModelError;

const MAX_BYTES: usize = 16 << 20;

/// Reads a file in any encoding. `not_text` is the error for a binary one.
pub(crate) fn read(path: &Path, not_text: &str) -> Result<Table, ModelError> {
    let bytes = text::read_bounded(path, MAX_BYTES).map_err(ModelError::new)?;
    parse(&text::decode(&bytes).ok_or_else(|| ModelError::new(not_text))?)
}

pub(crate) fn parse(toml: &str) -> Result<Table, ModelError> {
    toml.parse().map_err(|error| syntax_error(toml, &error))
}

/// Quotes only the start of the line: a matrix on one line can run to megabytes.
fn syntax_error(toml: &str, error: &toml::de::Error) -> ModelError {
    let cause = error.message().trim_end();
    let Some(before) = error.span().and_then(|span| toml.get(..span.start)) else {
        return ModelError::new(format!("not valid TOML: {cause}"));
    };
    let start = before.rfind('\n').map_or(0, |newline| newline + 1);
    let line = toml[start..].lines().next().unwrap_or_default().trim();
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let cure = if line.contains(['“', '”', '‘', '’']) {
        ". Use straight quotes (\")"
    } else if line.contains(char::REPLACEMENT_CHARACTER) {
        ". Save the file as UTF-8"
    } else if line.contains('\u{a0}') {
        ". The line has a no-break space; type its spaces again"
    } else if line.contains('−') {
        ". Use the keyboard's minus sign (-)"
    } else if value.starts_with('"') && value.contains('\\') {
        ". Write a path with forward slashes"
    } else if value.starts_with('[') {
        ". Write a matrix as [[1, 0.5], [3, 4]], or MATLAB's way inside quotes: \"[1 .5; 3 4]\""
    } else if value.starts_with(char::is_alphabetic) {
        ". Words and file names go inside quotes"
    } else if value.contains([',', '.']) {
        ". Write a number with a digit on both sides of a decimal point, as in 0.5"
    } else {
        ""
    };
    ModelError::new(format!(
        "line {}, column {} is not valid TOML: {cause}{cure}\n    {}",
        before.matches('\n').count() + 1,
        before[start..].chars().count() + 1,
        excerpt(line)
    ))
}
