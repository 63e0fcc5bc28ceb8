//! Closes the loop of a run that has been connected, and records each step.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use control::twin::Twin;
use runtime::notifier::Notifier;
use runtime::{Driver, Reading};

use super::bridge::{Bridge, BridgeSettings};
use super::clock::Clock;
use super::lateness::Lateness;
use super::lines::Fields;
use super::log::StepLog;
use super::outline::Outline;
use super::pace::Pace;
use super::rig::Rig;
use super::row::{Incidents, StepRow, StepSignals};
use super::simulated::Simulated;
use super::summary::{self, Status, Summary};
use super::tally::{Durations, Tally};
use super::{Run, Source, no_plant};
use crate::Error;

/// A step or a sample that takes this long leaves time to log each row at once.
const SLOW: Duration = Duration::from_millis(1);

/// A run that began, and the error that ended it early, if any.
pub struct Finished {
    pub summary: Summary,
    pub latencies: Durations,
    pub error: Option<Error>,
}

impl Run<'_> {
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
        let is_hurried = self.samples.realtime && Clock::span(sample_time, 1) < SLOW;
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
        let mut ended = close_loop(
            &mut driver,
            &mut *rig,
            self.samples.steps,
            &mut signals,
            &**notifier,
            |row| {
                rows += 1;
                record(row)?;
                lateness.add(row, &**notifier)
            },
        );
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
        match self.samples.source {
            Source::Simulation { seed } => {
                let (model, program) = law.ok_or_else(no_plant)?;
                let plant = model.plant.as_ref().ok_or_else(no_plant)?;
                Ok(Box::new(Simulated::new(
                    model,
                    plant,
                    program,
                    seed,
                    self.samples.realtime,
                    &**notifier,
                )))
            }
            Source::Bridge => {
                let settings = BridgeSettings {
                    fields: self.fields(),
                    passes_bad_samples: self.options.bad_samples > 0,
                    steps: self.samples.steps,
                    pace: self
                        .samples
                        .realtime
                        .then(|| Pace::new(self.outline.sample_time, driver.waits_for_others())),
                };
                let law = law.filter(|(_, program)| program.is_stable_alone);
                let twin = law.map(|(model, program)| Twin::new(model, program));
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
