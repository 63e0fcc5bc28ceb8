//! From lines to rows of cells: which delimiter a file uses, and splitting at it.

use super::cell::{Cell, Kind, is_comment};
use crate::{MAX_SIDE, too_large};

/// Most lines, and most cells in one: a matrix with room for its headings and labels.
const MOST: usize = MAX_SIDE + 64;

/// Stands for any run of white space.
pub(super) const SPACES: char = ' ';

/// A line that is not blank, without the empty cells at its end.
#[derive(Clone)]
pub(super) struct Row<'a> {
    /// Counted from 1, as in an editor.
    pub line: usize,
    pub cells: Vec<Cell<'a>>,
    /// There were such cells.
    pub padded: bool,
}

impl<'a> Row<'a> {
    fn split(line: usize, text: &'a str, delimiter: char) -> Self {
        let mut quoted = false;
        let at_delimiter = |c: char| {
            quoted ^= c == '"';
            !quoted && (c == delimiter || delimiter == SPACES && c.is_ascii_whitespace())
        };
        let padded = delimiter != SPACES && text.trim_end_matches(' ').ends_with(delimiter);
        let text = text.trim_end_matches(|c: char| c == delimiter || c.is_whitespace());
        let pieces =
            text.split(at_delimiter).filter(|piece| delimiter != SPACES || !piece.is_empty());
        let mut cells: Vec<_> = pieces.take(MOST + 1).map(Cell::new).collect();
        while cells.len() <= MOST && cells.last().is_some_and(|cell| cell.kind == Kind::Empty) {
            cells.pop();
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

/// The lines of a file that hold something.
pub(super) struct Lines<'a> {
    lines: Vec<(usize, &'a str)>,
    /// The delimiter, if the file names it as Excel does, in a line such as `sep=;`.
    pub declared: Option<char>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Result<Self, String> {
        let blank = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c));
        let mut lines: Vec<_> = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !blank(line) && !is_comment(line))
            .take(MOST + 1)
            .collect();
        if lines.len() > MOST {
            return Err(too_large());
        }
        let declared = lines
            .first()
            .and_then(|(_, line)| line.trim_matches('"').strip_prefix("sep=")?.chars().next());
        if declared.is_some() {
            lines.remove(0);
        }
        Ok(Self { lines, declared })
    }

    /// The delimiter of the line, among the last few, that looks most like data. Titles come
    /// first, and may hold any punctuation.
    pub fn delimiter(&self) -> char {
        let last_few = &self.lines[self.lines.len().saturating_sub(8)..];
        let found = last_few.iter().map(|(_, text)| delimiter_of(text));
        let best = found.max_by_key(|(delimiter, row)| {
            (row.count(Kind::Number) > 0, row.score(), *delimiter != SPACES)
        });
        self.declared.or(best.map(|(delimiter, _)| delimiter)).unwrap_or(SPACES)
    }

    pub fn rows(&self, delimiter: char) -> Result<Vec<Row<'a>>, String> {
        let rows = self.lines.iter().map(|(line, text)| Row::split(*line, text, delimiter));
        rows.filter(|row| !row.cells.is_empty())
            .map(|row| if row.cells.len() > MOST { Err(too_large()) } else { Ok(row) })
            .collect()
    }
}

/// The first delimiter that leaves no broken cell, or else the first that occurs. A comma comes
/// late because it may be a decimal mark, and spaces last because they may be inside a label.
fn delimiter_of(text: &str) -> (char, Row<'_>) {
    let split = |delimiter| (delimiter, Row::split(0, text, delimiter));
    let mut candidates = ['\t', ';', '|', ',']
        .into_iter()
        .filter(|delimiter| text.trim().contains(*delimiter))
        .map(split)
        .chain(std::iter::once_with(|| split(SPACES)));
    let sound =
        |(_, row): &(char, Row)| row.count(Kind::Broken) == 0 && row.count(Kind::Number) > 0;
    candidates.clone().find(sound).or_else(|| candidates.next()).unwrap_or_else(|| split(SPACES))
}
