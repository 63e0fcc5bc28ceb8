//! `plant seal` and `plant site`.

use std::path::PathBuf;

use console::print;
use design::sites::{FORGERY_CHANCE, SealedDesign};
use runtime::notifier::Notifier;
use serde::Serialize;

use super::flags::{LawFlags, LoopFlags, one_of};
use super::single::{RigFlags, run_and_report};
use super::terminal::Terminal;
use super::text;
use crate::run::Run;
use crate::run::outline::SiteChannels;
use crate::run::summary::{FORMAT_VERSION, to_json};
use crate::units::{bound, bytes, count};
use crate::{Error, Options, Variant, sites};

#[derive(clap::Args)]
pub struct SealArgs {
    /// A TOML file, or a built-in model such as power-grid
    model: String,
    /// Where the folders go; created if missing, and nothing in it is overwritten
    dir: PathBuf,
    /// How the controller's state is kept going: integer-observer, fir or reset
    #[arg(long, value_parser = one_of(Variant::ALL, Variant::name), hide_possible_values = true, default_value_t = Options::new().choices.variant)]
    variant: Variant,
    #[command(flatten)]
    law: LawFlags,
    /// Let each site's rig report the input that it really applied
    #[arg(long)]
    applied: bool,
    /// Print one JSON document, and nothing else on standard output
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct SiteArgs {
    /// This site's folder, from `plant seal`
    #[arg(value_name = "DIR/NAME")]
    folder: PathBuf,
    #[command(flatten)]
    flags: LoopFlags,
    #[command(flatten)]
    rig: RigFlags,
}

/// The output of `plant seal --json`; `docs/sites.md` describes each field.
#[derive(Serialize)]
struct Sealing<'a> {
    format_version: u32,
    model: &'a str,
    variant: &'static str,
    out: String,
    sites: Vec<SiteChannels>,
    certified_gain: Option<f64>,
    tolerance: f64,
    predicted_error: f64,
    forged_error: f64,
    forgery_chance: f64,
    checks: usize,
    flooding: Vec<f64>,
    y_max: &'a [f64],
    u_max: &'a [f64],
    ring_dimension: usize,
    gain_bytes: usize,
    warnings: &'a [String],
}

pub fn seal(args: &SealArgs) -> Result<(), Error> {
    let model = args.law.delayed(model_file::load(&args.model).map_err(Error::usage)?);
    let mut options = Options::new().variant(args.variant);
    args.law.choose(&mut options.choices);
    options.choices.reports_applied = args.applied;
    let terminal = Terminal::new();
    let progress = terminal.begin("sealing".into());
    let design = SealedDesign::new(&model, &options.choices)?;
    if terminal.is_interrupted() {
        return Ok(());
    }
    sites::write(&design, &args.dir, &options)?;
    drop(progress);
    design.clearance.warnings.iter().for_each(|warning| terminal.warn(warning));

    let spec = &design.spec;
    let sealing = Sealing {
        format_version: FORMAT_VERSION,
        model: &model.name,
        variant: args.variant.name(),
        out: args.dir.display().to_string(),
        sites: design.sites.iter().map(SiteChannels::of).collect(),
        certified_gain: design.clearance.certified_gain,
        tolerance: options.choices.allowed_error(),
        predicted_error: design.predicted_error,
        forged_error: design.forged_error,
        forgery_chance: FORGERY_CHANCE,
        checks: spec.checks,
        flooding: design
            .legend
            .reply
            .iter()
            .map(|output| spec.flooding() as f64 / output.scale)
            .collect(),
        y_max: &design.limits.measurements,
        u_max: &design.limits.outputs,
        ring_dimension: spec.parameters.degree,
        gain_bytes: spec.gain_bytes(&spec.geometry().map_err(Error::usage)?),
        warnings: &design.clearance.warnings,
    };
    print(&if args.json { to_json(&sealing) } else { in_words(&sealing, args) });
    Ok(())
}

fn in_words(sealing: &Sealing, args: &SealArgs) -> String {
    let Sealing { variant, predicted_error, forged_error, tolerance, .. } = sealing;
    let facts = [
        ("l2 gain", format!("{} certified", bound(sealing.certified_gain))),
        (
            "error of u",
            format!("{predicted_error:.1e} of its peak predicted; tolerance {tolerance:e}"),
        ),
        (
            "forgery",
            format!(
                "one that moves u by more than {forged_error:.1e} passes with a chance below {FORGERY_CHANCE:e}"
            ),
        ),
    ];
    let folder = |name: &str, advice: String| {
        vec![format!("wrote {}", args.dir.join(name).display()), advice]
    };
    let gains = bytes(sealing.gain_bytes as f64);
    let mut folders =
        vec![folder("cloud", format!("{gains} of encrypted gains; give it to `cloud --keys`"))];
    folders.extend(sealing.sites.iter().map(|site| {
        folder(
            &site.name,
            format!("{}; move it to that site alone, for `plant site`", site.in_words()),
        )
    }));
    folders.push(folder(
        "authority",
        "keep it private; it adds and revokes identities, and opens nothing".into(),
    ));
    format!(
        "{}: {variant} on rgsw, sealed for {}\n{}{}",
        console::escape_line(sealing.model),
        count(sealing.sites.len() as u64, "site"),
        text::table(&facts.map(|(name, value)| vec![format!("  {name}"), value]), 2),
        text::table(&folders, 2)
    )
}

pub fn site(SiteArgs { folder, flags, rig }: &SiteArgs) -> Result<(), Error> {
    let mut options = rig.apply(Options::new());
    let folder = sites::load(folder, &options)?;
    options.cloud = flags.cloud_options(folder.settings().sample_time);
    let terminal = Terminal::new();
    let progress = terminal.begin(format!("site {}", folder.name()));
    let run = Run::of_one_site(folder, &options, flags.retry_for.is_none(), flags.bridged())?;
    run_and_report(run, flags, &terminal, progress, print)
}
