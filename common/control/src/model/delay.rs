//! Steps in flight: the loop in which each input acts `delay_steps` samples after its measurement.

use super::Plant;
use crate::Matrix;

/// The longest `delay_steps`.
pub const MAX_DELAY_STEPS: usize = 200;

impl Plant {
    /// The same plant behind a queue of `steps` inputs. They follow its state, the oldest first.
    pub fn delayed(&self, steps: usize) -> Self {
        if steps == 0 {
            return self.clone();
        }
        let (own, inputs) = self.b.shape();
        let states = own + steps * inputs;
        let wider = |matrix: &Matrix| matrix.clone().resize_horizontally(states, 0.0);
        let mut a = self.a.clone().resize(states, states, 0.0);
        a.view_mut((0, own), (own, inputs)).copy_from(&self.b);
        (own..states - inputs).for_each(|row| a[(row, row + inputs)] = 1.0);
        let mut b = Matrix::zeros(states, inputs);
        b.rows_mut(states - inputs, inputs).fill_with_identity();
        let mut c1 = wider(&self.c1);
        c1.columns_mut(own, inputs).copy_from(&self.e);
        Self {
            a,
            b,
            c: wider(&self.c),
            b1: self.b1.clone().resize_vertically(states, 0.0),
            c1,
            e: Matrix::zeros(self.e.nrows(), inputs),
            x0: self.x0.clone().resize_vertically(states, 0.0),
            ..self.clone()
        }
    }
}
