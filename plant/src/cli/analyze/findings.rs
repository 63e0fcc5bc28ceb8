//! Everything that `analyze` finds out, before it is put into words or JSON.

use std::thread::{self, ScopedJoinHandle};

use control::certificate::{Approach, Effort, Index, Loop, Outcome, Row, Saturation, Sweep};
use control::model::{Model, Plant};
use control::scaling::{self, Conversion, ScalingError};
use control::variant::Variant;
use control::{Matrix, gate};

use super::args::Args;

/// What is known of one approach.
pub(super) struct Finding {
    pub key: &'static str,
    pub label: &'static str,
    pub theorem: u8,
    pub gain: Outcome,
    pub simulated_gain: Option<f64>,
    /// The verdict on the user's own index, if there is one.
    pub index: Option<Outcome>,
    /// For bootstrapping: the largest sector that is certified stable.
    pub tolerated_sector: Option<f64>,
    pub sweep: Option<Sweep>,
}

pub(super) struct Findings<'a> {
    pub model: &'a Model,
    pub args: &'a Args,
    /// The approaches that apply to every model.
    pub approaches: Vec<Finding>,
    /// The converted loop, for a model that `integer-scaling` can run.
    pub scaled: Option<(Conversion, Finding)>,
    /// The largest `delay_steps` that the loop survives.
    pub largest_delay: Option<usize>,
    /// For a model with limits.
    pub saturation: Option<Saturation>,
    /// What the numbers do not say, a sentence each.
    pub notes: Vec<String>,
}

impl Finding {
    /// The sweep compares with the `nominal` gain.
    fn new(row: &Row, index: Option<&Index>, args: &Args, nominal: Option<f64>) -> Self {
        let subject = &row.subject;
        // The robust test of the reset would repeat the sweep of the exact one.
        let swept = !matches!(subject.approach, Approach::Nominal | Approach::ResetRobust);
        Self {
            key: row.key,
            label: row.label,
            theorem: row.theorem,
            gain: subject.gain(Effort::Full),
            simulated_gain: subject.simulated_gain(args.steps, args.seed),
            index: index.map(|index| subject.meets(index, Effort::Full)),
            tolerated_sector: subject.tolerated_sector(),
            sweep: (swept && args.sweep != Some(0)).then(|| subject.sweep(nominal, args.sweep)),
        }
    }
}

fn joined<T>(worker: ScopedJoinHandle<T>) -> T {
    worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl<'a> Findings<'a> {
    pub fn new(model: &'a Model, plant: &Plant, index: Option<&Index>, args: &'a Args) -> Self {
        let nominal = Loop::nominal(plant, &model.controller);
        let rows = nominal.table(args.period, args.sector);
        let mut findings = thread::scope(|scope| {
            let largest_delay = scope.spawn(|| gate::largest_delay(model));
            let saturation = scope.spawn(|| Saturation::of(model, Effort::Full));
            let first = Finding::new(&rows[0], index, args, None);
            let gain = first.gain.gain();
            let others = Vec::from_iter(
                rows[1..]
                    .iter()
                    .map(|row| scope.spawn(move || Finding::new(row, index, args, gain))),
            );
            Self {
                model,
                args,
                approaches: [first].into_iter().chain(others.into_iter().map(joined)).collect(),
                scaled: None,
                largest_delay: joined(largest_delay),
                saturation: joined(saturation),
                notes: gate::notes(model),
            }
        });
        if nominal.is_stable() {
            for variant in [Variant::Reencrypt, Variant::Reset, Variant::Fir] {
                findings.notes.extend(gate::cautions(model, variant, args.period));
            }
            findings.add_conversion(model, plant, index);
        } else if let Err(rejection) = gate::check(model, Variant::Reencrypt, args.period) {
            findings.notes.push(rejection.to_string());
            if findings.all().any(|finding| finding.gain.certificate().is_some()) {
                let note =
                    "a row that is certified all the same runs another controller, and is no cure";
                findings.notes.push(note.into());
            }
        }
        let doubts = findings.doubts();
        findings.notes.extend(doubts);
        findings
    }

    /// `Baw`, for a model with limits.
    pub fn anti_windup(&self) -> Option<&Matrix> {
        self.model.actuator.as_ref().map(|_| &self.model.anti_windup)
    }

    /// Every line of the table.
    pub fn all(&self) -> impl Iterator<Item = &Finding> {
        (self.approaches.iter()).chain(self.scaled.iter().map(|(_, finding)| finding))
    }

    fn add_conversion(&mut self, model: &Model, plant: &Plant, index: Option<&Index>) {
        match scaling::convert(model) {
            Ok(conversion) => {
                let row = Row {
                    key: "integer_scaling",
                    label: Variant::IntegerScaling.name(),
                    theorem: 1,
                    subject: Loop::nominal(plant, &conversion.controller),
                };
                let finding = Finding::new(&row, index, self.args, None);
                self.scaled = Some((conversion, finding));
                (self.notes).extend(gate::cautions(model, Variant::IntegerScaling, 1));
            }
            Err(error @ ScalingError::NotFound(_)) => {
                self.notes.push(format!("integer-scaling: {error}"));
            }
            Err(_) => {}
        }
    }

    /// Why each undecided entry is undecided.
    fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        for finding in self.all() {
            let label = finding.label;
            if let Outcome::Undecided(doubt) = finding.gain {
                doubts.push(format!("{label}: {doubt}"));
            } else if let Some(Outcome::Undecided(doubt)) = finding.index {
                doubts.push(format!("{label}, your index: {doubt}"));
            }
        }
        doubts
    }
}
