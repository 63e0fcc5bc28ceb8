//! Recurrences `A^H B = Σ A^(H-j) B Φ[j]` that a controller's powers obey.
//!
//! With `d` steps in flight, `Φ[1]` to `Φ[d]` must be zero. A recurrence that is longer than it has
//! to be also has roots besides the controller's poles. Neither `y` nor feedback reaches those, but
//! noise does. Without a delay the least `Φ` keeps them stable; with one, they are counted.

use std::f64::consts::PI;
use std::iter::successors;

use nalgebra::{Complex, DMatrix};

use crate::Matrix;
use crate::dense::beside;
use crate::spectrum::{eigenvalues, finite, modulus, on_circle, turn};

/// The largest entry that a recurrence may leave unexplained, relative to the signals' sizes.
const RESIDUAL: f64 = 1e-10;

/// The powers of `a` times `b`, for a controller with `delay` steps in flight.
pub(super) struct Powers {
    pub a: Matrix,
    pub b: Matrix,
    pub delay: usize,
}

impl Powers {
    /// The shortest recurrence with at least `least` free terms. One with a term for each state exists.
    pub fn shortest(&self, least: usize) -> usize {
        let exists =
            |terms: usize| terms >= self.a.nrows() || self.recurrence(self.delay + terms).is_some();
        let mut enough = least;
        while !exists(enough) {
            enough *= 2;
        }
        let doubtful = Vec::from_iter(least.max(enough / 2 + 1)..enough);
        self.delay
            + doubtful
                .get(doubtful.partition_point(|&terms| !exists(terms)))
                .copied()
                .unwrap_or(enough)
    }

    /// The least `Φ[1..=length]`, if there is one.
    pub fn recurrence(&self, length: usize) -> Option<Vec<Matrix>> {
        let Self { a, b, delay } = self;
        let (width, terms) = (b.ncols(), length - delay);
        if a.is_empty() {
            return Some(vec![Matrix::zeros(width, width); length]);
        }
        let mut powers =
            Vec::from_iter(successors(Some(b.clone()), |term| Some(a * term)).take(length + 1));
        let target = powers.pop()?;
        let krylov = beside(a.nrows(), powers[..terms].iter().rev());
        if !(finite(&krylov) && finite(&target)) {
            return None;
        }
        let svd = krylov.clone().try_svd(true, true, f64::EPSILON, 100_000)?;
        let cutoff = 1e-14 * svd.singular_values.max();
        let mut phi = svd.solve(&target, cutoff).ok()?;
        phi += svd.solve(&(&target - &krylov * &phi), cutoff).ok()?;
        let exact = (&target - &krylov * &phi).amax() <= RESIDUAL * b.amax();
        let free = (0..terms).map(|lag| phi.rows(lag * width, width).into_owned());
        exact.then(|| vec![Matrix::zeros(width, width); *delay].into_iter().chain(free).collect())
    }

    /// Whether the roots that `phi` has besides the controller's poles lie well inside the unit circle.
    ///
    /// By the argument principle they do if `det(I - Σ Φ[j] z^-j)`, with those poles divided out,
    /// ends a half turn of `z` at the phase that it began with. A phase that jumps is a root near
    /// the circle.
    pub fn has_stable_extra_roots(&self, phi: &[Matrix]) -> bool {
        if self.delay == 0 || self.a.is_empty() {
            return true;
        }
        let Some(mut poles) = eigenvalues(&self.a) else {
            return false;
        };
        poles.retain(|pole| modulus(*pole) > 0.9);
        let width = self.b.ncols();
        let points = 64 + 8 * phi.len() * width;
        let phase = |point: usize| {
            let back = on_circle(PI * (point as f64 + 0.5) / points as f64).conj();
            let (mut sum, mut power) = (DMatrix::<Complex<f64>>::identity(width, width), back);
            for phi in phi {
                sum.iter_mut().zip(phi.as_slice()).for_each(|(sum, gain)| *sum -= power * gain);
                power *= back;
            }
            let angle = |value: Complex<f64>| value.im.atan2(value.re);
            angle(sum.determinant())
                - poles.iter().map(|pole| angle(1.0 - pole * back)).sum::<f64>()
        };
        let phases = Vec::from_iter((0..points).map(phase));
        let turns = Vec::from_iter(phases.windows(2).map(|pair| turn(pair[0], pair[1])));
        turns.iter().all(|turn| turn.abs() < 0.8 * PI) && turns.iter().sum::<f64>().abs() < PI / 4.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counting_the_extra_roots_agrees_with_the_companion_matrix() {
        let mut seen = [0; 2];
        for (pole, delay) in [(1.0, 1), (1.0, 6), (1.05, 2), (1.3, 1), (1.3, 4), (0.97, 3)] {
            let a = Matrix::from_row_slice(2, 2, &[pole, 0.3, 0.0, 0.5]);
            let powers = Powers { a, b: Matrix::repeat(2, 1, 1.0), delay };
            for length in [2, 3, 6, 20].map(|terms| delay + terms) {
                let phi = powers.recurrence(length).unwrap();
                assert!(phi[..delay].iter().all(|phi| phi[0] == 0.0));
                let companion = Matrix::from_fn(length, length, |row, column| match row {
                    0 => phi[column][0],
                    _ => f64::from(row == column + 1),
                });
                let extra = eigenvalues(&companion)
                    .unwrap()
                    .into_iter()
                    .filter(|root| modulus(root - pole) > 1e-6);
                let radius = extra.map(modulus).fold(0.0, f64::max);
                let is_stable = powers.has_stable_extra_roots(&phi);
                assert!(
                    if is_stable { radius < 1.0 } else { radius > 0.99 },
                    "{pole} {delay} {length}: {radius}"
                );
                seen[usize::from(is_stable)] += 1;
            }
        }
        assert!(seen.iter().all(|count| *count >= 4), "{seen:?}");
    }
}
