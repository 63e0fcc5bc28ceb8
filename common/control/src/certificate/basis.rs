//! A well-conditioned basis for a loop whose own would let no certificate survive rounding.

use super::system::{Periodic, Uncertainty};
use crate::spectrum;
use crate::{Matrix, Vector};

impl Periodic {
    /// The same loop in a basis where free motion does not grow before it decays, if it grows
    /// much in this one. A companion form can do so by many orders of magnitude.
    pub fn conditioned(&self) -> Option<Self> {
        let (motion, scales) = spectrum::balance(&self.stages.last()?.0.a);
        let doublings =
            if spectrum::decays(spectrum::radius(&motion)) { 32 } else { self.period().ilog2() };
        let basis = Basis::new(motion, doublings)?;
        // These are powers of two, so they scale exactly.
        let grow = Matrix::from_diagonal(&scales);
        let shrink = Matrix::from_diagonal(&scales.map(f64::recip));
        let mut changed = self.clone();
        for (step, _) in &mut changed.stages {
            let mut keep = |(m, error): (Matrix, f64)| {
                changed.drift = changed.drift.max(error);
                m
            };
            let after = |m: &Matrix| Sum::product(&basis.root, &(&shrink * m));
            step.a = keep(basis.divide(after(&(&step.a * &grow))));
            step.b = keep(after(&step.b).rounded());
            step.bu = keep(after(&step.bu).rounded());
            step.c = keep(basis.divide(Sum::exact(&step.c * &grow)));
            step.cu = keep(basis.divide(Sum::exact(&step.cu * &grow)));
            if self.uncertainty == Uncertainty::Reset && !step.cu.is_empty() {
                // `wu = -zu` holds in any basis of the error channel, so it gets a good one too.
                let (_, r) = step.cu.transpose().qr().unpack();
                let size = r.diagonal().amin();
                let channel = Basis::of_root(r / size)?;
                step.cu = keep(channel.divide(Sum::exact(step.cu.transpose()))).transpose();
                step.bu = keep(Sum::product(&step.bu, &channel.root.transpose()).rounded());
            }
        }
        changed.basis = Some(basis.root * shrink);
        Some(changed)
    }
}

/// An upper triangular matrix and, to working precision, its inverse.
struct Basis {
    root: Matrix,
    inverse: Matrix,
}

impl Basis {
    fn of_root(root: Matrix) -> Option<Self> {
        let inverse = root.solve_upper_triangular(&Matrix::identity(root.nrows(), root.nrows()))?;
        Some(Self { root, inverse })
    }

    /// A square root of the sum of `(Aᵏ)ᵀ Aᵏ`, each doubling done in the basis found so far.
    /// `None` if it gains too little, or is itself beyond the arithmetic.
    fn new(mut motion: Matrix, doublings: u32) -> Option<Self> {
        let n = motion.nrows();
        let mut root = Matrix::identity(n, n);
        for _ in 0..doublings {
            if motion.norm() < 0.5 {
                break;
            }
            let mut both = Matrix::identity(2 * n, n);
            both.rows_mut(n, n).copy_from(&motion);
            let factor = Self::of_root(both.qr().r())?;
            motion = &factor.root * motion * factor.inverse;
            motion = &motion * &motion;
            root = factor.root * root;
        }
        let basis = Self::of_root(root)?;
        let condition = (basis.root.abs() * basis.inverse.abs()).column_sum().max();
        (30.0..1e12).contains(&condition).then_some(basis)
    }

    /// `m · root⁻¹` with one step of iterative refinement, and its relative error.
    fn divide(&self, m: Sum) -> (Matrix, f64) {
        let first = (&m.high + &m.low) * &self.inverse;
        let back = Sum::product(&first, &self.root);
        let (high, low) = (m.high - back.high, m.low - back.low);
        let doubt = m.error + back.error + (high.abs() + low.abs()) * f64::EPSILON;
        let residual = high + low;
        // The inverse is off by about its condition number times the rounding of one product.
        let spread = residual.abs() * self.inverse.abs() * self.root.abs();
        let terms = self.root.nrows() as f64;
        let sum = Sum {
            high: first,
            low: residual * &self.inverse,
            error: (doubt + spread * (2.0 * terms * f64::EPSILON)) * self.inverse.abs(),
        };
        sum.rounded()
    }
}

/// A matrix as `high + low`, to more digits than one holds, with a bound on each entry's error.
struct Sum {
    high: Matrix,
    low: Matrix,
    error: Matrix,
}

impl Sum {
    fn exact(high: Matrix) -> Self {
        let zero = Matrix::zeros(high.nrows(), high.ncols());
        Self { high, low: zero.clone(), error: zero }
    }

    /// `a · b` by the splitting of Ozaki, Ogita, Oishi and Rump: the leading bits of both factors
    /// multiply without any rounding, so only the small remainder is rounded.
    fn product(a: &Matrix, b: &Matrix) -> Self {
        let terms = a.ncols();
        let bits = (52 - (terms + 1).next_power_of_two().ilog2()) / 2;
        let (a_high, b_high) = (leading(a, bits), leading(&b.transpose(), bits).transpose());
        let (a_low, b_low) = (a - &a_high, b - &b_high);
        let bulk = a_high.abs() * b_low.abs() + a_low.abs() * b.abs();
        Self {
            low: &a_high * b_low + a_low * b,
            high: a_high * b_high,
            error: bulk * ((terms + 1) as f64 * f64::EPSILON),
        }
    }

    /// The nearest matrix, and its error relative to its largest entry.
    fn rounded(self) -> (Matrix, f64) {
        let m = self.high + self.low;
        let largest = |m: &Matrix| m.iter().fold(0.0, |most, x| x.abs().max(most));
        let error = largest(&self.error) / largest(&m).max(f64::MIN_POSITIVE) + f64::EPSILON;
        let order = m.nrows().max(m.ncols());
        (m, 4.0 * order as f64 * error)
    }
}

/// Each row rounded to so many bits below its largest entry.
fn leading(m: &Matrix, bits: u32) -> Matrix {
    let units = Vector::from_fn(m.nrows(), |i, _| {
        let largest = m.row(i).iter().fold(1e-140, |most, x| x.abs().max(most));
        (largest.log2().ceil() - f64::from(bits)).exp2()
    });
    m.map_with_location(|i, _, x| (x / units[i]).round() * units[i])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_keeps_the_digits_that_cancel() {
        let big = (1u64 << 30) as f64;
        let a = Matrix::from_row_slice(1, 2, &[big + 1.0, -big]);
        let b = Matrix::from_row_slice(2, 1, &[big - 1.0, big]);
        assert_eq!(Sum::product(&a, &b).rounded().0[0], -1.0);
    }

    #[test]
    fn dividing_undoes_an_ill_conditioned_product() {
        let wave = |i: usize, j: usize| ((1 + i + 7 * j) as f64).sin();
        let root = Matrix::from_fn(4, 4, |i, j| wave(i, j) * if i == j { 1e-2 } else { 1.0 });
        let basis = Basis::of_root(root.upper_triangle()).unwrap();
        let m = Matrix::from_fn(4, 4, |i, j| wave(j, i));
        let plain = (&m * &basis.root * &basis.inverse - &m).amax();
        let (refined, bound) = basis.divide(Sum::product(&m, &basis.root));
        let error = (refined - m).amax();
        assert!(error <= bound && bound < plain, "{error} {bound} {plain}");
    }
}
