//! The parts of a linear time-invariant system, as [`crate::system`] returns them.

use nalgebra::{Complex, DMatrix};

use crate::Matrix;

/// One system, in the form in which it was saved.
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    /// Its coefficients.
    pub form: Form,
    /// Its time domain.
    pub sample_time: SampleTime,
    /// Its dead times.
    pub delays: Delays,
}

/// The coefficients of a system.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// An `ss` object.
    StateSpace(Box<StateSpace>),
    /// A `tf` object, with a row for each output and a column for each input.
    Transfer(DMatrix<Ratio>),
    /// A `zpk` object, with a row for each output and a column for each input.
    Roots(DMatrix<Roots>),
    /// A `pid` object, or a `pidstd` object in the same parallel form.
    Pid(Pid),
}

/// `E dx/dt = A x + B u` or `E x(t+1) = A x + B u`, and `y = C x + D u`.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    /// State to state. It is 0×0 for a static gain.
    pub a: Matrix,
    /// Input to state.
    pub b: Matrix,
    /// State to output.
    pub c: Matrix,
    /// Input to output.
    pub d: Matrix,
    /// `None` stands for the identity. It may be singular.
    pub e: Option<Matrix>,
}

/// A ratio of polynomials in `s` or `z`, from the highest power down. Neither has leading zeros,
/// except that a numerator may be `[0]`. It may be improper.
#[derive(Clone, Debug, PartialEq)]
pub struct Ratio {
    /// The numerator.
    pub num: Vec<f64>,
    /// The denominator.
    pub den: Vec<f64>,
}

/// `gain ∏(s - zero) / ∏(s - pole)`, or the same in `z`. Both roots of a complex pair are listed.
#[derive(Clone, Debug, PartialEq)]
pub struct Roots {
    /// The roots of the numerator.
    pub zeros: Vec<Complex<f64>>,
    /// The roots of the denominator.
    pub poles: Vec<Complex<f64>>,
    /// The ratio of the leading coefficients.
    pub gain: f64,
}

/// `kp + ki I + kd / (tf + D)`. In continuous time, both integrators `I` and `D` are `1/s`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pid {
    /// The proportional gain.
    pub kp: f64,
    /// The integral gain.
    pub ki: f64,
    /// The derivative gain.
    pub kd: f64,
    /// The time constant of the derivative's filter, or zero for none.
    pub tf: f64,
    /// `I` in discrete time: MATLAB's `IFormula`.
    pub i_formula: Formula,
    /// `D` in discrete time: MATLAB's `DFormula`.
    pub d_formula: Formula,
}

/// A discrete integrator with sample time `Ts`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formula {
    /// `Ts / (z - 1)`.
    ForwardEuler,
    /// `Ts z / (z - 1)`.
    BackwardEuler,
    /// `Ts (z + 1) / (2 (z - 1))`.
    Trapezoidal,
}

/// The time domain of a system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleTime {
    /// `Ts = 0`, which MATLAB also gives a static gain.
    Continuous,
    /// Discrete, with this period.
    Seconds(f64),
    /// Discrete, with `Ts = -1`.
    Unspecified,
}

/// Dead times, which add up along a path. They are in seconds, except under
/// [`SampleTime::Unspecified`], where only their number of samples is known.
#[derive(Clone, Debug, PartialEq)]
pub struct Delays {
    /// One for each input.
    pub input: Vec<f64>,
    /// One for each output.
    pub output: Vec<f64>,
    /// A row for each output and a column for each input. Only `tf` and `zpk` objects have any.
    pub entry: Matrix,
}

impl Delays {
    /// The whole dead time from each input (column) to each output (row).
    pub fn total(&self) -> Matrix {
        self.entry.map_with_location(|row, column, own| own + self.output[row] + self.input[column])
    }
}

impl Form {
    /// The numbers of outputs and inputs.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::StateSpace(matrices) => matrices.d.shape(),
            Self::Transfer(entries) => entries.shape(),
            Self::Roots(entries) => entries.shape(),
            Self::Pid(_) => (1, 1),
        }
    }

    /// Changes from a time unit of `unit` seconds. A function of `z` does not depend on the unit.
    pub(crate) fn change_to_seconds(&mut self, unit: f64, sample_time: SampleTime) {
        match self {
            Self::Pid(pid) => {
                (pid.ki, pid.kd, pid.tf) = (pid.ki / unit, pid.kd * unit, pid.tf * unit)
            }
            _ if sample_time != SampleTime::Continuous => {}
            Self::StateSpace(matrices) => {
                matrices.a /= unit;
                matrices.b /= unit;
            }
            Self::Transfer(entries) => {
                for Ratio { num, den } in entries {
                    let order = den.len() as i32 - 1;
                    for polynomial in [num, den] {
                        for (power, coefficient) in (0..).zip(polynomial.iter_mut().rev()) {
                            *coefficient *= unit.powi(power - order);
                        }
                    }
                }
            }
            Self::Roots(entries) => {
                for Roots { zeros, poles, gain } in entries {
                    *gain *= unit.powi(zeros.len() as i32 - poles.len() as i32);
                    zeros.iter_mut().chain(poles).for_each(|root| *root /= unit);
                }
            }
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        let all = |numbers: &[f64]| numbers.iter().all(|number| number.is_finite());
        match self {
            Self::StateSpace(matrices) => {
                let StateSpace { a, b, c, d, e } = &**matrices;
                [a, b, c, d].into_iter().chain(e).all(|matrix| all(matrix.as_slice()))
            }
            Self::Transfer(entries) => {
                entries.iter().all(|ratio| all(&ratio.num) && all(&ratio.den))
            }
            Self::Roots(entries) => entries.iter().all(|Roots { zeros, poles, gain }| {
                gain.is_finite() && zeros.iter().chain(poles).all(|root| root.is_finite())
            }),
            Self::Pid(pid) => all(&[pid.kp, pid.ki, pid.kd, pid.tf]),
        }
    }
}
