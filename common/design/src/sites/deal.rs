//! Gives each entry of a request to the one site that can know it.

use control::model::{Model, Site};
use control::program::Program;
use keys::sites::Source;
use lattice::rgsw::{Parameters, SealedSpec, SiteShape};

use crate::Error;
use crate::encoding::public_restart;

/// The gadget with the least noise, since the flooding must be 2^30 times that.
const DIGITS: usize = Parameters::DIGITS[1];

/// One entry of a site's request.
pub struct Entry {
    /// Its place in the program's request.
    pub column: usize,
    pub source: Source,
}

impl Entry {
    /// What it is, in the site's own numbering.
    pub fn name(&self) -> String {
        match self.source {
            Source::Measurement(index) => format!("y{}", index + 1),
            Source::Setpoint(index) => format!("r{}", index + 1),
            Source::Excess(index) => format!("excess u{}", index + 1),
            Source::Start => "start".into(),
            Source::Output(index) => format!("last u{}", index + 1),
        }
    }
}

/// The entries of each site's request.
pub struct Deal {
    pub sites: Vec<Vec<Entry>>,
}

impl Deal {
    /// An input's excess, and its fed-back value, go to the site of its actuator. `start` is no
    /// secret, and goes to the site that has the least to send.
    pub fn new(program: &Program, sites: &[Site]) -> Self {
        let wiring = &program.wiring;
        let excess = wiring.excess_columns();
        let fed_back = excess.end + usize::from(wiring.starts)..program.filter.columns;
        let entries = |site: &Site| {
            let kinds = [
                (
                    &site.measurements,
                    0..wiring.measurements,
                    Source::Measurement as fn(usize) -> Source,
                ),
                (&site.setpoints, wiring.measurements..excess.start, Source::Setpoint),
                (&site.inputs, excess.clone(), Source::Excess),
                (&site.inputs, fed_back.clone(), Source::Output),
            ];
            let present = kinds.into_iter().filter(|(_, columns, _)| !columns.is_empty());
            Vec::from_iter(present.flat_map(|(channels, columns, source)| {
                let own = channels.iter().enumerate();
                own.map(move |(own, channel)| Entry {
                    column: columns.start + channel,
                    source: source(own),
                })
            }))
        };
        let mut sites = Vec::from_iter(sites.iter().map(entries));
        if let Some(entries) =
            sites.iter_mut().min_by_key(|entries| entries.len()).filter(|_| wiring.starts)
        {
            entries.push(Entry { column: excess.end, source: Source::Start });
        }
        Self { sites }
    }

    /// The public description, with one check for now.
    pub fn spec(&self, program: &Program, sites: &[Site]) -> Result<SealedSpec, lattice::Error> {
        let (filter, widest) =
            (&program.filter, self.sites.iter().map(Vec::len).max().unwrap_or(0));
        let shapes = sites.iter().zip(&self.sites).map(|(site, entries)| SiteShape {
            name: site.name.clone(),
            columns: entries.len(),
            outputs: site.inputs.len(),
        });
        let spec = SealedSpec {
            parameters: Parameters::for_window(filter.lags() * widest, DIGITS)?,
            taps: filter.lags(),
            restart: public_restart(filter),
            checks: 1,
            sites: shapes.collect(),
        };
        spec.geometry().map(|_| spec)
    }
}

/// The model's sites, or one named `plant` that has every channel.
pub fn sites_of(model: &Model) -> Vec<Site> {
    if !model.sites.is_empty() {
        return model.sites.clone();
    }
    let law = &model.controller;
    vec![Site {
        name: "plant".into(),
        measurements: (0..law.measurements()).collect(),
        setpoints: (0..law.setpoints()).collect(),
        inputs: (0..law.inputs()).collect(),
    }]
}

/// The same program, with any `u - Dy` that it feeds back replaced by `u`: no site can know `Dy`.
///
/// What the request adds to a later one reaches the taps `delay + 1` steps on, so it moves into
/// the taps at that further lag. The fed-back columns have no tap so late that it would fall off.
pub fn feed_back_outputs_alone(mut program: Program) -> Program {
    let Program { filter, wiring, .. } = &mut program;
    let (columns, before) = (filter.columns, filter.taps.clone());
    for (lag, later) in (wiring.delay + 1..filter.lags()).enumerate() {
        let mut taps = filter.taps.columns_mut(later * columns, columns);
        taps += before.columns(lag * columns, columns) * &wiring.from_request;
    }
    wiring.from_request.fill(0.0);
    wiring.request_names.iter_mut().for_each(|name| *name = name.replace(" - Dy", ""));
    program
}

/// Refuses gains that no cloud would load.
pub fn check_size(spec: &SealedSpec) -> Result<(), Error> {
    let (bytes, most) =
        (spec.gain_bytes(&spec.geometry().map_err(Error::usage)?), protocol::limits::SETUP);
    if bytes <= most {
        return Ok(());
    }
    Err(Error::usage(format!(
        "the sealed gains would take {} MiB, over the limit of {} MiB; shorten --period, or split the controller",
        bytes >> 20,
        most >> 20
    )))
}
