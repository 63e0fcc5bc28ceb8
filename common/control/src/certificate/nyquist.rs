//! Nyquist's criterion for a plant under an FIR law `H(z)`: the loop is stable if
//! `p = det(I - (A + B H(z) C) / z)` does not wind round zero as `z` goes round the unit circle.

use std::f64::consts::{LN_2, PI};

use nalgebra::{Complex, DMatrix};

use crate::model::Plant;
use crate::spectrum::{balance, logarithm, modulus, on_circle, turn};
use crate::{Matrix, Vector};

/// Whether the taps `H0, H1, …` stabilise the plant, unless that takes over `work` multiplications.
pub(super) fn is_stable(plant: &Plant, taps: &[Matrix], work: usize) -> Option<bool> {
    if !taps.iter().flatten().all(|x| x.abs() < 1e100) {
        return Some(false);
    }
    let (n, (nu, ny)) = (plant.a.nrows(), taps[0].shape());
    let degree = n + (taps.len() - 1) * nu.min(ny).min(n);
    let determinant = Determinant::new(plant, taps);
    let log_p = |angle: f64| determinant.logarithm(angle);
    // The product of `p` over the 32nd roots of unity is that of `1 - λ³²` over the poles, which
    // gives away a loop that is far from stable.
    let product: f64 = (0..32).map(|k| log_p(PI * f64::from(k) / 16.0).re).sum();
    if product > degree as f64 * LN_2 + 1.0 {
        return Some(false);
    }
    let cost = 500 + n * n * (8 + 2 * nu.min(n)) + taps.len() * (8 + nu * ny);
    does_not_wind(log_p, degree, work / cost)
}

/// `p`, in a basis where `B` is upper triangular and `A` has only as many subdiagonals as `B` has
/// columns. Feedback keeps that band, so elimination is quadratic in the order.
struct Determinant {
    /// `Aᵀ`, so that the rows to eliminate lie together in memory.
    a: DMatrix<Complex<f64>>,
    /// The rows of `B` that are not zero.
    b: Matrix,
    c: Matrix,
    /// A column for each tap.
    taps: Matrix,
}

impl Determinant {
    fn new(plant: &Plant, taps: &[Matrix]) -> Self {
        let (n, nu) = plant.b.shape();
        // A reflection mixes the states, so they get like sizes first.
        let law: Matrix = taps.iter().map(Matrix::abs).sum();
        let (_, scales) = balance(&(plant.a.abs() + plant.b.abs() * law * plant.c.abs()));
        let mut a = plant.a.map_with_location(|i, j, x| x * scales[j] / scales[i]);
        let mut b = plant.b.map_with_location(|i, _, x| x / scales[i]);
        let mut c = plant.c.map_with_location(|_, j, x| x * scales[j]);
        for j in 0..n {
            let mut axis: Vector = if j < nu { b.column(j) } else { a.column(j - nu) }.into();
            axis.rows_mut(0, j).fill(0.0);
            axis[j] += axis.norm().copysign(axis[j]);
            let Some(axis) = axis.try_normalize(0.0) else {
                continue;
            };
            for m in [&mut a, &mut b] {
                m.ger(-2.0, &axis, &m.tr_mul(&axis), 1.0);
            }
            for m in [&mut a, &mut c] {
                m.ger(-2.0, &(&*m * &axis), &axis, 1.0);
            }
        }
        Self {
            a: a.transpose().map(Complex::from),
            b: b.rows(0, nu.min(n)).into(),
            c,
            taps: Matrix::from_iterator(taps[0].len(), taps.len(), taps.iter().flatten().copied()),
        }
    }

