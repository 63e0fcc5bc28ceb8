//! Draws every key of a controller, encrypts its gains, and writes a folder for each party.
//!
//! This is the only moment at which all the keys are in one place. They are wiped when it ends.

use std::path::{Path, PathBuf};

use lattice::rgsw::{CHECK_SETS, Geometry, SealedSpec};
use protocol::sites::{CONTROLLER_FILE, Seal, SealId, SealedController};
use rand::Rng;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::checks::Check;
use super::folder::{SITE_FILE, SiteFile};
use super::{Settings, ledger};
use crate::Rows;
use crate::identity::{self, IdentityError};
use crate::rgsw::{Owner, StreamKey};
use crate::sample::Sampler;

/// What is sealed for one site.
#[derive(Clone, Debug)]
pub struct SitePlan {
    /// What goes into its own folder.
    pub settings: Settings,
    /// For each of its outputs, the integer gain on every site's columns at lag 0, then at lag 1,
    /// and so on.
    pub taps: Rows,
}

/// Writes `dir/cloud`, `dir/authority` and a folder for each site: all of them, or none.
///
/// # Panics
///
/// If `spec` is not valid, or `plans` are not its sites'.
pub fn seal(
    dir: &Path,
    variant: &str,
    spec: &SealedSpec,
    plans: &[SitePlan],
) -> Result<(), IdentityError> {
    let names = Vec::from_iter(spec.sites.iter().map(|site| site.name.as_str()));
    let cure = "give another folder, since the sites that use this one would lose their keys";
    identity::init_with(dir, &names, cure, || files(variant, spec, plans))
}

/// The path and the content of each file beside the identities.
fn files(
    variant: &str,
    spec: &SealedSpec,
    plans: &[SitePlan],
) -> Vec<(PathBuf, Zeroizing<Vec<u8>>)> {
    let (geometry, mut sampler) = (spec.geometry().expect("a valid spec"), Sampler::from_os());
    let seal = Seal { id: SealId(sampler.random()), variant: variant.into(), spec: spec.clone() };
    let tag_key = Zeroizing::new(sampler.random());
    let keys = Vec::from_iter(plans.iter().map(|_| StreamKey::generate(geometry.ring)));
    let columns = Vec::from_iter(0..geometry.shape.columns);
    let mut unowned = &columns[..];
    let owners = Vec::from_iter(keys.iter().zip(&spec.sites).map(|(key, site)| {
        let columns = unowned.split_off(..site.columns).expect("the columns add up");
        Owner { key, columns }
    }));

    let mut files = Vec::new();
    let controller = SealedController::write(&seal, |out| {
        out.reserve(spec.gain_bytes(&geometry) + 256);
        for (site, (plan, key)) in plans.iter().zip(&keys).enumerate() {
            let count = CHECK_SETS * spec.checks_of(site);
            let checks = Vec::from_iter(
                (0..count).map(|_| Check::draw(spec, plan.taps.len(), &mut sampler)),
            );
            let file = SiteFile {
                gain_seeds: encrypt_gains(&geometry, key, &owners, &plan.taps, &checks, out),
                seal: seal.clone(),
                settings: plan.settings.clone(),
                tag_key: *tag_key,
                secret: std::mem::take(&mut *key.export()),
                site,
                checks,
            };
            let folder = Path::new(&spec.sites[site].name);
            files.push((folder.join(SITE_FILE), file.to_bytes()));
            files.push((folder.join(ledger::LEDGER_FILE), ledger::line(0).into_bytes().into()));
        }
    });
    files.push((
        Path::new(link::folder::Role::Cloud.name()).join(CONTROLLER_FILE),
        controller.into(),
    ));
    files
}

/// Appends the gains of one site's outputs and checks to `out`, and returns their seeds.
fn encrypt_gains(
    geometry: &Geometry,
    key: &StreamKey,
    owners: &[Owner],
    outputs: &Rows,
    checks: &[Check],
    out: &mut Vec<u8>,
) -> Vec<[u8; 32]> {
    let combined = checks.iter().map(|check| {
        let tap = |index: usize| check.combine(outputs.iter().map(|taps| taps[index]));
        Vec::from_iter((0..geometry.window()).map(tap))
    });
    let rows = Zeroizing::new(Vec::from_iter(outputs.iter().cloned().chain(combined)));
    let encrypt =
        |taps: &Vec<i128>| key.encrypt_gain(geometry, taps, owners, &mut Sampler::from_os());
    let gains: Vec<_> = rows.par_iter().map(encrypt).collect();
    gains.iter().for_each(|(gain, seed)| gain.write(geometry, *seed, out));
    gains.iter().map(|(_, seed)| seed.key).collect()
}
