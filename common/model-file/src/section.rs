//! One table of a model file: keys in any letter case, and values with errors that name them.

use std::fmt::Display;
use std::path::Path;
use std::sync::LazyLock;

use control::model::Domain;
use control::{Matrix, Vector};
use matrix_file::Array;
use matrix_file::message::{count, excerpt, suggestion};
use toml::{Table, Value};

use crate::error::ModelError;
use crate::keys;
use crate::shape::{Shape, Size};
use crate::value::{self, Infinities};

/// The time domain that a table's matrices are written in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Time {
    Discrete,
    Continuous,
}

impl Time {
    /// The domain of a system that runs every `step`.
    pub fn domain(self, step: f64) -> Domain {
        match self {
            Self::Discrete => Domain::Discrete,
            Self::Continuous => Domain::Continuous(step),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Section<'a> {
    /// Empty at the top of the file.
    name: String,
    table: &'a Table,
    /// Where matrix files are looked for.
    folder: &'a Path,
    infinities: Infinities,
}

impl<'a> Section<'a> {
    pub fn top(table: &'a Table, folder: &'a Path) -> Self {
        Self { name: String::new(), table, folder, infinities: Infinities::Refused }
    }

    /// The same table, for a key in which `inf` has a meaning.
    pub fn with_infinities(&self) -> Self {
        Self { infinities: Infinities::Allowed, ..self.clone() }
    }

    /// The keys as they are written, in the file's order.
    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.keys().map(String::as_str)
    }

    /// A table within this one; empty if the file has none.
    pub fn table(&self, name: &str) -> Result<Self, ModelError> {
        static EMPTY: LazyLock<Table> = LazyLock::new(Table::new);
        let table = match self.get(name) {
            None => &EMPTY,
            Some(Value::Table(table)) => table,
            Some(other) => {
                let expected = format!("a table, headed [{}]", self.path(name));
                return Err(self.wrong_type(name, other, &expected));
            }
        };
        Ok(Self { name: self.path(name), table, ..*self })
    }

    /// Refuses a key that is not `known`, or that stands twice in different letter cases.
    pub fn allow(&self, known: &[&str]) -> Result<(), ModelError> {
        for (index, key) in self.table.keys().enumerate() {
            if !known.iter().any(|known| known.eq_ignore_ascii_case(key)) {
                return Err(self.unknown(key, known));
            }
            if let Some(twin) =
                self.table.keys().take(index).find(|other| other.eq_ignore_ascii_case(key))
            {
                return Err(self.error(
                    key,
                    format!("repeats `{twin}`, since letter case does not matter; remove one"),
                ));
            }
        }
        Ok(())
    }

    fn unknown(&self, key: &str, known: &[&str]) -> ModelError {
        let hint = keys::hint(key, known);
        self.error(
            &excerpt(key),
            format!("is an unknown key.{hint} The keys here are {}", known.join(", ")),
        )
    }

    pub fn folder(&self) -> &'a Path {
        self.folder
    }

