//! One refresh, stage by stage.

use std::slice::from_ref;

use super::moduli::{LOOP_LIMBS, TOP};
use super::parameters::Parameters;
use crate::ckks::leveled::{Chain, ChainCiphertext, LinearMap, SwitchingKey};
use crate::ckks::{Ciphertext, Quadratic};
use crate::ring::Poly;

/// The keys and constants with which a cloud refreshes the states of one plant.
pub struct Bootstrapper {
    pub(super) parameters: Parameters,
    pub(super) chain: Chain,
    pub(super) relinearisation: SwitchingKey,
    pub(super) to_sparse: SwitchingKey,
    pub(super) from_sparse: Vec<SwitchingKey>,
    pub(super) trace: Vec<SwitchingKey>,
    pub(super) to_slots: LinearMap,
    pub(super) conjugation: SwitchingKey,
    pub(super) to_coefficients: LinearMap,
}

impl Bootstrapper {
    /// The parameters that its keys were made for.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The most scratch limbs that it has used at once, which [`Parameters::scratch_limbs`] bounds.
    pub fn peak_scratch_limbs(&self) -> usize {
        self.chain.peak_scratch_limbs()
    }

    /// Refreshes a state, on the threads of the rayon pool that it is called from.
    ///
    /// Coefficient `i * stride` of `state` holds `x[i] * input_scale`, with `|x[i]| <= 1`; the
    /// other coefficients may hold anything. Coefficient `i` of the result holds
    /// `x[i] * output_scale`, and the others only noise.
    ///
    /// # Panics
    ///
    /// If `state` is not over the two loop primes.
    pub fn refresh(&self, state: &Quadratic) -> Ciphertext {
        let fits = |poly: &Poly<_>| {
            poly.limb_count() == LOOP_LIMBS
                && poly.residues().len() == LOOP_LIMBS * self.parameters.degree()
        };
        assert!(state.0.iter().all(fits), "a state is over the loop primes");
        let chain = &self.chain;
        let raised = chain.raise_and_switch(&self.encapsulate(state), &self.from_sparse);
        let slots = self.coefficients_to_slots(self.trace(raised));
        let sines =
            chain.evaluate(self.parameters.reduction().plan(), slots, &self.relinearisation);
        let coefficients = self.to_coefficients.apply(chain, sines);
        chain.export(&chain.rescale(&coefficients, LOOP_LIMBS))
    }

    /// The state modulo `q0`, under the sparse secret.
    fn encapsulate(&self, state: &Quadratic) -> ChainCiphertext {
        let chain = &self.chain;
        let state = state.0.each_ref().map(|part| chain.import(part));
        let dense = chain.rescale(&chain.relinearise(&state, &self.relinearisation), 1);
        chain.rescale(&chain.switch(&dense, &self.to_sparse), 1)
    }

    /// Cancels the unused coefficients that the switch from the sparse secret has left. Each key
    /// cancels half of them.
    fn trace(&self, raised: ChainCiphertext) -> ChainCiphertext {
        self.trace
            .iter()
            .fold(raised, |sum, key| self.chain.switch_onto(Some(&sum), &sum, from_ref(key)))
    }

    /// Puts the input of the modular reduction for value `i` in slot `i`, as a real number.
    fn coefficients_to_slots(&self, traced: ChainCiphertext) -> ChainCiphertext {
        let chain = &self.chain;
        let half = self.to_slots.apply(chain, traced);
        let real = chain.switch_onto(Some(&half), &half, from_ref(&self.conjugation));
        drop(half);
        let mut slots = chain.rescale(&real, TOP.limbs - 1);
        chain.add_constant(&mut slots, self.parameters.reduction().shift());
        slots
    }
}
