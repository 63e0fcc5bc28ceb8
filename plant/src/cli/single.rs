//! `plant run` and `plant bridge`.

use std::sync::Arc;

use super::flags::{Flags, one_of};
use super::{folder, tell, text};
use crate::report::{Report, RunRecord, Trace, gains};
use crate::run::summary::to_json;
use crate::run::{Finished, Run, Source, no_plant};
use crate::{Error, Options, Scheme, Variant};
use runtime::notifier::Notifier;

#[derive(clap::Args)]
pub struct Args {
    /// How the controller's state is kept going
    #[arg(long, value_parser = one_of(Variant::ALL, Variant::name), default_value_t = Options::new().choices.variant)]
    variant: Variant,
    /// The encryption scheme
    #[arg(long, value_parser = one_of(Scheme::ALL, Scheme::name), default_value_t = Options::new().choices.scheme)]
    scheme: Scheme,
    #[command(flatten)]
    pub flags: Flags,
}

/// What a rig's lines may hold.
#[derive(clap::Args, Default)]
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

pub fn simulate(args: &Args) -> Result<(), Error> {
    close_loop(
        args,
        &RigFlags::default(),
        Source::Simulation { seed: args.flags.seed },
        args.flags.simulated_steps(),
    )
}

pub fn bridge(BridgeArgs { run: args, rig }: &BridgeArgs) -> Result<(), Error> {
    close_loop(args, rig, Source::Bridge, args.flags.steps.unwrap_or(u64::MAX))
}

fn close_loop(
    &Args { variant, scheme, ref flags }: &Args,
    rig: &RigFlags,
    source: Source,
    steps: u64,
) -> Result<(), Error> {
    let (model, simulated) = (flags.model()?, source != Source::Bridge);
    if simulated && model.plant.is_none() {
        return Err(no_plant());
    }
    let mut options =
        flags.options(&model).variant(variant).scheme(scheme).bad_samples(rig.bad_samples);
    options.choices.reports_applied = rig.applied;
    let terminal = flags.terminal();
    let notifier: Arc<dyn Notifier> = terminal.clone();
    let mut progress = Some(terminal.begin(format!("{variant} on {scheme}")));

    let mut run = Run::new(&model, &options, source, steps, flags.realtime)?;
    run.warnings.iter().for_each(|warning| notifier.warn(warning));
    let driver = match run.connect(&notifier) {
        Err(_) if notifier.is_interrupted() => return Ok(()),
        connected => connected?,
    };
    let folder = (simulated || flags.out.is_some())
        .then(|| folder::create(flags.out.as_deref(), variant.name()))
        .transpose()?;
    // A bridge's lines may be typed on the same terminal.
    progress = progress.filter(|_| simulated).inspect(|progress| progress.begin_steps(steps));
    let mut trace = Trace::new(&run.design.program);
    let Finished { summary, latencies, error } =
        run.execute(driver, folder.as_deref(), &notifier, |row| {
            trace.add(row);
            progress.iter().for_each(|progress| progress.step());
        })?;
    drop(progress);

    summary.warnings[run.warnings.len()..].iter().for_each(|warning| notifier.warn(warning));
    let mut record = RunRecord { summary, latencies, trace };
    let reported = folder.as_ref().map_or(Ok(()), |folder| {
        let report = Report {
            model: &model,
            records: std::slice::from_ref(&record),
            skipped: &[],
            verdict: None,
            period: options.choices.period,
            cut_short: None,
        };
        let path = report.write(folder)?;
        record.link(&path)
    });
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
        let caveat = gains::caveat(&model, [&summary]);
        text::one_run(&summary) + &caveat.map_or(String::new(), |caveat| text::wrapped(&caveat))
    };
    if simulated {
        flags.print(&text)
    } else {
        tell(&text)
    }
    Ok(())
}
