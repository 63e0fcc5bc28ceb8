//! Sealing a controller for its sites.

use std::path::PathBuf;

use pyo3::prelude::*;
use runtime::notifier::Notifier;

use crate::error::exception;
use crate::model::Model;
use crate::options::Options;

/// Becomes a dictionary with the fields of the package's class.
#[derive(IntoPyObject)]
pub struct Seal {
    cloud: PathBuf,
    sites: Vec<(String, PathBuf)>,
    l2_gain: Option<f64>,
}

#[pyfunction]
pub fn seal(py: Python, model: &Model, folder: PathBuf, options: &Options) -> PyResult<Seal> {
    let seal = py.detach(|| plant::seal(&model.0, folder, &options.library)).map_err(exception)?;
    seal.warnings().iter().for_each(|warning| options.inbox.warn(warning));
    Ok(Seal {
        cloud: seal.cloud_folder(),
        sites: seal.sites().iter().map(|name| (name.clone(), seal.site_folder(name))).collect(),
        l2_gain: seal.certified_gain(),
    })
}
