//! `plant run` and `plant bridge`, and what `plant site` has in common with them.

use std::path::Path;
use std::sync::Arc;

use control::model::Model;
use runtime::CloudOptions;
use runtime::notifier::Notifier;

use super::flags::{Flags, LoopFlags, one_of};
use super::terminal::{Progress, Terminal};
use super::{folder, tell, text};
use crate::report::{Report, RunRecord, Trace, gains};
use crate::run::summary::to_json;
use crate::run::{Finished, Run, no_plant};
use crate::{Error, Options, Scheme, Variant};

#[derive(clap::Args)]
pub struct Args {
    /// How the controller's state is kept going
    #[arg(long, value_parser = one_of(Variant::ALL, Variant::name), default_value_t = Options::new().choices.variant)]
    variant: Variant,
    /// The encryption scheme [default: ckks]
    #[arg(long, value_parser = one_of(Scheme::ALL, Scheme::name))]
    scheme: Option<Scheme>,
    #[command(flatten)]
    pub flags: Flags,
}

/// What a rig's lines may hold.
#[derive(clap::Args)]
pub struct RigFlags {
    /// Each line ends with the input that the rig really applied last
    #[arg(long, help_heading = "Rig")]
    applied: bool,
    /// Replace a NaN, an infinity or a value out of range by its channel's last good one, up to N times in a row
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        allow_negative_numbers = true,
        help_heading = "Rig"
    )]
    bad_samples: u32,
}

#[derive(clap::Args)]
pub struct BridgeArgs {
    #[command(flatten)]
    run: Args,
    #[command(flatten)]
    rig: RigFlags,
}

#[derive(clap::Args)]
pub struct SimulateArgs {
    #[command(flatten)]
    pub run: Args,
    /// Seal the controller, and give each of the model's sites a key and a connection of its own, on rgsw
    #[arg(long)]
    sites: bool,
}

impl Args {
    fn options(&self, model: &Model) -> Options {
        let options = self.flags.options(model).variant(self.variant);
        let scheme = self.scheme.unwrap_or(options.choices.scheme);
        options.scheme(scheme)
    }
}

impl RigFlags {
    pub fn apply(&self, mut options: Options) -> Options {
        options.choices.reports_applied = self.applied;
        options.bad_samples(self.bad_samples)
    }
}

pub fn simulate(&SimulateArgs { run: ref args, sites }: &SimulateArgs) -> Result<(), Error> {
    let (flags, model) = (&args.flags, args.flags.model()?);
    model.plant.as_ref().ok_or_else(no_plant)?;
    let mut options = args.options(&model);
    if sites {
        check_for_sites(args.scheme, &options.cloud)?;
        options = options.scheme(Scheme::Rgsw);
    }
    let terminal = flags.terminal();
    let progress = terminal.begin(format!("{} on {}", args.variant, options.choices.scheme));
    let design = if sites { Run::of_all_sites } else { Run::new };
    let run = design(&model, &options, flags.simulated())?;
    run_and_report(run, &flags.run, &terminal, progress, |text| flags.print(text))
}

pub fn bridge(BridgeArgs { run: args, rig }: &BridgeArgs) -> Result<(), Error> {
    let (flags, model) = (&args.flags, args.flags.model()?);
    let (options, terminal) = (rig.apply(args.options(&model)), flags.terminal());
    let progress = terminal.begin(format!("{} on {}", args.variant, options.choices.scheme));
    let run = Run::new(&model, &options, flags.run.bridged())?;
    run_and_report(run, &flags.run, &terminal, progress, |text| flags.print(text))
}

fn check_for_sites(scheme: Option<Scheme>, cloud: &CloudOptions) -> Result<(), Error> {
    if let Some(scheme) = scheme.filter(|scheme| *scheme != Scheme::Rgsw) {
        return Err(Error::usage(format!(
            "sites run on rgsw, and not on {scheme}; leave --scheme out"
        )));
    }
    if !cloud.clouds.is_empty() || cloud.keys.is_some() || cloud.save_key.is_some() {
        return Err(Error::usage(
            "--sites seals the controller for this run alone, in a cloud of its own, so it takes no --cloud, --keys or \
             --save-key; for another cloud, use `plant seal` and `plant site`",
        ));
    }
    Ok(())
}

/// Connects, closes the loop, writes the logs and the report, and gives the summary: that of a
/// simulation to `print`, and any other to standard error.
pub fn run_and_report(
    mut run: Run,
    flags: &LoopFlags,
    terminal: &Arc<Terminal>,
    progress: Progress,
    print: impl FnOnce(&str),
) -> Result<(), Error> {
    let (notifier, simulated): (Arc<dyn Notifier>, _) =
        (terminal.clone(), run.samples.are_simulated());
    run.warnings.iter().for_each(|warning| notifier.warn(warning));
    let driver = match run.connect(&notifier) {
        Err(_) if notifier.is_interrupted() => return Ok(()),
        connected => connected?,
    };
    let folder = (simulated || flags.out.is_some())
        .then(|| folder::create(flags.out.as_deref(), run.outline.variant))
        .transpose()?;
    // A bridge's lines may be typed on the same terminal.
    let progress =
        simulated.then_some(progress).inspect(|progress| progress.begin_steps(run.samples.steps));
    let mut trace = Trace::new(&run.outline);
    let Finished { summary, latencies, error } =
        run.execute(driver, folder.as_deref(), &notifier, |row| {
            trace.add(row);
            progress.iter().for_each(|progress| progress.step());
        })?;
    drop(progress);

    summary.warnings[run.warnings.len()..].iter().for_each(|warning| notifier.warn(warning));
    let mut record = RunRecord { summary, latencies, trace };
    let reported = folder.as_ref().map_or(Ok(()), |folder| report(&run, &mut record, folder));
    let summary = record.summary;
    if let Some(error) = error.or(reported.err()) {
        if let Some(folder) = &summary.out {
            let report =
                summary.report.map_or(String::new(), |path| format!("; the report is {path}"));
            let steps = summary.steps;
            notifier.note(&format!("the logs of the {steps} steps so far are in {folder}{report}"));
        }
        return Err(error);
    }
    let text = if flags.json {
        to_json(&summary)
    } else {
        let caveat = run.model().and_then(|model| gains::caveat(model, [&summary]));
        text::one_run(&summary) + &caveat.map_or(String::new(), |caveat| text::wrapped(&caveat))
    };
    if simulated {
        print(&text)
    } else {
        tell(&text)
    }
    Ok(())
}

fn report(run: &Run, record: &mut RunRecord, folder: &Path) -> Result<(), Error> {
    let path = match run.model() {
        None => record.write_site_report(folder)?,
        Some(model) => Report {
            model,
            records: std::slice::from_ref(record),
            skipped: &[],
            verdict: None,
            period: run.options.choices.period,
            cut_short: None,
        }
        .write(folder)?,
    };
    record.link(&path)
}
