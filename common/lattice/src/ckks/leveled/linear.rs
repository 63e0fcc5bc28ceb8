//! Linear maps of the slots: sums of plaintexts times rotations, by baby steps and giant steps.

use aligned_vec::{AVec, avec};
use rayon::prelude::*;

use super::chain::{Chain, ChainCiphertext, RnsBasis, residue};
use super::galois::Automorphism;
use super::kernel::{BLOCK, ProductSum, pack, packed_words};
use super::key::SwitchingKey;

/// A plaintext polynomial as `(power, coefficient)` pairs, each power at most once. Coefficients
/// are scaled already, and are rounded when encoded.
pub type Terms = Vec<(usize, f64)>;

/// The transform of a plaintext modulo one prime.
enum Values {
    Packed(AVec<u64>),
    /// A polynomial in `X^BLOCK` takes one value on each block.
    PerBlock(Vec<u64>),
}

impl Values {
    fn new(chain: &Chain, terms: &Terms, automorphism: Automorphism, index: usize) -> Self {
        let limb = &chain.ring().limbs()[index];
        let mut values = chain.pool.take();
        values.fill(0);
        for &(power, coefficient) in terms {
            let (power, negated) = automorphism.term(power);
            values[power] = residue(if negated { -coefficient } else { coefficient }, limb.modulus);
        }
        limb.transform.fwd(&mut values);
        if terms.iter().all(|(power, _)| power.is_multiple_of(BLOCK)) {
            Self::PerBlock(values.iter().copied().step_by(BLOCK).collect())
        } else {
            let mut words = avec![0; packed_words(values.len())];
            pack(&values, &mut words);
            Self::Packed(words)
        }
    }
}

/// The map `x -> Σ diagonal[d] * rotate(x, d)`, with the keys that it needs.
pub struct LinearMap {
    basis: RnsBasis,
    /// For each diagonal and prime; those of later giant steps are rotated back in advance.
    diagonals: Vec<Vec<Values>>,
    babies: Vec<SwitchingKey>,
    giant: Option<SwitchingKey>,
}

impl LinearMap {
    /// The rotations that a map of `diagonals` diagonals needs keys for, with `babies` baby steps.
    pub fn rotations(diagonals: usize, babies: usize) -> std::ops::Range<usize> {
        1..diagonals.min(babies + 1)
    }

    /// Encodes the diagonals over `basis`. `keys` are those of [`Self::rotations`], in order.
    pub fn new(
        chain: &Chain,
        basis: RnsBasis,
        diagonals: &[Terms],
        babies: usize,
        mut keys: Vec<SwitchingKey>,
    ) -> Self {
        assert_eq!(keys.len(), Self::rotations(diagonals.len(), babies).len());
        let encode = |(step, terms): (usize, &Terms)| {
            let back =
                Automorphism::rotation(chain.ring().degree(), step / babies * babies).inverse();
            let limbs = chain.indices(basis).into_iter();
            limbs.map(|index| Values::new(chain, terms, back, index)).collect()
        };
        Self {
            basis,
            diagonals: diagonals.par_iter().enumerate().map(encode).collect(),
            giant: keys.pop_if(|_| diagonals.len() > babies),
            babies: keys,
        }
    }

    /// Applies the map. The result is over the map's basis, at the product of the two scales.
    pub fn apply(&self, chain: &Chain, input: ChainCiphertext) -> ChainCiphertext {
        let mut rotated = chain.images(&input, &self.babies);
        rotated.insert(0, chain.widen(input, self.basis));
        // Horner's rule, so that one key serves every giant step.
        let groups = self.diagonals.chunks(rotated.len()).rev();
        let sums = groups.map(|diagonals| self.weighted_sum(chain, diagonals, &rotated));
        sums.reduce(|later, sum| chain.switch_onto(Some(&sum), &later, self.giant.as_slice()))
            .expect("a linear map has a diagonal")
    }

    fn weighted_sum(
        &self,
        chain: &Chain,
        diagonals: &[Vec<Values>],
        rotated: &[ChainCiphertext],
    ) -> ChainCiphertext {
        chain.build_ciphertext(self.basis, |index, mut out| {
            let position = chain.position(self.basis, index).expect("the index is of this basis");
            let mut sum = ProductSum::new(chain.modulus(index));
            for (part, out) in out.iter_mut().enumerate() {
                let limbs: Vec<_> = rotated
                    .iter()
                    .map(|ciphertext| chain.limb(ciphertext.parts()[part], index))
                    .collect();
                for (block, out) in out.chunks_exact_mut(BLOCK).enumerate() {
                    sum.clear();
                    for (diagonal, limb) in diagonals.iter().zip(&limbs) {
                        match &diagonal[position] {
                            Values::Packed(values) => sum.packed_product(limb, values),
                            Values::PerBlock(values) => sum.multiple(values[block], limb),
                        };
                    }
                    sum.write(block * BLOCK, out);
                }
            }
        })
    }
}
