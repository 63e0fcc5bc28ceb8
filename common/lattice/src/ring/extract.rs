//! A few coefficients of a transformed polynomial.
//!
//! In bit-reversed order, `X^stride` has one value on each block of `stride` entries, for a stride
//! that is a power of two. So coefficients at multiples of it follow from the blocks' sums, at a
//! small share of the cost of the whole inverse transform.

use zeroize::Zeroizing;

use super::{Ntt, Poly, Ring, vectorised};

/// With more blocks than this, the whole transform is quicker.
const MOST_BLOCKS: usize = 8;

/// How to get the coefficients at some powers.
struct Recipe {
    powers: Vec<usize>,
    /// For each limb, power and block, the weight of the block's sum; or none, for the transform.
    weights: Vec<u64>,
    blocks: usize,
}

/// Extracts coefficients in one ring, and remembers its recipes.
pub struct Extractor {
    recipes: Vec<Recipe>,
    scratch: Zeroizing<Vec<u64>>,
}

impl Extractor {
    /// For polynomials of `ring`.
    pub fn new(ring: &Ring) -> Self {
        Self { recipes: Vec::new(), scratch: Zeroizing::new(vec![0; ring.degree]) }
    }

    /// Appends the coefficients of `poly` at `powers` to `out`, limb by limb.
    pub fn extract(&mut self, ring: &Ring, poly: &Poly<Ntt>, powers: &[usize], out: &mut Vec<u64>) {
        let known =
            self.recipes.iter().position(|recipe| recipe.powers == powers).unwrap_or_else(|| {
                self.recipes.push(Recipe::new(ring, powers));
                self.recipes.len() - 1
            });
        let (Recipe { weights, blocks, .. }, scratch) =
            (&self.recipes[known], &mut self.scratch[..]);
        let mut weights = weights.chunks(*blocks);
        for (limb, residues) in ring.limbs.iter().zip(poly.limbs()) {
            let q = limb.modulus;
            if weights.len() == 0 {
                scratch.copy_from_slice(residues);
                limb.transform.inv(scratch);
                out.extend(powers.iter().map(|&power| q.mul(scratch[power], limb.degree_inverse)));
                continue;
            }
            let sums = &mut scratch[..*blocks];
            vectorised(
                #[inline(always)]
                || {
                    for (sum, block) in sums.iter_mut().zip(residues.chunks(ring.degree / blocks)) {
                        *sum = block.iter().sum();
                    }
                },
            );
            sums.iter_mut().for_each(|sum| *sum = q.reduce_word(*sum));
            out.extend(weights.by_ref().take(powers.len()).map(|weights| {
                weights
                    .iter()
                    .zip(&*sums)
                    .fold(0, |total, (&weight, &sum)| q.add(total, q.mul(weight, sum)))
            }));
        }
    }
}

impl Recipe {
    fn new(ring: &Ring, powers: &[usize]) -> Self {
        let stride =
            1usize << powers.iter().fold(ring.degree, |bits, power| bits | power).trailing_zeros();
        let blocks = ring.degree / stride;
        let sums_fit =
            ring.limbs.iter().all(|limb| limb.modulus.value().checked_mul(stride as u64).is_some());
        let mut weights = Vec::new();
        if blocks <= MOST_BLOCKS && sums_fit {
            for (limb, points) in ring.limbs.iter().zip(ring.monomial(1).limbs()) {
                for power in powers {
                    // A point's order is 2N, so this is its power `-power`.
                    let weight = |&point| limb.modulus.pow(point, (2 * ring.degree - power) as u64);
                    weights.extend(
                        points
                            .iter()
                            .step_by(stride)
                            .map(|point| limb.modulus.mul(weight(point), limb.degree_inverse)),
                    );
                }
            }
        }
        Self { powers: powers.to_vec(), weights, blocks }
    }
}
