//! The service that runs encrypted controllers. It holds no secret key, and cannot: it depends on
//! no crate that has one.
//!
//! A tokio reactor accepts connections and serves metrics. Each plant then gets a thread of its
//! own, so that a step is read, evaluated and answered with no hand-off, and holds up no other.
//!
//! This crate is internal to Cipherloop. Use the `cloud` command.

mod capacity;
mod config;
mod connection;
mod journal;
mod listener;
mod metrics;
mod monitoring;
mod server;
mod shared;

pub use config::{Config, Error};
pub use server::Server;
