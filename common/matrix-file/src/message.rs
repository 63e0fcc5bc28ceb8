//! Pieces of the messages that say what is wrong with a user's file.

/// The known word that `word` is most likely a misspelling of.
fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    known
        .into_iter()
        .filter_map(|candidate| {
            let lower = excerpt(candidate).to_lowercase();
            let distance = strsim::damerau_levenshtein(&word, &lower);
            let longer = word.chars().count().max(lower.chars().count());
            let close = distance < longer && distance <= longer.div_ceil(3);
            let part = word.len().min(lower.len()) >= 3
                && (lower.contains(&word) || word.contains(&lower));
            (close || part).then_some((
                distance,
                word.chars().next() != lower.chars().next(),
                candidate,
            ))
        })
        .min_by_key(|&(distance, other_initial, _)| (distance, other_initial))
        .map(|(.., candidate)| candidate)
}

/// A sentence that suggests the nearest known word, with a leading space, or nothing.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known)
        .map(|near| format!(" Did you mean `{}`?", excerpt(near)))
        .unwrap_or_default()
}

/// Text from a file, made short and safe to print on a terminal.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 64;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let mut short: String = text.chars().take(LONGEST).map(printable).collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push('…');
    }
    short
}

/// `1 row`, `2 rows`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
