//! Everything that touches a secret: keys, encryption, decryption and identities.
//!
//! A [`Codec`] holds one connection's secret key, in any scheme.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod bfv;
mod cipher;
pub mod ckks;
mod codec;
pub mod identity;
pub mod key_file;
pub mod replay;
pub mod sample;
mod setup;
#[cfg(test)]
mod testing;
mod torus;

pub use codec::Codec;
pub use setup::{IntegerGains, IntegerMemory, Rows};
