//! `plant compare`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::PossibleValuesParser;
use control::gate;
use control::model::Model;
use design::{Choices, support};
use runtime::notifier::Notifier;
use serde::Serialize;

use super::flags::{Flags, one_of};
use super::terminal::Terminal;
use super::{folder, text};
use crate::report::skipped::{self, Skipped};
use crate::report::verdict::Verdict;
use crate::report::{Report, RunRecord, Trace, gains};
use crate::run::summary::{self, FORMAT_VERSION, Summary};
use crate::run::{Finished, Run, no_plant};
use crate::units::count;
use crate::{Error, ErrorKind, Options, Scheme, Variant};

#[derive(clap::Args)]
pub struct Args {
    /// Only these variants, separated by commas [default: all]
    #[arg(long, value_delimiter = ',', value_parser = one_of(Variant::ALL, Variant::name))]
    variant: Vec<Variant>,
    /// The encryption schemes, separated by commas
    #[arg(long, value_delimiter = ',', default_value = "ckks", value_parser = PossibleValuesParser::new(Scheme::ALL.iter().map(|scheme| scheme.name()).chain(["all"])))]
    scheme: Vec<String>,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Serialize)]
struct Comparison<'a> {
    format_version: u32,
    runs: Vec<&'a Summary>,
    skipped: &'a [Skipped],
    recommended: Option<&'a Verdict>,
    /// Why nothing is recommended, if so.
    not_recommended: Option<&'a str>,
    out: String,
    report: Option<String>,
}

struct Comparing<'a> {
    model: &'a Model,
    flags: &'a Flags,
    terminal: Arc<Terminal>,
    /// Made when the first run begins.
    folder: Option<PathBuf>,
    /// The warnings that every run has.
    notes: Vec<String>,
    records: Vec<RunRecord>,
    skipped: Vec<Skipped>,
}

pub fn run(args: &Args) -> Result<(), Error> {
    let (flags, model) = (&args.flags, args.flags.model()?);
    model.plant.as_ref().ok_or_else(no_plant)?;
    let shared = flags.options(&model);
    support::check_numbers(&shared.choices)?;
    let mut comparing = Comparing {
        model: &model,
        flags,
        terminal: flags.terminal(),
        folder: None,
        notes: gate::notes(&model),
        records: Vec::new(),
        skipped: Vec::new(),
    };

    let schemes = Scheme::ALL
        .iter()
        .filter(|scheme| args.scheme.iter().any(|name| name == "all" || name == scheme.name()));
    let variants = Vec::from_iter(
        Variant::ALL
            .iter()
            .filter(|variant| args.variant.is_empty() || args.variant.contains(variant)),
    );
    let mut failure = None;
    for (&scheme, &variant) in
        schemes.flat_map(|scheme| variants.iter().map(move |variant| (scheme, *variant)))
    {
        let poles = support::integer_form(variant)
            .map(|_| shared.choices.poles.clone())
            .unwrap_or_default();
        let outcome = comparing.run(&shared.clone().variant(variant).scheme(scheme).poles(poles));
        if comparing.terminal.is_interrupted() {
            break;
        }
        // A signal that left its range stops only its own variant.
        if let Err(error) = outcome
            && failure.insert(error).kind() != ErrorKind::Unsafe
        {
            break;
        }
    }
    comparing.finish(shared.choices.period, failure)
}

