//! The frequency response of a linear system, at a cost quadratic in its order.
//!
//! `A` is brought to Hessenberg form once (Laub's method). At each frequency, column operations
//! from the right then make `zI - A` triangular, and each column is used as soon as it is final.

use nalgebra::{Complex, DMatrix};

use crate::Matrix;
use crate::spectrum::{balance, logarithm, on_circle};

/// A dense complex matrix.
pub(super) type ComplexMatrix = DMatrix<Complex<f64>>;

/// `C (zI - A)⁻¹ B + D`.
pub(super) struct Response {
    /// Upper Hessenberg.
    a: Matrix,
    b: Matrix,
    c: Matrix,
    d: Matrix,
    /// Each input costs a solve, so a system with fewer outputs is kept transposed.
    transposed: bool,
}

/// The response at one frequency.
pub(super) struct Value {
    pub gain: ComplexMatrix,
    /// The logarithm of `det(I - A / z)`, up to a whole turn.
    pub characteristic: Complex<f64>,
}

/// A complex vector with its parts apart, so that loops over it vectorise.
struct ComplexVector {
    re: Vec<f64>,
    im: Vec<f64>,
}

impl ComplexVector {
    fn real(entries: impl Iterator<Item = f64>) -> Self {
        let re = Vec::from_iter(entries);
        Self { im: vec![0.0; re.len()], re }
    }

    fn at(&self, index: usize) -> Complex<f64> {
        Complex::new(self.re[index], self.im[index])
    }

    /// Subtracts `factor · other` from the first `length` entries.
    fn subtract(&mut self, factor: Complex<f64>, other: &Self, length: usize) {
        let own = self.re[..length].iter_mut().zip(&mut self.im[..length]);
        for ((re, im), (x, y)) in own.zip(other.re.iter().zip(&other.im)) {
            *re -= factor.re * x - factor.im * y;
            *im -= factor.re * y + factor.im * x;
        }
    }
}

impl Response {
    /// For a system of at least one state.
    pub fn new(a: &Matrix, b: &Matrix, c: &Matrix, d: &Matrix) -> Self {
        if c.nrows() < b.ncols() {
            let dual = Self::new(&a.transpose(), &c.transpose(), &b.transpose(), &d.transpose());
            return Self { transposed: true, ..dual };
        }
        let (a, scales) = balance(a);
        let (basis, a) = a.hessenberg().unpack();
        let b = basis.transpose() * b.map_with_location(|i, _, x| x / scales[i]);
        let c = c.map_with_location(|_, j, x| x * scales[j]) * basis;
        Self { a, b, c, d: d.clone(), transposed: false }
    }

    /// At `z = exp(i · angle)`. It is not finite at a pole.
    pub fn at(&self, angle: f64) -> Value {
        let (n, outputs, z) = (self.a.nrows(), self.c.nrows(), on_circle(angle));
        // A column of `C` above the same column of `zI - A`, since both take the same operations.
        let column = |j: usize| {
            let (c, a) = (self.c.column(j), &self.a.as_slice()[j * n..][..n.min(j + 2)]);
            let mut column = ComplexVector::real(c.iter().copied().chain(a.iter().map(|x| -x)));
            column.re[outputs + j] += z.re;
            column.im[outputs + j] = z.im;
            column
        };
        // Eliminating `B` from `[-D; B]` leaves minus the response on top.
        let mut sides = Vec::from_iter(
            (self.d.column_iter().zip(self.b.column_iter()))
                .map(|(d, b)| ComplexVector::real(d.iter().map(|x| -x).chain(b.iter().copied()))),
        );
        let mut characteristic = Complex::new(0.0, -angle * n as f64);
        let mut pivot = column(n - 1);
        for k in (0..n).rev() {
            let row = outputs + k;
            let mut next = k.checked_sub(1).map(column);
            if let Some(next) = &mut next {
                if next.at(row).l1_norm() > pivot.at(row).l1_norm() {
                    std::mem::swap(next, &mut pivot);
                    characteristic.im += std::f64::consts::PI;
                }
                next.subtract(next.at(row) / pivot.at(row), &pivot, row);
            }
            characteristic += logarithm(pivot.at(row));
            let inverse = pivot.at(row).inv();
            sides.iter_mut().for_each(|side| side.subtract(side.at(row) * inverse, &pivot, row));
            pivot = next.unwrap_or(pivot);
        }
        let gain = ComplexMatrix::from_fn(outputs, sides.len(), |i, j| -sides[j].at(i));
        Value { gain: if self.transposed { gain.transpose() } else { gain }, characteristic }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectrum::modulus;
    use crate::testing::wave;

    #[test]
    fn the_response_is_that_of_a_plain_inverse() {
        for (n, inputs, outputs) in [(1, 1, 1), (2, 1, 3), (9, 3, 2), (12, 2, 2)] {
            let parts =
                [wave(n, n, 1), wave(n, inputs, 2), wave(outputs, n, 3), wave(outputs, inputs, 4)];
            let found = Response::new(&parts[0], &parts[1], &parts[2], &parts[3]).at(0.7);
            let [a, b, c, d] = parts.map(|m| m.map(Complex::from));
            let shifted = DMatrix::identity(n, n) * on_circle(0.7) - a;
            let determinant = (&shifted / on_circle(0.7)).determinant();
            assert!((c * shifted.try_inverse().unwrap() * b + d - found.gain).norm() < 1e-10);
            let Complex { re, im } = found.characteristic;
            assert!(modulus(on_circle(im) * re.exp() / determinant - 1.0) < 1e-10);
        }
    }
}
