//! Each variant's law as a textbook writes it, and a loop around it. None of the product's
//! programs, executors or simulators is used here.

use std::collections::VecDeque;

use control::model::{ControlLaw, Model};
use control::{Matrix, Vector};
use plant::Variant;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// A controller in plaintext.
pub struct Law {
    k: ControlLaw,
    variant: Variant,
    period: usize,
    step: usize,
    state: Vector,
    /// For `fir`: what each past step put into the state, moved on to now.
    shares: VecDeque<Vector>,
}

impl Law {
    /// Every variant but `reset` and `fir` is the controller itself.
    pub fn new(k: &ControlLaw, variant: Variant, period: usize) -> Self {
        Self {
            k: k.clone(),
            variant,
            period,
            step: 0,
            state: k.x0.clone(),
            shares: VecDeque::new(),
        }
    }

    /// `u` for this `y` and `r`.
    pub fn step(&mut self, y: &Vector, r: &Vector) -> Vector {
        let k = &self.k;
        if self.variant == Variant::Fir {
            self.state =
                self.shares.iter().fold(Vector::zeros(k.states()), |sum, share| sum + share);
        }
        let (u, entering) = (&k.c * &self.state + &k.d * y + &k.dr * r, &k.b * y + &k.br * r);
        match self.variant {
            Variant::Fir => {
                self.shares.truncate(self.period - 1);
                self.shares.iter_mut().for_each(|share| *share = &k.a * &*share);
                self.shares.push_front(entering);
            }
            Variant::Reset if self.step.is_multiple_of(self.period) => self.state = entering,
            _ => self.state = &k.a * &self.state + entering,
        }
        self.step += 1;
        u
    }
}

/// The inputs of a closed loop, a column for each step. The disturbance is the same in every call.
pub fn close_loop(
    model: &Model,
    steps: usize,
    mut controller: impl FnMut(&Vector) -> Vector,
) -> Matrix {
    let (p, mut rng) = (model.plant.as_ref().expect("a plant"), ChaCha8Rng::seed_from_u64(11));
    let mut x = p.x0.clone();
    let inputs = (0..steps).map(|_| {
        let w = model.signals.disturbance_std.map(|std| std * rng.sample::<f64, _>(StandardNormal));
        let u = controller(&(&p.c * &x + &p.f1 * &w));
        x = &p.a * &x + &p.b * &u + &p.b1 * w;
        u
    });
    Matrix::from_columns(&Vec::from_iter(inputs))
}

/// The largest error in any channel, over that channel's own peak.
pub fn relative_error(found: &Matrix, exact: &Matrix) -> f64 {
    assert!(found.iter().chain(exact).all(|value| value.is_finite()), "a loop overflowed");
    let channels = found.row_iter().zip(exact.row_iter());
    channels.map(|(found, exact)| (found - exact).amax() / exact.amax()).fold(0.0, f64::max)
}
