//! One of several sites that share a sealed controller.
//!
//! A [`SiteClient`] is the [`Exchange`](crate::Exchange) of one site. Its `member` keeps a `record` of
//! the site's own requests, speaks over a `connection` that lasts one session, and tells the user of
//! any `absence` of other sites. An `ensemble` runs every site in one process, for a simulation.

mod absence;
mod client;
mod connection;
#[cfg(feature = "local")]
mod ensemble;
mod member;
mod record;

pub use client::SiteClient;
#[cfg(feature = "local")]
pub use ensemble::Ensemble;
