//! Systems with dead time or feedthrough, and transfer matrices, as one discrete system.
//!
//! A system is a sum of [`Path`]s. Each is sampled by itself, exactly even if its dead time is no
//! whole number of samples (Åström and Wittenmark's method), into a system that reads present and
//! past inputs. Poles that several paths share are then merged, since a second copy of an
//! integrator is a mode that no controller can move. Last, the past inputs become states.

use super::modes::{self, ChannelSizes};
use super::sampling::Hold;
use super::state_space::StateSpace;
use super::transfer::Domain;
use crate::Matrix;

/// Modes of at least this modulus are merged even where their dead times differ.
const LASTING: f64 = 0.999;

/// A dead time in samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DeadTime {
    /// The whole samples.
    pub whole: usize,
    /// The rest, below 1.
    pub fraction: f64,
}

impl DeadTime {
    /// `seconds` in samples of `step`. What is whole but for rounding, like 0.3 / 0.1, is whole.
    pub fn new(seconds: f64, step: f64) -> Self {
        let samples = seconds / step;
        match (samples - samples.round()).abs() <= 1e-9 * samples.max(1.0) {
            true => Self { whole: samples.round() as usize, fraction: 0.0 },
            false => Self { whole: samples as usize, fraction: samples.fract() },
        }
    }
}

/// A system from some neighbouring inputs to some neighbouring outputs.
#[derive(Clone, Debug)]
pub struct Path {
    /// Its dynamics.
    pub system: StateSpace,
    /// The first input that it reads.
    pub first_input: usize,
    /// The first output that it adds to.
    pub first_output: usize,
    /// One for each of its inputs. Those of a discrete system are whole.
    pub dead_times: Vec<DeadTime>,
}

impl Path {
    /// The same path with states in units that suit the arithmetic.
    pub fn balanced(self, domain: Domain) -> Self {
        Self { system: self.system.projected(&self.system.balancing(domain.rest())), ..self }
    }
}

/// How paths are brought to discrete time, and which input their feedthrough sees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// A plant. Its input is held over each step, and `y` is measured before the input changes.
    Plant(Domain),
    /// A discrete controller, whose output may depend on the present measurement.
    Controller,
}

impl Timing {
    /// The age in steps of the input that passes through `D`.
    fn feedthrough_age(self, dead_time: DeadTime) -> usize {
        match self {
            Self::Plant(Domain::Continuous(_)) => dead_time.whole.saturating_add(1),
            Self::Plant(Domain::Discrete) => dead_time.whole.max(1),
            Self::Controller => dead_time.whole,
        }
    }
}

/// Why paths make no system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathError {
    /// It would have this many states.
    TooLarge(usize),
    /// Sampling overflows.
    Overflow,
}

/// A discrete system with a column of `B` and `D` for each input at each age.
pub struct Lagged {
    system: StateSpace,
    /// For each input, the age in steps of the oldest value that is read.
    oldest: Vec<usize>,
}

impl Lagged {
    /// The sum of `paths`, which has `(outputs, inputs)` channels and at most `limit` states.
    pub fn sum(
        paths: &[Path],
        (outputs, inputs): (usize, usize),
        timing: Timing,
        limit: usize,
    ) -> Result<Self, PathError> {
        let mut oldest = vec![0; inputs];
        for path in paths {
            for (input, &dead_time) in path.dead_times.iter().enumerate() {
                let mut age = dead_time.whole.saturating_add(usize::from(dead_time.fraction > 0.0));
                if path.system.d.column(input).amax() > 0.0 {
                    age = age.max(timing.feedthrough_age(dead_time));
                }
                oldest[path.first_input + input] = age.max(oldest[path.first_input + input]);
            }
        }
        let own: usize = paths.iter().map(|path| path.system.states()).sum();
        let states = oldest.iter().fold(own, |sum, age| sum.saturating_add(*age));
        if states > limit {
            return Err(PathError::TooLarge(states));
        }
        let (zeros, columns) = (Matrix::zeros, inputs + states - own);
        let (a, b) = (zeros(own, own), zeros(own, columns));
        let system = StateSpace { a, b, c: zeros(outputs, own), d: zeros(outputs, columns) };
        let (mut sum, mut first_state) = (Self { system, oldest }, 0);
        for path in paths {
            sum.add(path, first_state, timing).ok_or(PathError::Overflow)?;
            first_state += path.system.states();
        }
        if sum.system.is_finite() { Ok(sum) } else { Err(PathError::Overflow) }
    }

