//! A linear system that MATLAB saved as an `ss`, `tf`, `zpk`, `pid` or `pidstd` object.
//!
//! Every time in a [`System`] is in seconds, and `s` is in 1/s, whatever the object's `TimeUnit`.
//! Every number is finite, and the sizes of the parts agree.

use std::path::Path;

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

/// Reads `FILE:NAME`, or `FILE` if it holds one system. An error starts with the file's name.
pub fn read(reference: &str, folder: &Path) -> Result<System, String> {
    crate::file::read(reference, folder)?;
    Err(format!("{reference}: this is a matrix; expected an ss, tf, zpk or pid object"))
}
