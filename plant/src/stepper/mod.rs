//! Takes a controller's steps, with or without a deadline.
//!
//! A step without one runs on the caller's thread. A step with one joins the backlog, which a
//! worker thread takes in order. If the deadline passes first, the caller marks its sample as held
//! and returns the last input. The worker takes that sample all the same, and then tells the driver
//! what the actuator really got, so that anti-windup and the rate limit start from there.
//!
//! A held sample may fail after its caller has gone. The worker then waits until the next call has
//! returned that error. A sample that was refused is dropped; one that no cloud answered is kept.

mod state;

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use runtime::notifier::{Notifier, POLL_INTERVAL};
use runtime::{Cost, Driver, Hold, Reading};

use self::state::{Sample, State, Waiting};
use crate::holding::{CURE, STREAK, furthest_behind};
use crate::notices::Notices;
use crate::{Error, Statistics};

/// The outcome of a step with a deadline.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// The input to apply.
    pub u: Vec<f64>,
    /// Whether the controller was late, so that `u` is the last input again.
    pub held: bool,
}

struct Shared {
    /// Whoever locks both locks this first.
    driver: Mutex<Driver>,
    state: Mutex<State>,
    changed: Condvar,
    notices: Arc<Notices>,
}

pub struct Stepper {
    shared: Arc<Shared>,
    /// Started by the first step with a deadline.
    worker: Option<JoinHandle<()>>,
    hold: Hold,
    furthest_behind: Duration,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Stepper {
    pub fn new(driver: Driver, notices: Arc<Notices>, retry_for: Duration) -> Self {
        let mut state = State { last: driver.u().to_vec(), ..State::default() };
        state.statistics.update(&driver);
        Self {
            hold: driver.hold(),
            furthest_behind: furthest_behind(retry_for),
            worker: None,
            shared: Arc::new(Shared {
                driver: Mutex::new(driver),
                state: Mutex::new(state),
                changed: Condvar::new(),
                notices,
            }),
        }
    }

    pub fn notices(&self) -> &Notices {
        &self.shared.notices
    }

    pub fn statistics(&self) -> Statistics {
        let state = lock(&self.shared.state);
        Statistics { backlog: state.backlog.len(), ..state.statistics }
    }

    /// Waits for any backlog, and then takes the step on this thread.
    pub fn step(&mut self, reading: Reading) -> Result<Vec<f64>, Error> {
        let in_hand = Instant::now();
        self.check_not_cancelled()?;
        if self.worker.is_some() {
            let (mut state, interrupted) = self.wait_for_backlog(None);
            self.return_failure(&mut state)?;
            if interrupted {
                return Err(Error::cancelled());
            }
        }
        let mut driver = lock(&self.shared.driver);
        let stepped = self.shared.step(&mut driver, reading);
        let mut state = lock(&self.shared.state);
        state.statistics.update(&driver);
        state.answer(&driver, stepped?, in_hand);
        Ok(state.last.clone())
    }

    /// Hands the step to the worker, and returns by the `deadline` whatever becomes of it.
    pub fn step_by(&mut self, reading: Reading, deadline: Instant) -> Result<Input, Error> {
        self.check_not_cancelled()?;
        self.start_worker()?;
        self.enqueue(reading)?;
        let (mut state, interrupted) = self.wait_for_backlog(Some(deadline));
        if state.failure.is_some() {
            // The worker has stopped, so the newest sample can be taken back if it is still there.
            state.backlog.retain(|waiting| waiting.held.is_some());
            self.return_failure(&mut state)?;
        }
        if state.backlog.is_empty() {
            return Ok(Input { u: state.last.clone(), held: state.held_in_a_row > 0 });
        }
        let (u, streak) = (state.hold_newest(&self.hold), state.held_in_a_row);
        drop(state);
        if streak == STREAK {
            self.shared.notices.warn(&format!(
                "{STREAK} steps in a row were late, so the input is held and the loop is open"
            ));
        }
        if interrupted { Err(Error::cancelled()) } else { Ok(Input { u, held: true }) }
    }

    fn check_not_cancelled(&self) -> Result<(), Error> {
        if self.shared.notices.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
    }

    fn start_worker(&mut self) -> Result<(), Error> {
        if self.worker.is_none() {
            let shared = Arc::clone(&self.shared);
            let started = std::thread::Builder::new().spawn(move || shared.work());
            self.worker = Some(started.map_err(|cause| {
                Error::usage(format!("a step with a deadline needs a thread: {cause}"))
                    .because(cause)
            })?);
        }
        Ok(())
    }

    fn enqueue(&self, Reading { y, r, applied }: Reading) -> Result<(), Error> {
        let (mut state, in_hand) = (lock(&self.shared.state), Instant::now());
        self.return_failure(&mut state)?;
        let behind = state.backlog.front().map(|oldest| in_hand - oldest.sample.in_hand);
        if let Some(behind) = behind.filter(|behind| *behind > self.furthest_behind) {
            return Err(Error::cloud(format!(
                "the controller has fallen {behind:.0?} behind its measurements; {CURE}"
            )));
        }
        let sample = Sample { y: y.into(), r: r.into(), applied: applied.map(Into::into), in_hand };
        state.backlog.push_back(Waiting { sample: Arc::new(sample), held: None });
        drop(state);
        self.shared.changed.notify_all();
        Ok(())
    }

    /// Returns the worker's error, if it has one, and so lets it go on.
    fn return_failure(&self, state: &mut State) -> Result<(), Error> {
        let Some(error) = state.failure.take() else { return Ok(()) };
        self.shared.changed.notify_all();
        Err(error)
    }

    /// Waits until the backlog is empty, the worker has failed or the `deadline` has passed, and
    /// says whether the wait was interrupted before that.
    fn wait_for_backlog(&self, deadline: Option<Instant>) -> (MutexGuard<'_, State>, bool) {
        let Shared { state, changed, notices, .. } = &*self.shared;
        let is_busy = |state: &mut State| !state.backlog.is_empty() && state.failure.is_none();
        loop {
            let left = deadline.map_or(Duration::MAX, |deadline| {
                deadline.saturating_duration_since(Instant::now())
            });
            let waited = changed.wait_timeout_while(lock(state), left.min(POLL_INTERVAL), is_busy);
            let (mut locked, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if !is_busy(&mut locked) || left <= POLL_INTERVAL {
                return (locked, false);
            }
            drop(locked);
            if notices.is_interrupted() {
                return (lock(state), true);
            }
            assert!(!self.shared.driver.is_poisoned(), "the controller's thread has panicked");
        }
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        let Some(worker) = self.worker.take() else { return };
        // Under the lock, so that the worker cannot miss it between looking and waiting.
        let state = lock(&self.shared.state);
        self.shared.notices.own.cancel();
        drop(state);
        self.shared.changed.notify_all();
        // A panic there has been printed already.
        let _ = worker.join();
    }
}

impl Shared {
    fn step(&self, driver: &mut Driver, reading: Reading) -> Result<Cost, Error> {
        driver.step(reading).map_err(|error| Error::of_wait(error.into(), &*self.notices))
    }

    fn work(&self) {
        while let Some(sample) = self.next_sample() {
            let Sample { y, r, applied, in_hand } = &*sample;
            let mut driver = lock(&self.driver);
            let stepped = self.step(&mut driver, Reading { y, r, applied: applied.as_deref() });
            lock(&self.state).finish_oldest(&mut driver, stepped, *in_hand);
            drop(driver);
            self.changed.notify_all();
        }
    }

    /// Waits for a sample to take. There is none once the controller is cancelled or dropped.
    fn next_sample(&self) -> Option<Arc<Sample>> {
        let is_idle = |state: &mut State| {
            (state.backlog.is_empty() || state.failure.is_some()) && !self.notices.is_cancelled()
        };
        let waited = self.changed.wait_while(lock(&self.state), is_idle);
        let state = waited.unwrap_or_else(PoisonError::into_inner);
        let oldest = state.backlog.front().filter(|_| !self.notices.is_cancelled())?;
        Some(Arc::clone(&oldest.sample))
    }
}
