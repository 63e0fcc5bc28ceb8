//! From the controller's output to the input that an actuator gets:
//!
//! ```text
//! wanted(t)  = u0 + c(t - d)
//! applied(t) = wanted(t), moved at most rate · sample_time from applied(t-1), then clipped to [min, max]
//! ```
//!
//! The *excess*, `applied - wanted`, is what anti-windup feeds back.

use crate::model::Model;

/// One input's operating point and limits, in absolute values. A limit may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InputLimits {
    /// `u0`.
    pub origin: f64,
    /// The least input.
    pub min: f64,
    /// The largest input.
    pub max: f64,
    /// The most that it moves in one step.
    pub max_move: f64,
}

impl InputLimits {
    /// The limits of each input of `model`.
    pub fn of(model: &Model) -> Vec<Self> {
        let actuator = model.actuator.as_ref();
        let limits = model.operating_point.u.iter().enumerate().map(|(input, &origin)| Self {
            origin,
            min: actuator.map_or(f64::NEG_INFINITY, |actuator| actuator.min[input]),
            max: actuator.map_or(f64::INFINITY, |actuator| actuator.max[input]),
            max_move: actuator
                .map_or(f64::INFINITY, |actuator| actuator.rate[input] * model.sample_time),
        });
        limits.collect()
    }

    /// The input nearest to `wanted` that may follow `previous`.
    pub fn apply(self, wanted: f64, previous: f64) -> f64 {
        let mut moved = wanted.clamp(previous - self.max_move, previous + self.max_move);
        // The sum may have been rounded away from `previous`.
        while (moved - previous).abs() > self.max_move {
            moved = if moved > previous { moved.next_down() } else { moved.next_up() };
        }
        moved.clamp(self.min, self.max)
    }

    /// The input before the first step.
    pub fn at_rest(self) -> f64 {
        self.origin.clamp(self.min, self.max)
    }

    /// The furthest that the input can be from its operating point.
    pub fn reach(self) -> f64 {
        (self.max - self.origin).abs().max((self.min - self.origin).abs())
    }
}

/// The limits at work, with the last step's inputs.
#[derive(Clone, Debug)]
pub struct Limiter {
    limits: Vec<InputLimits>,
    applied: Vec<f64>,
    /// Empty before the first step.
    wanted: Vec<f64>,
}

impl Limiter {
    /// Before the first step.
    pub fn new(limits: Vec<InputLimits>) -> Self {
        Self {
            applied: limits.iter().map(|limits| limits.at_rest()).collect(),
            wanted: Vec::new(),
            limits,
        }
    }

    /// The limits of each input.
    pub fn limits(&self) -> &[InputLimits] {
        &self.limits
    }

    /// Takes `c(t - d)`, and returns `applied(t)`.
    pub fn step(&mut self, output: &[f64]) -> &[f64] {
        self.wanted.clear();
        self.wanted
            .extend(self.limits.iter().zip(output).map(|(limits, output)| limits.origin + output));
        for ((applied, &wanted), limits) in
            self.applied.iter_mut().zip(&self.wanted).zip(&self.limits)
        {
            *applied = limits.apply(wanted, *applied);
        }
        &self.applied
    }

    /// The last input that was applied.
    pub fn applied(&self) -> &[f64] {
        &self.applied
    }

    /// Notes that the actuator really got `applied`: it held an input, or was in manual mode.
    pub fn correct(&mut self, applied: &[f64]) {
        self.applied.copy_from_slice(applied);
    }

    /// Sets `excess` to the last step's `applied - wanted`, which is zero before the first.
    pub fn excess(&self, excess: &mut Vec<f64>) {
        excess.clear();
        excess.extend(
            self.applied.iter().zip(&self.wanted).map(|(applied, wanted)| applied - wanted),
        );
        excess.resize(self.applied.len(), 0.0);
    }

    /// Whether the last input differs from the one that was wanted.
    pub fn is_saturated(&self) -> bool {
        self.applied.iter().zip(&self.wanted).any(|(applied, wanted)| applied != wanted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_never_takes_an_input_past_its_rate() {
        let limits = InputLimits { origin: 0.0, min: -1e3, max: 1e3, max_move: 0.1 };
        for wanted in [-2e3, 2e3] {
            let mut previous = 0.0;
            for _ in 0..11_000 {
                let applied = limits.apply(wanted, previous);
                assert!((applied - previous).abs() <= 0.1 && applied.abs() <= 1e3);
                previous = applied;
            }
            assert_eq!(previous, wanted / 2.0);
        }
    }
}
