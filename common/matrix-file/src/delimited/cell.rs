//! One cell of a table: whether it is a number, and which decimal mark it shows.

use crate::text::number;

/// What spreadsheets and data frames write where a number is missing, in lower case.
const MISSING: [&str; 16] = [
    "na", "n/a", "<na>", "null", "none", "-", "?", "true", "false", "#n/a", "#div/0!", "#value!",
    "#ref!", "#name?", "#num!", "#null!",
];

/// Marks that only ever group thousands.
const GROUPING: [char; 5] = ['\'', '’', '\u{a0}', '\u{202f}', '\u{2009}'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    /// Under one decimal mark at least.
    Number,
    /// Could be a title, a heading or a label.
    Word,
    /// Stands for a number but is none, such as `1.2.3` or `#N/A`.
    Broken,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub kind: Kind,
}

impl<'a> Cell<'a> {
    pub fn new(raw: &'a str) -> Self {
        let text = raw.trim().trim_matches('"').trim();
        let mut cell = Self { text, kind: Kind::Number };
        if text.is_empty() {
            cell.kind = Kind::Empty;
        } else if cell.value(Mark::Point).or_else(|| cell.value(Mark::Comma)).is_none() {
            cell.kind = if is_word(text) { Kind::Word } else { Kind::Broken };
        }
        cell
    }

    /// The number, if `mark` is the decimal mark and any other one groups thousands.
    pub fn value(self, mark: Mark) -> Option<f64> {
        let (decimal, other) = match mark {
            Mark::Point => ('.', ','),
            Mark::Comma => (',', '.'),
        };
        let groups = |c| c == other || GROUPING.contains(&c);
        let (whole, fraction) = match self.text.split_once(decimal) {
            Some((_, "")) if mark == Mark::Comma => return None,
            Some(parts) => parts,
            None if self.text.contains(groups) => (self.text, ""),
            None => return number(self.text),
        };
        if whole.contains(groups)
            && !in_thousands(whole.trim_start_matches(['-', '+', '−']).split(groups))
        {
            return None;
        }
        number(&format!("{}.{fraction}", whole.replace(groups, "")))
    }

    /// Written with digits alone, as an index is.
    pub fn is_digits(self) -> bool {
        is_digits(self.text)
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn in_thousands<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    let first = groups.next().unwrap_or_default();
    is_digits(first)
        && first.len() <= 3
        && !first.starts_with('0')
        && groups.all(|group| is_digits(group) && group.len() == 3)
}

fn is_missing(text: &str) -> bool {
    MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text))
}

fn is_word(text: &str) -> bool {
    let letter = |c: char| c.is_alphabetic() || c == char::REPLACEMENT_CHARACTER;
    let spelt_out = || text.split(|c| !letter(c)).any(|run| run.chars().count() >= 3);
    !is_missing(text)
        && (text.starts_with(letter) || !text.contains(char::is_numeric) || spelt_out())
}

/// Whether a line is a comment, which a spreadsheet's `#N/A` is not.
pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    let first = line.split([',', ';', '\t', '|', ' ']).next().unwrap_or_default();
    line.starts_with(['#', '%']) && !is_missing(first)
}
