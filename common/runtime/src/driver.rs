//! The rig's side of a step: absolute values in, an input within its limits out.

use std::sync::Arc;

use control::limiter::Limiter;
use control::program::Sample;

use crate::guard::{Channels, Guard, Names};
use crate::notifier::Notifier;
use crate::{Cost, Counts, Error, Exchange, Hold};

/// What a rig gives at one step, in absolute values.
#[derive(Clone, Copy, Debug)]
pub struct Reading<'a> {
    /// The measurement.
    pub y: &'a [f64],
    /// The set-point.
    pub r: &'a [f64],
    /// The input that it really applied in the step before, if it says.
    pub applied: Option<&'a [f64]>,
}

/// A controller between a rig and an [`Exchange`].
pub struct Driver {
    exchange: Box<dyn Exchange>,
    notifier: Arc<dyn Notifier>,
    /// How many bad samples in a row a channel may have.
    allowed_bad: u32,
    measurements: Guard,
    setpoints: Guard,
    applied: Guard,
    limiter: Limiter,
    /// The input that the last step's limits were measured from.
    previous: Vec<f64>,
    y: Vec<f64>,
    r: Vec<f64>,
    excess: Vec<f64>,
    output: Vec<f64>,
    steps: u64,
    bad_samples: u64,
}

impl Driver {
    /// Up to `allowed_bad` bad samples in a row are replaced by their channel's last good one.
    pub fn new(
        channels: Channels,
        exchange: Box<dyn Exchange>,
        allowed_bad: u32,
        notifier: &Arc<dyn Notifier>,
    ) -> Self {
        let guard = |kind, symbol, key, ranges| Guard::new(Names { kind, symbol, key }, ranges);
        let (previous, y, r, excess) = Default::default();
        Self {
            measurements: guard("measurement", "y", "signals.y_max", channels.measurements),
            setpoints: guard("set-point", "r", "signals.r_max", channels.setpoints),
            applied: guard("applied input", "u", "signals.u_max", channels.applied),
            output: vec![0.0; channels.inputs.len()],
            limiter: Limiter::new(channels.inputs),
            notifier: Arc::clone(notifier),
            steps: 0,
            bad_samples: 0,
            exchange,
            allowed_bad,
            previous,
            y,
            r,
            excess,
        }
    }

    /// One step, whose input [`u`](Self::u) then gives. After an error it can be tried again.
    pub fn step(&mut self, reading: Reading) -> Result<Cost, Error> {
        let (step, allowed) = (self.steps, self.allowed_bad);
        self.measurements.check(reading.y, step, allowed)?;
        self.setpoints.check(reading.r, step, allowed)?;
        self.previous.clear();
        self.previous.extend(self.limiter.applied());
        if let Some(applied) = reading.applied {
            self.applied.check(applied, step, allowed)?;
            self.limiter.correct(self.applied.values());
        }
        self.measurements.deviations(&mut self.y);
        self.setpoints.deviations(&mut self.r);
        self.limiter.excess(&mut self.excess);

        let sample = Sample { y: &self.y, r: &self.r, excess: &self.excess };
        let exchanged = self.exchange.step(sample, &mut self.output);
        let cost = exchanged.inspect_err(|_| self.limiter.correct(&self.previous))?;

        self.previous.copy_from_slice(self.limiter.applied());
        self.limiter.step(&self.output);
        let notifier = &*self.notifier;
        self.bad_samples +=
            self.measurements.commit(step, notifier) + self.setpoints.commit(step, notifier);
        if reading.applied.is_some() {
            self.bad_samples += self.applied.commit(step, notifier);
        }
        self.steps += 1;
        Ok(cost)
    }

    /// The input to apply: the last step's, or before the first the one at rest.
    pub fn u(&self) -> &[f64] {
        self.limiter.applied()
    }

    /// Notes that the last step's input came too late, and that the actuator `held` another.
    pub fn correct(&mut self, held: &[f64]) {
        self.limiter.correct(held);
    }

    /// Whether a limit changed the last step's input. Ask before any [`correct`](Self::correct).
    pub fn is_saturated(&self) -> bool {
        self.limiter.is_saturated()
    }

    /// The last step's input as the plaintext gains predict it, if this side has them.
    pub fn predicted_u(&self) -> Option<impl Iterator<Item = f64>> {
        let channels =
            self.exchange.predicted()?.iter().zip(self.limiter.limits()).zip(&self.previous);
        Some(
            channels.map(|((output, limits), &previous)| {
                limits.apply(limits.origin + output, previous)
            }),
        )
    }

    /// The last step's reading as the controller took it, with each bad value replaced.
    pub fn reading(&self) -> Reading<'_> {
        let applied = Some(self.applied.values()).filter(|values| !values.is_empty());
        Reading { y: self.measurements.values(), r: self.setpoints.values(), applied }
    }

    /// The length of `y`.
    pub fn measurements(&self) -> usize {
        self.measurements.channels()
    }

    /// What to answer with while a step is late.
    pub fn hold(&self) -> Hold {
        Hold(
            self.limiter
                .limits()
                .iter()
                .copied()
                .zip(self.applied.ranges().iter().copied())
                .collect(),
        )
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The values that have been replaced so far.
    pub fn bad_samples(&self) -> u64 {
        self.bad_samples
    }

    /// See [`Exchange::waits_for_others`].
    pub fn waits_for_others(&self) -> bool {
        self.exchange.waits_for_others()
    }

    /// The exchange's totals.
    pub fn counts(&self) -> Counts {
        self.exchange.counts()
    }
}
