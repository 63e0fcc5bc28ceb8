//! The `[sites]` table: which party has each measurement, set-point and input.

use control::model::{ControlLaw, Site};
use matrix_file::message::{count, excerpt};

use crate::error::ModelError;
use crate::keys;
use crate::section::Section;

/// The sites in the file's order. Each channel of `law` belongs to exactly one.
pub(crate) fn read(table: &Section, law: &ControlLaw) -> Result<Vec<Site>, ModelError> {
    let mut measurements = Owners::new("y", "measurement", law.measurements());
    let mut setpoints = Owners::new("r", "set-point", law.setpoints());
    let mut inputs = Owners::new("u", "input", law.inputs());
    if let Some(name) = table.keys().find(|name| !is_site_name(name)) {
        return Err(table.error(
            &format!("\"{}\"", excerpt(name)),
            "cannot name a site's folder; use up to 63 lower-case letters, digits and inner `-` \
             or `_`, as in `pump-2`, other than `cloud`, `authority` and Windows's device names",
        ));
    }
    let mut sites = Vec::new();
    for name in table.keys() {
        let channels = table.table(name)?;
        channels.allow(keys::SITE)?;
        let site = Site {
            name: name.to_owned(),
            measurements: measurements.claim(&channels, name)?,
            setpoints: setpoints.claim(&channels, name)?,
            inputs: inputs.claim(&channels, name)?,
        };
        if site.measurements.len() + site.setpoints.len() + site.inputs.len() == 0 {
            return Err(table.error(name, "has no channel; give it a y, a u or an r, or remove it"));
        }
        sites.push(site);
    }
    [measurements, inputs, setpoints].iter().try_for_each(Owners::check_all_claimed)?;
    Ok(sites)
}

/// Whether `name` can be both an identity, as in `keys add`, and a folder on every system.
fn is_site_name(name: &str) -> bool {
    let plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    let is_port = matches!(
        name.as_bytes(),
        [b'c', b'o', b'm', b'0'..=b'9'] | [b'l', b'p', b't', b'0'..=b'9']
    );
    name.len() <= 63
        && name.starts_with(plain)
        && name.ends_with(plain)
        && name.chars().all(|c| plain(c) || c == '-' || c == '_')
        && !["cloud", "authority", "con", "prn", "aux", "nul"].contains(&name)
        && !is_port
}

/// The site that has each channel of one signal, so far.
struct Owners<'a> {
    key: &'static str,
    noun: &'static str,
    sites: Vec<Option<&'a str>>,
}

impl<'a> Owners<'a> {
    fn new(key: &'static str, noun: &'static str, channels: usize) -> Self {
        Self { key, noun, sites: vec![None; channels] }
    }

    /// Gives `site` the channels that its table lists, and returns them.
    fn claim(&mut self, table: &Section, site: &'a str) -> Result<Vec<usize>, ModelError> {
        let channels = table.indices(self.key, self.sites.len(), self.noun)?.unwrap_or_default();
        for &channel in &channels {
            if let Some(other) = self.sites[channel].replace(site) {
                return Err(table.error(
                    self.key,
                    format!(
                        "holds {} {}, which is also in sites.{other}; each channel belongs to \
                         exactly one site",
                        self.noun,
                        channel + 1
                    ),
                ));
            }
        }
        Ok(channels)
    }

    fn check_all_claimed(&self) -> Result<(), ModelError> {
        let Some(channel) = self.sites.iter().position(Option::is_none) else {
            return Ok(());
        };
        Err(ModelError::new(format!(
            "[sites] leaves {} {} in no site; the model has {}, and each belongs in the `{}` of \
             exactly one site",
            self.noun,
            channel + 1,
            count(self.sites.len(), self.noun),
            self.key
        )))
    }
}
