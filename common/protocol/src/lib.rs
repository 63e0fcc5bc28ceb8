//! Messages, framing and limits between a plant and a cloud.
//!
//! Nothing here opens a socket or reads a clock, so every exchange can be tested byte for byte.
//! This crate is internal to Cipherloop; programs use the `plant` library.

pub mod frame;
pub mod limits;
mod message;
mod session;
pub mod sites;
pub mod transcript;

pub use message::{Cause, Hello, KeyId, Refusal, ToCloud, ToPlant};
pub use session::{Event, Session};

/// Where a cloud listens, and a plant looks for one, unless they are told otherwise.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7700";
