//! Which cells of a table are the matrix, and which are titles, headings, labels or an index.

use std::ops::Range;

use super::cell::{Cell, Kind};
use super::lines::Gap;
use super::rows::{Row, SPACES};
use crate::message::{count, excerpt};

/// Headings that mark an index column, in lower case.
const INDEX_HEADINGS: [&str; 7] = ["", "index", "idx", "id", "row", "no", "unnamed: 0"];

/// A rectangle of numbers.
pub(super) struct Body<'a> {
    pub rows: Vec<Row<'a>>,
    /// How many columns were cut from their left.
    pub left: usize,
    /// One for each row, or none.
    pub labels: Vec<&'a str>,
    /// One for each column, or none.
    pub headings: Vec<&'a str>,
    /// In a single column without labels, the error for a skipped line that may be a cell.
    pub gap: Option<String>,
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

/// The titles and headings, and the rows from the first one of data on.
fn below_titles<'r, 'a>(
    rows: &'r [Row<'a>],
    delimiter: char,
) -> Result<(&'r [Row<'a>], &'r [Row<'a>]), String> {
    let typical = rows
        .iter()
        .filter(|row| row.count(Kind::Word) < row.filled())
        .max_by_key(|row| row.score());
    let typical =
        typical.ok_or("the file holds no numbers; expected one line for each row of the matrix")?;
    let mut start = rows.iter().position(|row| !is_title(row, typical)).unwrap_or(0);
    if start > 0 && is_spoilt_data(&rows[..start], &rows[start], delimiter) {
        start -= 1;
    }
    if let [first, rest @ ..] = &rows[start..]
        && !rest.is_empty()
        // `1` over `0,25` is one column with a decimal comma.
        && (first.cells.len() > 1 || delimiter != ',')
        && numbers_the_columns(first, rest)
    {
        start += 1;
    }
    Ok(rows.split_at(start))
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

/// Whether the last of `titles` is more likely a row like `next` that has lost its numbers.
fn is_spoilt_data(titles: &[Row], next: &Row, delimiter: char) -> bool {
    let Some((row, higher)) = titles.split_last() else {
        return false;
    };
    if row.filled() == 1 && next.starts_with_word() && row.padded {
        let labels = [row, next].map(|row| row.cells.iter().find(|cell| cell.kind == Kind::Word));
        let below_headings =
            higher.last().is_some_and(|above| above.cells.len() == next.cells.len());
        let is_label = row.cells.len() < next.cells.len()
            && next.cells[row.cells.len() - 1].kind == Kind::Word;
        let like_next = matches!(labels, [Some(own), Some(next)] if alike(own.text, next.text));
        return is_label && (below_headings || like_next);
    }
    let fraction = |cell: &Cell| {
        cell.kind == Kind::Number && !cell.is_digits() && cell.text.contains(char::is_numeric)
    };
    delimiter != SPACES && row.filled() == next.filled() && row.cells.iter().any(fraction)
}

/// Whether two labels are of one series, as `x9` and `x10` or `Kp` and `Ki` are.
pub(super) fn alike(one: &str, other: &str) -> bool {
    let [one_stem, other_stem] = [one, other].map(|label| label.trim_end_matches(char::is_numeric));
    let but_last = |label: &str| label.char_indices().next_back().map_or(0, |(at, _)| at);
    one_stem == other_stem || but_last(one) > 0 && one[..but_last(one)] == other[..but_last(other)]
}

/// pandas heads unnamed columns `0, 1, …`, and leaves the corner above its index blank.
fn numbers_the_columns(first: &Row, rest: &[Row]) -> bool {
    let numbers = first.cells.iter().copied().skip_while(|cell| cell.kind == Kind::Empty);
    let labels = column(rest, 0);
    counts(numbers)
        && rest.iter().map(|row| row.cells.len()).max() == Some(first.filled() + 1)
        && rest.iter().all(|row| row.padded || row.cells.len() > first.filled())
        && (counts(labels.clone()) || labels.into_iter().all(|cell| cell.kind == Kind::Word))
}

/// Cuts away all that is certainly not data, and checks that a rectangle of numbers is left.
pub(super) fn body<'a>(
    rows: &[Row<'a>],
    gaps: &[Gap],
    delimiter: char,
) -> Result<Body<'a>, String> {
    let (titles, data) = below_titles(rows, delimiter)?;
    let above = titles.last();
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
        check(row, &data[0], left..width)?;
    }
    let bare_column = width == left + 1 && (0..left).all(is_margin);
    let text = |cell: Cell<'a>| cell.text;
    let labels = (0..left).rfind(|index| all(*index, Kind::Word));
    // R and pandas may leave out the heading of the labels.
    let headings =
        above.and_then(|row| row.cells.get(row.cells.len().checked_sub(width - left)?..));
    Ok(Body {
        rows: data.iter().map(|row| Row { cells: row.cells[left..].to_vec(), ..*row }).collect(),
        left,
        labels: labels.map_or(Vec::new(), |index| column(data, index).map(text).collect()),
        headings: headings.unwrap_or_default().iter().copied().map(text).collect(),
        gap: bare_column.then(|| gap_in_column(above, data, gaps, width)).flatten(),
        headed: header.is_some(),
        blank_corner: header.is_some_and(|header| header.cells[left].kind == Kind::Empty),
    })
}

/// A spreadsheet saves the empty cell of a single column as an empty line. Only above the numbers
/// and below them is that taken for spacing, and not right under a heading of one word.
fn gap_in_column(above: Option<&Row>, data: &[Row], gaps: &[Gap], column: usize) -> Option<String> {
    let top = above.map_or(0, |row| row.line);
    let is_heading = |row: &Row| {
        let text = row.cells.last().map_or("", |cell| cell.text);
        row.filled() == 1 && !text.contains([' ', ',']) && !text.ends_with([':', '='])
    };
    let first = if above.is_some_and(is_heading) { top } else { data.first()?.line };
    let inside = first..data.last()?.line;
    let gap =
        gaps.iter().find(|gap| gap.written && gap.line > top || inside.contains(&gap.line))?;
    Some(match gap.text {
        "" => format!("{}, or remove the line if it is no cell", empty(gap.line, column)),
        text => no_number(gap.line, column, text),
    })
}

fn check(row: &Row, first: &Row, columns: Range<usize>) -> Result<(), String> {
    let (line, left) = (row.line, columns.start);
    let mut cells = (1..).zip(&row.cells).skip(left);
    if let Some((column, cell)) = cells.find(|(_, cell)| cell.kind != Kind::Number) {
        return Err(match cell.kind {
            Kind::Empty => empty(line, column),
            _ if cell.text == "*" => format!(
                "line {line} holds the common factor of MATLAB's rounded display; save the matrix with writematrix(A, 'A.csv')"
            ),
            _ => no_number(line, column, cell.text),
        });
    }
    if row.padded && row.cells.len() < columns.end {
        return Err(empty(line, row.cells.len() + 1));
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

fn no_number(line: usize, column: usize, text: &str) -> String {
    format!(
        "line {line}, column {column} is `{}`; expected a number. If the line is not a row of the matrix, start it with # and a space",
        excerpt(text)
    )
}

fn empty(line: usize, column: usize) -> String {
    format!("line {line}, column {column} is empty; expected a number, so write 0 for zero")
}
