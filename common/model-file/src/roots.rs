//! A list of zeros or poles, which may be complex.

use control::Matrix;
use matrix_file::message::excerpt;
use matrix_file::text;
use nalgebra::{Complex, ComplexField};
use toml::Value;

use crate::error::ModelError;
use crate::section::Section;
use crate::shape::one_reading;
use crate::value;

type Root = Complex<f64>;

const EXAMPLE: &str = "a list of roots, such as [-3, \"-1+2j\", \"-1-2j\"]";

/// Reads numbers, text such as `-1+2j`, and `[re, im]` pairs; or a real vector in any form. `value`
/// is all or part of what stands under `key`.
pub(crate) fn read(table: &Section, key: &str, value: &Value) -> Result<Vec<Root>, ModelError> {
    let roots = match value {
        Value::Array(items) => listed(items),
        Value::String(text) if text.trim_start().starts_with('[') && text.contains(['i', 'j']) => {
            literal(text)
        }
        _ => {
            let as_list = |reading: &Matrix| match reading.shape() {
                (2.., 2..) => Err(format!("is a matrix; expected {EXAMPLE}")),
                _ => Ok(reading.clone()),
            };
            let real = one_reading(&table.array_in(key, value)?, as_list);
            Ok(real.map_err(|cause| table.error(key, cause))?.iter().map(Root::from).collect())
        }
    };
    roots.and_then(finite).map_err(|cause| table.unreadable(key, cause))
}

fn finite(roots: Vec<Root>) -> Result<Vec<Root>, String> {
    match roots.iter().find(|root| !root.re.is_finite() || !root.im.is_finite()) {
        Some(root) => Err(format!("found {}; expected finite roots", root.re + root.im)),
        None => Ok(roots),
    }
}

fn listed(items: &[Value]) -> Result<Vec<Root>, String> {
    // One pair cannot be a complex root, which needs its conjugate. It may be a row.
    if matches!(items, [Value::Array(row)] if row.len() != 1) {
        return Err(format!("found one row in double brackets; expected {EXAMPLE}"));
    }
    items.iter().map(root).collect()
}

fn root(item: &Value) -> Result<Root, String> {
    let found = match item {
        Value::String(text) => complex(text),
        Value::Array(parts) => match parts.iter().map(value::number).collect::<Vec<_>>()[..] {
            [Some(re)] => Some(re.into()),
            [Some(re), Some(im)] => Some(Root::new(re, im)),
            _ => None,
        },
        _ => value::number(item).map(Root::from),
    };
    found.ok_or_else(|| format!("found {}; expected {EXAMPLE}", value::describe(item)))
}

/// MATLAB's `[-1+2i, -1-2i]`. As there, a sign with a space on both sides joins two parts.
fn literal(text: &str) -> Result<Vec<Root>, String> {
    let inside = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let inside =
        inside.ok_or_else(|| format!("found \"{}\"; expected {EXAMPLE}", excerpt(text)))?;
    let joined = inside.replace(" + ", "+").replace(" - ", "-");
    let words = joined.split([',', ';']).flat_map(str::split_whitespace);
    words.map(|word| root(&Value::from(word))).collect()
}

/// A number as Python or MATLAB prints it: `-1+2j`, `(-1+2j)`, `-1 + 2i`, `3j` or `-4`.
fn complex(text: &str) -> Option<Root> {
    let text = text.trim().trim_start_matches('(').trim_end_matches(')');
    let Some(parts) = text.strip_suffix(['i', 'j']) else {
        return text::number(text).map(Root::from);
    };
    let mut signs = parts.rmatch_indices(['+', '-']).map(|(at, _)| at);
    let (re, im) =
        parts.split_at(signs.find(|at| !parts[..*at].ends_with(['e', 'E'])).unwrap_or(0));
    let size =
        |text: &str| if text.trim().is_empty() { Some(1.0) } else { text::number(text.trim()) };
    let im = match im.strip_prefix('-') {
        Some(rest) => -size(rest)?,
        None => size(im.trim_start_matches('+'))?,
    };
    Some(Root::new(if re.trim().is_empty() { 0.0 } else { text::number(re.trim())? }, im))
}

/// The same roots with each complex pair exactly conjugate. An error continues a sentence that
/// starts with the key.
pub(crate) fn paired(roots: &[Root]) -> Result<Vec<Root>, String> {
    let is_real = |root: &Root| root.im.abs() <= 1e-14 * root.re.abs();
    let (real, mut complex): (Vec<Root>, Vec<Root>) = roots.iter().partition(|root| is_real(root));
    let mut paired: Vec<Root> = real.iter().map(|root| root.re.into()).collect();
    while let Some(root) = complex.pop() {
        let is_partner = |other: &Root| (other.conj() - root).modulus() <= 1e-9 * root.modulus();
        let partner = complex.iter().position(is_partner).ok_or_else(|| {
            format!(
                "holds {}{:+}j without its conjugate; list both roots of each complex pair",
                root.re, root.im
            )
        })?;
        complex.remove(partner);
        paired.extend([root, root.conj()]);
    }
    Ok(paired)
}
