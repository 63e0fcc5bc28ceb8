//! The matrices of a plant and of a control law.

use super::state_space::StateSpace;
use crate::spectrum::finite;
use crate::{Matrix, Vector};

/// A discrete-time plant.
#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    /// State to next state.
    pub a: Matrix,
    /// Input to next state.
    pub b: Matrix,
    /// State to measurement.
    pub c: Matrix,
    /// Disturbance to next state.
    pub b1: Matrix,
    /// State to performance output.
    pub c1: Matrix,
    /// Disturbance to measurement.
    pub f1: Matrix,
    /// Input to performance output.
    pub e: Matrix,
    /// Disturbance to performance output.
    pub d1: Matrix,
    /// Initial state.
    pub x0: Vector,
}

/// A discrete-time controller. A channel that it lacks has zero columns, and a static gain has
/// zero states.
#[derive(Clone, Debug, PartialEq)]
pub struct ControlLaw {
    /// State to next state.
    pub a: Matrix,
    /// Measurement to next state.
    pub b: Matrix,
    /// State to input.
    pub c: Matrix,
    /// Measurement to input.
    pub d: Matrix,
    /// Set-point to next state.
    pub br: Matrix,
    /// Set-point to input.
    pub dr: Matrix,
    /// Second performance input to next state; for the analysis only.
    pub b2: Matrix,
    /// Second performance input to input; for the analysis only.
    pub f2: Matrix,
    /// Initial state.
    pub x0: Vector,
}

impl ControlLaw {
    /// Length of `xc`.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// Length of `y`.
    pub fn measurements(&self) -> usize {
        self.d.ncols()
    }

    /// Length of `r`.
    pub fn setpoints(&self) -> usize {
        self.dr.ncols()
    }

    /// Length of `u`.
    pub fn inputs(&self) -> usize {
        self.d.nrows()
    }

    /// Whether no entry has overflowed.
    pub fn is_finite(&self) -> bool {
        let gains = [&self.a, &self.b, &self.c, &self.d, &self.br, &self.dr, &self.b2, &self.f2];
        gains.into_iter().all(finite) && self.x0.iter().all(|entry| entry.is_finite())
    }
}

/// A law from `y` to `u` that has no set-point and starts at rest.
impl From<StateSpace> for ControlLaw {
    fn from(StateSpace { a, b, c, d }: StateSpace) -> Self {
        let (states, inputs) = (a.nrows(), d.nrows());
        let (br, dr) = (Matrix::zeros(states, 0), Matrix::zeros(inputs, 0));
        Self { a, b, c, d, b2: br.clone(), f2: dr.clone(), br, dr, x0: Vector::zeros(states) }
    }
}

/// The part of a law from `y` to `u`.
impl From<ControlLaw> for StateSpace {
    fn from(ControlLaw { a, b, c, d, .. }: ControlLaw) -> Self {
        Self { a, b, c, d }
    }
}
