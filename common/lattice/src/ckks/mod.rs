//! CKKS (Cheon, Kim, Kim and Song), as far as it needs no secret. It has three layers.
//!
//! 1. An ordinary step multiplies one encrypted gain by one encrypted request, in the small ring
//!    that [`Parameters`] names. The product of two [`Ciphertext`]s is a [`Quadratic`], which the
//!    plant decrypts as it is. So a step needs no evaluation key and no rescaling.
//! 2. [`leveled`] computes to a greater depth over a chain of primes, with rescaling, key switching,
//!    linear maps and polynomials.
//! 3. [`bootstrap`] uses those to restore the modulus of a state that lives in the cloud.

mod arithmetic;
pub mod bootstrap;
mod ciphertext;
pub mod leveled;
mod parameters;

pub(crate) use arithmetic::Ckks;
pub use ciphertext::{Ciphertext, Quadratic};
pub use parameters::Parameters;
