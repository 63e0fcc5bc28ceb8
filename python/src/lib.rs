//! `cipherloop._native`: the `plant` library and the three commands, for the Python package.
//!
//! The package's Python code turns systems and arrays into plain lists and dictionaries. Here they
//! become a `model` and `options`, for a `controller`, its `sites` or one of the `commands`.
//! Whatever may take long releases the interpreter's lock, and speaks to Python only through a
//! `relay`.

#![cfg(feature = "extension")]

mod commands;
mod controller;
mod error;
mod model;
mod options;
mod relay;
mod sites;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::commands::{call, main};
    #[pymodule_export]
    use crate::controller::Controller;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::options::Options;
    #[pymodule_export]
    use crate::relay::Relay;
    #[pymodule_export]
    use crate::sites::seal;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
