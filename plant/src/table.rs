//! The keys of a model file, put together by a program.

use model_file::toml;

/// A model file's top level, or one of its tables, for [`Model::from_table`](crate::Model::from_table).
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Table(pub(crate) toml::Table);

impl Table {
    /// One with no keys.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives `key` this value, in place of any that it had.
    pub fn with(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.0.insert(key.into(), value.into().0);
        self
    }
}

/// What a key may hold: a number, text, a [`Table`], or a list. A matrix is a list of rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Value(toml::Value);

impl Value {
    /// A matrix from any library, whose `entry(row, column)` counts from 0.
    pub fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let row = |row| Self::from_iter((0..columns).map(|column| entry(row, column)));
        Self::from_iter((0..rows).map(row))
    }
}

macro_rules! from_scalars {
    ($($scalar:ty),*) => {$(
        impl From<$scalar> for Value {
            fn from(scalar: $scalar) -> Self {
                Self(scalar.into())
            }
        }
    )*};
}
from_scalars!(f64, i32, i64, u32, bool, &str, String);

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        Self(table.0.into())
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(entries: I) -> Self {
        Self(toml::Value::Array(entries.into_iter().map(|entry| entry.into().0).collect()))
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(entries: [T; N]) -> Self {
        Self::from_iter(entries)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(entries: Vec<T>) -> Self {
        Self::from_iter(entries)
    }
}

impl<T: Into<Value> + Clone> From<&[T]> for Value {
    fn from(entries: &[T]) -> Self {
        Self::from_iter(entries.iter().cloned())
    }
}
