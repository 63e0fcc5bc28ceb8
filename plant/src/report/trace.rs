//! A run's signals over time, in memory that does not grow with the run.

use crate::run::outline::Outline;
use crate::run::row::{StepRow, micros};

/// Most buckets of a trace. It is even, so that they merge in pairs.
const BUCKETS: usize = 400;
/// Most channels of `y`, and of `u`, that are traced.
const CHANNELS: usize = 16;
/// How many of the first steps are kept as they were.
const OPENING: usize = 200;

/// The least and the greatest value in each bucket of steps, so that no spike is lost.
#[derive(Clone, Debug, Default)]
pub struct Envelope(pub Vec<[f64; 2]>);

impl Envelope {
    fn add(&mut self, bucket: usize, value: f64) {
        match self.0.get_mut(bucket) {
            Some([low, high]) => (*low, *high) = (low.min(value), high.max(value)),
            None => self.0.push([value; 2]),
        }
    }

    fn halve(&mut self) {
        let pairs = self.0.chunks_exact(2);
        self.0 =
            Vec::from_iter(pairs.map(|two| [two[0][0].min(two[1][0]), two[0][1].max(two[1][1])]));
    }

    pub fn values(&self) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().flatten().copied()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Event {
    Reset,
    Bootstrap,
    Miss,
    Reconnect,
    Saturation,
    BadSample,
}

#[derive(Debug, Default)]
pub struct Trace {
    /// A bucket holds two to the power of this many steps.
    halvings: u32,
    /// The period of the controller's resets, if it has any.
    reset_period: Option<u64>,
    pub y: Vec<Envelope>,
    /// Empty where the twin has no plant of its own.
    pub twin_y: Vec<Envelope>,
    pub u: Vec<Envelope>,
    pub twin_u: Vec<Envelope>,
    /// The largest difference between `u` and the twin's, over all channels.
    pub error: Envelope,
    pub latency_us: Envelope,
    /// For each [`Event`]: one in a step with it, and zero in the others.
    events: [Envelope; 6],
    /// The first measurement, and two bytes of the ciphertext that carried it.
    opening: Vec<[f64; 2]>,
}

impl Trace {
    /// For a run with this `outline`.
    pub fn new(outline: &Outline) -> Self {
        Self { reset_period: outline.reset_period.map(|period| period as u64), ..Self::default() }
    }

    /// Takes the steps in order, from zero.
    pub fn add(&mut self, row: &StepRow) {
        if row.step >> self.halvings == BUCKETS as u64 {
            self.halve();
        }
        let (bucket, signals) = ((row.step >> self.halvings) as usize, row.signals);
        for (envelopes, values) in [
            (&mut self.y, &signals.y),
            (&mut self.twin_y, &signals.twin_y),
            (&mut self.u, &signals.u),
            (&mut self.twin_u, &signals.twin_u),
        ] {
            envelopes.resize_with(values.len().min(CHANNELS), Envelope::default);
            for (envelope, &value) in envelopes.iter_mut().zip(values) {
                envelope.add(bucket, value);
            }
        }
        let errors = signals.u.iter().zip(&signals.twin_u).map(|(u, twin)| (u - twin).abs());
        self.error.add(bucket, errors.fold(0.0, f64::max));
        self.latency_us.add(bucket, micros(row.latency));
        let events = [
            self.reset_period.is_some_and(|period| row.step.is_multiple_of(period)),
            row.cost.bootstrap.is_some(),
            signals.missed,
            row.incidents.reconnects > 0,
            row.saturated,
            row.incidents.bad_samples > 0,
        ];
        for (envelope, happened) in self.events.iter_mut().zip(events) {
            envelope.add(bucket, f64::from(happened));
        }
        if self.opening.len() < OPENING {
            self.opening.extend(signals.y.first().map(|&y| [y, row.cost.ciphertext_sample]));
        }
    }

    /// The first steps' measurement, and what the cloud saw of it as a number from -1 to 1.
    pub fn opening(&self) -> &[[f64; 2]] {
        &self.opening
    }

    fn halve(&mut self) {
        self.halvings += 1;
        [&mut self.y, &mut self.twin_y, &mut self.u, &mut self.twin_u]
            .into_iter()
            .flatten()
            .chain([&mut self.error, &mut self.latency_us])
            .chain(&mut self.events)
            .for_each(Envelope::halve);
    }

    /// The steps in a bucket.
    pub fn span(&self) -> u64 {
        1 << self.halvings
    }

    /// The buckets in which `event` happened.
    pub fn buckets_with(&self, event: Event) -> impl Iterator<Item = usize> {
        let buckets = self.events[event as usize].0.iter().enumerate();
        buckets.filter(|(_, [_, most])| *most > 0.0).map(|(bucket, _)| bucket)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::run::row::StepSignals;

    #[test]
    fn a_million_steps_keep_their_one_spike_and_its_place() {
        const SPIKE: u64 = 654_321;
        let mut trace = Trace::default();
        let mut signals = StepSignals { u: vec![0.0], twin_u: vec![0.0], ..StepSignals::default() };
        for step in 0..1_000_000 {
            signals.missed = step == SPIKE;
            signals.u[0] = if step == SPIKE { -7.0 } else { 1.0 };
            trace.add(&StepRow::idle(step, &signals, Duration::ZERO));
        }
        let (buckets, place) = (&trace.u[0].0, (SPIKE / trace.span()) as usize);
        assert!((BUCKETS / 2..=BUCKETS).contains(&buckets.len()));
        for (bucket, range) in buckets.iter().enumerate() {
            assert_eq!(*range, [if bucket == place { -7.0 } else { 1.0 }, 1.0]);
        }
        assert_eq!(trace.error.0[place], [1.0, 7.0]);
        assert_eq!(Vec::from_iter(trace.buckets_with(Event::Miss)), [place]);
    }
}
