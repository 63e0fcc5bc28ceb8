//! Which cells of a table are the matrix, and which are titles, headings, labels or an index.

use super::cell::{Cell, Kind};
use super::rows::Row;
use crate::message::{count, excerpt};

/// Headings that mark an index column, in lower case.
const INDEX_HEADINGS: [&str; 7] = ["", "index", "idx", "id", "row", "no", "unnamed: 0"];

/// A rectangle of numbers.
pub(super) struct Body<'a> {
    pub rows: Vec<Row<'a>>,
    /// A line above names each column.
    pub headed: bool,
    /// That line leaves the first column without a name.
    pub blank_corner: bool,
}

/// Whether the cells are `0, 1, 2, …` or `1, 2, 3, …`.
pub(super) fn counts<'a>(cells: impl Iterator<Item = Cell<'a>> + Clone) -> bool {
    let from = |start: usize| {
        (start..)
            .zip(cells.clone())
            .all(|(index, cell)| cell.is_digits() && cell.text.parse() == Ok(index))
    };
    cells.clone().next().is_some() && (from(0) || from(1))
}

pub(super) fn column<'a>(rows: &[Row<'a>], index: usize) -> impl Iterator<Item = Cell<'a>> + Clone {
    rows.iter().map(move |row| row.cells.get(index).copied().unwrap_or(Cell::new("")))
}

/// The rows from the first one of data on, and the line above them.
fn below_titles<'r, 'a>(
    rows: &'r [Row<'a>],
) -> Result<(Option<&'r Row<'a>>, &'r [Row<'a>]), String> {
    let typical = rows
        .iter()
        .filter(|row| row.count(Kind::Word) < row.filled())
        .max_by_key(|row| row.score());
    let typical =
        typical.ok_or("the file holds no numbers; expected one line for each row of the matrix")?;
    let mut start = rows.iter().position(|row| !is_title(row, typical)).unwrap_or(0);
    if let [first, rest @ ..] = &rows[start..]
        && !rest.is_empty()
        && numbers_the_columns(first, rest)
    {
        start += 1;
    }
    Ok((rows[..start].last(), &rows[start..]))
}

/// A first row with one spoilt entry must not pass for a title.
fn is_title(row: &Row, typical: &Row) -> bool {
    let words = row.count(Kind::Word);
    let others = row.filled() - words;
    let could_be_data = [row.filled(), others].contains(&typical.filled())
        || typical.starts_with_word() && words == 1;
    words > others && (others == 0 || words > 1)
        || words == others && row.starts_with_word() && !could_be_data
}

/// pandas heads unnamed columns `0, 1, …`, and leaves the corner above its index blank.
fn numbers_the_columns(first: &Row, rest: &[Row]) -> bool {
    let numbers = first.cells.iter().copied().skip_while(|cell| cell.kind == Kind::Empty);
    let labels = column(rest, 0);
    counts(numbers)
        && rest.iter().all(|row| row.cells.len() == first.filled() + 1)
        && (counts(labels.clone()) || labels.into_iter().all(|cell| cell.kind == Kind::Word))
}

/// Cuts away all that is certainly not data, and checks that a rectangle of numbers is left.
pub(super) fn body<'a>(rows: &[Row<'a>]) -> Result<Body<'a>, String> {
    let (above, data) = below_titles(rows)?;
    let width = data.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let header = above.filter(|row| row.cells.len() == width);
    let all = |index, kind| column(data, index).all(|cell| cell.kind == kind);
    let is_index = |index: usize| {
        let named = header.is_some_and(|header| {
            INDEX_HEADINGS.contains(&header.cells[index].text.to_lowercase().as_str())
        });
        let numbered = index == 0 && above.is_some_and(|row| row.count(Kind::Word) == 0);
        (named || numbered) && counts(column(data, index))
    };
    let is_margin = |index: usize| {
        all(index, Kind::Empty)
            && header.is_none_or(|header| header.cells[index].kind == Kind::Empty)
    };
    if above.is_some_and(|row| row.filled() > width) && data.iter().all(|row| row.padded) {
        return Err(empty(data[0].line, width + 1));
    }
    let mut left = 0;
    while left + 1 < width && (is_margin(left) || all(left, Kind::Word) || is_index(left)) {
        left += 1;
    }
    for row in data {
        check(row, &data[0], left)?;
    }
    Ok(Body {
        rows: data.iter().map(|row| Row { cells: row.cells[left..].to_vec(), ..*row }).collect(),
        headed: header.is_some(),
        blank_corner: header.is_some_and(|header| header.cells[left].kind == Kind::Empty),
    })
}

fn check(row: &Row, first: &Row, left: usize) -> Result<(), String> {
    let line = row.line;
    let mut cells = (1..).zip(&row.cells).skip(left);
    if let Some((column, cell)) = cells.find(|(_, cell)| cell.kind != Kind::Number) {
        return Err(match cell.kind {
            Kind::Empty => empty(line, column),
            _ if cell.text == "*" => format!(
                "line {line} holds the common factor of MATLAB's rounded display; save the matrix with writematrix(A, 'A.csv')"
            ),
            _ => format!(
                "line {line}, column {column} is `{}`; expected a number. If the line is not a row of the matrix, start it with #",
                excerpt(cell.text)
            ),
        });
    }
    let numbers = |row: &Row| row.cells.len().saturating_sub(left);
    if numbers(row) != numbers(first) {
        return Err(format!(
            "line {line} has {}, but line {} has {}; expected rows of one length, with 0 for zero",
            count(numbers(row), "number"),
            first.line,
            numbers(first)
        ));
    }
    if numbers(row) == 0 {
        return Err(format!("line {line} has no numbers; expected a row of the matrix"));
    }
    Ok(())
}

fn empty(line: usize, column: usize) -> String {
    format!("line {line}, column {column} is empty; expected a number, so write 0 for zero")
}
