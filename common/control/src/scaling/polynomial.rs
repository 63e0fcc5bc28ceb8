//! Real polynomials, as their coefficients from the highest power down.

use crate::spectrum::balance;
use crate::{Matrix, Vector};

/// The product.
pub(super) fn multiply(p: &[f64], q: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; (p.len() + q.len()).saturating_sub(1)];
    for (i, x) in p.iter().enumerate() {
        for (j, y) in q.iter().enumerate() {
            product[i + j] += x * y;
        }
    }
    product
}

/// `p + factor · q`.
pub(super) fn add(p: &[f64], factor: f64, q: &[f64]) -> Vec<f64> {
    let at = |p: &[f64], power: usize| p.iter().rev().nth(power).copied().unwrap_or(0.0);
    let powers = (0..p.len().max(q.len())).rev();
    powers.map(|k| at(p, k) + factor * at(q, k)).collect()
}

/// `(z - root)` to the power `degree`.
pub(super) fn repeated_root(root: f64, degree: usize) -> Vec<f64> {
    (0..degree).fold(vec![1.0], |p, _| multiply(&p, &[1.0, -root]))
}

/// The sum of the coefficients' magnitudes.
pub(super) fn size(p: &[f64]) -> f64 {
    p.iter().map(|x| x.abs()).sum()
}

/// The first coefficients of `p / q` in falling powers, for a monic `q`.
pub(super) fn series(p: &[f64], q: &[f64], count: usize) -> Vec<f64> {
    let mut terms: Vec<f64> = Vec::with_capacity(count);
    for t in 0..count {
        let past = q[1..].iter().zip(terms.iter().rev()).map(|(q, x)| q * x);
        terms.push(p.get(t).unwrap_or(&0.0) - past.sum::<f64>());
    }
    terms
}

/// Schur and Cohn's test: whether every root of a monic `p` has a modulus below `radius`.
pub(super) fn roots_within(p: &[f64], radius: f64) -> bool {
    let mut p: Vec<f64> = (p.iter().zip(0..)).map(|(x, k)| x / radius.powi(k)).collect();
    while let [first, .., last] = p[..] {
        let reflection = last / first;
        if !(0.0..1.0).contains(&reflection.abs()) {
            return false;
        }
        p = (p.iter().zip(p[1..].iter().rev())).map(|(x, y)| x - reflection * y).collect();
    }
    true
}

/// `det(zI - A)`, by La Budde's recurrence on the Hessenberg form.
pub(super) fn characteristic(a: &Matrix) -> Vec<f64> {
    let h = if a.nrows() > 2 { balance(a).0.hessenberg().unpack_h() } else { a.clone() };
    let mut minors = vec![vec![1.0]];
    for k in 0..h.nrows() {
        let mut minor = multiply(&minors[k], &[1.0, -h[(k, k)]]);
        let mut chain = 1.0;
        for i in (0..k).rev() {
            chain *= h[(i + 1, i)];
            minor = add(&minor, -chain * h[(i, k)], &minors[i]);
        }
        minors.push(minor);
    }
    minors.swap_remove(h.nrows())
}

/// The numerator of `c (zI - A)⁻¹ b + d` over `denominator = det(zI - A)`, and as long as it.
pub(super) fn numerator(
    denominator: &[f64],
    a: &Matrix,
    b: Vector,
    c: &Matrix,
    d: f64,
) -> Vec<f64> {
    let states = std::iter::successors(Some(b), |x| Some(a * x));
    let response = std::iter::once(d).chain(states.map(|x| (c * x)[0]));
    let response: Vec<f64> = response.take(denominator.len()).collect();
    let mut product = multiply(denominator, &response);
    product.truncate(denominator.len());
    product
}
