//! One cell of a table: whether it is a number, and which decimal mark it shows.

use crate::text::number;

/// What programs and people write in a cell that has no number, in lower case, between commas.
const MISSING: &str = "na,n/a,n.a.,<na>,null,none,<missing>,-,–,—,−,?,∞,-∞,true,false,wahr,falsch,\
    vrai,faux,verdadero,verdadeiro,vero,falso,waar,onwaar,истина,ложь,#n/a,#nv,#error";

/// The delimiters other than spaces, in the order in which they are tried. A comma comes last
/// because it may be a decimal mark.
pub(super) const SEPARATORS: [char; 4] = ['\t', ';', '|', ','];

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

/// How far text looks like a spreadsheet's error, and unlike a comment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Suspicion {
    None,
    /// `#YOK` is Turkish for `#N/A`, but `#GAIN` is a comment. `####` is a number too wide for
    /// its column, or a rule.
    Possible,
    /// As `#WERT!`, `#¿NOMBRE?` and `#Н/Д` are.
    Certain,
}

/// Spreadsheets translate their errors, so these are told by their form.
pub(super) fn suspicion(text: &str) -> Suspicion {
    let Some(name) = text.strip_prefix('#') else {
        return Suspicion::None;
    };
    if name.len() >= 2 && name.bytes().all(|byte| byte == b'#') {
        return Suspicion::Possible;
    }
    // A legacy code page leaves U+FFFD in place of a letter.
    let capitals = name.chars().filter(|c| c.is_uppercase() || *c == char::REPLACEMENT_CHARACTER);
    let (capitals, lower_case) = (capitals.count(), name.contains(char::is_lowercase));
    let one_word = !name.contains(|c| c == ' ' || SEPARATORS.contains(&c));
    let named = name.starts_with(|c| is_letter(c) || c == '¡' || c == '¿');
    let exclaims = name.ends_with(['!', '?', '！', '？']) && (one_word || !lower_case);
    let abbreviated = capitals == 2 && name.chars().count() == 3 && name.contains('/');
    if is_missing(text) || named && (exclaims || abbreviated) {
        Suspicion::Certain
    } else if named && one_word && capitals >= 2 && !lower_case {
        Suspicion::Possible
    } else {
        Suspicion::None
    }
}

fn is_missing(text: &str) -> bool {
    const LONGEST: usize = 16;
    text.len() <= LONGEST && {
        let lower = text.to_lowercase();
        MISSING.split(',').any(|missing| missing == lower)
    }
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || c == char::REPLACEMENT_CHARACTER
}

fn is_error(text: &str) -> bool {
    // LibreOffice's `Err:502`, in any language.
    let error_code = text.split_once(':').is_some_and(|(word, code)| {
        word.chars().all(is_letter) && code.len() == 3 && is_digits(code) && code.starts_with('5')
    });
    error_code || is_missing(text) || suspicion(text) != Suspicion::None
}

/// Whether text with letters in it still stands where a number should.
fn stands_for_number(text: &str) -> bool {
    let formula =
        text.strip_prefix('=').is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
    let mistyped =
        text.strip_prefix(['O', 'o', 'l']).and_then(|rest| rest.strip_prefix(['.', ',']));
    // `1.5 rad`, or an old C library's `1.#INF`.
    let with_suffix = text.split_once([' ', '#']).is_some_and(|(start, suffix)| {
        let fraction = !is_digits(start) && number(&start.replace(',', ".")).is_some();
        let numbered_title = start.ends_with('.') && !text.contains('#');
        fraction && start.contains(char::is_numeric) && !numbered_title && !suffix.contains(' ')
    });
    // A row such as `#NV,2` must not pass for the title of one column with decimal commas.
    text.splitn(3, ',').any(is_error) || formula || mistyped.is_some_and(is_digits) || with_suffix
}

fn is_word(text: &str) -> bool {
    let spelt_out = || text.split(|c| !is_letter(c)).any(|run| run.chars().count() >= 3);
    !stands_for_number(text)
        && (text.starts_with(is_letter) || !text.contains(char::is_numeric) || spelt_out())
}
