//! Plaintext control theory: models, variants, ranges and certificates.
//!
//! It takes matrices and opens no file. A [`model`] passes the [`gate`], which asks for a
//! [`certificate`]; it then becomes a [`program`], whose signals get [`ranges`].
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

pub mod certificate;
mod dense;
pub mod gate;
pub mod limiter;
pub mod model;
pub mod program;
pub mod ranges;
pub mod scaling;
pub mod simulation;
mod sparse;
mod spectrum;
#[cfg(test)]
mod testing;
pub mod twin;
pub mod variant;
pub mod wording;

/// A dense real matrix.
pub type Matrix = nalgebra::DMatrix<f64>;
/// A dense real column vector.
pub type Vector = nalgebra::DVector<f64>;
