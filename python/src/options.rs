//! Keywords as the library's options.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use plant::{Refresh, Scheme, Variant};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::usage;
use crate::relay::{Inbox, Relay};

const WHOLE: &str = "a whole number, zero or more";
const TRUTH: &str = "True or False";
const PATH: &str = "a path";

#[pyclass(frozen, module = "cipherloop._native")]
pub struct Options {
    pub library: plant::Options,
    pub inbox: Arc<Inbox>,
}

#[pymethods]
impl Options {
    /// A keyword that is `None` keeps the library's default.
    #[new]
    fn new(keywords: &Bound<PyDict>, relay: &Relay) -> PyResult<Self> {
        let inbox = Arc::clone(&relay.0);
        let mut library =
            plant::Options::new().canceller(&inbox.canceller).__notifier(inbox.clone());
        for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
            library = Keyword { name: &name.extract::<String>()?, value: &value }.apply(library)?;
        }
        Ok(Self { library, inbox })
    }
}

pub struct Keyword<'a, 'py> {
    pub name: &'a str,
    pub value: &'a Bound<'py, PyAny>,
}

impl<'py> Keyword<'_, 'py> {
    fn apply(&self, options: plant::Options) -> PyResult<plant::Options> {
        Ok(match self.name {
            "variant" => options.variant(self.one_of(Variant::ALL, Variant::name)?),
            "scheme" => options.scheme(self.one_of(Scheme::ALL, Scheme::name)?),
            "refresh" => options.refresh(self.one_of(Refresh::ALL, Refresh::name)?),
            "period" => options.period(self.get(WHOLE)?),
            "poles" => options.poles(self.get::<Vec<i64>>("a list of integers, such as [2, -1]")?),
            "tolerance" => options.tolerance(self.get("a number")?),
            "delay_steps" => options.delay_steps(self.get(WHOLE)?),
            "bad_samples" => options.bad_samples(self.get(WHOLE)?),
            "applied" if self.get(TRUTH)? => options.applied(),
            "local" if self.get(TRUTH)? => options.local(),
            "applied" | "local" => options,
            "cloud" => self.addresses()?.into_iter().fold(options, plant::Options::cloud),
            "keys" => options.keys(self.get::<PathBuf>(PATH)?),
            "save_key" => options.save_key(self.get::<PathBuf>(PATH)?),
            "retry_for" => options.retry_for(self.seconds()?),
            "stall_timeout" => options.stall_timeout(self.seconds()?),
            name => return Err(usage(format!("there is no option {name}"))),
        })
    }

    pub fn seconds(&self) -> PyResult<Duration> {
        let expected = "a number of seconds, zero or more";
        match self.get::<f64>(expected)? {
            seconds @ 0.0.. => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
            _ => Err(self.refusal(expected)),
        }
    }

    fn get<T: FromPyObjectOwned<'py>>(&self, expected: &str) -> PyResult<T> {
        self.value.extract().map_err(|_| self.refusal(expected))
    }

    fn one_of<T: Copy>(&self, all: &[T], name: fn(T) -> &'static str) -> PyResult<T> {
        let names = Vec::from_iter(all.iter().map(|&item| name(item)));
        let expected = format!("one of {}", names.join(", "));
        let given: String = self.get(&expected)?;
        let found = all.iter().copied().find(|&item| name(item) == given);
        found.ok_or_else(|| self.refusal(&expected))
    }

    fn addresses(&self) -> PyResult<Vec<String>> {
        let expected = "\"HOST:PORT\", or a list of those with the stand-bys last";
        let addresses: Vec<String> = match self.value.extract::<String>() {
            Ok(text) => text.split(',').map(|address| address.trim().into()).collect(),
            Err(_) => self.get(expected)?,
        };
        if addresses.is_empty() { Err(self.refusal(expected)) } else { Ok(addresses) }
    }

    fn refusal(&self, expected: &str) -> PyErr {
        let shown = self.value.repr().map(|text| text.to_string()).unwrap_or_default();
        usage(format!("{} is {shown:.60}, but must be {expected}", self.name))
    }
}
