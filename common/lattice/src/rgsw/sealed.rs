//! The public description of a controller that several sites share.
//!
//! The sites' columns stand side by side, in the sites' order. All use one mask for a block, each
//! under its own key. A site's rows are its outputs, and then one set of check values.

use serde::{Deserialize, Serialize};

use super::{Coefficient, FLOOD_BITS, Geometry, HalfGain, Parameters, Place};
use crate::ring::expect_end;
use crate::{Error, FilterShape, PublicRestart, Recursion};

/// The most sites of one controller.
pub const MAX_SITES: usize = 256;
/// The most check values in a reply.
pub const MAX_CHECKS: usize = 12;
/// The sets of check values that a site has. A failed check uses one up.
pub const CHECK_SETS: usize = 3;
/// A check value weighs each output by a secret integer up to this in magnitude. Its noise, and so
/// its flooding, is as much larger than an output's.
pub const CHECK_WEIGHT: i128 = 1 << 14;

/// What everybody knows about one site.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SiteShape {
    /// The name in its certificate.
    pub name: String,
    /// The values in its request.
    pub columns: usize,
    /// The outputs in its reply.
    pub outputs: usize,
}

/// All that the cloud and the other sites are told about a sealed controller.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SealedSpec {
    /// The ring and the gadget.
    pub parameters: Parameters,
    /// How many requests the filter remembers, counting the newest.
    pub taps: usize,
    /// When it forgets its past.
    pub restart: Option<PublicRestart>,
    /// The check values in each reply that has an output.
    pub checks: usize,
    /// The sites.
    pub sites: Vec<SiteShape>,
}

impl SealedSpec {
    /// Checks every field, security included, and gives the sizes of the stream.
    pub fn geometry(&self) -> Result<Geometry, Error> {
        let is_sane = |site: &SiteShape| site.columns.max(site.outputs) <= crate::MAX_VALUES;
        if self.sites.len() > MAX_SITES || !self.sites.iter().all(is_sane) {
            return Err(Error::Parameters(format!(
                "a controller has at most {MAX_SITES} sites, and {} values a step",
                crate::MAX_VALUES
            )));
        }
        if !(1..=MAX_CHECKS).contains(&self.checks) {
            return Err(Error::Parameters(format!("a reply has 1 to {MAX_CHECKS} check values")));
        }
        let widths = self.sites.iter().map(|site| site.columns);
        let shape = FilterShape {
            columns: widths.clone().sum(),
            rows: self.sites.iter().map(|site| site.outputs).sum(),
            taps: self.taps,
            recursion: Recursion::Public(Vec::new()),
            restart: self.restart,
            states: 0,
        };
        Geometry::new(&self.parameters, &shape, widths.max().unwrap_or(0))
    }

    /// The standard deviation of the noise that the gains' errors put on any row. Gains are kept
    /// so small that the requests' errors and roundings put no more than that on an output.
    pub fn gain_noise(&self) -> f64 {
        let columns: usize = self.sites.iter().map(|site| site.columns).sum();
        self.parameters.noise(self.taps * columns).product
    }

    /// The standard deviation of the flooding on an output. It depends on no gain.
    pub fn flooding(&self) -> i128 {
        ((self.gain_noise() * std::f64::consts::SQRT_2).ceil() as i128) << FLOOD_BITS
    }

    /// The check values in each reply to a site.
    pub fn checks_of(&self, site: usize) -> usize {
        if self.sites[site].outputs == 0 { 0 } else { self.checks }
    }

    /// The values in each reply to a site.
    pub fn rows_of(&self, site: usize) -> usize {
        self.sites[site].outputs + self.checks_of(site)
    }

    /// The gains that are sealed for a site: those of its outputs, and then of each set of checks.
    pub fn gains_of(&self, site: usize) -> usize {
        self.sites[site].outputs + CHECK_SETS * self.checks_of(site)
    }

    /// Which of those give the rows of a reply, while the site uses this `set` of checks.
    pub fn gains_in_use(&self, site: usize, set: usize) -> impl Iterator<Item = usize> + use<> {
        let (outputs, checks) = (self.sites[site].outputs, self.checks_of(site));
        (0..outputs).chain(outputs + set * checks..outputs + (set + 1) * checks)
    }

    /// The size of all the sealed gains.
    pub fn gain_bytes(&self, geometry: &Geometry) -> usize {
        let gains: usize = (0..self.sites.len()).map(|site| self.gains_of(site)).sum();
        gains * HalfGain::wire_bytes(geometry)
    }

    /// The size of each site's request when it fills so many `slots`.
    pub fn request_bytes(&self, geometry: &Geometry, slots: usize) -> impl Iterator<Item = usize> {
        self.sites.iter().map(move |site| geometry.ring.list_bytes(slots * site.columns))
    }

    /// Reads the sites' requests at one `place`, which stand end to end in `bytes`. Replaces `out`
    /// by their coefficients in the order that a [`Stream`](super::Stream) takes.
    pub fn read_requests(
        &self,
        geometry: &Geometry,
        place: Place,
        mut bytes: &[u8],
        out: &mut Vec<Coefficient>,
    ) -> Result<(), Error> {
        let columns = geometry.shape.columns;
        out.resize(place.slots * columns, Coefficient::default());
        let (mut scratch, mut own, mut first) = (Vec::new(), Vec::new(), 0);
        for site in self.sites.iter().filter(|site| site.columns > 0) {
            bytes =
                geometry.ring.read(bytes, place.slots * site.columns, &mut scratch, &mut own)?;
            for (slot, own) in out.chunks_mut(columns).zip(own.chunks(site.columns)) {
                slot[first..first + site.columns].copy_from_slice(own);
            }
            first += site.columns;
        }
        expect_end(bytes)
    }
}
