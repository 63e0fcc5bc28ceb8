//! The public half of the schemes: rings, parameters, ciphertexts and evaluation.
//!
//! Nothing here sees a secret key. A [`FilterSpec`] says in public what the cloud is to compute,
//! and [`eval`] computes it in the same way over [`ckks`], [`bfv`] or [`torus`] ciphertexts.
//! [`rgsw`] computes it on streamed ciphertexts, of which only a few coefficients travel.
//! [`split`] streams a bootstrapped filter's taps, and keeps only its state in CKKS.
//!
//! This crate is internal to Cipherloop; programs use the `plant` library.

pub mod bfv;
pub mod ckks;
mod error;
pub mod eval;
mod layout;
mod parameters;
pub mod rgsw;
pub mod ring;
pub mod security;
mod shape;
mod spec;
pub mod split;
pub mod torus;

pub use error::Error;
pub use layout::{Entry, Layout, Term};
pub use parameters::{Noise, Parameters};
pub use shape::{FilterShape, MAX_PERIOD, MAX_VALUES, PublicRestart, Recursion};
pub use spec::{FilterSpec, Footprint};
