//! The pieces of markup that the sections share. Arguments are markup: [`escape`] any outside text.

/// `text` as it may stand in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in console::escape(text).chars() {
        match letter {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\'' => escaped += "&#39;",
            '\n' | '\t' => escaped.push(' '),
            _ => escaped.push(letter),
        }
    }
    escaped
}

pub fn section(title: &str, body: &str) -> String {
    format!("<section>\n<h2>{title}</h2>\n{body}</section>\n")
}

pub fn paragraph(text: &str) -> String {
    format!("<p>{text}</p>\n")
}

/// Figures side by side, where there is room.
pub fn grid(figures: &[String]) -> String {
    let dense = if figures.len() > 4 { " dense" } else { "" };
    format!("<div class=\"grid{dense}\">\n{}</div>\n", figures.concat())
}

/// What each class of mark stands for.
pub fn legend(entries: &[(&str, &str)]) -> String {
    let entries =
        entries.iter().map(|(class, name)| format!("<span><i class=\"{class}\"></i>{name}</span>"));
    format!("<div class=\"legend\">{}</div>\n", String::from_iter(entries))
}
