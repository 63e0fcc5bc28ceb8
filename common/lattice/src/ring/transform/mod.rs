//! The number-theoretic transform of one prime, which turns products of polynomials into pointwise
//! products.
//!
//! Three implementations give the same residues in the same order:
//!
//! | Where | Which |
//! |---|---|
//! | AVX-512 IFMA, a prime below 2^48, a dimension of 512, 4096 or 32768 | [`ifma`] |
//! | AVX2 without IFMA | [`avx2`] |
//! | Anywhere else | `tfhe-ntt` |
//!
//! The first two are here because they were measured to be faster, with a quarter of the tables.
//! Both walk a binary tree of butterflies. The root is node 1, the halves of node `k` are nodes
//! `2k` and `2k + 1`, and its twiddle is `ψ^rev(k)`. The inverse of a twiddle is minus that of the
//! node's mirror image in the tree, so one table serves both directions.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod ifma;

use tfhe_ntt::prime64::Plan;

use super::modulus::Modulus;
use super::simd::Instructions;

enum Implementation {
    #[cfg(target_arch = "x86_64")]
    Ifma(ifma::IntegerTransform),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::FloatTransform),
    Library(Box<Plan>),
}

/// The negacyclic transform for one dimension and prime. Residues are reduced, going in and out.
pub struct Transform {
    implementation: Implementation,
    modulus: Modulus,
    degree: usize,
    degree_inverse: u64,
}

impl Transform {
    /// There is none unless the modulus is a prime with a root of order `2 * degree`.
    pub(super) fn new(
        instructions: &Instructions,
        degree: usize,
        modulus: Modulus,
    ) -> Option<Self> {
        let plan = Plan::try_new(degree, modulus.value())?;
        Some(Self {
            implementation: choose(instructions, plan, modulus),
            degree_inverse: modulus.inverse(degree as u64),
            modulus,
            degree,
        })
    }

    /// An upper bound on the size of its tables, for a prime below 2^48 in a dimension of 32768.
    pub(crate) fn table_limbs() -> usize {
        #[cfg(target_arch = "x86_64")]
        if Instructions::chosen().avx2.is_some() {
            return 1;
        }
        4
    }

    /// From coefficients to values, in the order that [`Ring::roots`](super::Ring::roots) states.
    pub fn fwd(&self, residues: &mut [u64]) {
        assert_eq!(residues.len(), self.degree);
        match &self.implementation {
            #[cfg(target_arch = "x86_64")]
            Implementation::Ifma(transform) => transform.forward(residues),
            #[cfg(target_arch = "x86_64")]
            Implementation::Avx2(transform) => transform.forward(residues),
            Implementation::Library(plan) => plan.fwd(residues),
        }
    }

    /// From values to `N` times the coefficients.
    pub fn inv(&self, residues: &mut [u64]) {
        assert_eq!(residues.len(), self.degree);
        match &self.implementation {
            #[cfg(target_arch = "x86_64")]
            Implementation::Ifma(transform) => transform.inverse(residues),
            #[cfg(target_arch = "x86_64")]
            Implementation::Avx2(transform) => transform.inverse(residues),
            Implementation::Library(plan) => plan.inv(residues),
        }
    }

    /// Divides by `N`.
    pub fn normalize(&self, residues: &mut [u64]) {
        match self.library() {
            Some(plan) => plan.normalize(residues),
            None => self.modulus.scale_each(residues, self.degree_inverse),
        }
    }

    /// `sum += a * b`, pointwise.
    pub fn mul_accumulate(&self, sum: &mut [u64], a: &[u64], b: &[u64]) {
        match self.library() {
            Some(plan) => plan.mul_accumulate(sum, a, b),
            None => self.modulus.add_products(sum, a, b),
        }
    }

    /// `out *= a / N`, pointwise.
    pub fn mul_assign_normalize(&self, out: &mut [u64], a: &[u64]) {
        match self.library() {
            Some(plan) => plan.mul_assign_normalize(out, a),
            None => {
                self.modulus.mul_each(out, a);
                self.normalize(out);
            }
        }
    }

