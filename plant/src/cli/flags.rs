//! The flags that the commands which close a loop share.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use control::model::{MAX_DELAY_STEPS, Model};
use design::Choices;
use runtime::CloudOptions;

use super::caller::{self, Caller};
use super::terminal::Terminal;
use crate::run::{Clock, Samples, Source};
use crate::{Error, Options, Refresh};

/// The length of a simulation, unless `--steps` gives one.
const STEPS: u64 = 200;
/// In real time, a cloud that is silent for this many samples counts as lost.
const STALL_SAMPLES: u64 = 3;
/// It is given at least this long, and at most the usual time-out.
const SHORTEST_STALL: Duration = Duration::from_millis(250);

/// What shapes the law, apart from the variant. `seal` takes these too.
#[derive(clap::Args)]
pub struct LawFlags {
    /// Reset period, FIR horizon, or steps between bootstraps
    #[arg(long, value_name = "T", default_value_t = Options::new().choices.period)]
    period: usize,
    /// Allowed error of u, relative to its peak [default: 1e-4; 1e-3 for bootstrap and tfhe]
    #[arg(long, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Steps in flight: samples between a measurement and its input [default: the model's delay_steps]
    #[arg(long, value_name = "D", value_parser = delay_steps, allow_negative_numbers = true)]
    delay_steps: Option<usize>,
}

/// How a loop is run, whatever its law. `site` takes these too.
#[derive(clap::Args)]
pub struct LoopFlags {
    /// How many steps to run [default: 200; for bridge and site, until the input ends]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    steps: Option<u64>,
    /// Keep to the model's sample time, and hold the last input when u is late
    #[arg(long)]
    realtime: bool,
    /// The cloud, then stand-bys [default: 127.0.0.1:7700; if none answers there, as --local where that exists]
    #[arg(long, value_name = "HOST:PORT", value_delimiter = ',', help_heading = "Cloud")]
    cloud: Vec<String>,
    /// How long to keep trying a lost cloud, or waiting for a site [default: 30; for a site's first step, no limit]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true, help_heading = "Cloud")]
    pub retry_for: Option<Duration>,
    /// How long a silent cloud is waited for [default: 2; in real time three samples, from 0.25 to 2]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true, help_heading = "Cloud")]
    stall_timeout: Option<Duration>,
    /// Where logs and report.html go [default: a new folder under runs/; for bridge and site, nowhere]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    /// Print one JSON document, and nothing else on standard output
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(clap::Args)]
pub struct Flags {
    /// A TOML file, or one of batch-reactor, four-tank, pendulum, dc-motor and power-grid
    #[arg(default_value = "batch-reactor")]
    model: String,
    #[command(flatten)]
    law: LawFlags,
    /// The non-zero integer poles of an integer-feedback variant, such as 2,-1
    #[arg(long, value_name = "POLES", value_delimiter = ',', allow_hyphen_values = true, value_parser = pole)]
    poles: Vec<i64>,
    /// The bootstrapping schedule [default: pipelined where certified, else blocking]
    #[arg(long, value_parser = one_of(Refresh::ALL, Refresh::name))]
    refresh: Option<Refresh>,
    /// The seed of the simulated disturbance; it never reaches cryptography
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    pub run: LoopFlags,
    /// Use a cloud inside this process, over loopback TCP
    #[arg(long, conflicts_with = "cloud", help_heading = "Cloud")]
    local: bool,
    /// This plant's identity for mutual TLS, from `keys init`
    #[arg(long, value_name = "DIR", help_heading = "Cloud")]
    keys: Option<PathBuf>,
    /// Keep this run's secret keys, for `keys decrypt`
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    save_key: Option<PathBuf>,
    #[arg(skip)]
    pub caller: Option<Arc<Caller>>,
}

impl LawFlags {
    /// `model` with the delay that was asked for.
    pub fn delayed(&self, model: Model) -> Model {
        self.delay_steps.map(|steps| model.with_delay(steps)).unwrap_or(model)
    }

    pub fn choose(&self, choices: &mut Choices) {
        (choices.period, choices.tolerance) = (self.period, self.tolerance);
    }
}

impl LoopFlags {
    pub fn bridged(&self) -> Samples {
        let steps = self.steps.unwrap_or(u64::MAX);
        Samples { source: Source::Bridge, steps, realtime: self.realtime }
    }

    pub fn cloud_options(&self, sample_time: f64) -> CloudOptions {
        let usual = CloudOptions::default();
        let in_realtime =
            Clock::span(sample_time, STALL_SAMPLES).clamp(SHORTEST_STALL, usual.stall_timeout);
        let stall_timeout = if self.realtime { in_realtime } else { usual.stall_timeout };
        CloudOptions {
            clouds: self.cloud.iter().map(|address| address.trim().into()).collect(),
            retry_for: self.retry_for.unwrap_or(usual.retry_for),
            stall_timeout: self.stall_timeout.unwrap_or(stall_timeout),
            ..usual
        }
    }
}

impl Flags {
    pub fn model(&self) -> Result<Model, Error> {
        Ok(self.law.delayed(caller::model(self.caller.as_deref(), &self.model)?))
    }

    pub fn terminal(&self) -> Arc<Terminal> {
        self.caller
            .as_ref()
            .map_or_else(Terminal::new, |caller| Terminal::for_caller(&caller.notifier))
    }

    pub fn print(&self, text: &str) {
        caller::print(self.caller.as_deref(), text);
    }

    pub fn simulated(&self) -> Samples {
        let (source, steps) =
            (Source::Simulation { seed: self.seed }, self.run.steps.unwrap_or(STEPS));
        Samples { source, steps, realtime: self.run.realtime }
    }

    /// All but the variant and the scheme.
    pub fn options(&self, model: &Model) -> Options {
        let mut options = Options::new().poles(self.poles.iter().copied());
        self.law.choose(&mut options.choices);
        options.choices.refresh = self.refresh;
        options.cloud = CloudOptions {
            local: self.local,
            keys: self.keys.clone(),
            save_key: self.save_key.clone(),
            ..self.run.cloud_options(model.sample_time)
        };
        options
    }
}

/// Parses the name of one of `all`.
pub fn one_of<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&item| name(item))).try_map(move |text| {
        all.iter().copied().find(|&item| name(item) == text).ok_or("it is not listed")
    })
}

fn delay_steps(text: &str) -> Result<usize, String> {
    let steps = text.trim().parse().ok().filter(|steps| *steps <= MAX_DELAY_STEPS);
    steps.ok_or_else(|| {
        format!("delay_steps is a whole number of samples from 0 to {MAX_DELAY_STEPS}")
    })
}

fn pole(text: &str) -> Result<i64, &'static str> {
    text.trim().parse().map_err(|_| "poles are integers separated by commas, such as 2,-1")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| *seconds >= 0.0)
        .ok_or("expected a number of seconds, zero or more")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
