//! A transfer function or a matrix of them, by `num` and `den` or by `zeros`, `poles` and `gain`.
//!
//! A matrix is rows of lists, as in python-control. A key with one list serves every entry.

use control::Matrix;
use control::model::{DeadTime, Domain, Path, Transfer};
use matrix_file::message::count;
use nalgebra::{Complex, DMatrix};
use toml::Value;

use crate::error::ModelError;
use crate::limits::{MAX_CHANNELS, MAX_STATES};
use crate::roots;
use crate::section::Section;
use crate::shape::{Shape, Size, one_reading};

/// A row for each output and a column for each input.
pub(crate) type TransferMatrix = DMatrix<Transfer>;

/// The keys that errors name for a numerator and a denominator.
#[derive(Clone, Copy)]
pub(crate) struct RatioKeys {
    pub numerator: &'static str,
    pub denominator: &'static str,
}

pub(crate) fn by_coefficients(table: &Section) -> Result<TransferMatrix, ModelError> {
    let grid = Grid::of(table, ["num", "den"])?;
    let polynomial = |key, row, column| -> Result<Vec<f64>, ModelError> {
        let expected = "coefficients from the highest power of s or z down, such as [1, 0.5]";
        let entry = grid.entry(key, row, column)?.ok_or_else(|| table.missing(key, expected))?;
        let array = table.array_in(key, entry)?;
        let fitted = Shape::Vector(&Size::free(MAX_STATES + 1, "coefficient")).fit(&array);
        let cure = match array.matrix.shape() {
            (2.., 2..) => ". A transfer matrix is rows of lists, as in [[[1, 2], [3]]]",
            _ => "",
        };
        Ok(fitted.map_err(|cause| table.error(key, cause + cure))?.as_slice().to_vec())
    };
    grid.collect(|row, column| {
        let (num, den) = (polynomial("num", row, column)?, polynomial("den", row, column)?);
        coefficients(table, RatioKeys { numerator: "num", denominator: "den" }, &num, &den)
    })
}

pub(crate) fn by_roots(table: &Section) -> Result<TransferMatrix, ModelError> {
    let grid = Grid::of(table, ["zeros", "poles"])?;
    let gains = gains(table, &grid)?;
    let list = |key, row, column| match grid.entry(key, row, column)? {
        Some(entry) => roots::read(table, key, entry),
        None => Ok(Vec::new()),
    };
    grid.collect(|row, column| {
        let (zeros, poles) = (list("zeros", row, column)?, list("poles", row, column)?);
        let keys = RatioKeys { numerator: "zeros", denominator: "poles" };
        factors(table, keys, &zeros, &poles, gains[(row, column)])
    })
}

/// `gain`, which is one number for each entry or one for them all.
fn gains(table: &Section, grid: &Grid) -> Result<Matrix, ModelError> {
    let expected = "the k of k (s - z1)(s - z2)… / ((s - p1)(s - p2)…)";
    let array = table.array("gain")?.ok_or_else(|| table.missing("gain", expected))?;
    let because = "the zeros and poles have that many, in rows of lists";
    let [rows, columns] = [grid.rows, grid.columns].map(|side| Size::fixed(side, because));
    let fit = |reading: &Matrix| match reading.as_slice() {
        [gain] => Ok(Matrix::repeat(grid.rows, grid.columns, *gain)),
        _ => Shape::Matrix(&rows, &columns).orient(reading, array.orientation),
    };
    one_reading(&array, fit).map_err(|cause| table.error("gain", cause))
}

/// A checked ratio of polynomials.
pub(crate) fn coefficients(
    table: &Section,
    keys: RatioKeys,
    num: &[f64],
    den: &[f64],
) -> Result<Transfer, ModelError> {
    let [num, den] = [num, den].map(|polynomial| -> Vec<f64> {
        polynomial.iter().copied().skip_while(|coefficient| *coefficient == 0.0).collect()
    });
    if den.is_empty() {
        let cause = "is zero; expected at least one coefficient that is not";
        return Err(table.error(keys.denominator, cause));
    }
    check_degrees(table, keys, num.len().saturating_sub(1), den.len() - 1)?;
    Ok(Transfer::Coefficients { num, den })
}

/// A checked product of factors.
pub(crate) fn factors(
    table: &Section,
    keys: RatioKeys,
    zeros: &[Complex<f64>],
    poles: &[Complex<f64>],
    gain: f64,
) -> Result<Transfer, ModelError> {
    check_degrees(table, keys, zeros.len(), poles.len())?;
    let paired = |key, roots| roots::paired(roots).map_err(|cause| table.error(key, cause));
    let (zeros, poles) = (paired(keys.numerator, zeros)?, paired(keys.denominator, poles)?);
    Ok(Transfer::Roots { zeros, poles, gain })
}

