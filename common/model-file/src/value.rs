//! The matrix that a TOML value stands for: numbers, a MATLAB literal, or the name of a file.

use std::path::Path;

use control::Matrix;
use matrix_file::message::excerpt;
use matrix_file::{Array, Orientation, file, from_rows, literal, text};
use toml::Value;

/// Whether a key may hold `inf`. None may hold `nan`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Infinities {
    Refused,
    Allowed,
}

/// Reads a value in any of the forms.
pub(crate) fn read(value: &Value, folder: &Path, infinities: Infinities) -> Result<Array, String> {
    let array = match value {
        Value::Array(rows) if rows.iter().any(Value::is_array) => {
            let rows: Result<Vec<_>, _> =
                rows.iter().enumerate().map(|(index, row)| toml_row(index, row)).collect();
            Array::new(from_rows(&rows?)?, Orientation::Stated)
        }
        Value::Array(_) => Array::new(from_rows(&[toml_row(0, value)?])?, Orientation::Unknown),
        Value::String(text) if literal::recognises(text) => literal::read(text)?,
        Value::String(text) => match text::number(text.trim()) {
            Some(number) => Array::new(Matrix::repeat(1, 1, number), Orientation::Stated),
            None => return file::read(text.trim(), folder),
        },
        _ => {
            let number = number(value).ok_or_else(|| {
                format!("found {}; expected a number, an array of rows, a MATLAB literal or a file name", describe(value))
            })?;
            Array::new(Matrix::repeat(1, 1, number), Orientation::Stated)
        }
    };
    if infinities == Infinities::Allowed && !array.matrix.iter().any(|entry| entry.is_nan()) {
        return Ok(array);
    }
    array.finite()
}

/// A TOML value, for a message.
pub(crate) fn describe(value: &Value) -> String {
    match value {
        Value::String(text) => format!("\"{}\"", excerpt(text)),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => format!("{number:?}"),
        Value::Boolean(truth) => truth.to_string(),
        Value::Datetime(_) => "a date".into(),
        Value::Array(_) => "an array".into(),
        Value::Table(_) => "a table".into(),
    }
}

pub(crate) fn number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|integer| integer as f64))
}

fn toml_row(index: usize, row: &Value) -> Result<Vec<f64>, String> {
    let entries = row.as_array().ok_or_else(|| {
        format!(
            "row {} is {}; expected an array for every row, as in [[1, 2], [3, 4]]",
            index + 1,
            describe(row)
        )
    })?;
    let read = |(column, entry)| {
        number(entry).ok_or_else(|| {
            format!(
                "row {}, column {} is {}; expected a number",
                index + 1,
                column + 1,
                describe(entry)
            )
        })
    };
    (0_usize..).zip(entries).map(read).collect()
}
