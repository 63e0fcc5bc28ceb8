//! Leveled CKKS in a residue number system: all that a bootstrap is built from.
//!
//! Each module stands on those before it:
//!
//! 1. `kernel` has the inner loops, and `memory` the limbs that they work on.
//! 2. `chain` has the primes, and the polynomials and ciphertexts over some of them.
//! 3. `convert` changes their primes: ModUp, ModDown and rescaling.
//! 4. `galois`, `key` and `switch` make hybrid key switching, and with it relinearisation and
//!    rotation.
//! 5. `linear` applies a matrix to the slots; `polynomial` plans a polynomial, and `evaluate` runs
//!    it in every slot.
//!
//! Scales are planned before anything is encrypted, so ciphertexts do not carry them. Every
//! operation spreads its limbs over the rayon pool that it is called from.

mod chain;
mod convert;
mod evaluate;
mod galois;
mod kernel;
mod key;
mod linear;
mod memory;
mod polynomial;
mod switch;
#[cfg(test)]
mod tests;

pub use chain::{Chain, ChainCiphertext, Residues, RnsBasis};
pub use galois::Automorphism;
pub use key::{KeyShape, SwitchingKey};
pub use linear::{LinearMap, Terms};
pub use polynomial::{Intermediate, PolynomialPlan};
