//! Makes the keys with which a cloud bootstraps.
//!
//! Each is a switching key: an encryption of one secret under another. The plant draws an ephemeral
//! sparse secret, makes the keys that the parameters list, one at a time, and wipes that secret.

mod rehearsal;
#[cfg(test)]
mod tests;

use lattice::Error;
use lattice::ckks::bootstrap::{Parameters, SPARSE_WEIGHT, Secret};
use lattice::ckks::leveled::{Chain, KeyShape};
use lattice::ring::{Ntt, Poly, Ring};
use rand::RngCore;
use rayon::prelude::*;
use zeroize::Zeroizing;

pub use rehearsal::Rehearsal;

use super::SecretKey;
use crate::sample::Sampler;

/// Hands `sink` the [`Parameters::key_parts`] parts of the evaluation keys, in order, holding
/// one at a time. Stops at the sink's first error.
pub fn evaluation_keys<E: From<Error>>(
    parameters: &Parameters,
    secret: &SecretKey,
    mut sink: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let (degree, dense) = (parameters.degree(), secret.coefficients());
    if dense.len() != degree {
        let problem =
            format!("bootstrapping needs a secret of dimension {degree}, not {}", dense.len());
        return Err(Error::Parameters(problem).into());
    }
    let sampler = &mut Sampler::from_os();
    let sparse = &sparse_secret(degree, sampler)[..];
    let chain = parameters.chain()?;
    let ring = chain.ring();
    let (dense_values, sparse_values) = (transform(ring, dense), transform(ring, sparse));
    let mut squared = transform(ring, dense);
    ring.mul(&mut squared, &dense_values);

    let mut part = Vec::new();
    for key in parameters.keys() {
        let source = match key.source {
            Secret::Dense => &dense_values,
            Secret::DenseSquared => &squared,
            Secret::Sparse => &sparse_values,
        };
        let target = if key.target == Secret::Sparse { sparse } else { dense };
        part.clear();
        part.extend(key.header);
        write_key(&chain, &key.shape, source, target, sampler, &mut part);
        sink(&part)?;
    }
    Ok(())
}

fn transform(ring: &Ring, secret: &[i8]) -> Zeroizing<Poly<Ntt>> {
    let mut values = Zeroizing::new(ring.zero());
    ring.encode(&mut values, secret, &[]);
    values
}

/// A uniform ternary polynomial of weight [`SPARSE_WEIGHT`], for a degree that is a power of two.
///
/// Each draw passes over every coefficient, so no address depends on it. Timing shows only how
/// many draws fell on a taken position, which says nothing about the result.
fn sparse_secret(degree: usize, sampler: &mut Sampler) -> Zeroizing<Vec<i8>> {
    let mut secret = Zeroizing::new(vec![0i8; degree]);
    while secret.iter().map(|&c| (c & 1) as usize).sum::<usize>() < SPARSE_WEIGHT {
        let draw = sampler.next_u32();
        let (position, sign) = ((draw >> 1) & (degree as u32 - 1), 1 - 2 * (draw & 1) as i8);
        for (index, coefficient) in (0u32..).zip(secret.iter_mut()) {
            let here = std::hint::black_box(((index ^ position) as i32 - 1) >> 31) as i8;
            *coefficient ^= here & (*coefficient ^ sign);
        }
    }
    secret
}

/// Appends the key from `source` to `target`: for each digit a fresh seed, and the body
/// `error + gadget * source - mask * target'`, where `target'` is the preimage of `target`.
fn write_key(
    chain: &Chain,
    shape: &KeyShape,
    source: &Poly<Ntt>,
    target: &[i8],
    sampler: &mut Sampler,
    out: &mut Vec<u8>,
) {
    let (degree, limbs) = (chain.ring().degree(), chain.ring().limbs());
    let mut preimage = Zeroizing::new(vec![0; degree]);
    for (power, coefficient) in preimage.iter_mut().enumerate() {
        let (image, negated) = shape.automorphism.term(power);
        *coefficient = if negated { -target[image] } else { target[image] };
    }
    let draw = |_| {
        let mut error = Zeroizing::new(vec![0; degree]);
        sampler.gaussian(&mut error);
        (sampler.mask_seed(), error)
    };
    let digits: Vec<_> = (0..shape.digits()).map(draw).collect();

    let indices: Vec<_> = shape.basis.indices(limbs.len()).collect();
    let scratch = || [(); 3].map(|()| Zeroizing::new(vec![0; degree]));
    let bodies = indices.par_iter().map_init(scratch, |[secret, mask, body], &index| {
        let (limb, source) = (&limbs[index], &source.residues()[index * degree..]);
        let q = limb.modulus;
        let transform = |small: &[i8], out: &mut [u64]| {
            q.lift_each(out, small);
            limb.transform.fwd(out);
        };
        transform(&preimage, secret);
        let encrypt = digits.iter().enumerate().map(|(digit, (seed, error))| {
            let gadget = shape.gadget(chain, digit, index);
            seed.expand_limb(index, q, mask);
            transform(error, body);
            q.add_multiples(body, gadget, source);
            q.sub_products(body, mask, secret);
            let mut bytes = Vec::new();
            q.write(body, &mut bytes);
            bytes
        });
        encrypt.collect::<Vec<_>>()
    });
    let bodies: Vec<_> = bodies.collect();
    for (digit, (seed, _)) in digits.iter().enumerate() {
        seed.write(out);
        bodies.iter().for_each(|limb| out.extend(&limb[digit]));
    }
}
