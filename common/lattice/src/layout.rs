//! Where values sit in a polynomial, so that one ring product is a matrix-vector product.
//!
//! A vector's entry `k` is the coefficient of `X^k`. A matrix's entry `(i, k)` is the coefficient
//! of `X^(i·stride - k)`. Their product then holds row `i`'s inner product at `X^(i·stride)`, as
//! long as the vector is no longer than the stride. Several past requests side by side form one such
//! vector, and the taps side by side one such matrix. What does not fit is cut into tiles.

use std::ops::Range;

use crate::{Error, FilterShape};

/// A power of `X` and its integer coefficient.
pub type Term = (usize, i128);

/// A place in a matrix, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Its row.
    pub row: usize,
    /// Its column.
    pub column: usize,
}

/// How a filter is cut into polynomials.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    degree: usize,
    rows: usize,
    taps: usize,
    tile_rows: usize,
    tile_taps: usize,
    stride: usize,
    digits: usize,
}

impl Layout {
    /// The size of the low digit, where a gain comes in [two](Self::digits).
    pub const LOW_DIGIT_BITS: u32 = 8;

    /// Takes as few replies as possible, then as few products. No vector is longer than `widest`.
    pub(crate) fn new(shape: &FilterShape, degree: usize, widest: usize) -> Result<Self, Error> {
        let &FilterShape { columns, rows, taps, .. } = shape;
        // An unstable recursion on the requests lets their unused coefficients grow without bound.
        // With one row and one tap to a tile, none of those reaches the coefficient that is read.
        let isolated = shape.recurs_on_requests();
        let tile_rows = if isolated { 1 } else { even_share(rows, degree / columns) };
        // Results are quicker to extract at a power of two, which is taken if it costs no product.
        let loose = widest.min(degree / tile_rows);
        let round = 1 << loose.ilog2();
        let products = |stride: usize| {
            (stride >= columns.max(shape.states)).then(|| taps.div_ceil(stride / columns))
        };
        let stride = if products(round) == products(loose) { round } else { loose };
        if stride < columns.max(shape.states) || (shape.states > 0 && tile_rows < rows) {
            return Err(Error::Parameters(format!(
                "{rows} outputs of {columns} values each are too many to bootstrap with {} states",
                shape.states
            )));
        }
        let tile_taps = if isolated { 1 } else { even_share(taps, stride / columns) };
        Ok(Self {
            degree,
            rows,
            taps,
            tile_rows,
            tile_taps,
            stride,
            digits: if isolated { 2 } else { 1 },
        })
    }

    /// A stream has a gain for each row, with all of its taps.
    pub(crate) fn streamed(shape: &FilterShape, degree: usize) -> Self {
        let &FilterShape { rows, taps, .. } = shape;
        Self { degree, rows, taps, tile_rows: 1, tile_taps: taps, stride: degree, digits: 1 }
    }

    /// The distance between two rows' results.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Into how many digits a gain is split, each with a ciphertext of its own in the reply, the
    /// high one first. A recursion on the requests adds so much noise that they need most of the
    /// modulus, which would leave too few bits for a gain in one piece.
    pub fn digits(&self) -> usize {
        self.digits
    }

    /// The rows that share each gain.
    pub fn row_tiles(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        tiles(self.rows, self.tile_rows)
    }

    /// The number of products in a reply.
    pub fn results(&self) -> usize {
        self.row_tiles().len() * self.digits
    }

    /// The taps that share each gain.
    pub fn tap_tiles(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        tiles(self.taps, self.tile_taps)
    }

    /// The most taps that share one gain.
    pub fn tile_taps(&self) -> usize {
        self.tile_taps
    }

    /// The steps of a period that share each gain on a bootstrapped state of length `states`.
    pub fn phase_tiles(
        &self,
        period: usize,
        states: usize,
    ) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        tiles(period, even_share(period, self.stride / states))
    }

    /// The powers at which each ciphertext of a reply holds its rows.
    pub fn result_powers(&self) -> Vec<Vec<usize>> {
        let powers =
            |tile: Range<usize>| Vec::from_iter((0..tile.len()).map(|row| row * self.stride));
        self.row_tiles().flat_map(|tile| vec![powers(tile); self.digits]).collect()
    }

    /// The term that holds `value` as that entry of a matrix whose rows lie `stride` apart.
    pub fn term(&self, Entry { row, column }: Entry, stride: usize, value: i128) -> Term {
        match (row * stride).checked_sub(column) {
            Some(power) => (power, value),
            None => (self.degree - column, -value),
        }
    }
}

/// The size of the fewest equal parts of `total` that are no larger than `most`.
fn even_share(total: usize, most: usize) -> usize {
    total.div_ceil(total.div_ceil(most))
}

fn tiles(total: usize, size: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    (0..total).step_by(size).map(move |start| start..total.min(start + size))
}
