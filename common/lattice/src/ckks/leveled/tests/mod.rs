//! The leveled operations, checked with a secret in hand. Only tests have such a toy ring, and
//! they make its keys here, from the description of the format and with no code of the plant's.

mod operations;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::{Chain, KeyShape, SwitchingKey};
use crate::ckks::Ciphertext;
use crate::ring::{MaskSeed, Ntt, Poly, Ring};

fn transform(ring: &Ring, small: &[i8]) -> Poly<Ntt> {
    let mut values = ring.zero();
    ring.encode(&mut values, small, &[]);
    values
}

fn dense_secret(degree: usize, rng: &mut ChaCha20Rng) -> Vec<i8> {
    (0..degree).map(|_| rng.random_range(-1..=1)).collect()
}

/// A secret with 32 non-zero coefficients.
fn sparse_secret(degree: usize) -> Vec<i8> {
    let mut secret = [[1; 16], [-1; 16]].concat();
    secret.resize(degree, 0);
    secret.shuffle(&mut ChaCha20Rng::seed_from_u64(32));
    secret
}

/// An encryption of zero over every prime, and its mask's seed. Its errors are binomial, with a
/// standard deviation of 3.24.
fn encrypt_zero(ring: &Ring, secret: &[i8], rng: &mut ChaCha20Rng) -> (MaskSeed, Ciphertext) {
    let error = |_| (rng.random::<u64>() >> 22).count_ones() as i8 - 21;
    let body = transform(ring, &Vec::from_iter((0..ring.degree()).map(error)));
    let seed = MaskSeed { key: rng.random(), index: 0 };
    let mut zero = Ciphertext { body, mask: ring.zero() };
    ring.expand(seed, &mut zero.mask);
    ring.sub_product(&mut zero.body, &zero.mask, &transform(ring, secret));
    (seed, zero)
}

/// Encrypts the polynomial with the given coefficients, modulo the first `limbs` primes.
fn encrypt(
    ring: &Ring,
    secret: &[i8],
    limbs: usize,
    message: &[f64],
    rng: &mut ChaCha20Rng,
) -> Ciphertext {
    let terms = Vec::from_iter(message.iter().map(|c| c.round() as i128).enumerate());
    let (mut ciphertext, (_, zero)) =
        (Ciphertext::zero(ring, limbs), encrypt_zero(ring, secret, rng));
    ring.encode(&mut ciphertext.body, &vec![0; ring.degree()], &terms);
    ring.add(&mut ciphertext.body, &zero.body);
    ciphertext.mask.copy_from(&zero.mask);
    ciphertext
}

/// The key from `source` to `target`, by way of its bytes.
fn switching_key(
    chain: &Chain,
    shape: KeyShape,
    source: &Poly<Ntt>,
    target: &[i8],
    rng: &mut ChaCha20Rng,
) -> SwitchingKey {
    let ring = chain.ring();
    let preimage = Vec::from_iter((0..ring.degree()).map(|power| {
        let (image, negated) = shape.automorphism.term(power);
        if negated { -target[image] } else { target[image] }
    }));
    let mut bytes = Vec::new();
    for digit in 0..shape.digits() {
        let (seed, zero) = encrypt_zero(ring, &preimage, rng);
        seed.write(&mut bytes);
        for index in shape.basis.indices(ring.limbs().len()) {
            let limb = |poly: &Poly<Ntt>| poly.limbs().nth(index).unwrap().to_vec();
            let (modulus, mut body) = (ring.limbs()[index].modulus, limb(&zero.body));
            modulus.add_multiples(&mut body, shape.gadget(chain, digit, index), &limb(source));
            modulus.write(&body, &mut bytes);
        }
    }
    SwitchingKey::read(chain, shape, &bytes).unwrap()
}

/// The coefficients of a message that fits the lowest two primes, divided by `scale`. Every
/// higher limb must agree with them.
fn decrypt(ring: &Ring, secret: &[i8], ciphertext: &Ciphertext, scale: f64) -> Vec<f64> {
    let mut phase = ciphertext.body.clone();
    ring.add_product(&mut phase, &ciphertext.mask, &transform(ring, secret));
    let phase: Poly<_> = ring.inverse(phase);
    let coefficient = |power: usize| {
        let value = ring.centre(phase.limbs().take(2).map(|limb| limb[power]));
        for (limb, residues) in ring.limbs().iter().zip(phase.limbs()) {
            assert_eq!(value.rem_euclid(limb.modulus.value().into()), i128::from(residues[power]));
        }
        value as f64 / scale
    };
    (0..ring.degree()).map(coefficient).collect()
}