    /// The value of `key`, as it is written.
    pub fn get(&self, key: &str) -> Option<&'a Value> {
        self.table.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// The first of `keys` that the table holds.
    pub fn first_of<'k>(&self, keys: &[&'k str]) -> Option<&'k str> {
        keys.iter().copied().find(|key| self.has(key))
    }

    fn path(&self, key: &str) -> String {
        if self.name.is_empty() { key.to_owned() } else { format!("{}.{key}", self.name) }
    }

    /// An error that reads as one sentence: the key, then `predicate`.
    pub fn error(&self, key: &str, predicate: impl Display) -> ModelError {
        ModelError::new(format!("{} {predicate}", self.path(key)))
    }

    /// An error from a reader that does not know the key.
    pub fn unreadable(&self, key: &str, cause: String) -> ModelError {
        ModelError::new(format!("{}: {cause}", self.path(key)))
    }

    pub fn missing(&self, key: &str, expected: impl Display) -> ModelError {
        self.error(key, format!("is missing; expected {expected}"))
    }

    /// Refuses the first of the `values` of `key` that is not valid.
    pub fn check_each<'v>(
        &self,
        key: &str,
        values: impl IntoIterator<Item = &'v f64>,
        is_valid: impl Fn(f64) -> bool,
        expected: impl Display,
    ) -> Result<(), ModelError> {
        match values.into_iter().find(|value| !is_valid(**value)) {
            Some(value) => Err(self.error(key, format!("holds {value}; expected {expected}"))),
            None => Ok(()),
        }
    }

    fn wrong_type(&self, key: &str, value: &Value, expected: &str) -> ModelError {
        self.error(key, format!("is {}; expected {expected}", value::describe(value)))
    }

    pub fn text(&self, key: &str) -> Result<Option<&'a str>, ModelError> {
        match self.get(key) {
            None => Ok(None),
            Some(Value::String(text)) if text.contains(char::REPLACEMENT_CHARACTER) => Err(self
                .error(
                    key,
                    "has a character in an unknown encoding; save the model file as UTF-8",
                )),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(other) => Err(self.wrong_type(key, other, "text in quotes")),
        }
    }

    /// The meaning of one of several words.
    pub fn choice<T: Copy>(
        &self,
        key: &str,
        options: &[(&str, T)],
    ) -> Result<Option<T>, ModelError> {
        let Some(value) = self.get(key) else {
            return Ok(None);
        };
        let word = value.as_str().unwrap_or_default().trim();
        if let Some((_, meaning)) = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))
        {
            return Ok(Some(*meaning));
        }
        let names: Vec<_> = options.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        let hint = suggestion(word, options.iter().map(|(name, _)| *name));
        Err(self.wrong_type(key, value, &format!("{}.{hint}", names.join(" or "))))
    }

    /// The `time` key, if it is there.
    pub fn stated_time(&self) -> Result<Option<Time>, ModelError> {
        self.choice("time", &[("discrete", Time::Discrete), ("continuous", Time::Continuous)])
    }

    pub fn time(&self) -> Result<Time, ModelError> {
        self.stated_time()?
            .ok_or_else(|| self.missing("time", "time = \"discrete\" or time = \"continuous\""))
    }

    /// The numbers under `key`, in whichever form they are written, before any check of shape.
    pub fn array(&self, key: &str) -> Result<Option<Array>, ModelError> {
        self.get(key).map(|value| self.array_in(key, value)).transpose()
    }

    /// The numbers of `value`, which is all or part of what stands under `key`.
    pub fn array_in(&self, key: &str, value: &Value) -> Result<Array, ModelError> {
        // Refuses a file name or a literal in an unknown encoding.
        if self.get(key).is_some_and(Value::is_str) {
            self.text(key)?;
        }
        value::read(value, self.folder, self.infinities)
            .map_err(|cause| self.unreadable(key, cause))
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>, ModelError> {
        if let Some(value) = self.get(key)
            && value
                .as_str()
                .is_some_and(|text| text.trim().parse::<f64>().is_err() && !text.contains(':'))
        {
            return Err(self.wrong_type(key, value, "a plain number, without quotes or a unit"));
        }
        let one = Size::fixed(1, "it is a single number");
        Ok(self.optional(key, &one, &one)?.map(|matrix| matrix[0]))
    }

    fn shaped(&self, key: &str, shape: Shape) -> Result<Option<Matrix>, ModelError> {
        self.array(key)?
            .map(|array| shape.fit(&array).map_err(|cause| self.error(key, cause)))
            .transpose()
    }

    pub fn optional(
        &self,
        key: &str,
        rows: &Size,
        columns: &Size,
    ) -> Result<Option<Matrix>, ModelError> {
        self.shaped(key, Shape::Matrix(rows, columns))
    }

    pub fn required(&self, key: &str, rows: &Size, columns: &Size) -> Result<Matrix, ModelError> {
        self.optional(key, rows, columns)?
            .ok_or_else(|| self.missing(key, Shape::Matrix(rows, columns)))
    }

    pub fn square(&self, key: &str, side: &Size) -> Result<Matrix, ModelError> {
        self.shaped(key, Shape::Square(side))?.ok_or_else(|| self.missing(key, Shape::Square(side)))
    }

    /// A matrix that is zero when left out. As in MATLAB's `ss(A, B, C, 0)`, a plain `0` stands
    /// for zeros of any shape.
    pub fn or_zeros(&self, key: &str, rows: &Size, columns: &Size) -> Result<Matrix, ModelError> {
        let zeros = || Matrix::zeros(rows.known().unwrap_or(0), columns.known().unwrap_or(0));
        let plain_zero =
            |value: &Value| value.as_integer() == Some(0) || value.as_float() == Some(0.0);
        if self.get(key).is_some_and(plain_zero) {
            return Ok(zeros());
        }
        Ok(self.optional(key, rows, columns)?.unwrap_or_else(zeros))
    }

    /// A row or a column.
    pub fn vector(&self, key: &str, length: &Size) -> Result<Option<Vector>, ModelError> {
        self.column(key, Shape::Vector(length))
    }

    fn column(&self, key: &str, shape: Shape) -> Result<Option<Vector>, ModelError> {
        Ok(self.shaped(key, shape)?.map(|matrix| Vector::from_column_slice(matrix.as_slice())))
    }

    /// One number for each channel, or one for them all.
    pub fn per_channel(&self, key: &str, channels: &Size) -> Result<Option<Vector>, ModelError> {
        self.column(key, Shape::Channels(channels))
    }

    /// Different channels out of `channels`, which the file counts from 1 and the result from 0.
    pub fn indices(
        &self,
        key: &str,
        channels: usize,
        noun: &str,
    ) -> Result<Option<Vec<usize>>, ModelError> {
        let Some(array) = self.array(key)? else {
            return Ok(None);
        };
        let mut indices = Vec::new();
        for &number in array.matrix.transpose().iter() {
            if number.fract() != 0.0 || !(1.0..=channels as f64).contains(&number) {
                let known = count(channels, noun);
                return Err(self.error(
                    key,
                    format!("holds {number}, but the model has {known}, counted from 1"),
                ));
            }
            if indices.contains(&(number as usize - 1)) {
                return Err(self.error(key, format!("holds {noun} {number} twice; remove one")));
            }
            indices.push(number as usize - 1);
        }
        Ok(Some(indices))
    }

    /// `x0`, which is zero when left out or written as a single `0`.
    pub fn initial_state(&self, states: &Size) -> Result<Vector, ModelError> {
        let zeros = || Vector::zeros(states.known().unwrap_or(0));
        if self.array("x0")?.is_some_and(|array| array.matrix.as_slice() == [0.0]) {
            return Ok(zeros());
        }
        Ok(self.vector("x0", states)?.unwrap_or_else(zeros))
    }
}