    /// The columns of `input`, from the present value to the oldest.
    fn columns(&self, input: usize) -> std::ops::Range<usize> {
        let first = input + self.oldest[..input].iter().sum::<usize>();
        first..first + self.oldest[input] + 1
    }

    fn add(&mut self, path: &Path, first_state: usize, timing: Timing) -> Option<()> {
        let StateSpace { a, b, c, d } = &path.system;
        let (outputs, states) = c.shape();
        let Hold { motion, integral } = match timing {
            Timing::Plant(Domain::Continuous(step)) => Hold::over(a, step)?,
            _ => Hold { motion: a.clone(), integral: Matrix::identity(states, states) },
        };
        self.system.a.view_mut((first_state, first_state), a.shape()).copy_from(&motion);
        self.system.c.view_mut((path.first_output, first_state), c.shape()).copy_from(c);
        for (input, &dead_time) in path.dead_times.iter().enumerate() {
            let present = self.columns(path.first_input + input).start;
            let mut to_state = self.system.b.rows_mut(first_state, states);
            let mut newer = &integral * b.column(input);
            if let Timing::Plant(Domain::Continuous(step)) = timing
                && dead_time.fraction > 0.0
            {
                // The older of two inputs acts for the first part of a step, and the newer then.
                let rest = Hold::over(a, step * (1.0 - dead_time.fraction))?;
                let first = Hold::over(a, step * dead_time.fraction)?;
                let older = rest.motion * (first.integral * b.column(input));
                to_state.set_column(present + dead_time.whole + 1, &older);
                newer = rest.integral * b.column(input);
            }
            to_state.set_column(present + dead_time.whole, &newer);
            if d.column(input).amax() > 0.0 {
                let mut to_output = self.system.d.rows_mut(path.first_output, outputs);
                to_output.set_column(present + timing.feedthrough_age(dead_time), &d.column(input));
            }
        }
        Some(())
    }

    /// The same response, with one copy of each pole that the paths share.
    pub fn merged(self) -> Self {
        let balanced = self.system.projected(&self.system.balancing(1.0));
        let Some(split) = modes::split(&balanced.a, LASTING) else {
            return self;
        };
        let sizes = ChannelSizes::of(&balanced);
        let fast = modes::reduced(&balanced.projected(&split.fast), &sizes);
        let slow = StateSpace { d: &balanced.d * 0.0, ..balanced.projected(&split.slow) };
        let mut slow = modes::reduced(&slow, &sizes);
        if let Some(advanced) = self.advanced(&slow) {
            let fewer = modes::reduced(&advanced, &sizes);
            if fewer.states() < slow.states() {
                slow = fewer;
            }
        }
        let system = slow.plus(&fast);
        if system.states() < self.system.states() { Self { system, ..self } } else { self }
    }

    /// The same response from states that read only present inputs (Artstein's reduction). Copies
    /// of a pole behind different dead times then move alike.
    fn advanced(&self, system: &StateSpace) -> Option<StateSpace> {
        let backward = (system.states() > 0).then(|| system.a.clone().lu())?;
        let mut advanced = system.clone();
        for input in 0..self.oldest.len() {
            for column in self.columns(input).skip(1).rev() {
                let early = backward.solve(&advanced.b.column(column))?;
                advanced.b.column_mut(column).fill(0.0);
                advanced.b.column_mut(column - 1).axpy(1.0, &early, 1.0);
                advanced.d.column_mut(column).axpy(-1.0, &(&system.c * early), 1.0);
            }
        }
        Some(advanced)
    }

    /// An ordinary system, whose states are those of the paths and then the past inputs.
    pub fn into_state_space(self) -> StateSpace {
        let (own, outputs, inputs) =
            (self.system.states(), self.system.c.nrows(), self.oldest.len());
        let states = own + self.oldest.iter().sum::<usize>();
        let mut whole = StateSpace {
            a: self.system.a.clone().resize(states, states, 0.0),
            b: Matrix::zeros(states, inputs),
            c: self.system.c.clone().resize_horizontally(states, 0.0),
            d: Matrix::zeros(outputs, inputs),
        };
        let mut state = own;
        for input in 0..inputs {
            let present = self.columns(input).start;
            whole.b.rows_mut(0, own).set_column(input, &self.system.b.column(present));
            whole.d.set_column(input, &self.system.d.column(present));
            for age in 1..=self.oldest[input] {
                whole.a.rows_mut(0, own).set_column(state, &self.system.b.column(present + age));
                whole.c.set_column(state, &self.system.d.column(present + age));
                match age {
                    1 => whole.b[(state, input)] = 1.0,
                    _ => whole.a[(state, state - 1)] = 1.0,
                }
                state += 1;
            }
        }
        whole
    }
}
