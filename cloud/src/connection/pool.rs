//! A thread for each core that answers the light steps of a crowd of plants.
//!
//! Waking one of thousands of threads costs more than a streamed step does. So in a crowd, a
//! plant's thread lends its connection to a worker, and sleeps. The worker never waits for a plant:
//! it hands back one that turns heavy, brisk or silent, does not read its replies, or ends.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use link::Watch;
use protocol::{Cause, Refusal};

use super::steps::{Next, Steps};
use crate::capacity::Capacity;
use crate::load::{Load, Meter};
use crate::shared::Shared;

/// With fewer plants than this, each is served soonest by its own thread.
const CROWD: usize = 128;
/// How often a worker looks for plants that need their own thread's attention.
const INSPECTION: Duration = Duration::from_millis(250);

pub struct Pool {
    /// Empty where the system cannot watch many links.
    workers: Vec<Worker>,
}

struct Worker {
    watch: Watch,
    inbox: Mutex<Inbox>,
}

#[derive(Default)]
struct Inbox {
    /// Plants that are being watched already, and that the worker has yet to take.
    loans: Vec<Loan>,
    /// A worker has a thread only while it has plants.
    has_thread: bool,
}

struct Loan {
    steps: Box<Steps>,
    lender: Sender<(Box<Steps>, Next)>,
}

impl Pool {
    pub fn new(cores: usize) -> Self {
        let worker = |_| Some(Worker { watch: Watch::new().ok()?, inbox: Mutex::default() });
        Self { workers: (0..cores).map_while(worker).collect() }
    }

    pub fn is_needed(&self, capacity: &Capacity) -> bool {
        !self.workers.is_empty() && capacity.used().controllers >= CROWD
    }

    /// Has a worker serve a plant whose requests are all answered, and waits until it comes back.
    pub fn lend(&self, steps: Box<Steps>, shared: &Arc<Shared>) -> (Box<Steps>, Next) {
        let index = steps.number() as usize % self.workers.len();
        let (worker, (lender, returned)) = (&self.workers[index], channel());
        let mut inbox = worker.inbox();
        if !inbox.has_thread {
            let shared = Arc::clone(shared);
            let work = move || shared.pool.workers[index].work(&shared.load);
            inbox.has_thread = thread::Builder::new().name("pool".into()).spawn(work).is_ok();
        }
        if !inbox.has_thread || worker.watch.add(steps.link(), steps.number()).is_err() {
            return (steps, Next::OwnThread);
        }
        inbox.loans.push(Loan { steps, lender });
        drop(inbox);
        returned.recv().expect("a worker hands every plant back")
    }
}

impl Worker {
    fn work(&self, load: &Load) {
        let (mut loans, mut ready) = (HashMap::new(), Vec::new());
        let (mut inspected, mut meter) = (Instant::now(), Meter::start(Instant::now()));
        loop {
            let has_failed = self.watch.wait(INSPECTION, &mut ready).is_err();
            let mut inbox = self.inbox();
            loans.extend(inbox.loans.drain(..).map(|loan| (loan.steps.number(), loan)));
            if loans.is_empty() {
                inbox.has_thread = false;
                return;
            }
            drop(inbox);

            for &number in &ready {
                if let Entry::Occupied(mut loan) = loans.entry(number) {
                    match answer(&mut loan.get_mut().steps) {
                        Next::Pool => {}
                        next => self.hand_back(loan.remove(), next),
                    }
                }
            }
            let now = Instant::now();
            meter.report(load, now);
            if has_failed || now - inspected >= INSPECTION {
                inspected = now;
                let leaving =
                    loans.extract_if(|_, loan| has_failed || loan.steps.needs_attention(now));
                leaving.for_each(|(_, loan)| self.hand_back(loan, Next::OwnThread));
            }
        }
    }

    fn hand_back(&self, Loan { steps, lender }: Loan, next: Next) {
        self.watch.remove(steps.link());
        // The lender waits for nothing else, so it is there.
        let _ = lender.send((steps, next));
    }

    fn inbox(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A panic ends one plant's connection, as it does on that plant's own thread.
fn answer(steps: &mut Steps) -> Next {
    catch_unwind(AssertUnwindSafe(|| steps.answer_arrivals())).unwrap_or_else(|_| {
        Next::End(Err(Refusal::new(Cause::Busy, "the cloud failed at this step").into()))
    })
}