impl Comparing<'_> {
    fn run(&mut self, options: &Options) -> Result<(), Error> {
        let (flags, Choices { variant, scheme, .. }) = (self.flags, options.choices.clone());
        let notifier: Arc<dyn Notifier> = self.terminal.clone();
        let progress = self.terminal.begin(format!("{variant} on {scheme}"));
        let mut run = match Run::new(self.model, options, flags.simulated()) {
            Ok(run) => run,
            Err(error) => {
                let (variant, scheme) = (variant.name(), scheme.name());
                self.skipped.push(Skipped {
                    variant,
                    scheme,
                    reason: error.to_string(),
                    kind: error.kind(),
                });
                return Ok(());
            }
        };
        let controller = run.connect(&notifier)?;
        let parent = self
            .folder
            .take()
            .map_or_else(|| folder::create(flags.run.out.as_deref(), "compare"), Ok)?;
        let own = folder::create(
            Some(&self.folder.insert(parent).join(format!("{variant}-{scheme}"))),
            "",
        )?;
        progress.begin_steps(run.samples.steps);
        let mut trace = Trace::new(&run.outline);
        let Finished { summary, latencies, error } =
            run.execute(controller, Some(&own), &notifier, |row| {
                trace.add(row);
                progress.step();
            })?;
        // What holds under every variant is said once.
        for warning in &summary.warnings {
            if !self.notes.contains(warning) {
                notifier.warn(&format!("{variant} on {scheme}: {warning}"));
            } else if self.records.is_empty() {
                notifier.warn(warning);
            }
        }
        self.records.push(RunRecord { summary, latencies, trace });
        error.map_or(Ok(()), Err)
    }

    fn finish(mut self, period: usize, failure: Option<Error>) -> Result<(), Error> {
        let Some(folder) = &self.folder else {
            return failure.or_else(|| self.nothing_ran()).map_or(Ok(()), Err);
        };
        let recommended = Verdict::of(self.model, &self.summaries());
        let report = Report {
            model: self.model,
            records: &self.records,
            skipped: &self.skipped,
            verdict: Some(recommended.as_ref().map_err(|why| *why)),
            period,
            cut_short: self.cut_short(failure.as_ref()),
        };
        let report = report.write(folder).and_then(|path| {
            self.records.iter_mut().try_for_each(|record| record.link(&path))?;
            Ok(path.display().to_string())
        });
        let result = Comparison {
            format_version: FORMAT_VERSION,
            runs: self.summaries(),
            skipped: &self.skipped,
            recommended: recommended.as_ref().ok(),
            not_recommended: recommended.as_ref().err().copied(),
            out: folder.display().to_string(),
            report: report.clone().ok(),
        };
        summary::save(&result, folder)?;
        let text =
            if self.flags.run.json { summary::to_json(&result) } else { self.in_words(&result) };
        self.flags.print(&text);
        failure.or(report.err()).map_or(Ok(()), Err)
    }

    fn summaries(&self) -> Vec<&Summary> {
        Vec::from_iter(self.records.iter().map(|record| &record.summary))
    }

    /// Why later variants may be missing.
    fn cut_short(&self, failure: Option<&Error>) -> Option<String> {
        if self.terminal.is_interrupted() {
            return Some("The comparison was interrupted, so later variants did not run.".into());
        }
        let failure = failure.filter(|error| error.kind() != ErrorKind::Unsafe)?;
        Some(format!("The comparison ended early: {failure}"))
    }

    fn in_words(&self, result: &Comparison) -> String {
        let (name, steps) = (console::escape_line(&self.model.name), self.flags.simulated().steps);
        let mut parts =
            vec![format!("{name}, {}\n", count(steps, "step")), text::comparison(&result.runs)];
        parts.extend(result.recommended.iter().map(
            |Verdict { variant, scheme, reason, .. }| {
                text::wrapped(&format!("recommended: {variant} on {scheme}. {reason}"))
            },
        ));
        parts.extend(
            result.not_recommended.map(|why| text::wrapped(&format!("recommended: none. {why}"))),
        );
        let caveat = gains::caveat(self.model, result.runs.iter().copied());
        parts.extend(caveat.map(|caveat| text::wrapped(&caveat)));
        let skipped = skipped::grouped(result.skipped).into_iter();
        parts.push(String::from_iter(
            skipped.map(|(what, reason)| text::wrapped(&format!("skipped {what}: {reason}"))),
        ));
        let report =
            result.report.as_ref().map_or(String::new(), |path| format!("report: {path}\n"));
        parts.push(format!("logs:   {}\n{report}", result.out));
        parts.retain(|part| !part.is_empty());
        parts.join("\n")
    }

    /// The gravest reason for which every variant was skipped.
    fn nothing_ran(&self) -> Option<Error> {
        let skipped = &self.skipped;
        match skipped.iter().find(|skipped| skipped.kind == ErrorKind::Unsafe) {
            _ if self.terminal.is_interrupted() => None,
            Some(skipped) => {
                Some(Error::unsafe_(format!("no variant can run: {}", skipped.reason)))
            }
            None => skipped.first().map(|skipped| Error::usage(&skipped.reason)),
        }
    }
}