fn check_degrees(
    table: &Section,
    keys: RatioKeys,
    zeros: usize,
    poles: usize,
) -> Result<(), ModelError> {
    if poles > MAX_STATES {
        return Err(
            table.error(keys.denominator, format!("has {poles} poles; the limit is {MAX_STATES}"))
        );
    }
    if zeros > poles {
        return Err(table.error(
            keys.numerator,
            format!(
                "has degree {zeros}, above the {poles} of its denominator, so its output would \
                 depend on the future; add a filter pole. A PID with no filter is given by Kp, Ki \
                 and Kd"
            ),
        ));
    }
    Ok(())
}

/// A path for each entry that is not zero. `dead_time` takes an entry's row and column.
pub(crate) fn paths(
    table: &Section,
    key: &str,
    entries: &TransferMatrix,
    domain: Domain,
    dead_time: impl Fn((usize, usize)) -> DeadTime,
) -> Result<Vec<Path>, ModelError> {
    let is_needed = |entry: &Transfer| entries.len() == 1 || !entry.is_zero();
    let poles: usize = entries.iter().filter(|entry| is_needed(entry)).map(Transfer::order).sum();
    if poles > MAX_STATES {
        let cause =
            format!("gives {poles} poles in all; the limit is {MAX_STATES}. Use state space");
        return Err(table.error(key, cause));
    }
    let path = |place: (usize, usize)| Path {
        system: entries[place].realise(domain),
        first_output: place.0,
        first_input: place.1,
        dead_times: vec![dead_time(place)],
    };
    Ok(places(entries.shape()).filter(|place| is_needed(&entries[*place])).map(path).collect())
}

/// The row and the column of each entry, row by row.
fn places((rows, columns): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).flat_map(move |row| (0..columns).map(move |column| (row, column)))
}

/// The shape of a transfer matrix, and the way to each entry of its keys.
struct Grid<'a> {
    table: &'a Section<'a>,
    rows: usize,
    columns: usize,
    /// The key that is written as rows of lists, if one is.
    shown_by: Option<&'static str>,
}

/// How many brackets deep the numbers of `value` lie.
fn depth(value: &Value) -> usize {
    value.as_array().map_or(0, |items| 1 + items.iter().map(depth).max().unwrap_or(0))
}

impl<'a> Grid<'a> {
    fn of(table: &'a Section<'a>, keys: [&'static str; 2]) -> Result<Self, ModelError> {
        let nested = |key| Some((key, table.get(key).filter(|v| depth(v) >= 3)?.as_array()?));
        let Some((key, rows)) = keys.into_iter().find_map(nested) else {
            return Ok(Self { table, rows: 1, columns: 1, shown_by: None });
        };
        let columns = rows.iter().filter_map(Value::as_array).map(Vec::len).max().unwrap_or(0);
        if rows.len().max(columns) > MAX_CHANNELS {
            let cause =
                format!("is {}×{columns}; the limit is {MAX_CHANNELS} each way", rows.len());
            return Err(table.error(key, cause));
        }
        Ok(Self { table, rows: rows.len(), columns, shown_by: Some(key) })
    }

    fn entry(&self, key: &str, row: usize, column: usize) -> Result<Option<&Value>, ModelError> {
        let value = self.table.get(key);
        let (Some(shown_by), Some(nested)) = (self.shown_by, value.filter(|v| depth(v) >= 2))
        else {
            return Ok(value);
        };
        // Among roots, two levels could also be one list of complex pairs.
        let is_clear = depth(nested) >= 3 || !matches!(key, "zeros" | "poles");
        let rows = nested.as_array().filter(|rows| is_clear && rows.len() == self.rows);
        let entries = rows.and_then(|rows| rows[row].as_array());
        match entries.filter(|entries| entries.len() == self.columns) {
            Some(entries) => Ok(Some(&entries[column])),
            None => Err(self.table.error(
                key,
                format!(
                    "must have {} of {} each, like the longest row of `{shown_by}`: a row for each \
                     output, and in it a list for each input",
                    count(self.rows, "row"),
                    count(self.columns, "list")
                ),
            )),
        }
    }

    fn collect(
        &self,
        entry: impl Fn(usize, usize) -> Result<Transfer, ModelError>,
    ) -> Result<TransferMatrix, ModelError> {
        let (mut entries, mut poles) = (Vec::new(), 0);
        for (row, column) in places((self.rows, self.columns)) {
            let found = entry(row, column).map_err(|error| match self.shown_by {
                Some(_) => error.noting(&format!("row {}, column {}", row + 1, column + 1)),
                None => error,
            })?;
            poles += if found.is_zero() { 0 } else { found.order() };
            if let Some(key) = self.shown_by.filter(|_| poles > MAX_STATES) {
                let cause = format!("gives more than {MAX_STATES} poles in all; use state space");
                return Err(self.table.error(key, cause));
            }
            entries.push(found);
        }
        Ok(DMatrix::from_row_iterator(self.rows, self.columns, entries))
    }
}
