//! Runs a designed controller in a cloud: checks, connection and recovery.
//!
//! A step passes through these, from the rig inwards:
//!
//! 1. The [`Driver`] checks the sample (`guard`), takes off the operating point, and later holds the
//!    answer to the actuator's limits.
//! 2. An [`Exchange`] turns the sample into the controller's output. For one plant that is the
//!    [`Client`], whose `verifier` forms the request and judges the reply.
//! 3. The client's `connection` encrypts, sends, receives and decrypts. When an `attempt` fails,
//!    `outage` decides whether to try the next of the `cloud_list`, and the step resumes there.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod attempt;
mod client;
mod cloud_list;
mod connection;
mod digits;
mod driver;
mod error;
mod exchange;
mod frames;
mod guard;
mod hold;
pub mod notifier;
mod options;
mod outage;
mod range;
pub mod sites;
mod traffic;
mod verifier;

pub use client::{Client, MOST_WRONG_REPLIES};
pub use driver::{Driver, Reading};
pub use error::Error;
pub use exchange::{Cost, Counts, Exchange};
pub use guard::{Channels, check_length};
pub use hold::Hold;
pub use options::CloudOptions;
pub use range::Range;
pub use traffic::traffic_warning;
