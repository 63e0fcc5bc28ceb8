//! The control loop of the commands.
//!
//! A [`Run`] of some `subject` is designed, connected and executed. At each step a `rig`, `simulated` or behind the
//! `bridge`, senses; the runtime's driver computes; and the rig actuates. The step's `row` goes to
//! the `log`, the `tally` and the watch on `lateness`, which end in the `summary`.

mod bridge;
mod clock;
mod lateness;
mod lines;
mod log;
pub mod outline;
mod pace;
mod rig;
mod row;
mod simulated;
mod subject;
pub mod summary;
mod tally;
mod warnings;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use control::model::Model;
use design::sites::SealedDesign;
use design::{Choices, Design, Setting};
use keys::sites::SiteFolder;
use runtime::notifier::Notifier;
use runtime::{Driver, Reading};

use self::bridge::{Bridge, BridgeSettings};
pub use self::clock::Clock;
use self::lateness::Lateness;
use self::lines::Fields;
use self::log::StepLog;
use self::outline::Outline;
use self::pace::Pace;
use self::rig::Rig;
use self::row::Incidents;
pub use self::row::{StepRow, StepSignals, micros};
use self::simulated::Simulated;
use self::subject::Subject;
use self::summary::{Status, Summary};
pub use self::tally::Durations;
use self::tally::Tally;
use crate::background::in_background;
use crate::{Error, Options, Refresh, Scheme};

/// A step or a sample that takes this long leaves time to log each row at once.
const SLOW: Duration = Duration::from_millis(1);

/// Where `y` comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The model's plant, under the disturbance with this seed.
    Simulation { seed: u64 },
    /// Standard input.
    Bridge,
}

impl Source {
    fn setting(self, realtime: bool) -> Setting {
        match self {
            Self::Bridge => Setting::Rig,
            Self::Simulation { .. } if realtime => Setting::Rehearsal,
            Self::Simulation { .. } => Setting::Simulation,
        }
    }
}

