//! A matrix in delimited text, as spreadsheets, pandas, MATLAB and people write it.
//!
//! [`lines`] finds the lines that hold cells, and [`rows`] splits them at the delimiter. [`layout`]
//! cuts titles, headings and labels away, and what is left must be a rectangle of numbers.
//!
//! What the text itself settles is settled here. Where it has two readings, both are returned, and
//! the shape that the key needs must rule one out.

mod cell;
mod layout;
mod lines;
mod rows;
mod totals;

use self::cell::{Cell, Mark};
use self::layout::{Body, column, counts};
use self::lines::Lines;
use self::rows::Row;
use crate::message::excerpt;
use crate::{Array, Doubt, Matrix, Orientation, check_size};

pub(super) fn read(text: &str) -> Result<Array, String> {
    let lines = Lines::new(text)?;
    let delimiter = rows::delimiter(&lines);
    let one_column = (delimiter == ',' && lines.declared.is_none())
        .then(|| decimal_comma_column(&lines))
        .flatten();
    let (Table { matrix, body }, doubt) = match (Table::read(&lines, delimiter), one_column) {
        (Ok(plain), Some(other))
            if !plain.body.headed && plain.matrix.shape() == (other.matrix.nrows(), 2) =>
        {
            let doubt = comma_doubt(&plain, other);
            (plain, Some(doubt))
        }
        (Ok(plain), _) => {
            let doubt = counting_doubt(&plain.body, &plain.matrix);
            (plain, doubt)
        }
        (Err(cause), Some(column)) => {
            let why = format!("the commas were read as decimal commas, since otherwise {cause}");
            (column, Some(Doubt { readings: vec![], lossy: false, why }))
        }
        (Err(cause), None) => return Err(cause),
    };
    if let Some(gap) = body.gap {
        return Err(gap);
    }
    let doubt = match (totals::doubt(&body, &matrix), doubt) {
        (Some(mut totals), Some(other)) if !other.readings.is_empty() => {
            totals.readings.extend(other.readings);
            totals.why = format!("{}. Also, {}", totals.why, other.why);
            Some(totals)
        }
        (totals, other) => totals.or(other),
    };
    Ok(Array { matrix, orientation: Orientation::Likely, doubt })
}

/// The file under one delimiter.
struct Table<'a> {
    matrix: Matrix,
    body: Body<'a>,
}

impl<'a> Table<'a> {
    fn read(lines: &Lines<'a>, delimiter: char) -> Result<Self, String> {
        let body = layout::body(&rows::split(lines, delimiter)?, &lines.gaps, delimiter)?;
        Ok(Self { matrix: numbers(&body.rows, delimiter)?, body })
    }
}

/// The file as one column with decimal commas, which a spreadsheet saves with no delimiter at all.
fn decimal_comma_column<'a>(lines: &Lines<'a>) -> Option<Table<'a>> {
    let table = Table::read(lines, ';').ok()?;
    let bare = |cell: Cell| !cell.text.contains('.') && !cell.text.starts_with(',');
    (table.matrix.ncols() == 1 && column(&table.body.rows, 0).all(bare)).then_some(table)
}

/// Two columns of whole numbers may be `one_column` with decimal commas.
fn comma_doubt(plain: &Table, one_column: Table) -> Doubt {
    let mut why = "the commas could part two columns or be the decimal commas of one. Add a first line `sep=,` for two columns, or `sep=;` for one".to_owned();
    let Table { matrix, body } = one_column;
    let flaw = body.gap.clone().or_else(|| Some(totals::doubt(&body, &matrix)?.why));
    if let Some(flaw) = &flaw {
        why = format!("{why}. In one column, {flaw}");
    }
    let readings = if picks_channels(&plain.matrix) { vec![] } else { vec![matrix] };
    Doubt { readings, lossy: flaw.is_some(), why }
}

/// Whether the columns are distinct columns of the identity, as in `1,0` over `0,1`.
fn picks_channels(matrix: &Matrix) -> bool {
    matrix.iter().all(|entry| [0.0, 1.0].contains(entry)) && matrix.tr_mul(matrix).is_identity(0.0)
}

/// A first row or column that counts may be a header or an index. That is a real rival to the
/// plain reading only if nothing else is written as a bare integer.
fn counting_doubt(body: &Body, matrix: &Matrix) -> Option<Doubt> {
    let rows = &body.rows;
    let (height, width) = matrix.shape();
    if body.blank_corner && width > 1 {
        return Some(Doubt {
            readings: vec![matrix.clone().remove_column(0)],
            lossy: false,
            why: "the first column has no heading, so it could be an index. Remove it, or give it a heading if it is data".into(),
        });
    }
    let header = !body.headed
        && height > 1
        && rows[0].cells[0].text == "0"
        && counts(rows[0].cells.iter().copied());
    let index = height > 1 && width > 1 && counts(column(rows, 0));
    let (top, left, why) = match (header, index) {
        (true, _) => (
            1,
            0,
            "the first row counts from 0, so it could be a header. Remove it (pandas: header=False), or write its first number as 0.0 if it is data",
        ),
        (_, true) => (
            0,
            1,
            "the first column counts the rows, so it could be an index. Remove it (pandas: index=False), or write its first number with a decimal, as in 1.0, if it is data",
        ),
        _ => return None,
    };
    let mut rest = rows[top..].iter().flat_map(|row| &row.cells[left..]);
    let stands_out = !rest.any(|cell| Cell::new(cell.text.trim_start_matches('-')).is_digits());
    let without = matrix.view((top, left), (height - top, width - left)).into_owned();
    Some(Doubt {
        readings: if stands_out { vec![without] } else { vec![] },
        lossy: false,
        why: why.into(),
    })
}

/// Converts a rectangle of number cells, under one decimal mark for the whole file.
fn numbers(rows: &[Row], delimiter: char) -> Result<Matrix, String> {
    let width = rows.first().map_or(0, |row| row.cells.len());
    check_size(rows.len(), width)?;
    let cells = || rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, *cell)));
    let needs = |other| cells().find(|(_, cell)| cell.value(other).is_none());
    let (shown, mark) = match (needs(Mark::Comma), needs(Mark::Point)) {
        (Some((line, point)), Some((other_line, comma))) => {
            return Err(format!(
                "line {line} has a decimal point in `{}`, but line {other_line} has a decimal comma in `{}`; use one of them throughout",
                excerpt(point.text),
                excerpt(comma.text)
            ));
        }
        (Some(_), None) => (true, Mark::Point),
        (None, Some(_)) => (true, Mark::Comma),
        (None, None) => (false, if delimiter == ';' { Mark::Comma } else { Mark::Point }),
    };
    // `1,234` and `1.234` each have two values. Neither is taken for thousands, except in quotes in
    // a comma-separated file that shows a decimal point elsewhere.
    let grouping = if mark == Mark::Point { ',' } else { '.' };
    let two_valued = |cell: Cell| {
        cell.text.contains(grouping)
            && cell.value(Mark::Point).and(cell.value(Mark::Comma)).is_some()
    };
    if !(shown && mark == Mark::Point && delimiter == ',')
        && let Some((line, cell)) = cells().find(|(_, cell)| two_valued(*cell))
    {
        let (thousands, decimal) = (cell.text.replace(grouping, ""), cell.text);
        return Err(format!(
            "`{decimal}` on line {line} is ambiguous: `{grouping}` could be a decimal mark or group thousands. Write {decimal}0 or {thousands}"
        ));
    }
    let values = cells().map(|(_, cell)| cell.value(mark).unwrap_or(f64::NAN));
    Ok(Matrix::from_row_iterator(rows.len(), width, values))
}
