//! From text to the lines that hold cells. A quoted cell may run over several lines of the file.

use super::cell::{Cell, Kind, SEPARATORS, Suspicion, suspicion};
use crate::{MAX_SIDE, too_large};

/// Most lines, and most cells in one: a matrix with room for its headings and labels.
pub(super) const MAX_TABLE_SIDE: usize = MAX_SIDE + 64;
/// Each comment must be told from a row of errors, and millions would take seconds.
const MOST_COMMENTS: usize = 100_000;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// Where it starts, counted from 1 as in an editor.
    pub number: usize,
    pub text: &'a str,
}

/// A line that a table of several columns skips, but that would be a cell of a single column.
#[derive(Clone, Copy)]
pub(super) struct Gap<'a> {
    pub line: usize,
    /// Empty, or what may be a spreadsheet's error.
    pub text: &'a str,
    /// It shows a cell, as `""` and `####` do, so it is no mere spacing.
    pub written: bool,
}

pub(super) struct Lines<'a> {
    /// The lines that are neither comments nor gaps.
    pub filled: Vec<Line<'a>>,
    /// Between two filled lines, the first gap that is written and the first that is not.
    pub gaps: Vec<Gap<'a>>,
    /// The delimiter, if the file names it as Excel does, in a line such as `sep=;`.
    pub declared: Option<char>,
}

impl<'a> Lines<'a> {
    pub fn new(mut rest: &'a str) -> Result<Self, String> {
        let mut lines = Self { filled: Vec::new(), gaps: Vec::new(), declared: None };
        let (mut number, mut comments, mut banner) = (1, 0, None);
        while !rest.is_empty() {
            let (mut text, mut after) = rest.split_once('\n').unwrap_or((rest, ""));
            let bare = text.trim();
            let like_comment = bare.starts_with(['#', '%']);
            comments += usize::from(like_comment);
            if comments > MOST_COMMENTS {
                return Err(format!(
                    "the file has more than the limit of {MOST_COMMENTS} comments; save the matrix alone"
                ));
            }
            if bare.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c))
                && bare.matches('"').count().is_multiple_of(2)
            {
                lines.add_gap(Gap { line: number, text: "", written: bare.contains('"') });
            } else if !like_comment || starts_with_error(text) {
                (text, after) = rest.split_at(record_length(rest));
                after = after.strip_prefix('\n').unwrap_or(after);
                if lines.filled.len() == MAX_TABLE_SIDE {
                    return Err(too_large());
                }
                lines.filled.push(Line { number, text });
            } else if suspicion(bare) == Suspicion::Possible {
                // Two like rules of `#` may frame a comment.
                if banner.take() != Some(bare) {
                    if bare.ends_with('#') && after.starts_with("# ") {
                        banner = Some(bare);
                    } else {
                        lines.add_gap(Gap { line: number, text: bare, written: true });
                    }
                }
            }
            number += 1 + text.matches('\n').count();
            rest = after;
        }
        let first = lines.filled.first().map_or("", |line| line.text.trim_matches('"'));
        lines.declared = first.strip_prefix("sep=").and_then(|rest| rest.chars().next());
        if lines.declared.is_some() {
            lines.filled.remove(0);
        }
        Ok(lines)
    }

    fn add_gap(&mut self, gap: Gap<'a>) {
        let since = self.filled.last().map_or(0, |line| line.number);
        let mut recent = self.gaps.iter().rev().take_while(|earlier| earlier.line > since);
        if !recent.any(|earlier| earlier.written == gap.written) {
            self.gaps.push(gap);
        }
    }
}

/// Whether a line that starts like a comment is a row whose first cell is a spreadsheet's error.
fn starts_with_error(line: &str) -> bool {
    let line = line.trim_start();
    let mut cells = line.split(|c| SEPARATORS.contains(&c) || c == ' ').take(MAX_TABLE_SIDE);
    let first_cell = line.split(SEPARATORS).next().unwrap_or_default().trim();
    match suspicion(cells.next().unwrap_or_default()).max(suspicion(first_cell)) {
        Suspicion::None => false,
        // `#KP,KI` and `### gains ###` are comments.
        Suspicion::Possible => {
            line.trim_end_matches(' ').contains(|c| SEPARATORS.contains(&c) || c == ' ')
                && cells.all(|cell| Cell::new(cell).kind != Kind::Word)
        }
        Suspicion::Certain => true,
    }
}

/// The bytes up to the first line break that is not inside a quoted cell.
fn record_length(text: &str) -> usize {
    let mut at = 0;
    while let Some(found) = text[at..].find(['\n', '"']) {
        at += found;
        if text[at..].starts_with('\n') {
            return at;
        }
        let opens_cell = text[..at].chars().next_back().is_none_or(ends_cell);
        at += opens_cell.then(|| quoted_length(&text[at..])).flatten().unwrap_or(1);
    }
    text.len()
}

fn ends_cell(c: char) -> bool {
    SEPARATORS.contains(&c) || c == ' ' || c == '\n'
}

/// The bytes of the quoted cell that starts `text`. A stray quote has none, because the next quote
/// does not end a cell, and so it cannot swallow the rows below it.
fn quoted_length(text: &str) -> Option<usize> {
    let mut at = 1;
    loop {
        at += text[at..].find('"')? + 1;
        match text[at..].chars().next() {
            Some('"') => at += 1,
            next => return next.is_none_or(ends_cell).then_some(at),
        }
    }
}
