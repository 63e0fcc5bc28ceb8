//! Makes visible the characters that a terminal would obey.
//!
//! Each becomes `\u` and four hexadecimal digits. JSON and TOML read that as the same character,
//! so a document keeps its meaning.

use std::borrow::Cow;

/// `text` with its control characters escaped, except for newlines and tabs.
pub fn escape(text: &str) -> Cow<'_, str> {
    escape_where(text, |letter| is_command(letter) && !matches!(letter, '\n' | '\t'))
}

/// The same for text that must keep to one line, such as a name: nothing is excepted.
pub fn escape_line(text: &str) -> Cow<'_, str> {
    escape_where(text, is_command)
}

/// Controls, Unicode's line separators, and the marks that reorder the text after them.
fn is_command(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_where(text: &str, is_unsafe: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&is_unsafe) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        if is_unsafe(letter) {
            escaped += &format!("\\u{:04x}", u32::from(letter));
        } else {
            escaped.push(letter);
        }
    }
    escaped.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_shown_and_text_is_kept() {
        assert_eq!(escape("\x1b[2J\r\x7f\u{9b}\u{202e}"), r"\u001b[2J\u000d\u007f\u009b\u202e");
        assert_eq!(escape("5 µs\tθ 水\n"), "5 µs\tθ 水\n");
        assert_eq!(escape_line("a\nb\t"), r"a\u000ab\u0009");
    }
}
