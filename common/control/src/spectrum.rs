//! Eigenvalues and powers, in bounded time, and the complex plane that poles lie in.

use std::f64::consts::PI;

use nalgebra::{Complex, Schur};

use crate::{Matrix, Vector};

/// A pole of at least this modulus cannot be told from one on the unit circle.
const MARGINAL: f64 = 1.0 - 1e-10;

/// Whether a spectral radius means asymptotic stability.
pub(crate) fn decays(radius: f64) -> bool {
    radius < MARGINAL
}

/// Whether no entry has overflowed.
pub(crate) fn finite(m: &Matrix) -> bool {
    m.iter().all(|x| x.is_finite())
}

/// The power of two nearest to `x`, by which scaling is exact.
pub(crate) fn nearest_power_of_two(x: f64) -> f64 {
    x.log2().round().exp2()
}

/// Osborne's balancing: `D⁻¹ A D` with rows and columns of like size, and the diagonal of `D`.
pub(crate) fn balance(a: &Matrix) -> (Matrix, Vector) {
    let mut a = a.clone();
    let mut scales = Vector::repeat(a.nrows(), 1.0);
    for _ in 0..32 {
        let mut settled = true;
        for i in 0..a.nrows() {
            // Counting the diagonal keeps a triangular matrix from being scaled without end.
            let (column, row) = (a.column(i).lp_norm(1), a.row(i).lp_norm(1));
            let factor = nearest_power_of_two((row / column).sqrt());
            if factor.is_normal() && column * factor + row / factor < 0.9 * (column + row) {
                a.column_mut(i).scale_mut(factor);
                a.row_mut(i).unscale_mut(factor);
                scales[i] *= factor;
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
    (a, scales)
}

/// The eigenvalues, unless the QR iteration stalls.
pub(crate) fn eigenvalues(a: &Matrix) -> Option<Vec<Complex<f64>>> {
    let n = a.nrows();
    if !finite(a) {
        return None;
    }
    let (a, _) = balance(a);
    let size = a.iter().fold(0.0, |most, x| x.abs().max(most));
    if size == 0.0 {
        return Some(vec![Complex::default(); n]);
    }
    let a = a / size;
    let shifted = |a: Matrix, shift: f64| {
        let a = a + Matrix::identity(n, n) * shift;
        let (_, t) = Schur::try_new(a, 2.0 * f64::EPSILON, 30 * n + 100)?.unpack();
        let values = block_eigenvalues(&t).into_iter();
        Some(values.map(|z| (z - shift) * size).collect())
    };
    // nalgebra has no exceptional shifts and stalls on shift matrices and at clusters around zero.
    // A reflection destroys the structure, and adding the identity moves the cluster.
    shifted(a.clone(), 0.0).or_else(|| {
        let v = Vector::from_fn(n, |i, _| (1.0 + i as f64).sin()).normalize();
        let reflection = Matrix::identity(n, n) - &v * v.transpose() * 2.0;
        shifted(&reflection * &a * &reflection, 1.0)
    })
}

/// The eigenvalues that a message can name: none if they cannot be found.
pub(crate) fn poles(a: &Matrix) -> Vec<Complex<f64>> {
    eigenvalues(a).unwrap_or_default()
}

/// The eigenvalues of a quasi-triangular matrix.
fn block_eigenvalues(t: &Matrix) -> Vec<Complex<f64>> {
    let mut values = Vec::new();
    while values.len() < t.nrows() {
        let i = values.len();
        if i + 1 == t.nrows() || t[(i + 1, i)] == 0.0 {
            values.push(t[(i, i)].into());
            continue;
        }
        let mean = (t[(i, i)] + t[(i + 1, i + 1)]) / 2.0;
        let square = (t[(i, i)] - mean).powi(2) + t[(i, i + 1)] * t[(i + 1, i)];
        let offset =
            if square < 0.0 { Complex::new(0.0, (-square).sqrt()) } else { square.sqrt().into() };
        values.extend([mean + offset, mean - offset]);
    }
    values
}

/// The distance of `z` from the origin.
pub(crate) fn modulus(z: Complex<f64>) -> f64 {
    z.re.hypot(z.im)
}

/// `exp(i · angle)`.
pub(crate) fn on_circle(angle: f64) -> Complex<f64> {
    Complex::new(angle.cos(), angle.sin())
}

/// The principal logarithm.
pub(crate) fn logarithm(z: Complex<f64>) -> Complex<f64> {
    Complex::new(modulus(z).ln(), z.im.atan2(z.re))
}

/// The change from one phase to another, the short way round.
pub(crate) fn turn(from: f64, to: f64) -> f64 {
    (to - from + PI).rem_euclid(2.0 * PI) - PI
}

/// The spectral radius; infinite for a matrix that has overflowed.
pub(crate) fn radius(a: &Matrix) -> f64 {
    // The eigenvalues of a large matrix take seconds. Its powers show clear growth much sooner,
    // unless they cancel so much that rounding could have caused it.
    if a.nrows() > 100
        && finite(a)
        && let (radius @ 1.000_01.., 1e-4..) = by_squaring(a, 24)
    {
        return radius;
    }
    match eigenvalues(a) {
        Some(values) => values.into_iter().map(modulus).fold(0.0, f64::max),
        None if finite(a) => radius_by_squaring(a),
        None => f64::INFINITY,
    }
}

/// Gelfand's formula, which needs no convergence test.
fn radius_by_squaring(a: &Matrix) -> f64 {
    by_squaring(a, 48).0
}

/// Gelfand's formula after so many squarings, and the least share of a square that did not cancel.
fn by_squaring(a: &Matrix, squarings: i32) -> (f64, f64) {
    let (mut power, _) = balance(a);
    let (mut logarithm, mut least) = (0.0, 1.0);
    for k in 0..squarings {
        let size = power.amax();
        if size == 0.0 {
            return (0.0, 0.0);
        }
        logarithm += size.ln() / f64::from(k).exp2();
        power /= size;
        power = flush(&power * &power);
        least = power.amax().min(least);
    }
    (logarithm.exp(), least)
}

/// Whether some power of `a` is small, and none before it exceeds `most_growth`. That shows
/// stability with a few products, many times faster than the poles of a large matrix are found.
pub(crate) fn powers_decay(a: &Matrix, most_growth: f64) -> bool {
    let (mut power, _) = balance(a);
    for _ in 0..26 {
        match power.norm() {
            ..0.5 => return true,
            size if size <= most_growth => power = flush(&power * &power),
            _ => break,
        }
    }
    false
}

/// Whether every motion under `a` dies away.
pub(crate) fn is_stable(a: &Matrix) -> bool {
    plainly_stable(a) || decays(radius(a))
}

/// A quick test for a large matrix, which a slow or ill-conditioned one may fail although stable.
pub(crate) fn plainly_stable(a: &Matrix) -> bool {
    // Powers that grow by no more than this lose too few digits to hide an unstable pole.
    a.nrows() > 12 && powers_decay(a, 1e5)
}

/// `a` to the power `exponent`.
pub(crate) fn power(a: &Matrix, exponent: usize) -> Matrix {
    // Squaring loses digits when the powers grow before they decay, so it is kept for large cases.
    if exponent < 4 || exponent * a.nrows().pow(3) < 20_000_000 {
        let identity = Matrix::identity(a.nrows(), a.nrows());
        return (0..exponent).fold(identity, |product, _| flush(a * product));
    }
    let half = power(a, exponent / 2);
    flush(&half * &half * power(a, exponent % 2))
}

/// Drops entries on their way to the subnormal range, where arithmetic is many times slower.
pub(crate) fn flush(mut m: Matrix) -> Matrix {
    m.apply(|x| *x = if x.abs() < 1e-140 { 0.0 } else { *x });
    m
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shift_matrices_have_their_known_radius() {
        for n in 1..40 {
            let mut shift = Matrix::from_fn(n, n, |i, j| f64::from(j == i + 1));
            assert_eq!(radius_by_squaring(&shift), 0.0);
            assert!(radius(&shift) < 0.5, "{n}");
            shift[(n - 1, 0)] = 1.0;
            assert!((radius(&shift) - 1.0).abs() < 1e-12, "{n}");
            assert!((radius_by_squaring(&(shift * 0.9)) - 0.9).abs() < 1e-12);
        }
    }
}
