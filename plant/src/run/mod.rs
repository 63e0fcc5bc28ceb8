//! The control loop: sense, step, actuate, log.

mod bridge;
mod clock;
mod lateness;
mod lines;
mod log;
mod rig;
mod simulated;
pub mod summary;
mod tally;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use control::model::Model;

use self::bridge::Bridge;
pub use self::clock::Clock;
use self::lateness::Lateness;
use self::log::StepLog;
use self::rig::Rig;
pub use self::rig::StepSignals;
use self::simulated::Simulated;
use self::summary::{Status, Summary};
pub use self::tally::Durations;
use self::tally::Tally;
use crate::background::in_background;
use crate::{Controller, Error, Options, Refresh};
use design::{Choices, Design};
use runtime::Cost;
use runtime::notifier::Notifier;

/// A step that takes this long is logged at once.
const SLOW: Duration = Duration::from_millis(1);

/// One finished step.
pub struct StepRow<'a> {
    pub step: u64,
    pub signals: &'a StepSignals,
    pub cost: Cost,
    /// From `y` in hand to `u` in hand.
    pub latency: Duration,
    /// How many new connections it took.
    pub reconnects: u64,
}

impl StepRow<'_> {
    /// The time spent on the network and in the cloud.
    pub fn wait(&self) -> Duration {
        self.latency.saturating_sub(self.cost.encrypt + self.cost.decrypt)
    }
}

pub fn micros(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e3
}

/// Where `y` comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The model's plant, under the disturbance with this seed.
    Simulation { seed: u64 },
    /// Standard input.
    Bridge,
}

/// A run that has been designed, and found safe.
pub struct Run<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    pub design: Arc<Design>,
    source: Source,
    steps: u64,
    realtime: bool,
    pub warnings: Vec<String>,
    setup_time: Duration,
}

/// A run that began, and the error that ended it early, if any.
pub struct Finished {
    pub summary: Summary,
    pub latencies: Durations,
    pub error: Option<Error>,
}

impl<'a> Run<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        source: Source,
        steps: u64,
        realtime: bool,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        // A run in real time rehearses a rig, and its loop is open whenever it is late.
        let simulated = source != Source::Bridge && !realtime;
        let derive = || Design::new(model, &Choices { simulated, ..options.choices.clone() });
        let design = Arc::new(if realtime { in_background(derive) } else { derive() }?);
        let mut warnings = design.clearance.warnings.clone();
        if realtime && design.refresh == Some(Refresh::Blocking) {
            warnings.push("with --refresh blocking a step waits for each bootstrap, and misses its deadline if that outlasts a sample".into());
        }
        Ok(Self {
            model,
            options,
            design,
            source,
            steps,
            realtime,
            warnings,
            setup_time: began.elapsed(),
        })
    }

    pub fn connect(&mut self, notifier: &Arc<dyn Notifier>) -> Result<Controller, Error> {
        let began = Instant::now();
        let controller = Controller::with_design(self.model, &self.design, self.options, notifier)?;
        self.setup_time += began.elapsed();
        Ok(controller)
    }

    /// Closes the loop. Logs go to `folder`, and are complete however the run ends.
    pub fn execute(
        &self,
        mut controller: Controller,
        folder: Option<&Path>,
        notifier: &Arc<dyn Notifier>,
        mut each_row: impl FnMut(&StepRow),
    ) -> Result<Finished, Error> {
        let (model, program) = (self.model, &self.design.program);
        let mut log = folder
            .map(|folder| StepLog::create(folder, &program.wiring, model.sample_time))
            .transpose()?;
        let mut rig: Box<dyn Rig> = match (self.source, &model.plant) {
            (Source::Simulation { seed }, Some(plant)) => {
                Box::new(Simulated::new(model, plant, program, seed, self.realtime, &**notifier))
            }
            (Source::Simulation { .. }, None) => return Err(no_plant()),
            (Source::Bridge, _) => {
                Box::new(Bridge::open(model, program, self.steps, self.realtime, notifier))
            }
        };
        let (mut tally, began, may_wait) = (Tally::new(), Instant::now(), rig.may_wait());
        let mut record = |row: &StepRow| {
            tally.add(row);
            each_row(row);
            log.as_mut().map_or(Ok(()), |log| log.write(row, may_wait || row.latency > SLOW))
        };
        let at_rest = vec![0.0; program.wiring.inputs];
        let mut signals =
            StepSignals { u: at_rest.clone(), twin_u: at_rest, ..StepSignals::default() };
        let mut ended =
            self.repeat(&mut controller, &mut *rig, &mut signals, &**notifier, &mut record);
        for step in controller.verifier.memory().step.. {
            let Some(in_hand) = rig.wind_up(&mut signals) else { break };
            let (cost, latency) = (Cost::default(), in_hand.elapsed());
            ended = ended.and(record(&StepRow {
                step,
                signals: &signals,
                cost,
                latency,
                reconnects: 0,
            }));
        }
        let (elapsed, flushed) = (began.elapsed(), log.as_mut().map_or(Ok(()), StepLog::flush));
        let (status, error) = match ended.and(flushed) {
            _ if notifier.is_interrupted() => (Status::Interrupted, None),
            Ok(()) => (Status::Completed, None),
            Err(error) => (Status::Failed, Some(error)),
        };
        let summary = Summary {
            status,
            error: error.as_ref().map(Error::to_string),
            l2_gain: rig.l2_gain(),
            out: folder.map(|folder| folder.display().to_string()),
            ..self.summarise(&tally, &controller, elapsed)
        };
        let saved = folder.map_or(Ok(()), |folder| summary::save(&summary, folder));
        Ok(Finished { summary, latencies: tally.latency, error: error.or(saved.err()) })
    }

    fn repeat(
        &self,
        controller: &mut Controller,
        rig: &mut dyn Rig,
        signals: &mut StepSignals,
        notifier: &dyn Notifier,
        mut record: impl FnMut(&StepRow) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut lateness = Lateness::new(self.options.cloud.retry_for);
        for step in (0..self.steps).take_while(|_| !notifier.is_interrupted()) {
            let Some(in_hand) = rig.sense(signals)? else {
                break;
            };
            let reconnects = controller.client.reconnects;
            controller.set_setpoint(&signals.r)?;
            let cost =
                controller.advance(&signals.y).map_err(|error| lateness.explain(error, step))?;
            let latency = in_hand.elapsed();
            rig.actuate(&controller.verifier, signals);
            let reconnects = controller.client.reconnects - reconnects;
            let row = StepRow { step, signals, cost, latency, reconnects };
            record(&row)?;
            lateness.add(&row, notifier)?;
        }
        Ok(())
    }
}

pub fn no_plant() -> Error {
    Error::usage(
        "the model has no [plant] to simulate; add one, or drive a real plant with `plant bridge`",
    )
}
