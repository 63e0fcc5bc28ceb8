//! Reads a model file into the control theory's [`Model`](control::model::Model).
//!
//! `load` parses the TOML, and reads its tables in order: `plant`, `controller` and `signals`.
//! Each takes its keys through `section`, which names the key in every error, and fits each matrix
//! to the others through `shape`. Matrices in other files come from the `matrix-file` crate.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod actuator;
mod controller;
mod error;
mod index;
mod keys;
mod load;
mod plant;
mod section;
mod shape;
mod signals;
mod sites;
mod value;

pub use error::ModelError;
pub use index::load_index;
pub use load::{BUILT_IN_NAMES, built_in, from_table, load, parse};
pub use toml;

/// Most states of a plant or of a controller.
const MAX_STATES: usize = 512;
/// Most measurements, inputs or set-points.
const MAX_CHANNELS: usize = 128;
