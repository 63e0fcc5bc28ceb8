//! The ring `Z_Q[X] / (X^N + 1)`, with `Q` a product of primes below 2^50.
//!
//! A [`Poly`] is held in a residue number system: one *limb* of `N` residues for each prime. A
//! [`Transform`] takes a limb from coefficients to values, where products are pointwise. Building a
//! [`Ring`] runs the [`self_test`] of the arithmetic, then the security check, and then makes the
//! tables of its transforms.

mod bytes;
mod extract;
mod mask;
mod modulus;
mod pointwise;
mod poly;
pub(crate) mod self_test;
pub(crate) mod simd;
#[cfg(test)]
mod tests;
mod transform;

pub use bytes::{expect_end, list_bytes, read_residues, write_residues};
pub use extract::Extractor;
pub use mask::MaskSeed;
pub use modulus::{MAX_PRIME_BITS, Modulus};
pub use poly::{Coeff, Ntt, Poly};
pub use self_test::self_test;
use simd::Instructions;
pub use simd::{instruction_set, vectorised};
pub use transform::Transform;

use crate::{Error, security};

/// For each size in `bits`, the largest prime of that size not yet taken that suits the ring.
pub fn primes(degree: usize, bits: &[u32]) -> Result<Vec<u64>, Error> {
    let step = 2 * degree as u64;
    let mut found = Vec::with_capacity(bits.len());
    for &size in bits {
        let candidates = ((1 << (size - 1)) / step..(1 << size) / step).rev();
        let prime = candidates
            .map(|multiple| multiple * step + 1)
            .find(|p| !found.contains(p) && tfhe_ntt::prime::is_prime64(*p))
            .ok_or_else(|| {
                Error::Parameters(format!("too few {size}-bit primes for dimension {degree}"))
            })?;
        found.push(prime);
    }
    Ok(found)
}

/// One prime of a ring, with its transform.
pub struct Limb {
    /// The prime.
    pub modulus: Modulus,
    /// The transform. Its inverse leaves a factor `N` in the result.
    pub transform: Transform,
    /// The inverse of `N`.
    pub degree_inverse: u64,
    /// The inverse of the product of the primes before this one.
    earlier_inverse: u64,
}

/// A ring whose size has passed the security check.
///
/// An operation works on as many limbs as its destination has; its operands may have more.
pub struct Ring {
    degree: usize,
    limbs: Vec<Limb>,
}

impl Ring {
    /// The ring of dimension `degree` modulo the product of `primes`, if that is secure.
    pub fn new(degree: usize, primes: &[u64]) -> Result<Self, Error> {
        self_test()?;
        security::check(degree, primes)?;
        Self::unchecked(degree, primes)
    }

    /// A ring of any size, so that this crate's tests are quick. No other build has it.
    #[cfg(test)]
    pub(crate) fn toy(degree: usize, primes: &[u64]) -> Result<Self, Error> {
        Self::unchecked(degree, primes)
    }

    fn unchecked(degree: usize, primes: &[u64]) -> Result<Self, Error> {
        if primes.is_empty() {
            return Err(Error::Parameters("a modulus needs at least one prime".into()));
        }
        let limbs = primes.iter().enumerate().map(|(index, &prime)| {
            let fits =
                (2..1 << MAX_PRIME_BITS).contains(&prime) && prime % (2 * degree as u64) == 1;
            let transform = (fits && !primes[..index].contains(&prime))
                .then(|| Transform::new(Instructions::chosen(), degree, Modulus::new(prime)));
            let transform = transform.flatten().ok_or_else(|| {
                Error::Parameters(format!(
                    "{prime} is not a new prime below 2^{MAX_PRIME_BITS} that is 1 modulo {}",
                    2 * degree
                ))
            })?;
            let modulus = Modulus::new(prime);
            Ok(Limb {
                modulus,
                transform,
                degree_inverse: modulus.inverse(degree as u64),
                earlier_inverse: modulus.inverse(
                    primes[..index]
                        .iter()
                        .fold(1, |product, &earlier| modulus.mul(product, earlier % prime)),
                ),
            })
        });
        Ok(Self { degree, limbs: limbs.collect::<Result<_, _>>()? })
    }

    /// The dimension `N`.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The primes with their transforms.
    pub fn limbs(&self) -> &[Limb] {
        &self.limbs
    }

    /// The primes.
    pub fn primes(&self) -> Vec<u64> {
        self.limbs.iter().map(|limb| limb.modulus.value()).collect()
    }

    /// For each prime the root `ψ` of its transform: entry `i` is the value at `ψ^(2 rev(i) + 1)`,
    /// where `rev` reverses `log2 N` bits.
    pub fn roots(&self) -> Vec<u64> {
        self.monomial(1).limbs().map(|limb| limb[0]).collect()
    }

