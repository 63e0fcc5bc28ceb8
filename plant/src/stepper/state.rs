//! What the caller and the worker share: the backlog of samples, and what became of each.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use runtime::{Cost, Driver, Hold};

use crate::{Error, ErrorKind, Statistics};

/// A reading that outlives its call.
pub struct Sample {
    pub y: Vec<f64>,
    pub r: Vec<f64>,
    pub applied: Option<Vec<f64>>,
    pub in_hand: Instant,
}

pub struct Waiting {
    pub sample: Arc<Sample>,
    /// What the actuator got in its place, once the deadline has passed.
    pub held: Option<Vec<f64>>,
}

#[derive(Default)]
pub struct State {
    /// The oldest first, which stays here while the worker takes it. All but the newest are held.
    pub backlog: VecDeque<Waiting>,
    /// The last input that the caller was given, or is about to be.
    pub last: Vec<f64>,
    /// An error that no call has returned yet.
    pub failure: Option<Error>,
    pub held_in_a_row: u64,
    pub statistics: Statistics,
}

impl State {
    /// Notes a step whose input the actuator gets.
    pub fn answer(&mut self, driver: &Driver, cost: Cost, in_hand: Instant) {
        self.statistics.add_step(cost, in_hand.elapsed(), driver.is_saturated());
        self.last.copy_from_slice(driver.u());
        self.held_in_a_row = 0;
    }

    /// Gives up on the newest sample, and returns the input that takes the place of its own.
    pub fn hold_newest(&mut self, hold: &Hold) -> Vec<f64> {
        let newest = self.backlog.back_mut().expect("a late sample is in the backlog");
        hold.apply(&mut self.last, newest.sample.applied.as_deref().unwrap_or_default());
        self.statistics.missed_deadlines += 1;
        self.held_in_a_row += 1;
        newest.held.insert(self.last.clone()).clone()
    }

    /// A site cannot catch up, since the others give only one sample in each sample time. So it
    /// leaves out every sample that has come meanwhile, even one whose caller still waits.
    fn leave_out_backlog(&mut self, driver: &mut Driver) {
        if self.backlog.back().is_some_and(|newest| newest.held.is_none()) {
            self.hold_newest(&driver.hold());
        }
        self.backlog.clear();
        driver.correct(&self.last);
    }

    /// Notes what came of the oldest sample.
    pub fn finish_oldest(
        &mut self,
        driver: &mut Driver,
        stepped: Result<Cost, Error>,
        in_hand: Instant,
    ) {
        self.statistics.update(driver);
        let oldest = self.backlog.pop_front().expect("the sample being taken stays in the backlog");
        match (stepped, &oldest.held) {
            (Ok(cost), None) => self.answer(driver, cost, in_hand),
            (Err(error), None) => self.failure = Some(error),
            (Ok(cost), Some(held)) => {
                self.statistics.add_step(cost, in_hand.elapsed(), false);
                driver.correct(held);
                if driver.waits_for_others() {
                    self.leave_out_backlog(driver);
                }
            }
            (Err(error), Some(held)) => {
                match error.kind() {
                    ErrorKind::Usage | ErrorKind::Unsafe => driver.correct(held),
                    ErrorKind::Cloud | ErrorKind::Cancelled => self.backlog.push_front(oldest),
                }
                self.failure = Some(error.of_held_step());
            }
        }
    }
}
