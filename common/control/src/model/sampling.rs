//! From continuous to discrete time: a hold for plants, and a choice of [`Method`] for controllers.

use super::matrices::{ControlLaw, Plant};
use crate::Matrix;
use crate::spectrum::finite;

/// Beyond this size of `A h`, the norm estimates inside the matrix exponential overflow.
const LARGEST_EXPONENT: f64 = 1e10;

/// What `dx/dt = A x + v` does over a time in which `v` is held.
pub(super) struct Hold {
    /// From `x` at the start to `x` at the end.
    pub motion: Matrix,
    /// From `v` to `x` at the end.
    pub integral: Matrix,
}

impl Hold {
    /// `None` if it overflows.
    pub fn over(a: &Matrix, time: f64) -> Option<Self> {
        // Van Loan: exp([A h, I; 0, 0]) = [exp(A h), ∫ exp(A t) dt / h; 0, I]. With I in place of
        // B, the units of the inputs do not affect the accuracy.
        let n = a.nrows();
        let mut block = Matrix::zeros(2 * n, 2 * n);
        block.view_mut((0, 0), (n, n)).copy_from(&(a * time));
        block.view_mut((0, n), (n, n)).fill_diagonal(1.0);
        if !finite(&block) || block.norm() > LARGEST_EXPONENT {
            return None;
        }
        let exponential = if n == 0 { block } else { block.exp() };
        finite(&exponential).then(|| Self {
            motion: exponential.view((0, 0), (n, n)).into_owned(),
            integral: exponential.view((0, n), (n, n)) * time,
        })
    }
}

/// Samples a plant whose `u` and `w` are held over each step, or `None` if that overflows.
pub fn zero_order_hold(plant: &Plant, step: f64) -> Option<Plant> {
    let Hold { motion, integral } = Hold::over(&plant.a, step)?;
    let (b, b1) = (&integral * &plant.b, &integral * &plant.b1);
    (finite(&b) && finite(&b1)).then(|| Plant { a: motion, b, b1, ..plant.clone() })
}

/// How a continuous controller is sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// `s = 2 (z - 1) / (h (z + 1))`.
    Tustin,
    /// Tustin's rule, scaled to be exact at this many rad/s, which is below `π / h`.
    Prewarped(f64),
    /// Exact for signals that are held over each step.
    Hold,
    /// `s = (z - 1) / h`.
    Euler,
    /// `s = (z - 1) / (h z)`.
    Backward,
}

/// An integrator that adds `earlier` times the last sample and `later` times the new one.
#[derive(Clone, Copy)]
pub(super) struct Quadrature {
    pub earlier: f64,
    pub later: f64,
}

impl Quadrature {
    pub fn step(self) -> f64 {
        self.earlier + self.later
    }
}

impl Method {
    /// What this method makes of `1 / s`.
    pub(super) fn quadrature(self, step: f64) -> Quadrature {
        let even = |half| Quadrature { earlier: half, later: half };
        match self {
            Self::Tustin => even(step / 2.0),
            Self::Prewarped(frequency) => even((frequency * step / 2.0).tan() / frequency),
            Self::Hold | Self::Euler => Quadrature { earlier: step, later: 0.0 },
            Self::Backward => Quadrature { earlier: 0.0, later: step },
        }
    }

    /// `law` in discrete time, or `None` if it has a pole that this method sends to infinity.
    ///
    /// Under Tustin's rule the discrete state is `(I - A h/2) xc - (h/2) (B y + Br r + B2 v)`. The
    /// initial state is mapped likewise, so that without input the first `u` is still `C x0`.
    pub fn sample(self, law: &ControlLaw, step: f64) -> Option<ControlLaw> {
        if law.states() == 0 {
            return Some(law.clone());
        }
        if self == Self::Hold {
            let Hold { motion, integral } = Hold::over(&law.a, step)?;
            let [b, br, b2] = [&law.b, &law.br, &law.b2].map(|gain| &integral * gain);
            return Some(ControlLaw { a: motion, b, br, b2, ..law.clone() });
        }
        let rule = self.quadrature(step);
        let identity = Matrix::identity(law.states(), law.states());
        let backward = &identity - &law.a * rule.later;
        let inverse = backward.clone().lu().try_inverse()?;
        let c = &law.c * &inverse;
        let to_state = |b: &Matrix| &inverse * b * rule.step();
        let to_input = |b: &Matrix, d: &Matrix| d + &c * b * rule.later;
        Some(ControlLaw {
            a: &inverse * (identity + &law.a * rule.earlier),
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

    /// The anti-windup `gain` of the continuous `law`, for the state that [`sample`](Self::sample)
    /// gives it.
    ///
    /// Sampled like `B`, the gain would need a direct term, and `wanted` would depend on itself.
    /// Solving that loop leaves this gain, with which the saturated discrete controller is exactly
    /// the sampled saturated one. A hold has no such loop, and holds the correction like `y`.
    pub fn sample_anti_windup(self, law: &ControlLaw, gain: &Matrix, step: f64) -> Option<Matrix> {
        if law.states() == 0 {
            return Some(gain.clone());
        }
        if self == Self::Hold {
            return Some(Hold::over(&law.a, step)?.integral * gain);
        }
        let rule = self.quadrature(step);
        let identity = Matrix::identity(law.states(), law.states());
        (identity - (&law.a - gain * &law.c) * rule.later).lu().solve(&(gain * rule.step()))
    }
}
