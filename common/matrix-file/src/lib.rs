//! Reads matrices as MATLAB, NumPy and spreadsheets save them. It knows no control theory.
//!
//! [`file::read`] finds the file, tells its format from its first bytes, and hands it to that
//! format's reader. [`literal`] reads MATLAB's `[1 2; 3 4]`. Each returns an [`Array`], or a plain
//! sentence to which the caller adds the model file and the key.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod array;
mod binary;
mod delimited;
pub mod file;
pub mod literal;
mod mat;
pub mod message;
mod npy;
mod npz;
pub mod system;
pub mod text;

pub use array::{Array, Doubt, MAX_SIDE, Orientation, from_rows};
use array::{check_size, too_large};

/// A dense real matrix.
pub type Matrix = nalgebra::DMatrix<f64>;