    /// The logarithm of `p` at `z = exp(i · angle)`, up to a whole turn.
    fn logarithm(&self, angle: f64) -> Complex<f64> {
        let (n, band) = (self.a.nrows(), self.b.nrows());
        let delay = on_circle(angle).conj();
        let delays = std::iter::successors(Some(Complex::from(1.0)), |power| Some(power * delay));
        let (cosines, sines) = (delays.take(self.taps.ncols())).map(|z| (z.re, z.im)).unzip();
        let [real, imaginary] = [cosines, sines].map(|weights: Vec<f64>| {
            let law = &self.taps * Vector::from_vec(weights);
            &self.b
                * Matrix::from_column_slice(self.b.ncols(), self.c.nrows(), law.as_slice())
                * &self.c
        });
        let mut m = self.a.clone();
        let mut fed = m.columns_mut(0, band);
        fed += real.zip_map(&imaginary, Complex::new).transpose();
        m *= -delay;
        m.set_diagonal(&m.diagonal().add_scalar(1.0.into()));

        let mut sum = Complex::from(0.0);
        for k in 0..n {
            let within = k..n.min(k + band + 1);
            let size = |j: &usize| m[(k, *j)].l1_norm();
            let best = within.clone().max_by(|a, b| size(a).total_cmp(&size(b)));
            if let Some(best) = best.filter(|best| *best != k) {
                m.swap_columns(k, best);
                sum.im += PI;
            }
            let pivot = m[(k, k)];
            sum += logarithm(pivot);
            let (done, rest) = m.as_mut_slice().split_at_mut((k + 1) * n);
            for column in rest.chunks_exact_mut(n).take(within.len() - 1) {
                let factor = column[k] / pivot;
                for (x, y) in column[k..].iter_mut().zip(&done[k * n + k..]) {
                    *x -= factor * y;
                }
            }
        }
        sum
    }
}

/// Whether a real polynomial in `1/z`, given by its logarithm at an angle, has no net phase over
/// the upper half circle. An arc is halved until the logarithm changes little over both halves.
pub(super) fn does_not_wind(
    mut log_p: impl FnMut(f64) -> Complex<f64>,
    degree: usize,
    most_points: usize,
) -> Option<bool> {
    let arcs = 2 * degree;
    let mut spare = most_points.checked_sub(2 * arcs)?;
    let change =
        |from: Complex<f64>, to: Complex<f64>| Complex::new(to.re - from.re, turn(from.im, to.im));
    let mut point = |angle: f64| (angle, log_p(angle));
    let mut ahead: Vec<_> = (0..=arcs).rev().map(|i| point(PI * i as f64 / arcs as f64)).collect();
    let mut here = ahead.pop()?;
    let mut phase = 0.0;
    while let Some(&end) = ahead.last() {
        let middle = point((here.0 + end.0) / 2.0);
        let halves = [change(here.1, middle.1), change(middle.1, end.1)];
        if halves.iter().all(|half| modulus(*half) < 0.9) {
            phase += halves[0].im + halves[1].im;
            here = ahead.pop()?;
        } else if end.0 - here.0 < 1e-10 {
            return Some(false);
        } else {
            spare = spare.checked_sub(2)?;
            ahead.push(middle);
        }
    }
    Some(phase.abs() < PI / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{built_in, wave};

    #[test]
    fn the_banded_determinant_is_the_plain_one() {
        let (mut plant, _) = built_in("dc-motor");
        for (n, nu, ny) in [(9, 1, 1), (9, 3, 2), (2, 4, 1), (5, 2, 6)] {
            (plant.a, plant.b, plant.c) = (wave(n, n, 1), wave(n, nu, 2), wave(ny, n, 3));
            let taps = [wave(nu, ny, 4), wave(nu, ny, 5)];
            let complex = |m: &Matrix| m.map(Complex::from);
            let delay = Complex::new(0.7f64.cos(), -0.7f64.sin());
            let [now, past] = [0, 1].map(|j| complex(&(&plant.b * &taps[j] * &plant.c)));
            let closed = complex(&plant.a) + now + past * delay;
            let plain = (DMatrix::identity(n, n) - closed * delay).determinant();
            let Complex { re, im } = Determinant::new(&plant, &taps).logarithm(0.7);
            let banded = Complex::new(im.cos(), im.sin()) * re.exp();
            assert!(modulus(banded / plain - 1.0) < 1e-10, "{n} {nu} {ny}");
        }
    }
}
