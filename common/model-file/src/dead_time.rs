//! The key `delay`, and the errors of a system that is put together from delayed paths.

use control::Matrix;
use control::model::{DeadTime, Lagged, Path, PathError, StateSpace, Timing};
use nalgebra::DMatrix;

use crate::error::ModelError;
use crate::limits::MAX_STATES;
use crate::section::Section;
use crate::shape::{Shape, Size, one_reading};

/// Seconds from each input (column) to each output (row); zero where `delay` is left out.
pub(crate) fn read(
    table: &Section,
    (outputs, inputs): (usize, usize),
) -> Result<Matrix, ModelError> {
    let Some(array) = table.array("delay")? else {
        return Ok(Matrix::zeros(outputs, inputs));
    };
    let each_output = Size::channels(outputs, "measurement");
    let each_input = Size::channels(inputs, "input");
    let fit = |reading: &Matrix| {
        let (rows, columns) = reading.shape();
        if rows.min(columns) > 1 || (inputs == 1 && reading.len() == outputs) {
            return Shape::Matrix(&each_output, &each_input).orient(reading, array.orientation);
        }
        let each = Shape::Channels(&each_input).orient(reading, array.orientation)?;
        Ok(Matrix::from_fn(outputs, inputs, |_, input| each[input]))
    };
    let seconds = one_reading(&array, fit).map_err(|cause| table.error("delay", cause))?;
    let expected = "a dead time in seconds, zero or more";
    table.check_each("delay", &seconds, |value| value >= 0.0, expected)?;
    Ok(seconds)
}

/// Dead times in samples of `step`, and the key that they come from.
pub(crate) struct DeadTimes<'a> {
    table: &'a Section<'a>,
    pub samples: DMatrix<DeadTime>,
}

impl<'a> DeadTimes<'a> {
    pub fn new(table: &'a Section<'a>, seconds: &Matrix, step: f64) -> Self {
        Self { table, samples: seconds.map(|seconds| DeadTime::new(seconds, step)) }
    }

    fn key(&self) -> &'static str {
        self.table.first_of(&["delay", "system", "A", "den", "poles"]).unwrap_or("gain")
    }

    pub fn are_zero(&self) -> bool {
        self.samples.iter().all(|dead_time| *dead_time == DeadTime::default())
    }

    /// Refuses a fraction of a sample; `cure` says what to do then.
    pub fn require_whole(&self, cure: &str) -> Result<(), ModelError> {
        let Some(odd) = self.samples.iter().find(|dead_time| dead_time.fraction > 0.0) else {
            return Ok(());
        };
        let samples = odd.whole as f64 + odd.fraction;
        let cause = format!("has a dead time of {samples:.4} samples, which is not whole; {cure}");
        Err(self.table.error(self.key(), cause))
    }

    /// Whether each input reaches every output after the same time.
    pub fn are_on_inputs(&self) -> bool {
        self.samples.row_iter().all(|row| row == self.samples.row(0))
    }

    /// `system` behind these dead times: one path if they are on its inputs, and otherwise a copy
    /// for each output.
    pub fn paths(&self, system: &StateSpace) -> Vec<Path> {
        let path = |first_output: usize, outputs| Path {
            system: StateSpace {
                c: system.c.rows(first_output, outputs).into_owned(),
                d: system.d.rows(first_output, outputs).into_owned(),
                a: system.a.clone(),
                b: system.b.clone(),
            },
            first_input: 0,
            first_output,
            dead_times: self.samples.row(first_output).iter().copied().collect(),
        };
        match self.are_on_inputs() {
            true => vec![path(0, system.c.nrows())],
            false => (0..system.c.nrows()).map(|output| path(output, 1)).collect(),
        }
    }

    /// The sum of `paths` as one discrete system. Several paths may share poles, which are merged.
    pub fn assemble(&self, paths: &[Path], timing: Timing) -> Result<StateSpace, ModelError> {
        let sum = Lagged::sum(paths, self.samples.shape(), timing, MAX_STATES).map_err(|error| {
            let cause = match error {
                PathError::TooLarge(states) => format!(
                    "takes {states} states, with one for each sample of an input's dead time; the \
                     limit is {MAX_STATES}. Dead times are in seconds; check them, or lengthen \
                     sample_time"
                ),
                PathError::Overflow => "overflows when sampled; check the units of the system and \
                                        its `time`, or shorten sample_time"
                    .into(),
            };
            self.table.error(self.key(), cause)
        })?;
        Ok(if paths.len() > 1 { sum.merged() } else { sum }.into_state_space())
    }
}
