//! A model from a file, from text, or from dictionaries and lists.

use std::path::PathBuf;

use plant::{Table, Value};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyInt, PyList, PyString};

use crate::error::exception;
use crate::options::Options;

#[pyclass(frozen, module = "cipherloop._native")]
pub struct Model(pub plant::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, top: &Bound<PyDict>) -> PyResult<Self> {
        let top = table(top)?;
        py.detach(|| plant::Model::from_table(&top)).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn load(py: Python, name_or_path: PathBuf) -> PyResult<Self> {
        py.detach(|| plant::Model::load(name_or_path)).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn parse(py: Python, toml: String) -> PyResult<Self> {
        py.detach(|| plant::Model::parse(&toml)).map(Self).map_err(exception)
    }

    fn certify(&self, py: Python, options: &Options) -> PyResult<Certificate> {
        let certified = py.detach(|| self.0.certify(&options.library));
        certified.map(Certificate::from).map_err(exception)
    }

    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    #[getter]
    fn sample_time(&self) -> f64 {
        self.0.sample_time()
    }

    #[getter]
    fn delay_steps(&self) -> usize {
        self.0.delay_steps()
    }

    #[getter]
    fn measurements(&self) -> usize {
        self.0.measurements()
    }

    #[getter]
    fn setpoints(&self) -> usize {
        self.0.setpoints()
    }

    #[getter]
    fn inputs(&self) -> usize {
        self.0.inputs()
    }
}

/// The package has limited the depth, and left only the types that TOML has.
fn table(entries: &Bound<PyDict>) -> PyResult<Table> {
    entries.iter().try_fold(Table::new(), |table, (key, entry)| {
        Ok(table.with(key.extract::<String>()?, value(&entry)?))
    })
}

fn value(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if let Ok(entries) = object.cast::<PyDict>() {
        table(entries)?.into()
    } else if let Ok(entries) = object.cast::<PyList>() {
        entries.iter().map(|entry| value(&entry)).collect::<PyResult<_>>()?
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>()?.into()
    } else if object.is_instance_of::<PyBool>() {
        object.extract::<bool>()?.into()
    } else if object.is_instance_of::<PyInt>() {
        object.extract::<i64>()?.into()
    } else {
        object.extract::<f64>()?.into()
    })
}

/// Becomes a dictionary with the fields of the package's class.
#[derive(Clone, IntoPyObject)]
pub struct Certificate {
    l2_gain: Option<f64>,
    tolerance: f64,
    predicted_error: f64,
    refresh: Option<&'static str>,
    y_max: Vec<f64>,
    r_max: Vec<f64>,
    u_max: Vec<f64>,
    warnings: Vec<String>,
}

impl From<plant::Certificate> for Certificate {
    fn from(certificate: plant::Certificate) -> Self {
        Self {
            l2_gain: certificate.l2_gain,
            tolerance: certificate.tolerance,
            predicted_error: certificate.predicted_error,
            refresh: certificate.refresh.map(plant::Refresh::name),
            y_max: certificate.y_max,
            r_max: certificate.r_max,
            u_max: certificate.u_max,
            warnings: certificate.warnings,
        }
    }
}