    fn library(&self) -> Option<&Plan> {
        match &self.implementation {
            Implementation::Library(plan) => Some(plan),
            #[cfg(target_arch = "x86_64")]
            _ => None,
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn choose(instructions: &Instructions, plan: Plan, modulus: Modulus) -> Implementation {
    match (instructions.ifma, instructions.avx2) {
        (Some(simd), _) if ifma::suits(plan.ntt_size(), modulus) => {
            let twiddles = twiddles(&plan, modulus);
            Implementation::Ifma(ifma::IntegerTransform::new(simd, modulus, &twiddles))
        }
        (None, Some(simd)) => {
            let twiddles = twiddles(&plan, modulus);
            Implementation::Avx2(avx2::FloatTransform::new(simd, modulus, &twiddles))
        }
        _ => Implementation::Library(Box::new(plan)),
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn choose(_: &Instructions, plan: Plan, _: Modulus) -> Implementation {
    Implementation::Library(Box::new(plan))
}

/// The twiddle of each node. They are read off the transform of `X`, so that the root is the one
/// that `tfhe-ntt` picks, which is part of the wire format.
#[cfg(target_arch = "x86_64")]
fn twiddles(plan: &Plan, modulus: Modulus) -> Vec<u64> {
    let mut points = vec![0; plan.ntt_size()];
    points[1] = 1;
    plan.fwd(&mut points);
    let mut twiddles = vec![1; points.len()];
    // The nodes of one depth. Each is the square of its first half's.
    let mut row = Vec::from_iter(points.into_iter().step_by(2));
    loop {
        twiddles[row.len()..2 * row.len()].copy_from_slice(&row);
        if row.len() == 1 {
            return twiddles;
        }
        let halves = Vec::from_iter(row.into_iter().step_by(2));
        row = halves.clone();
        modulus.mul_each(&mut row, &halves);
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha20Rng;

    use super::*;
    use crate::ring::primes;
    use crate::ring::simd::Ceiling;

    /// Extreme residues press on the bounds that let the butterflies put off their reductions.
    #[test]
    fn every_implementation_agrees_with_the_library() {
        let mut rng = ChaCha20Rng::seed_from_u64(5);
        for degree in (4..=15).map(|log| 1 << log) {
            let mut primes = primes(degree, &[20, 40, 48, 49, 50]).unwrap();
            let mut above_a_power = ((1 << 47) + 1..).step_by(2 * degree);
            primes.extend(above_a_power.find(|&p| tfhe_ntt::prime::is_prime64(p)));
            for prime in primes {
                let library = Plan::try_new(degree, prime).unwrap();
                let inputs = [
                    vec![0; degree],
                    vec![prime - 1; degree],
                    Vec::from_iter((0..degree).map(|_| (prime - 1) * rng.random_range(0..2))),
                    Vec::from_iter((0..degree).map(|_| rng.random_range(0..prime))),
                ];
                for ceiling in [Ceiling::Avx2, Ceiling::Ifma] {
                    let instructions = Instructions::up_to(ceiling);
                    let own = Transform::new(&instructions, degree, Modulus::new(prime)).unwrap();
                    for input in &inputs {
                        let agree = |ours: &dyn Fn(&mut [u64]), theirs: &dyn Fn(&mut [u64])| {
                            let (mut found, mut due) = (input.clone(), input.clone());
                            ours(&mut found);
                            theirs(&mut due);
                            assert!(found == due, "{ceiling:?}, {degree}, {prime}");
                        };
                        let other = &inputs[3];
                        agree(&|x| own.fwd(x), &|x| library.fwd(x));
                        agree(&|x| own.inv(x), &|x| library.inv(x));
                        agree(&|x| own.mul_accumulate(x, input, other), &|x| {
                            library.mul_accumulate(x, input, other)
                        });
                        agree(&|x| own.mul_assign_normalize(x, other), &|x| {
                            library.mul_assign_normalize(x, other)
                        });
                    }
                }
            }
        }
    }
}
