//! Nyquist's criterion for one loop behind many delays, from one frequency response.
//!
//! A delay of `d` steps adds `(z⁻ᵈ - 1) c` to the controller's output `c`. With `T` the response of
//! `c` to such an addition, it multiplies the loop's characteristic polynomial by
//! `det(I - (z⁻ᵈ - 1) T(z))`.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::nyquist::does_not_wind;
use super::response::{ComplexMatrix, Response, Value};
use super::system::Step;
use crate::Matrix;
use crate::dense::beside;
use crate::model::{ControlLaw, Plant};
use crate::spectrum::{logarithm, on_circle};

/// The most frequencies that one delay may take.
const MOST_POINTS: usize = 1 << 16;

/// A loop whose controller stays the same whatever the delay.
pub(crate) struct Delays {
    response: Response,
    states: usize,
    /// The most poles that a step of delay moves from zero.
    width: usize,
    /// By the angle, in units of `π / 2⁴⁰`.
    values: HashMap<u64, Value>,
}

impl Delays {
    /// For a plant without any delay.
    pub fn new(plant: &Plant, k: &ControlLaw) -> Self {
        let (a, inputs) = (Step::closed_loop(plant, k).a, k.inputs());
        let b = plant.b.clone().resize_vertically(a.nrows(), 0.0);
        let c = beside(inputs, [&(&k.d * &plant.c), &k.c]);
        Self {
            response: Response::new(&a, &b, &c, &Matrix::zeros(inputs, inputs)),
            states: a.nrows(),
            width: inputs.min(k.measurements()),
            values: HashMap::new(),
        }
    }

    /// Whether the loop is known to be stable behind `steps` samples.
    pub fn is_stable(&mut self, steps: usize) -> bool {
        // With a power of two, every delay asks for the same frequencies.
        let degree = (self.states + steps * self.width).next_power_of_two();
        let characteristic = |angle: f64| {
            let key = (angle / PI * 2f64.powi(40)).round() as u64;
            let value = self.values.entry(key).or_insert_with(|| self.response.at(angle));
            let (inputs, change) = (value.gain.nrows(), on_circle(-angle * steps as f64) - 1.0);
            let difference = ComplexMatrix::identity(inputs, inputs) - &value.gain * change;
            value.characteristic + logarithm(difference.determinant())
        };
        does_not_wind(characteristic, degree, MOST_POINTS) == Some(true)
    }
}
