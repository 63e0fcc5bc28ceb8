//! The service that runs encrypted controllers. It holds no secret key, and cannot: it depends on
//! no crate that has one.
//!
//! A tokio reactor accepts connections and serves metrics. Each plant then gets a thread of its
//! own, so that a step is read, evaluated and answered with no hand-off, and holds up no other.
//! In a crowd, the lightest steps share a few threads instead (`connection::pool`).
//! A plant is admitted if there is room for it (`capacity`) and time (`load`), and its set-up
//! waits for its turn at the processor (`turns`). The sites of a `sealed` controller have a thread
//! each too, and meet at every step.
//!
//! This crate is internal to Cipherloop. Use the `cloud` command.

mod capacity;
#[cfg(feature = "cli")]
pub mod cli;
mod config;
mod connection;
#[cfg(feature = "cli")]
mod descriptors;
mod histogram;
mod journal;
mod listener;
mod load;
mod metrics;
mod monitoring;
mod sealed;
mod server;
mod shared;
mod turns;
mod upkeep;

pub use config::{Config, Error};
pub use server::Server;
