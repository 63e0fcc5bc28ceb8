//! From continuous to discrete time.

use super::{ControlLaw, Plant};
use crate::Matrix;

/// Beyond this size of `A h`, the norm estimates inside the matrix exponential overflow.
const LARGEST_EXPONENT: f64 = 1e10;

/// Samples a plant whose `u` and `w` are held over each step, or `None` if that overflows.
pub fn zero_order_hold(plant: &Plant, step: f64) -> Option<Plant> {
    // Van Loan: exp([A h, I; 0, 0]) = [exp(A h), ∫ exp(A t) dt / h; 0, I]. With I in place of B,
    // the units of the inputs do not affect the accuracy.
    let n = plant.a.nrows();
    let mut block = Matrix::zeros(2 * n, 2 * n);
    block.view_mut((0, 0), (n, n)).copy_from(&(&plant.a * step));
    block.view_mut((0, n), (n, n)).fill_diagonal(1.0);
    if block.norm() > LARGEST_EXPONENT {
        return None;
    }
    let exponential = block.exp();
    let held = exponential.view((0, n), (n, n)) * step;
    let sampled = Plant {
        a: exponential.view((0, 0), (n, n)).into_owned(),
        b: &held * &plant.b,
        b1: &held * &plant.b1,
        ..plant.clone()
    };
    sampled
        .a
        .iter()
        .chain(&sampled.b)
        .chain(&sampled.b1)
        .all(|entry| entry.is_finite())
        .then_some(sampled)
}

/// Tustin's rule on every input channel, or `None` if the controller has a pole at `2 / h`.
///
/// The discrete state is `(I - A h/2) xc - (h/2) (B y + Br r + B2 v)`. The initial state is mapped
/// likewise, so that without input the first `u` is still `C x0`.
pub fn tustin(law: &ControlLaw, step: f64) -> Option<ControlLaw> {
    if law.states() == 0 {
        return Some(law.clone());
    }
    let identity = Matrix::identity(law.states(), law.states());
    let half = &law.a * (step / 2.0);
    let backward = &identity - &half;
    let inverse = backward.clone().lu().try_inverse()?;
    let c = &law.c * &inverse;
    let to_state = |b: &Matrix| &inverse * b * step;
    let to_input = |b: &Matrix, d: &Matrix| d + &c * b * (step / 2.0);
    Some(ControlLaw {
        a: &inverse * (identity + half),
        b: to_state(&law.b),
        br: to_state(&law.br),
        b2: to_state(&law.b2),
        d: to_input(&law.b, &law.d),
        dr: to_input(&law.br, &law.dr),
        f2: to_input(&law.b2, &law.f2),
        x0: backward * &law.x0,
        c,
    })
}