    /// Zero, modulo every prime.
    pub fn zero<Domain>(&self) -> Poly<Domain> {
        Poly::zero(self.degree, self.limbs.len())
    }

    /// `X^power`, modulo every prime, for a power below `N`.
    pub fn monomial(&self, power: usize) -> Poly<Ntt> {
        let mut monomial = self.zero();
        monomial.limbs_mut().for_each(|limb| limb[power] = 1);
        self.forward(monomial)
    }

    /// Transforms coefficients to values.
    pub fn forward(&self, mut poly: Poly<Coeff>) -> Poly<Ntt> {
        for (limb, residues) in self.limbs.iter().zip(poly.limbs_mut()) {
            limb.transform.fwd(residues);
        }
        poly.relabel()
    }

    /// Transforms values to coefficients.
    pub fn inverse(&self, mut poly: Poly<Ntt>) -> Poly<Coeff> {
        for (limb, residues) in self.limbs.iter().zip(poly.limbs_mut()) {
            limb.transform.inv(residues);
            limb.transform.normalize(residues);
        }
        poly.relabel()
    }

    /// Sets `out` to the transform of the polynomial that has the coefficients `small`, each
    /// smaller than every prime, plus the few `(power, coefficient)` terms of `large`.
    pub fn encode(&self, out: &mut Poly<Ntt>, small: &[i8], large: &[(usize, i128)]) {
        for (limb, residues) in self.limbs.iter().zip(out.limbs_mut()) {
            let modulus = limb.modulus;
            modulus.lift_each(residues, small);
            for &(power, value) in large {
                residues[power] = modulus.add(residues[power], modulus.reduce(value));
            }
            limb.transform.fwd(residues);
        }
    }

    /// The integer nearest zero with the given residues modulo the first primes, of which there
    /// may be as many as fit in 126 bits together.
    pub fn centre(&self, residues: impl IntoIterator<Item = u64>) -> i128 {
        let (mut value, mut product) = (0i128, 1i128);
        for (limb, residue) in self.limbs.iter().zip(residues) {
            let modulus = limb.modulus;
            let digit = if product == 1 {
                residue
            } else {
                let missing = modulus.sub(residue, modulus.reduce(value));
                modulus.mul(missing, limb.earlier_inverse)
            };
            value += product * i128::from(digit);
            product *= i128::from(modulus.value());
        }
        value - (product & (product / 2 - value) >> 127)
    }

    /// Runs `kernel` on each limb of `out`, with the same limbs of `a` and `b`.
    fn each_limb<D>(
        &self,
        out: &mut Poly<D>,
        a: &Poly<D>,
        b: &Poly<D>,
        kernel: impl Fn(Modulus, &mut [u64], &[u64], &[u64]),
    ) {
        assert!(out.limb_count() <= a.limb_count().min(b.limb_count()), "an operand lacks limbs");
        for ((limb, out), (a, b)) in
            self.limbs.iter().zip(out.limbs_mut()).zip(a.limbs().zip(b.limbs()))
        {
            kernel(limb.modulus, out, a, b);
        }
    }

    /// `out += a`.
    pub fn add<D>(&self, out: &mut Poly<D>, a: &Poly<D>) {
        self.each_limb(out, a, a, |q, out, a, _| q.add_each(out, a));
    }

    /// `out -= a`.
    pub fn sub<D>(&self, out: &mut Poly<D>, a: &Poly<D>) {
        self.each_limb(out, a, a, |q, out, a, _| q.sub_each(out, a));
    }

    /// `out *= a`.
    pub fn mul(&self, out: &mut Poly<Ntt>, a: &Poly<Ntt>) {
        self.each_limb(out, a, a, |q, out, a, _| q.mul_each(out, a));
    }

    /// `out += a * b`.
    pub fn add_product(&self, out: &mut Poly<Ntt>, a: &Poly<Ntt>, b: &Poly<Ntt>) {
        self.each_limb(out, a, b, Modulus::add_products);
    }

    /// `out -= a * b`.
    pub fn sub_product(&self, out: &mut Poly<Ntt>, a: &Poly<Ntt>, b: &Poly<Ntt>) {
        self.each_limb(out, a, b, Modulus::sub_products);
    }

    /// `out += factor * a`.
    pub fn add_multiple<D>(&self, out: &mut Poly<D>, factor: i64, a: &Poly<D>) {
        self.each_limb(out, a, a, |q, out, a, _| q.add_multiples(out, q.reduce(factor.into()), a));
    }
}
