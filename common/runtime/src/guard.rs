//! Checks each value that the rig gives, and bridges over a few bad ones if that is allowed.

use control::limiter::InputLimits;
use control::model::Model;
use control::ranges::Peaks;
use design::Design;

use crate::digits::brief;
use crate::notifier::Notifier;
use crate::{Error, Range};

/// The first so many runs of bad samples are warned of, and later ones ever more rarely.
const WARNED_IN_FULL: u64 = 8;

/// The signals between a rig and its controller.
#[derive(Clone, Debug, PartialEq)]
pub struct Channels {
    /// Of each entry of `y`.
    pub measurements: Vec<Range>,
    /// Of each entry of `r`.
    pub setpoints: Vec<Range>,
    /// Of each entry of `u` that the rig may report as applied.
    pub applied: Vec<Range>,
    /// Of each entry of `u` that the rig is given.
    pub inputs: Vec<InputLimits>,
}

impl Channels {
    /// All the channels of `model`.
    pub fn of(model: &Model, design: &Design) -> Self {
        Self::within(model, &design.limits)
    }

    /// The same, with these `limits`.
    pub fn within(model: &Model, limits: &Peaks) -> Self {
        let ranges = |origins: &[f64], limits: &[f64]| {
            Vec::from_iter(
                origins.iter().zip(limits).map(|(&origin, &limit)| Range { origin, limit }),
            )
        };
        let origin = &model.operating_point;
        Self {
            measurements: ranges(origin.y.as_slice(), &limits.measurements),
            setpoints: ranges(origin.r.as_slice(), &limits.setpoints),
            applied: ranges(origin.u.as_slice(), &limits.outputs),
            inputs: InputLimits::of(model),
        }
    }
}

/// Refuses `values` of the signal `symbol`, unless there are `length` of them.
pub fn check_length(symbol: &str, values: &[f64], length: usize) -> Result<(), Error> {
    let found = values.len();
    if found == length {
        return Ok(());
    }
    Err(Error::usage(format!("{symbol} has {found} entries, but this controller takes {length}")))
}

/// What messages call one kind of signal.
#[derive(Clone, Copy)]
pub(crate) struct Names {
    pub kind: &'static str,
    pub symbol: &'static str,
    pub key: &'static str,
}

/// The checks on one kind of signal. [`check`](Self::check) changes nothing that a later step
/// reads, until the step has succeeded and is [committed](Self::commit).
pub(crate) struct Guard {
    names: Names,
    ranges: Vec<Range>,
    /// The values of the step being checked, with each bad one replaced.
    values: Vec<f64>,
    /// For each channel, its bad value in that step, if it had one.
    bad: Vec<Option<f64>>,
    /// Empty before the first step.
    last_good: Vec<f64>,
    bad_in_a_row: Vec<u32>,
    runs_of_bad: u64,
}

impl Guard {
    pub fn new(names: Names, ranges: Vec<Range>) -> Self {
        Self {
            values: Vec::new(),
            bad: vec![None; ranges.len()],
            last_good: Vec::new(),
            bad_in_a_row: vec![0; ranges.len()],
            runs_of_bad: 0,
            names,
            ranges,
        }
    }

    pub fn ranges(&self) -> &[Range] {
        &self.ranges
    }

    /// The values that were last checked, with each bad one replaced.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Sets `deviations` to those values less their operating points.
    pub fn deviations(&self, deviations: &mut Vec<f64>) {
        deviations.clear();
        deviations.extend(
            self.values.iter().zip(&self.ranges).map(|(value, range)| value - range.origin),
        );
    }

    /// How many channels it checks.
    pub fn channels(&self) -> usize {
        self.ranges.len()
    }

    /// Takes the values of `step`. A channel may be bad in `allowed` steps in a row.
    pub fn check(&mut self, values: &[f64], step: u64, allowed: u32) -> Result<(), Error> {
        check_length(self.names.symbol, values, self.channels())?;
        values.clone_into(&mut self.values);
        for (channel, (&value, range)) in values.iter().zip(&self.ranges).enumerate() {
            self.bad[channel] = (!range.contains(value)).then_some(value);
            if self.bad[channel].is_none() {
                continue;
            }
            match self.last_good.get(channel) {
                Some(&good) if self.bad_in_a_row[channel] < allowed => self.values[channel] = good,
                _ => return Err(self.refusal(channel, value, step, allowed)),
            }
        }
        Ok(())
    }

    /// Keeps the step that was checked last, and returns how many of its values were replaced.
    pub fn commit(&mut self, step: u64, notifier: &dyn Notifier) -> u64 {
        self.values.clone_into(&mut self.last_good);
        let mut replaced = 0;
        for (channel, (bad, in_a_row)) in self.bad.iter().zip(&mut self.bad_in_a_row).enumerate() {
            let Some(bad) = *bad else {
                *in_a_row = 0;
                continue;
            };
            (replaced, *in_a_row) = (replaced + 1, *in_a_row + 1);
            self.runs_of_bad += u64::from(*in_a_row == 1);
            if *in_a_row == 1
                && (self.runs_of_bad <= WARNED_IN_FULL || self.runs_of_bad.is_power_of_two())
            {
                let (Names { kind, symbol, .. }, number) = (self.names, channel + 1);
                notifier.warn(&format!(
                    "step {step}: {kind} {symbol}{number} is {}, so its last good value, {}, takes its place",
                    brief(bad, 6),
                    self.values[channel]
                ));
            }
        }
        replaced
    }

    fn refusal(&self, channel: usize, value: f64, step: u64, allowed: u32) -> Error {
        let Names { kind, symbol, key } = self.names;
        let name = format!("{symbol}{}", channel + 1);
        let history = match (allowed, self.last_good.is_empty()) {
            (0, _) => String::new(),
            (_, true) => ", with no good value before it,".into(),
            (_, false) => {
                format!(", after the {allowed} bad samples in a row that --bad-samples allows,")
            }
        };
        if value.is_finite() {
            Error::out_of_range(
                &format!("{kind} {name}{history}"),
                value,
                step,
                self.ranges[channel],
                key,
            )
        } else {
            Error::usage(format!("{name}{history} is {value}, but must be a finite number"))
        }
    }
}
