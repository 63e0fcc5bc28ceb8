//! A byte stream between two hosts: TCP, with or without mutual TLS.
//!
//! A plant calls [`Link::connect`] and a cloud [`Link::accept`]. With identities, both return only
//! once each side has proved who it is over TLS 1.3; without, the link keeps to loopback.

mod address;
mod buffer;
mod error;
pub mod folder;
mod handshake;
mod identity;
mod lookup;
mod pace;
mod revocation;
mod socket;
mod stream;
mod tls;
mod watch;

pub use address::{check_address, listen_address};
pub use error::{LinkError, explain, is_timeout};
pub use identity::{CloudIdentity, PlantIdentity, has_aes_hardware};
pub use stream::Link;
pub use watch::Watch;