/// A run that has been designed, and found safe.
pub struct Run<'a> {
    subject: Subject<'a>,
    pub outline: Outline,
    pub options: &'a Options,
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
    /// Of one plant, which has every channel of `model`.
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        source: Source,
        steps: u64,
        realtime: bool,
    ) -> Result<Self, Error> {
        let choices = Choices { setting: source.setting(realtime), ..options.choices.clone() };
        let mut run = Self::of(options, source, steps, realtime, || {
            let design = Arc::new(Design::new(model, &choices)?);
            Ok(Subject::Plant { model, choices, design })
        })?;
        if realtime && run.outline.refresh == Some(Refresh::Blocking.name()) {
            run.warnings.push("with --refresh blocking a step waits for each bootstrap, and misses its deadline if that outlasts a sample".into());
        }
        Ok(run)
    }

    /// Of all the sites of `model`, each with its own key and connection.
    pub fn of_all_sites(
        model: &'a Model,
        options: &'a Options,
        source: Source,
        steps: u64,
        realtime: bool,
    ) -> Result<Self, Error> {
        let choices = Choices {
            setting: source.setting(realtime),
            scheme: Scheme::Rgsw,
            ..options.choices.clone()
        };
        Self::of(options, source, steps, realtime, || {
            let design = Box::new(SealedDesign::new(model, &choices)?);
            let dir = tempfile::tempdir().map_err(|error| {
                Error::usage(format!("the sites need a temporary folder for their keys: {error}"))
            })?;
            Ok(Subject::AllSites { model, choices, design, dir })
        })
    }

    /// Of the one site whose `folder` this is, on standard input. If it `is_patient`, its first step
    /// waits for the other sites without a limit.
    pub fn of_one_site(
        folder: Arc<SiteFolder>,
        options: &'a Options,
        is_patient: bool,
        steps: u64,
        realtime: bool,
    ) -> Result<Self, Error> {
        Self::of(options, Source::Bridge, steps, realtime, || {
            Ok(Subject::OneSite { folder, is_patient })
        })
    }

    fn of(
        options: &'a Options,
        source: Source,
        steps: u64,
        realtime: bool,
        prepare: impl FnOnce() -> Result<Subject<'a>, Error> + Send,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let subject = if realtime { in_background(prepare) } else { prepare() }?;
        let (outline, warnings) = (subject.outline(), subject.warnings(options));
        Ok(Self {
            subject,
            outline,
            options,
            source,
            steps,
            realtime,
            warnings,
            setup_time: began.elapsed(),
        })
    }

    /// The model, unless this is a single site.
    pub fn model(&self) -> Option<&Model> {
        self.subject.plaintext().map(|plaintext| plaintext.model)
    }

    pub fn is_simulated(&self) -> bool {
        self.source != Source::Bridge
    }

    /// The most steps that it takes.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn connect(&mut self, notifier: &Arc<dyn Notifier>) -> Result<Driver, Error> {
        let began = Instant::now();
        let driver = self.subject.connect(self.options, notifier)?;
        self.setup_time += began.elapsed();
        Ok(driver)
    }

    /// Closes the loop. Logs go to `folder`, and are complete however the run ends.
    pub fn execute(
        &self,
        mut driver: Driver,
        folder: Option<&Path>,
        notifier: &Arc<dyn Notifier>,
        mut each_row: impl FnMut(&StepRow),
    ) -> Result<Finished, Error> {
        let Outline { sample_time, ref operating_point, .. } = self.outline;
        let mut log =
            folder.map(|folder| StepLog::create(folder, self.fields(), sample_time)).transpose()?;
        let mut rig = self.rig(&driver, notifier)?;
        let is_hurried = self.realtime && Clock::span(sample_time, 1) < SLOW;
        let at_once = rig.may_wait() && !is_hurried;
        let (mut tally, began) = (Tally::new(operating_point), Instant::now());
        let mut record = |row: &StepRow| {
            tally.add(row);
            each_row(row);
            log.as_mut().map_or(Ok(()), |log| {
                log.write(row, at_once || (row.latency > SLOW && !is_hurried))
            })
        };
        let at_rest = driver.u().to_vec();
        let mut signals =
            StepSignals { u: at_rest.clone(), twin_u: at_rest, ..StepSignals::default() };
        // A site leaves out the samples that it is late for, so it never falls behind for good.
        let outage =
            if driver.waits_for_others() { Duration::MAX } else { self.options.cloud.retry_for };
        let (mut lateness, mut rows) = (Lateness::new(outage), 0);
        let mut ended =
            close_loop(&mut driver, &mut *rig, self.steps, &mut signals, &**notifier, |row| {
                rows += 1;
                record(row)?;
                lateness.add(row, &**notifier)
            });
        for step in rows.. {
            let Some(in_hand) = rig.next_unseen(&mut signals) else { break };
            ended = ended.and(record(&StepRow::idle(step, &signals, in_hand.elapsed())));
        }
        let (elapsed, flushed) = (began.elapsed(), log.as_mut().map_or(Ok(()), StepLog::flush));

        let (status, error) = match ended.and(flushed) {
            _ if notifier.is_interrupted() => (Status::Interrupted, None),
            Ok(()) => (Status::Completed, None),
            Err(error) => (Status::Failed, Some(lateness.explain(error, rows))),
        };
        let summary = Summary {
            status,
            error: error.as_ref().map(Error::to_string),
            l2_gain: rig.l2_gain(),
            out: folder.map(|folder| folder.display().to_string()),
            ..self.summarise(&tally, &driver, elapsed)
        };
        let saved = folder.map_or(Ok(()), |folder| summary::save(&summary, folder));
        Ok(Finished { summary, latencies: tally.latency, error: error.or(saved.err()) })
    }

    fn fields(&self) -> Fields {
        let origin = &self.outline.operating_point;
        Fields {
            measurements: origin.y.len(),
            setpoints: origin.r.len(),
            inputs: origin.u.len(),
            has_applied: self.options.choices.reports_applied,
        }
    }

    fn rig<'b>(
        &'b self,
        driver: &Driver,
        notifier: &'b Arc<dyn Notifier>,
    ) -> Result<Box<dyn Rig + 'b>, Error> {
        let law = self.subject.plaintext().map(|plaintext| (plaintext.model, plaintext.program));
        match self.source {
            Source::Simulation { seed } => {
                let (model, program) = law.ok_or_else(no_plant)?;
                let plant = model.plant.as_ref().ok_or_else(no_plant)?;
                Ok(Box::new(Simulated::new(
                    model,
                    plant,
                    program,
                    seed,
                    self.realtime,
                    &**notifier,
                )))
            }
            Source::Bridge => {
                let settings = BridgeSettings {
                    fields: self.fields(),
                    passes_bad_samples: self.options.bad_samples > 0,
                    steps: self.steps,
                    pace: self
                        .realtime
                        .then(|| Pace::new(self.outline.sample_time, driver.waits_for_others())),
                };
                let law = law.filter(|(_, program)| program.is_stable_alone);
                let twin = law.map(|(model, program)| control::twin::Twin::new(model, program));
                Ok(Box::new(Bridge::open(settings, driver, twin, notifier)))
            }
        }
    }
}

/// Senses, computes and actuates, until the rig ends or has given so many `steps` of samples.
fn close_loop(
    driver: &mut Driver,
    rig: &mut dyn Rig,
    steps: u64,
    signals: &mut StepSignals,
    notifier: &dyn Notifier,
    mut record: impl FnMut(&StepRow) -> Result<(), Error>,
) -> Result<(), Error> {
    for step in (0..steps).take_while(|_| !notifier.is_interrupted()) {
        if driver.waits_for_others()
            && let Some(in_hand) = rig.leave_out(signals)?
        {
            record(&StepRow::idle(step, signals, in_hand.elapsed()))?;
            continue;
        }
        let Some(in_hand) = rig.sense(signals)? else {
            break;
        };
        let before = Incidents::of(driver);
        let cost = driver.step(Reading {
            y: &signals.y,
            r: &signals.r,
            applied: signals.applied.as_deref(),
        })?;
        let (latency, incidents) = (in_hand.elapsed(), Incidents::of(driver).since(before));
        if incidents.bad_samples > 0 {
            let Reading { y, r, applied } = driver.reading();
            (signals.y, signals.r, signals.applied) =
                (y.to_vec(), r.to_vec(), applied.map(Into::into));
        }
        rig.actuate(driver, signals);
        let saturated = driver.is_saturated() && !signals.missed;
        driver.correct(&signals.u);
        record(&StepRow { step, signals, cost, latency, saturated, incidents })?;
    }
    Ok(())
}

pub fn no_plant() -> Error {
    Error::usage(
        "the model has no [plant] to simulate; add one, or drive a real plant with `plant bridge`",
    )
}
