//! A plant outside this process, on standard input and output.
//!
//! A thread of its own reads the lines. In real time it also answers with the last input whenever
//! the controller is late, so the rig never waits; the controller then works through the samples
//! in order, and its state is the same as if it had kept up.
//!
//! A site cannot catch up, so it leaves those samples out. It also leaves out the one in hand,
//! which the others would answer only a sample time later.

use std::io::{self, BufRead};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use control::twin::Twin;
use runtime::notifier::{Notifier, POLL_INTERVAL};
use runtime::{Driver, Hold};

use super::clock::Clock;
use super::lines::{self, Fields, Lines};
use super::pace::Pace;
use super::rig::Rig;
use super::row::StepSignals;
use crate::Error;

/// The values of a line, and when they were in hand.
type Line = Result<(Vec<f64>, Instant), Error>;

/// Standard output. Whoever locks it first answers a step.
struct Output {
    answered: u64,
    last: Vec<f64>,
    /// Whether the rig has stopped reading, or the run is over.
    closed: bool,
    /// After a site has left a sample out: when the last of the other sites took its own.
    others_sampled_at: Option<Instant>,
}

impl Output {
    fn answer(&mut self) {
        self.closed = self.closed || lines::write(&mut console::Stdout, &self.last).is_err();
        self.answered += 1;
    }
}

