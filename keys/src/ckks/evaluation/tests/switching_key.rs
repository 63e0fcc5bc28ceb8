//! One switching key, read back with the secret, in the smallest secure ring that has three digits.

use lattice::ckks::Ciphertext;
use lattice::ckks::leveled::{Automorphism, Chain, KeyShape, RnsBasis};
use lattice::ring::{MaskSeed, Ring, primes};

use super::super::{transform, write_key};
use crate::ckks::SecretKey;
use crate::sample::Sampler;
use crate::testing::assert_independent_errors;

const DEGREE: usize = 16384;
/// Seven limbs make two whole digits and a short one.
const FULL: RnsBasis = RnsBasis { limbs: 7, special: 3 };

/// The small coefficients that `ciphertext` decrypts to. Every limb must agree on them.
fn decrypt(ring: &Ring, secret: &[i8], ciphertext: &Ciphertext) -> Vec<f64> {
    let mut phase = ciphertext.body.clone();
    ring.add_product(&mut phase, &ciphertext.mask, &transform(ring, secret));
    let phase = ring.inverse(phase);
    let coefficient = |power: usize| {
        let value = ring.centre(phase.limbs().take(2).map(|limb| limb[power]));
        for (limb, residues) in ring.limbs().iter().zip(phase.limbs()) {
            assert_eq!(value.rem_euclid(limb.modulus.value().into()), i128::from(residues[power]));
        }
        value as f64
    };
    (0..ring.degree()).map(coefficient).collect()
}

/// A key from zero holds its errors alone.
#[test]
fn every_digit_of_a_key_has_its_own_mask_and_error() {
    let bits = [[40; FULL.limbs].as_slice(), &[44; FULL.special]].concat();
    let chain = Chain::new(Ring::new(DEGREE, &primes(DEGREE, &bits).unwrap()).unwrap()).unwrap();
    let (ring, mut sampler) = (chain.ring(), Sampler::from_os());
    let secret = SecretKey::generate(DEGREE, &mut sampler);
    let automorphism = Automorphism::identity(DEGREE);
    let shape = KeyShape { automorphism, basis: FULL, digit_limbs: FULL.special };
    let mut bytes = Vec::new();
    for _ in 0..2 {
        write_key(&chain, &shape, &ring.zero(), secret.coefficients(), &mut sampler, &mut bytes);
    }
    let (mut rest, mut seeds, mut errors) = (&bytes[..], Vec::new(), Vec::new());
    while let Ok((seed, body)) = MaskSeed::read(rest) {
        let mut digit = Ciphertext::zero(ring, FULL.size());
        rest = ring.read(body, &mut digit.body).unwrap();
        ring.expand(seed, &mut digit.mask);
        errors.push(decrypt(ring, secret.coefficients(), &digit));
        assert!(!seeds.contains(&seed));
        seeds.push(seed);
    }
    assert_eq!(errors.len(), 2 * shape.digits());
    assert_independent_errors(&errors, 3.19);
}
