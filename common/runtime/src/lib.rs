//! Runs a designed controller in a cloud: checks, connection and recovery.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.
#![allow(missing_docs)]

mod attempt;
mod client;
mod cloud_list;
mod connection;
pub mod digits;
mod error;
pub mod notifier;
mod options;
mod outage;
mod verifier;

pub use client::Client;
pub use connection::Cost;
pub use error::Error;
pub use options::CloudOptions;
pub use verifier::Verifier;
