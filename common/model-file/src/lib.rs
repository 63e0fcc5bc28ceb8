//! Reads a model file into the control theory's [`Model`](control::model::Model).
//!
//! `load` takes the TOML from `built_in` or `toml_file`, and reads its tables in order: `plant`,
//! `controller`, the operating point and the actuator in `rig`, `signals` and `sites`. Each takes its
//! keys through `section`, which names the key in every error, and fits each matrix to the others
//! through `shape`. Plants and controllers share `transfer`, `object` and `dead_time`. Matrices and
//! objects in other files come from the `matrix-file` crate, and `control` does all the arithmetic.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod built_in;
mod controller;
mod dead_time;
mod error;
mod index;
mod keys;
mod limits;
mod load;
mod object;
mod plant;
mod rig;
mod roots;
mod section;
mod shape;
mod signals;
mod sites;
mod toml_file;
mod transfer;
mod value;

pub use built_in::{BUILT_IN_NAMES, built_in};
pub use error::ModelError;
pub use index::load_index;
pub use load::{from_table, load, parse};
pub use toml;
