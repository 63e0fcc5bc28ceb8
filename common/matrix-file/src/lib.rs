//! Reads matrices as MATLAB, NumPy and spreadsheets save them, and MATLAB's linear systems.
//!
//! [`file::read`] finds the file, tells its format from its first bytes, and hands it to that
//! format's reader. [`literal`] reads MATLAB's `[1 2; 3 4]`. Each returns an [`Array`], or a plain
//! sentence to which the caller adds the model file and the key. [`system::read`] does the same for
//! an `ss`, `tf`, `zpk` or `pid` object. Every reader checks a size before it allocates for it.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod array;
mod binary;
mod delimited;
pub mod file;
mod hdf5;
pub mod literal;
mod lti;
mod mat;
pub mod message;
mod npy;
mod npz;
mod reference;
pub mod system;
pub mod text;

pub use array::{Array, Doubt, MAX_SIDE, Orientation, from_rows};
use array::{check_size, too_large};

/// A dense real matrix.
pub type Matrix = nalgebra::DMatrix<f64>;
