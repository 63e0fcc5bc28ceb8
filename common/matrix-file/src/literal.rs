//! A MATLAB literal, such as `[1 2; 3 4]`.
//!
//! Entries are numbers or fractions. Anything else is refused, since MATLAB reads `[1 - 2]` as one
//! number and `[1 -2]` as two.

use super::text::number;
use super::{Array, MAX_SIDE, Orientation, from_rows, too_large};
use crate::message::excerpt;

/// Whether the text starts as `[…` or `A = […`.
pub fn recognises(text: &str) -> bool {
    let mut lines = text.lines().map(code).filter(|line| !line.is_empty());
    lines.next().and_then(opened).is_some_and(|inside| {
        // A heading such as `[V],[m]` opens a table.
        let heading = inside.contains(']') && !inside.starts_with('[') && lines.next().is_some();
        !heading
    })
}

/// A line without its comment.
fn code(line: &str) -> &str {
    line.split(['%', '#']).next().unwrap_or_default().trim()
}

/// What follows the opening bracket.
fn opened(text: &str) -> Option<&str> {
    let (before, inside) = text.split_once('[')?;
    (before.trim().is_empty() || before.trim_end().ends_with('=')).then_some(inside)
}

/// The matrix that a literal such as `[1 2; 3 4]` stands for.
pub fn read(text: &str) -> Result<Array, String> {
    let mut joined = String::new();
    for line in text.lines().map(code) {
        match line.split_once("...") {
            Some((start, _)) => joined.extend([start, " "]),
            None => joined.extend([line, "\n"]),
        }
    }
    let (inside, after) = opened(&joined)
        .and_then(|rest| rest.rsplit_once(']'))
        .ok_or("the MATLAB literal has no closing `]`")?;
    if inside.contains(['[', ']']) {
        return Err("a MATLAB literal has one pair of brackets, as in \"[1 2; 3 4]\"; nested rows such as [[1, 2], [3, 4]] go in the model file, without quotes".into());
    }
    let transposed = match after.trim().trim_end_matches(';').trim_end() {
        "" => false,
        "'" | ".'" => true,
        other => {
            return Err(format!(
                "`{}` follows the MATLAB literal; write out its numbers, as mat2str(A, 17) does",
                excerpt(other)
            ));
        }
    };
    let lines = inside.split([';', '\n']).filter(|line| !line.trim().is_empty());
    let rows: Result<Vec<_>, _> =
        (1..=MAX_SIDE + 1).zip(lines).map(|(index, line)| row(index, line)).collect();
    let rows = rows?;
    if rows.len() > MAX_SIDE {
        return Err(too_large());
    }
    let matrix = from_rows(&rows)?;
    Ok(Array::new(if transposed { matrix.transpose() } else { matrix }, Orientation::Stated))
}

fn row(index: usize, line: &str) -> Result<Vec<f64>, String> {
    let mut row = Vec::new();
    for group in line.trim().split_terminator(',') {
        if group.trim().is_empty() {
            return Err(format!("row {index} has a comma with no number before it"));
        }
        for word in group.split_whitespace() {
            let value = match word.split_once('/') {
                Some((above, below)) => number(above).zip(number(below)).map(|(a, b)| a / b),
                None => number(word),
            };
            row.push(value.ok_or_else(|| {
                format!(
                    "row {index}, column {} is `{}`; expected a number or a fraction, such as -1.5e-3 or 1/3, with no space inside",
                    row.len() + 1,
                    excerpt(word)
                )
            })?);
            if row.len() > MAX_SIDE {
                return Err(too_large());
            }
        }
    }
    Ok(row)
}
