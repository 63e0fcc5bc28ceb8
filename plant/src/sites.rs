//! One controller for several sites: sealing it, and running one of its sites.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use design::sites::SealedDesign;
use keys::sites::SiteFolder;
use runtime::Driver;
use runtime::notifier::Notifier;
use runtime::sites::SiteClient;

use crate::{Controller, Error, Model, Options};

/// What [`seal`] wrote.
#[derive(Clone, Debug)]
pub struct Seal {
    dir: PathBuf,
    sites: Vec<String>,
    certified_gain: Option<f64>,
    warnings: Vec<String>,
}

impl Seal {
    /// The names of the sites, in the model's order.
    pub fn sites(&self) -> &[String] {
        &self.sites
    }

    /// The folder for `cloud --keys`.
    pub fn cloud_folder(&self) -> PathBuf {
        self.dir.join("cloud")
    }

    /// The folder for [`Controller::site`] at the site of this name.
    pub fn site_folder(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    /// The loop's certified l2 gain, if the model has a plant and the gain is finite.
    pub fn certified_gain(&self) -> Option<f64> {
        self.certified_gain
    }

    /// What the designer should know about the loop.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Certifies the loop, draws a key for each site, and writes `dir/cloud`, `dir/authority` and
/// `dir/NAME` for each site. Nothing is overwritten. A model with no sites has one, named `plant`.
///
/// Of the `options`, this reads the variant, the period, the tolerance, `delay_steps` and `applied`.
/// The scheme is always [`Rgsw`](crate::Scheme::Rgsw).
pub fn seal(model: &Model, dir: impl AsRef<Path>, options: &Options) -> Result<Seal, Error> {
    let design = SealedDesign::new(&*options.delayed(&model.0)?, &options.choices)?;
    write(&design, dir.as_ref(), options)?;
    Ok(Seal {
        dir: dir.as_ref().into(),
        sites: design.sites.into_iter().map(|site| site.name).collect(),
        certified_gain: design.clearance.certified_gain,
        warnings: design.clearance.warnings,
    })
}

impl Controller {
    /// One site of a sealed controller, from its own `folder`. Its `y`, `r` and `u` hold only that
    /// site's channels, in the order of its entry under `[sites]`.
    ///
    /// This returns once a cloud has admitted the site. Each step then waits for every other site's,
    /// for as long as [`Options::retry_for`] allows, so sites in one process need a thread each.
    /// If a step fails after its measurement has left, the next call finishes that step with that
    /// measurement, since other sites may have acted on it. With [`step_by`](Self::step_by), a site
    /// that was late leaves out the measurements that came meanwhile, and does not catch up.
    ///
    /// The options that [`seal`] reads were fixed by it, and the identity is the folder's.
    pub fn site(folder: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let folder = load(folder.as_ref(), options)?;
        Self::start(options, folder.settings().first_setpoint.clone(), None, |notifier| {
            Ok(driver(SiteClient::connect(&folder, &options.cloud, notifier)?, options, notifier))
        })
    }
}

pub(crate) fn write(design: &SealedDesign, dir: &Path, options: &Options) -> Result<(), Error> {
    keys::sites::seal(dir, options.choices.variant.name(), &design.spec, &design.plans)
        .map_err(Error::usage)
}

/// Reads a site's folder, and refuses options that its seal does not allow for.
pub(crate) fn load(folder: &Path, options: &Options) -> Result<Arc<SiteFolder>, Error> {
    let folder = SiteFolder::load(folder).map_err(Error::usage)?;
    if options.choices.reports_applied && !folder.settings().takes_applied {
        return Err(Error::usage(
            "this controller's anti-windup was sealed without applied inputs; seal it again with --applied",
        ));
    }
    Ok(Arc::new(folder))
}

pub(crate) fn driver(
    client: SiteClient,
    options: &Options,
    notifier: &Arc<dyn Notifier>,
) -> Driver {
    Driver::new(client.channels(), Box::new(client), options.bad_samples, notifier)
}
