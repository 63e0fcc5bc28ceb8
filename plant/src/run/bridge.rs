//! A plant outside this process, on standard input and output.
//!
//! A thread of its own reads the lines. In real time it also answers with the last input whenever
//! the controller is late, so the rig never waits; the controller then works through the samples
//! in order, and its state is the same as if it had kept up.

use std::io::{self, BufRead};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use control::model::Model;
use control::program::{Executor, Program};

use super::clock::Clock;
use super::lines::{self, Lines};
use super::rig::{Rig, StepSignals};
use crate::Error;
use runtime::Verifier;
use runtime::notifier::{Notifier, POLL_INTERVAL};

/// A rig that keeps the bridge waiting for this share of a sample has a clock of its own. The
/// bridge then follows it, since two clocks would drift apart and lines would queue up.
const OWN_CLOCK: f64 = 0.75;

/// `y` and `r`, and when they were in hand.
type Sample = Result<(Vec<f64>, Instant), Error>;

/// Standard output. Whoever locks it first answers a step.
struct Actuator {
    answered: u64,
    last: Vec<f64>,
    /// Whether the rig has stopped reading, or the run is over.
    closed: bool,
}

impl Actuator {
    fn answer(&mut self) {
        self.closed = self.closed || lines::write(&mut console::Stdout, &self.last).is_err();
        self.answered += 1;
    }
}

struct Shared {
    actuator: Mutex<Actuator>,
    answered: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Actuator> {
        self.actuator.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The thread that faces the rig.
struct Front {
    shared: Arc<Shared>,
    sender: Sender<Sample>,
    notifier: Arc<dyn Notifier>,
}

impl Front {
    /// There is a `sample_time` only in real time.
    fn serve(&self, mut lines: Lines<impl BufRead>, steps: u64, sample_time: Option<f64>) {
        let mut clock = None;
        for step in 0..steps {
            let asked = Instant::now();
            let values = match lines.read() {
                Ok(Some(values)) => values,
                Ok(None) => return,
                Err(error) => return drop(self.sender.send(Err(error))),
            };
            if let Some(sample_time) = sample_time {
                clock = clock.filter(|_| asked.elapsed().as_secs_f64() < OWN_CLOCK * sample_time);
                let (clock, first) = clock.get_or_insert_with(|| (Clock::start(sample_time), step));
                if !clock.wait_for(step - *first, &*self.notifier) {
                    return;
                }
            }
            if self.sender.send(Ok((values, Instant::now()))).is_err() {
                return;
            }
            self.see_answered(step, sample_time);
        }
    }

    /// Waits until the controller has answered, or in real time until it is too late for that.
    fn see_answered(&self, step: u64, sample_time: Option<f64>) {
        let is_open = |actuator: &mut Actuator| actuator.answered == step && !actuator.closed;
        let patience = Clock::span(sample_time.unwrap_or(f64::INFINITY), 1);
        let waited = self.shared.answered.wait_timeout_while(self.shared.lock(), patience, is_open);
        let (mut actuator, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_open(&mut actuator) {
            actuator.answer();
        }
    }
}

pub struct Bridge<'a> {
    samples: Receiver<Sample>,
    shared: Arc<Shared>,
    notifier: &'a dyn Notifier,
    measurements: usize,
    /// An unstable controller's twin would drift away, since the rig does not answer its `u`.
    twin: Option<Executor<'a>>,
    step: u64,
    /// When the sample came that has been sensed and not yet answered.
    in_hand: Option<Instant>,
}

impl<'a> Bridge<'a> {
    /// Reads `steps` lines at most.
    pub fn open(
        model: &Model,
        program: &'a Program,
        steps: u64,
        realtime: bool,
        notifier: &'a Arc<dyn Notifier>,
    ) -> Self {
        let wiring = &program.wiring;
        let actuator =
            Mutex::new(Actuator { answered: 0, last: vec![0.0; wiring.inputs], closed: false });
        let (shared, (sender, samples)) =
            (Arc::new(Shared { actuator, answered: Condvar::new() }), channel());
        let front = Front { shared: Arc::clone(&shared), sender, notifier: Arc::clone(notifier) };
        let (measurements, setpoints) = (wiring.measurements, wiring.setpoints);
        let sample_time = realtime.then_some(model.sample_time);
        std::thread::spawn(move || {
            front.serve(Lines::new(io::stdin().lock(), measurements, setpoints), steps, sample_time)
        });
        let twin = program.is_stable_alone.then(|| Executor::new(program));
        Self { samples, shared, notifier: &**notifier, measurements, twin, step: 0, in_hand: None }
    }

    fn take(&mut self, sample: Sample, signals: &mut StepSignals) -> Result<Instant, Error> {
        let (mut y, in_hand) = sample?;
        signals.r = y.split_off(self.measurements);
        signals.y = y;
        Ok(*self.in_hand.insert(in_hand))
    }
}

impl Rig for Bridge<'_> {
    fn sense(&mut self, signals: &mut StepSignals) -> Result<Option<Instant>, Error> {
        while !self.notifier.is_interrupted() && !self.shared.lock().closed {
            match self.samples.recv_timeout(POLL_INTERVAL) {
                Ok(sample) => return self.take(sample, signals).map(Some),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(None)
    }

    fn actuate(&mut self, verifier: &Verifier, signals: &mut StepSignals) {
        let mut actuator = self.shared.lock();
        signals.missed = actuator.answered > self.step;
        if !signals.missed {
            actuator.last.copy_from_slice(verifier.u());
            actuator.answer();
        }
        signals.u.copy_from_slice(&actuator.last);
        drop(actuator);
        self.shared.answered.notify_one();
        (self.step, self.in_hand) = (self.step + 1, None);
        match self.twin.as_mut().map(|twin| twin.step(&signals.y, &signals.r)) {
            _ if signals.missed => {}
            Some(twin_u) => signals.twin_u.copy_from_slice(twin_u),
            None => signals.twin_u = verifier.predicted_u().collect(),
        }
    }

    fn wind_up(&mut self, signals: &mut StepSignals) -> Option<Instant> {
        let mut actuator = self.shared.lock();
        actuator.closed = true;
        signals.missed = actuator.answered > self.step;
        drop(actuator);
        self.shared.answered.notify_one();
        if !signals.missed {
            return None;
        }
        if self.in_hand.is_none() {
            self.take(self.samples.try_recv().ok()?, signals).ok()?;
        }
        self.step += 1;
        self.in_hand.take()
    }

    fn may_wait(&self) -> bool {
        true
    }
}
