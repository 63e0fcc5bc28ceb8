//! A linear system that MATLAB saved as an `ss`, `tf`, `zpk`, `pid` or `pidstd` object.
//!
//! Every time in a [`System`] is in seconds, and `s` is in 1/s, whatever the object's `TimeUnit`.
//! Every number is finite, and the sizes of the parts agree.

use std::path::Path;

pub use crate::lti::{Delays, Form, Formula, Pid, Ratio, Roots, SampleTime, StateSpace, System};
use crate::mat;
use crate::reference::Reference;

const EXPECTED: &str =
    "A system is an ss, tf, zpk or pid object in a MATLAB file, such as \"rig.mat:G\"";

/// Reads `FILE:NAME`, or `FILE` if it holds one system. An error names the file.
pub fn read(reference: &str, folder: &Path) -> Result<System, String> {
    let reference = Reference::find(reference, folder);
    reference.map_err(|cause| format!("{cause} {EXPECTED}"))?.read(folder, parse)
}

/// Reads the contents of a file called `name`.
pub fn parse(bytes: &[u8], name: &str, variable: Option<&str>) -> Result<System, String> {
    if !mat::recognises(bytes) {
        return Err(format!("this is not a MAT-file of version 5 or later. {EXPECTED}"));
    }
    mat::system(bytes, name, variable)
}