struct Shared {
    output: Mutex<Output>,
    answered: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Output> {
        self.output.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The thread that faces the rig.
struct Front {
    shared: Arc<Shared>,
    sender: Sender<Line>,
    fields: Fields,
    hold: Hold,
    notifier: Arc<dyn Notifier>,
}

impl Front {
    fn serve(&self, mut lines: Lines<impl BufRead>, steps: u64, mut pace: Option<Pace>) {
        for step in 0..steps {
            let asked = Instant::now();
            let values = match lines.read() {
                Ok(Some(values)) => values,
                Ok(None) => return,
                Err(error) => return drop(self.sender.send(Err(error))),
            };
            if pace
                .as_mut()
                .is_some_and(|pace| !pace.wait_for(step, asked.elapsed(), &*self.notifier))
            {
                return;
            }
            let applied = values[values.len() - self.fields.applied()..].to_vec();
            if self.sender.send(Ok((values, Instant::now()))).is_err() {
                return;
            }
            let patience =
                pace.as_ref().map_or(Clock::span(f64::INFINITY, 1), |pace| pace.time_left(step));
            let others_sampled_at = self.see_answered(step, patience, &applied);
            pace.iter_mut().for_each(|pace| pace.others_sampled_at = others_sampled_at);
        }
    }

    /// Waits until the controller has answered, or until it is too late for that. Returns any news
    /// of when the other sites take their samples.
    fn see_answered(&self, step: u64, patience: Duration, applied: &[f64]) -> Option<Instant> {
        let is_open = |output: &mut Output| output.answered == step && !output.closed;
        let waited = self.shared.answered.wait_timeout_while(self.shared.lock(), patience, is_open);
        let (mut output, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_open(&mut output) {
            self.hold.apply(&mut output.last, applied);
            output.answer();
        }
        output.others_sampled_at.take()
    }
}

/// What a bridge reads, and when.
#[derive(Clone, Copy)]
pub struct BridgeSettings {
    pub fields: Fields,
    /// Whether a value that is not finite goes on to the controller, which may replace it.
    pub passes_bad_samples: bool,
    /// The most lines to read.
    pub steps: u64,
    /// There is one only in real time.
    pub pace: Option<Pace>,
}

pub struct Bridge<'a> {
    lines_read: Receiver<Line>,
    shared: Arc<Shared>,
    notifier: &'a dyn Notifier,
    fields: Fields,
    hold: Hold,
    twin: Option<Twin<'a>>,
    step: u64,
    /// The applied input on the latest line that was taken, bad samples and all.
    applied: Vec<f64>,
    /// When the sample came that has been sensed and not yet answered.
    in_hand: Option<Instant>,
    /// When the last step ended, if that was too late and samples may be left out.
    late_at: Option<Instant>,
    /// The least latency of a step that was on time, which is about one round trip.
    quickest: Option<Duration>,
}

impl<'a> Bridge<'a> {
    /// Holds the driver's input at rest until the controller has given one.
    ///
    /// A controller that is unstable alone has no `twin`: it would drift away, since the rig does
    /// not answer its `u`. The driver's prediction for each step then stands in for it.
    pub fn open(
        settings: BridgeSettings,
        driver: &Driver,
        twin: Option<Twin<'a>>,
        notifier: &'a Arc<dyn Notifier>,
    ) -> Self {
        let BridgeSettings { fields, passes_bad_samples, steps, pace } = settings;
        let output = Mutex::new(Output {
            answered: 0,
            last: driver.u().to_vec(),
            closed: false,
            others_sampled_at: None,
        });
        let (shared, (sender, lines_read)) =
            (Arc::new(Shared { output, answered: Condvar::new() }), channel());
        let front = Front {
            shared: Arc::clone(&shared),
            sender,
            fields,
            hold: driver.hold(),
            notifier: Arc::clone(notifier),
        };
        std::thread::spawn(move || {
            front.serve(Lines::new(io::stdin().lock(), fields, passes_bad_samples), steps, pace)
        });
        Self {
            lines_read,
            shared,
            notifier: &**notifier,
            fields,
            hold: driver.hold(),
            twin,
            step: 0,
            applied: Vec::new(),
            in_hand: None,
            late_at: None,
            quickest: None,
        }
    }

    fn take(&mut self, line: Line, signals: &mut StepSignals) -> Result<Instant, Error> {
        let ((mut values, in_hand), fields) = (line?, self.fields);
        signals.applied =
            fields.has_applied.then(|| values.split_off(fields.measurements + fields.setpoints));
        signals.applied.iter().for_each(|applied| self.applied.clone_from(applied));
        signals.r = values.split_off(fields.measurements);
        signals.y = values;
        Ok(*self.in_hand.insert(in_hand))
    }

    /// Sets the inputs of a late step from those of the step before. The output cannot say what it
    /// held, since it may have answered later lines by now.
    fn note_held(&self, signals: &mut StepSignals) {
        self.hold.apply(&mut signals.u, &self.applied);
        self.hold.apply(&mut signals.twin_u, &self.applied);
    }
}

impl Rig for Bridge<'_> {
    fn sense(&mut self, signals: &mut StepSignals) -> Result<Option<Instant>, Error> {
        while !self.notifier.is_interrupted() && !self.shared.lock().closed {
            match self.lines_read.recv_timeout(POLL_INTERVAL) {
                Ok(line) => return self.take(line, signals).map(Some),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(None)
    }

    fn actuate(&mut self, driver: &Driver, signals: &mut StepSignals) {
        let mut output = self.shared.lock();
        signals.missed = output.answered > self.step;
        if !signals.missed {
            output.last.copy_from_slice(driver.u());
            output.answer();
        }
        drop(output);
        self.shared.answered.notify_one();
        self.step += 1;
        if signals.missed {
            self.note_held(signals);
        } else {
            signals.u.copy_from_slice(driver.u());
        }
        self.late_at = signals.missed.then(Instant::now);
        let latency = self.in_hand.take().filter(|_| !signals.missed).map(|since| since.elapsed());
        self.quickest = self.quickest.into_iter().chain(latency).min();
        let Some(twin) = &mut self.twin else {
            if !signals.missed {
                signals.twin_u =
                    driver.predicted_u().map_or_else(|| signals.u.clone(), Vec::from_iter);
            }
            return;
        };
        twin.limiter.correct(signals.applied.as_ref().unwrap_or(&signals.twin_u));
        let twin_u = twin.step(&signals.y, &signals.r);
        if !signals.missed {
            signals.twin_u.copy_from_slice(twin_u);
        }
    }

    fn leave_out(&mut self, signals: &mut StepSignals) -> Result<Option<Instant>, Error> {
        let Some(late_at) = self.late_at.take() else { return Ok(None) };
        let Ok(line) = self.lines_read.try_recv() else { return Ok(None) };
        self.take(line, signals)?;
        self.note_held(signals);
        let mut output = self.shared.lock();
        if output.answered > self.step {
            self.late_at = Some(late_at);
        } else {
            // The last site took its sample one round trip before the reply came.
            output.others_sampled_at = late_at.checked_sub(self.quickest.unwrap_or_default());
            self.hold.apply(&mut output.last, &self.applied);
            output.answer();
        }
        drop(output);
        self.shared.answered.notify_one();
        self.step += 1;
        Ok(self.in_hand.take())
    }

    fn next_unseen(&mut self, signals: &mut StepSignals) -> Option<Instant> {
        let mut output = self.shared.lock();
        output.closed = true;
        signals.missed = output.answered > self.step;
        drop(output);
        self.shared.answered.notify_one();
        if !signals.missed {
            return None;
        }
        if self.in_hand.is_none() {
            self.take(self.lines_read.try_recv().ok()?, signals).ok()?;
        }
        self.note_held(signals);
        self.step += 1;
        self.in_hand.take()
    }

    fn may_wait(&self) -> bool {
        true
    }
}
