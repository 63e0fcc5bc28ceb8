//! From lines to rows of cells: which delimiter a file uses, and splitting at it.

use super::cell::{Cell, Kind, SEPARATORS};
use super::lines::{Line, Lines, MAX_TABLE_SIDE};
use crate::too_large;

/// Stands for any run of white space.
pub(super) const SPACES: char = ' ';

/// A line that is not blank, without the empty cells at its end.
#[derive(Clone)]
pub(super) struct Row<'a> {
    /// Counted from 1, as in an editor.
    pub line: usize,
    pub cells: Vec<Cell<'a>>,
    /// Whether empty cells were dropped from its end.
    pub padded: bool,
}

impl<'a> Row<'a> {
    fn split(line: usize, text: &'a str, delimiter: char) -> Self {
        // A lone quote, as in the label `2" valve`, quotes nothing.
        let (paired, mut quoted) = (text.matches('"').count().is_multiple_of(2), false);
        let at_delimiter = |c: char| {
            quoted ^= paired && c == '"';
            !quoted && (c == delimiter || delimiter == SPACES && c.is_ascii_whitespace())
        };
        let mut padded = delimiter != SPACES && text.trim_end_matches(' ').ends_with(delimiter);
        let text = text.trim_end_matches(|c: char| c == delimiter || c.is_whitespace());
        let pieces =
            text.split(at_delimiter).filter(|piece| delimiter != SPACES || !piece.is_empty());
        let mut cells: Vec<_> = pieces.take(MAX_TABLE_SIDE + 1).map(Cell::new).collect();
        while cells.len() <= MAX_TABLE_SIDE
            && cells.last().is_some_and(|cell| cell.kind == Kind::Empty)
        {
            cells.pop();
            padded = true;
        }
        Self { line, cells, padded }
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.cells.iter().filter(|cell| cell.kind == kind).count()
    }

    pub fn filled(&self) -> usize {
        self.cells.len() - self.count(Kind::Empty)
    }

    pub fn starts_with_word(&self) -> bool {
        let first = self.cells.iter().find(|cell| cell.kind != Kind::Empty);
        first.is_some_and(|cell| cell.kind == Kind::Word)
    }

    /// How much it looks like data.
    pub fn score(&self) -> isize {
        (self.count(Kind::Number) + self.count(Kind::Broken)) as isize
            - self.count(Kind::Word) as isize
    }
}

/// The delimiter of the line, among the last few, that looks most like data. Titles come first,
/// and may hold any punctuation.
pub(super) fn delimiter(lines: &Lines) -> char {
    let last_few = &lines.filled[lines.filled.len().saturating_sub(8)..];
    let found = last_few.iter().map(|line| delimiter_of(line.text));
    let best = found.max_by_key(|(delimiter, row)| {
        (row.count(Kind::Number) > 0, row.score(), *delimiter != SPACES, *delimiter != ',')
    });
    let tabs = staggered(&lines.filled).then_some('\t');
    lines.declared.or(tabs).or(best.map(|(delimiter, _)| delimiter)).unwrap_or(SPACES)
}

/// Whether lone numbers follow different counts of tabs, as a diagonal with empty cells does.
fn staggered(lines: &[Line]) -> bool {
    let lone = lines.iter().filter(|line| Cell::new(line.text).kind == Kind::Number);
    let mut tabs = lone.map(|line| line.text.bytes().take_while(|byte| *byte == b'\t').count());
    tabs.next().is_some_and(|first| tabs.any(|other| other != first))
}

pub(super) fn split<'a>(lines: &Lines<'a>, delimiter: char) -> Result<Vec<Row<'a>>, String> {
    let rows = lines.filled.iter().map(|line| Row::split(line.number, line.text, delimiter));
    rows.filter(|row| !row.cells.is_empty())
        .map(|row| if row.cells.len() > MAX_TABLE_SIDE { Err(too_large()) } else { Ok(row) })
        .collect()
}

/// The first delimiter that leaves no broken cell, or else the first that occurs. Spaces come
/// last because they may be inside a label.
fn delimiter_of(text: &str) -> (char, Row<'_>) {
    let split = |delimiter| (delimiter, Row::split(0, text, delimiter));
    let mut candidates = SEPARATORS
        .into_iter()
        .filter(|delimiter| text.trim().contains(*delimiter))
        .map(split)
        .chain(std::iter::once_with(|| split(SPACES)));
    let sound =
        |(_, row): &(char, Row)| row.count(Kind::Broken) == 0 && row.count(Kind::Number) > 0;
    candidates.clone().find(sound).or_else(|| candidates.next()).unwrap_or_else(|| split(SPACES))
}
