//! A program with its operating point and limits, in plaintext: what an encrypted run is measured
//! against. Every signal here is absolute.

use crate::limiter::{InputLimits, Limiter};
use crate::model::{Model, OperatingPoint};
use crate::program::{Executor, Program, Sample};

/// The plaintext twin of an encrypted controller.
#[derive(Clone, Debug)]
pub struct Twin<'a> {
    executor: Executor<'a>,
    origin: &'a OperatingPoint,
    /// Its own actuator.
    pub limiter: Limiter,
    y: Vec<f64>,
    r: Vec<f64>,
    excess: Vec<f64>,
}

impl<'a> Twin<'a> {
    /// At the controller's initial state.
    pub fn new(model: &'a Model, program: &'a Program) -> Self {
        let (y, r, excess) = Default::default();
        let (executor, limiter) = (Executor::new(program), Limiter::new(InputLimits::of(model)));
        Self { executor, origin: &model.operating_point, limiter, y, r, excess }
    }

    /// Takes a measurement and a set-point, and returns the input to apply.
    pub fn step(&mut self, y: &[f64], r: &[f64]) -> &[f64] {
        for (deviation, values, origin) in
            [(&mut self.y, y, &self.origin.y), (&mut self.r, r, &self.origin.r)]
        {
            deviation.clear();
            deviation
                .extend(values.iter().zip(origin.as_slice()).map(|(value, origin)| value - origin));
        }
        self.limiter.excess(&mut self.excess);
        self.limiter.step(self.executor.step(Sample {
            y: &self.y,
            r: &self.r,
            excess: &self.excess,
        }))
    }
}
