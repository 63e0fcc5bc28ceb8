//! The numbers on one line.
//!
//! A comma separates values, unless the line shows that it is a decimal comma: it is inside quotes,
//! or semicolons do the separating, or spaces do and only that reading gives as many values as are
//! due. A line that could be read in two ways is refused, since a guess could move an actuator.

/// The `count` values of `line`. With `passes_bad_samples`, they need not be finite.
pub fn read(line: &str, count: usize, passes_bad_samples: bool) -> Result<Vec<f64>, String> {
    let line = if count > 1 { without_outer_quotes(line) } else { line };
    let separator = if line.contains(';') { ';' } else { ',' };
    let mut words = split(line, separator)?;
    if words.len() != count && separator == ',' {
        let spaced = Vec::from_iter(line.split_whitespace());
        let is_number =
            |word: &&str| word.replacen(',', ".", 1).parse::<f64>().is_ok() && !word.ends_with(',');
        if count > 1 && spaced.len() == count && spaced.iter().all(is_number) {
            words = spaced;
        }
    }

    let has_point = words.iter().any(|word| word.contains('.'));
    let values = words.iter().map(|word| {
        let shown = String::from_iter(word.chars().take(40));
        if word.contains(',') && has_point {
            return Err(format!("{shown:?} may have a decimal comma, but the line also has a decimal point"));
        }
        if separator == ',' && line.contains(['"', '\'']) && may_group_thousands(word) {
            return Err(format!("the comma in {shown:?} may be a decimal comma or may group thousands; write a decimal point"));
        }
        let value = word.replace(',', ".").replace('−', "-").parse::<f64>().ok();
        value.filter(|value| passes_bad_samples || value.is_finite()).ok_or(format!("{shown:?} is not a finite number"))
    });
    let values = values.collect::<Result<Vec<_>, _>>()?;
    match values.len() {
        found if found == count => Ok(values),
        1 => Err("it has 1 value".into()),
        found if found > count && separator == ',' && line.contains(',') && !has_point => {
            Err(format!(
                "it has {found} values; if a comma in it is a decimal comma, end each value with a semicolon"
            ))
        }
        found => Err(format!("it has {found} values")),
    }
}

/// A shell may pass on the quotes around a whole line.
fn without_outer_quotes(line: &str) -> &str {
    let inner = |quote| {
        line.strip_prefix(quote)?.strip_suffix(quote).filter(|inner: &&str| !inner.contains(quote))
    };
    inner('"').or_else(|| inner('\'')).unwrap_or(line)
}

/// The words between spaces and `separator`s, of which one may end the line. Quotes hold a word together.
fn split(line: &str, separator: char) -> Result<Vec<&str>, String> {
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    while let Some(first) = rest.chars().next() {
        let (word, after) = match first {
            '"' | '\'' => rest[1..].split_once(first).ok_or("a quote is not closed")?,
            _ => rest.split_at(
                rest.find(|c: char| c == separator || c.is_whitespace()).unwrap_or(rest.len()),
            ),
        };
        if word.trim().is_empty() {
            let separators = if separator == ';' { "semicolons" } else { "commas" };
            return Err(format!("a value is missing between two {separators}"));
        }
        words.push(word.trim());
        let after = after.trim_start();
        rest = after.strip_prefix(separator).unwrap_or(after).trim_start();
    }
    Ok(words)
}

/// As in `1,234`, but not `0,234`.
fn may_group_thousands(word: &str) -> bool {
    word.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(before, after)| {
        (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && after.len() == 3
            && after.bytes().all(|byte| byte.is_ascii_digit())
    })
}
