//! A controller that any thread may read or close while another steps it.

use std::mem;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::error::{closed, exception, usage};
use crate::model::{Certificate, Model};
use crate::options::{Keyword, Options};
use crate::relay::{Inbox, interruptibly};

/// Stands for any longer time-out, which could overflow a clock.
const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);

/// A step takes the controller out of its slot, so that nothing else has to wait for the step.
enum Slot {
    Idle(Box<plant::Controller>),
    Stepping(plant::Statistics),
    Closed(plant::Statistics),
}

#[pyclass(frozen, module = "cipherloop._native")]
pub struct Controller {
    slot: Mutex<Slot>,
    inbox: Arc<Inbox>,
    #[pyo3(get)]
    certificate: Option<Certificate>,
}

#[pymethods]
impl Controller {
    #[staticmethod]
    fn connect(py: Python, model: &Model, options: &Options) -> PyResult<Self> {
        let connected = py.detach(|| plant::Controller::connect(&model.0, &options.library));
        Ok(Self::new(connected.map_err(exception)?, options))
    }

    #[staticmethod]
    fn site(py: Python, folder: PathBuf, options: &Options) -> PyResult<Self> {
        let connected = py.detach(|| plant::Controller::site(folder, &options.library));
        Ok(Self::new(connected.map_err(exception)?, options))
    }

    /// Returns the input, whether it was held, and whether the relay has notices.
    fn step(
        &self,
        py: Python,
        y: Vec<f64>,
        r: Option<Vec<f64>>,
        applied: Option<Vec<f64>>,
        timeout: Option<&Bound<PyAny>>,
    ) -> PyResult<(Vec<f64>, bool, bool)> {
        let timeout = timeout.map(|value| Keyword { name: "timeout", value }.seconds());
        let deadline = timeout.transpose()?.map(|timeout| Instant::now() + timeout.min(LONGEST));
        let mut controller = self.take()?;
        let (stepped, raised) = interruptibly(py, || {
            let stepped = step(&mut controller, &y, r.as_deref(), applied.as_deref(), deadline);
            self.put_back(controller);
            stepped
        });
        match raised {
            Some(exception) => Err(exception),
            None => stepped.map(|(u, held)| (u, held, self.inbox.has_notices())).map_err(exception),
        }
    }

    /// A step that is under way fails, and then closes the controller.
    fn close(&self, py: Python) {
        self.inbox.canceller.cancel();
        if let Ok(controller) = self.take() {
            py.detach(|| self.put_back(controller));
        }
    }

    #[getter]
    fn closed(&self) -> bool {
        self.inbox.canceller.is_cancelled()
    }

    #[getter]
    fn statistics(&self) -> Statistics {
        match &*self.slot() {
            Slot::Idle(controller) => controller.statistics().into(),
            Slot::Stepping(statistics) | Slot::Closed(statistics) => (*statistics).into(),
        }
    }
}

impl Controller {
    fn new(controller: plant::Controller, options: &Options) -> Self {
        Self {
            certificate: controller.certificate().cloned().map(Into::into),
            slot: Mutex::new(Slot::Idle(Box::new(controller))),
            inbox: Arc::clone(&options.inbox),
        }
    }

    fn slot(&self) -> MutexGuard<'_, Slot> {
        self.slot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> PyResult<Box<plant::Controller>> {
        let mut slot = self.slot();
        let statistics = match &*slot {
            Slot::Idle(controller) => controller.statistics(),
            Slot::Closed(_) => return Err(closed()),
            Slot::Stepping(_) => {
                return Err(usage("another step is under way; step from one thread at a time"));
            }
        };
        match mem::replace(&mut *slot, Slot::Stepping(statistics)) {
            Slot::Idle(controller) => Ok(controller),
            _ => unreachable!("the slot was idle, and is locked"),
        }
    }

    /// Drops the controller instead if it has been closed meanwhile.
    fn put_back(&self, controller: Box<plant::Controller>) {
        let mut slot = self.slot();
        *slot = match self.closed() {
            true => Slot::Closed(controller.statistics()),
            false => Slot::Idle(controller),
        };
    }
}

fn step(
    controller: &mut plant::Controller,
    y: &[f64],
    r: Option<&[f64]>,
    applied: Option<&[f64]>,
    deadline: Option<Instant>,
) -> Result<(Vec<f64>, bool), plant::Error> {
    r.map_or(Ok(()), |r| controller.set_setpoint(r))?;
    let input = match (applied, deadline) {
        (None, None) => return Ok((controller.step(y)?, false)),
        (Some(applied), None) => return Ok((controller.step_applied(y, applied)?, false)),
        (None, Some(deadline)) => controller.step_by(y, deadline)?,
        (Some(applied), Some(deadline)) => controller.step_applied_by(y, applied, deadline)?,
    };
    Ok((input.u, input.held))
}

/// Becomes a dictionary with the fields of the package's class.
#[derive(IntoPyObject)]
struct Statistics {
    steps: u64,
    backlog: usize,
    missed_deadlines: u64,
    saturated_steps: u64,
    bad_samples: u64,
    reconnects: u64,
    unusable_replies: u64,
    setup_bytes: u64,
    bytes_up: u64,
    bytes_down: u64,
    mean_latency: f64,
    max_latency: f64,
}

impl From<plant::Statistics> for Statistics {
    fn from(totals: plant::Statistics) -> Self {
        Self {
            steps: totals.steps,
            backlog: totals.backlog,
            missed_deadlines: totals.missed_deadlines,
            saturated_steps: totals.saturated_steps,
            bad_samples: totals.bad_samples,
            reconnects: totals.reconnects,
            unusable_replies: totals.unusable_replies,
            setup_bytes: totals.setup_bytes,
            bytes_up: totals.bytes_up,
            bytes_down: totals.bytes_down,
            mean_latency: totals.mean_latency().as_secs_f64(),
            max_latency: totals.max_latency.as_secs_f64(),
        }
    }
}
