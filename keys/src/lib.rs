//! Everything that touches a secret: keys, encryption, decryption and identities.
//!
//! A [`Codec`] holds one connection's secret key, in any scheme.
//!
//! This crate is internal to Cipherloop. Programs use the `plant` library.

mod bfv;
mod cipher;
pub mod ckks;
#[cfg(feature = "cli")]
pub mod cli;
mod codec;
pub mod identity;
mod integers;
pub mod key_file;
pub mod replay;
pub mod rgsw;
pub mod sample;
pub mod sites;
mod split;
#[cfg(test)]
mod testing;
mod torus;
mod whole;

pub use codec::Codec;
pub use integers::{IntegerGains, IntegerMemory, Rows};
