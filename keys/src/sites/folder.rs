//! A site's own file, `site.txt`: an envelope's first line, and then one line of JSON.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lattice::rgsw::{CHECK_SETS, CHECK_WEIGHT, Geometry, HalfGain};
use lattice::ring::MaskSeed;
use protocol::sites::{Seal, envelope};
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use super::Settings;
use super::checks::Check;
use crate::rgsw::StreamKey;

pub(super) const SITE_FILE: &str = "site.txt";
const KIND: &str = "site";

/// A site's folder that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct FolderError {
    pub(super) path: PathBuf,
    pub(super) problem: String,
}

/// The content of the file. Its secrets are wiped when it is dropped.
#[derive(Serialize, Deserialize)]
pub(super) struct SiteFile {
    pub seal: Seal,
    pub site: usize,
    pub settings: Settings,
    /// The ChaCha20 key of the masks of each of this site's gains. It says nothing about the gain.
    pub gain_seeds: Vec<[u8; 32]>,
    /// Every set of checks, end to end.
    pub checks: Vec<Check>,
    /// The key of the tags. Every site has it, and the cloud does not.
    pub tag_key: [u8; 32],
    pub secret: Vec<i8>,
}

impl Drop for SiteFile {
    fn drop(&mut self) {
        self.tag_key.zeroize();
        self.secret.zeroize();
    }
}

impl SiteFile {
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        // Room for it all at once, so that growing leaves no copy behind.
        let channels = self.settings.columns.len() + self.seal.spec.sites.len();
        let gains = self.gain_seeds.len() * (512 + 8 * self.settings.inputs.len());
        let room =
            4096 + self.settings.model.len() + 3 * self.secret.len() + 512 * channels + gains;
        let mut bytes = Zeroizing::new(Vec::with_capacity(room));
        serde_json::to_writer(&mut *bytes, self).expect("it holds only numbers and text");
        let line = envelope::first_line(KIND, &bytes);
        bytes.splice(..0, line.into_bytes());
        bytes.push(b'\n');
        bytes
    }

    fn parse(bytes: &[u8]) -> Result<Self, envelope::Error> {
        let (line, body) = envelope::split(bytes)?;
        // A copy in text mode may have changed the line ends.
        envelope::check(KIND, line, body.trim_ascii())?;
        serde_json::from_slice(body).ok().filter(Self::is_sound).ok_or(envelope::Error::Damaged)
    }

    fn is_sound(&self) -> bool {
        let (spec, settings) = (&self.seal.spec, &self.settings);
        let Some(shape) = spec.sites.get(self.site).filter(|_| spec.geometry().is_ok()) else {
            return false;
        };
        let is_check = |check: &Check| {
            check.weights.len() == shape.outputs
                && check.weights.iter().all(|&weight| i128::from(weight).abs() <= CHECK_WEIGHT)
        };
        settings.is_sound()
            && (shape.columns, shape.outputs) == (settings.columns.len(), settings.inputs.len())
            && self.gain_seeds.len() == spec.gains_of(self.site)
            && self.checks.len() == CHECK_SETS * spec.checks_of(self.site)
            && self.checks.iter().all(is_check)
    }
}

/// All that one site holds. It can be neither printed nor cloned.
pub struct SiteFolder {
    pub(super) file: SiteFile,
    pub(super) key: Arc<StreamKey>,
    /// The sizes of the stream.
    pub geometry: Geometry,
    /// Where it was read from.
    pub path: PathBuf,
}

impl SiteFolder {
    /// Reads and checks the site's file in `folder`.
    pub fn load(folder: &Path) -> Result<Self, FolderError> {
        let path = folder.join(SITE_FILE);
        if !path.exists() {
            return Err(FolderError { path: folder.into(), problem: why_not(folder) });
        }
        let fault = |problem: String| FolderError { path: path.clone(), problem };
        let damaged = || fault(envelope::Error::Damaged.to_string());
        let text = link::folder::read_text(&path).map_err(|error| match error {
            link::LinkError::File { problem, .. } => {
                fault(problem.replace("`keys`", "`plant seal`"))
            }
            error => fault(error.to_string()),
        })?;
        let file = SiteFile::parse(text.as_bytes()).map_err(|error| fault(error.to_string()))?;
        let geometry = file.seal.spec.geometry().map_err(|_| damaged())?;
        let key = StreamKey::restore(geometry.ring, &file.secret).ok_or_else(damaged)?;
        Ok(Self { file, key: Arc::new(key), geometry, path: folder.into() })
    }

    /// The seal that it is from.
    pub fn seal(&self) -> &Seal {
        &self.file.seal
    }

    /// Its place among that seal's sites.
    pub fn site(&self) -> usize {
        self.file.site
    }

    /// The site's name.
    pub fn name(&self) -> &str {
        &self.file.seal.spec.sites[self.file.site].name
    }

    /// Its scales, ranges and limits.
    pub fn settings(&self) -> &Settings {
        &self.file.settings
    }

    /// The secret half of the gain of each row of a reply, under this `set` of checks.
    pub(super) fn secret_halves(&self, set: usize) -> Arc<[HalfGain]> {
        let gains = self.seal().spec.gains_in_use(self.site(), set);
        let seeds = gains.map(|gain| MaskSeed { key: self.file.gain_seeds[gain], index: 0 });
        seeds.map(|seed| self.key.secret_half(&self.geometry, seed)).collect()
    }
}

/// Explains a `folder` that has no site's file, with the cure.
fn why_not(folder: &Path) -> String {
    let entries = match folder.read_dir() {
        Ok(entries) => entries.flatten().map(|entry| entry.path()),
        Err(error) => {
            return format!(
                "not a site's folder ({error}); `plant seal MODEL DIR` writes DIR/NAME"
            );
        }
    };
    match entries.filter(|inner| inner.join(SITE_FILE).exists()).min() {
        Some(inner) => {
            format!("this folder holds several; give one site's, such as {}", inner.display())
        }
        None => format!(
            "not a site's folder (it has no {SITE_FILE}); `plant seal MODEL DIR` writes DIR/NAME"
        ),
    }
}
