//! CKKS bootstrapping for a few values packed in coefficients, from evaluation keys alone.
//!
//! A product leaves a state with no modulus to spend. [`Bootstrapper::refresh`] gives it back, in
//! these stages:
//!
//! 1. **Sparse-secret encapsulation.** Relinearise, rescale to the lowest prime `q0`, and switch to
//!    a secret with few non-zero coefficients.
//! 2. **ModRaise.** Read the ciphertext modulo the whole chain, and switch back to the dense
//!    secret. Each value gains an unknown multiple of `q0`, which the sparse secret keeps small.
//! 3. **SubSum**, or the trace. A sum of automorphisms cancels every coefficient not in use.
//! 4. **CoeffToSlot.** A linear map puts each value in a slot, where products are pointwise.
//! 5. **EvalMod.** A polynomial near a sine removes the multiple of `q0`.
//! 6. **SlotToCoeff.** A linear map puts each value back in a coefficient.
//!
//! Each module stands on those before it. `moduli` fixes the ring. `reduction` fits EvalMod's
//! polynomial, `encoding` derives the two linear maps, and `noise` bounds the error that all these
//! leave. `key_list` names the keys, and [`Parameters`] gathers what plant and cloud must agree on.
//! In the cloud, a [`KeyLoader`] takes in the keys and becomes a [`Bootstrapper`].
//!
//! `docs/bootstrapping.md` gives the sizes, the errors, the key formats and the sources.

mod bootstrapper;
mod encoding;
mod key_list;
mod loader;
#[cfg(test)]
mod manual;
mod moduli;
mod noise;
mod parameters;
mod reduction;

pub use bootstrapper::Bootstrapper;
pub use key_list::{KeyFormat, KeySpec, Secret};
pub use loader::KeyLoader;
pub use moduli::SPARSE_WEIGHT;
pub use parameters::Parameters;
