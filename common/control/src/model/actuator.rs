//! Where the linear model meets a real rig: the operating point, and the actuator's limits.

use super::matrices::ControlLaw;
use crate::Vector;

/// The absolute values at which the model's signals are zero.
#[derive(Clone, Debug, PartialEq)]
pub struct OperatingPoint {
    /// Of each measurement.
    pub y: Vector,
    /// Of each set-point.
    pub r: Vector,
    /// Of each input.
    pub u: Vector,
}

impl OperatingPoint {
    /// Zero, for each channel of `law`.
    pub fn zero(law: &ControlLaw) -> Self {
        Self {
            y: Vector::zeros(law.measurements()),
            r: Vector::zeros(law.setpoints()),
            u: Vector::zeros(law.inputs()),
        }
    }
}

/// The limits of each input, in absolute values. A limit that is not given is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Actuator {
    /// The least input.
    pub min: Vector,
    /// The largest input; never below `min`.
    pub max: Vector,
    /// The most that an input moves in a second; above zero.
    pub rate: Vector,
}
