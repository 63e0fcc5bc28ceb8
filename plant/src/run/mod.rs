//! The control loop of the commands.
//!
//! A [`Run`] of some `subject` is designed and connected here, and `execute` closes its loop. At
//! each step a `rig`, `simulated` or behind the `bridge`, senses; the runtime's driver computes; and
//! the rig actuates. The step's `row` goes to the `log`, the `tally` and the watch on `lateness`,
//! which end in the `summary`.

mod bridge;
mod clock;
mod execute;
mod lateness;
mod lines;
mod log;
pub mod outline;
mod pace;
mod rig;
pub mod row;
mod simulated;
mod subject;
pub mod summary;
mod tally;
mod warnings;

use std::sync::Arc;
use std::time::{Duration, Instant};

use control::model::Model;
use design::sites::SealedDesign;
use design::{Choices, Design, Setting};
use keys::sites::SiteFolder;
use runtime::Driver;
use runtime::notifier::Notifier;

pub use self::clock::Clock;
pub use self::execute::Finished;
use self::outline::Outline;
use self::subject::Subject;
pub use self::tally::Durations;
use crate::background::in_background;
use crate::{Error, Options, Refresh};

/// Where `y` comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The model's plant, under the disturbance with this seed.
    Simulation { seed: u64 },
    /// Standard input.
    Bridge,
}

/// Where a run's samples come from, how many it takes, and at what pace.
#[derive(Clone, Copy, Debug)]
pub struct Samples {
    pub source: Source,
    /// The most that it takes.
    pub steps: u64,
    pub realtime: bool,
}

impl Samples {
    pub fn are_simulated(self) -> bool {
        self.source != Source::Bridge
    }

    /// Those of `options`, for the setting that these samples make.
    fn choices(self, options: &Options) -> Choices {
        let setting = match self.source {
            Source::Bridge => Setting::Rig,
            Source::Simulation { .. } if self.realtime => Setting::Rehearsal,
            Source::Simulation { .. } => Setting::Simulation,
        };
        Choices { setting, ..options.choices.clone() }
    }
}

/// A run that has been designed, and found safe.
pub struct Run<'a> {
    subject: Subject<'a>,
    pub outline: Outline,
    pub options: &'a Options,
    pub samples: Samples,
    pub warnings: Vec<String>,
    setup_time: Duration,
}

impl<'a> Run<'a> {
    /// Of one plant, which has every channel of `model`.
    pub fn new(model: &'a Model, options: &'a Options, samples: Samples) -> Result<Self, Error> {
        let choices = samples.choices(options);
        let mut run = Self::of(options, samples, || {
            let design = Arc::new(Design::new(model, &choices)?);
            Ok(Subject::Plant { model, choices, design })
        })?;
        if samples.realtime && run.outline.refresh == Some(Refresh::Blocking.name()) {
            run.warnings.push("with --refresh blocking a step waits for each bootstrap, and misses its deadline if that outlasts a sample".into());
        }
        Ok(run)
    }

    /// Of all the sites of `model`, each with its own key and connection. The `options` must name RGSW.
    pub fn of_all_sites(
        model: &'a Model,
        options: &'a Options,
        samples: Samples,
    ) -> Result<Self, Error> {
        let choices = samples.choices(options);
        Self::of(options, samples, || {
            let design = Box::new(SealedDesign::new(model, &choices)?);
            let dir = tempfile::tempdir().map_err(|error| {
                Error::usage(format!("the sites need a temporary folder for their keys: {error}"))
            })?;
            Ok(Subject::AllSites { model, choices, design, dir })
        })
    }

    /// Of the one site whose `folder` this is. If it `is_patient`, its first step
    /// waits for the other sites without a limit.
    pub fn of_one_site(
        folder: Arc<SiteFolder>,
        options: &'a Options,
        is_patient: bool,
        samples: Samples,
    ) -> Result<Self, Error> {
        Self::of(options, samples, || Ok(Subject::OneSite { folder, is_patient }))
    }

    fn of(
        options: &'a Options,
        samples: Samples,
        prepare: impl FnOnce() -> Result<Subject<'a>, Error> + Send,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let subject = if samples.realtime { in_background(prepare) } else { prepare() }?;
        let (outline, warnings) = (subject.outline(), subject.warnings(options));
        Ok(Self { subject, outline, options, samples, warnings, setup_time: began.elapsed() })
    }

    /// The model, unless this is a single site.
    pub fn model(&self) -> Option<&Model> {
        self.subject.plaintext().map(|plaintext| plaintext.model)
    }

    pub fn connect(&mut self, notifier: &Arc<dyn Notifier>) -> Result<Driver, Error> {
        let began = Instant::now();
        let driver = self.subject.connect(self.options, notifier)?;
        self.setup_time += began.elapsed();
        Ok(driver)
    }
}

pub fn no_plant() -> Error {
    Error::usage(
        "the model has no [plant] to simulate; add one, or drive a real plant with `plant bridge`",
    )
}
