//! A secret key in a stream's ring, and the gains that are encrypted under it.
//!
//! One seed names all the masks of a gain. The first few serve its list of taps, each for as many
//! coefficients as the ring has. Each of the following serves one polynomial.

use std::iter::successors;

use lattice::rgsw::{Coefficient, Geometry, HalfGain, StreamRing};
use lattice::ring::{MaskSeed, Ntt, Poly};
use zeroize::Zeroizing;

use crate::ckks::SecretKey;
use crate::sample::Sampler;

/// A uniform ternary secret. It is wiped when dropped, and can be neither printed nor cloned.
pub struct StreamKey {
    pub(super) ring: &'static StreamRing,
    secret: SecretKey,
    values: Zeroizing<Poly<Ntt>>,
}

/// Who encrypts some columns of the requests.
#[derive(Clone, Copy)]
pub struct Owner<'a> {
    /// The key that they are encrypted under.
    pub key: &'a StreamKey,
    /// The columns, in the order in which they fill that key's slot.
    pub columns: &'a [usize],
}

impl StreamKey {
    /// A fresh key.
    pub fn generate(ring: &'static StreamRing) -> Self {
        Self::with(ring, SecretKey::generate(ring.ring().degree(), &mut Sampler::from_os()))
    }

    /// The key with these coefficients, if they are as many as the ring has and ternary.
    pub fn restore(ring: &'static StreamRing, coefficients: &[i8]) -> Option<Self> {
        let is_key = coefficients.len() == ring.ring().degree()
            && coefficients.iter().fold(true, |all, value| all & (-1..=1).contains(value));
        is_key.then(|| Self::with(ring, SecretKey::restore(coefficients)))
    }

    fn with(ring: &'static StreamRing, secret: SecretKey) -> Self {
        Self { ring, values: secret.in_ring(ring.ring()), secret }
    }

    /// Its coefficients, for a key file.
    pub fn export(&self) -> Zeroizing<Vec<i8>> {
        Zeroizing::new(self.secret.coefficients().to_vec())
    }

    /// Turns the transform of a mask modulo one prime into the coefficients of `a·s`.
    pub(super) fn multiply(&self, limb: usize, transformed: &mut [u64]) {
        let transform = &self.ring.ring().limbs()[limb].transform;
        let secret = &self.values.residues()[limb * transformed.len()..][..transformed.len()];
        transform.mul_assign_normalize(transformed, secret);
        transform.inv(transformed);
    }

    /// The first `count` coefficients of `a·s`, over the masks from `seed` on. Such a pad,
    /// added to the ciphertext's coefficient at the same place, decrypts it.
    pub fn pads(&self, seed: MaskSeed, count: usize) -> Zeroizing<Vec<Coefficient>> {
        let ring = self.ring.ring();
        let mut pads = Zeroizing::new(vec![Coefficient::default(); count]);
        let mut product = Zeroizing::new(vec![0; ring.degree()]);
        for (pads, seed) in pads.chunks_mut(ring.degree()).zip(seeds_from(seed)) {
            for (index, limb) in ring.limbs().iter().enumerate() {
                seed.expand_limb(index, limb.modulus, &mut product);
                limb.transform.fwd(&mut product);
                self.multiply(index, &mut product);
                pads.iter_mut()
                    .zip(product.iter())
                    .for_each(|(pad, &residue)| pad.0[index] = residue);
            }
        }
        pads
    }

    /// The secret half of the gain whose masks `seed` names. It does not depend on the gain's taps.
    pub fn secret_half(&self, geometry: &Geometry, seed: MaskSeed) -> HalfGain {
        let (ring, count) = (self.ring.ring(), geometry.window() * geometry.digits);
        let seeds = seeds_from(seed).skip(count.div_ceil(ring.degree())).take(geometry.digits);
        let mask_factors = seeds.map(|seed| {
            let mut product = Zeroizing::new(ring.zero());
            ring.expand(seed, &mut product);
            ring.mul(&mut product, &self.values);
            product
        });
        HalfGain { taps: self.pads(seed, count), mask_factors: mask_factors.collect() }
    }

    /// Encrypts the gain of one output under this key, with a fresh seed, and returns its public
    /// half and that seed.
    ///
    /// `taps` holds the gain on each column at lag 0, then at lag 1, and so on. Every column has
    /// one of the `owners`. Their keys may differ from this one, and the product then switches keys.
    pub fn encrypt_gain(
        &self,
        geometry: &Geometry,
        taps: &[i128],
        owners: &[Owner],
        sampler: &mut Sampler,
    ) -> (HalfGain, MaskSeed) {
        let (ring, digits, seed) = (self.ring, geometry.digits, sampler.mask_seed());
        let mut gain = self.secret_half(geometry, seed);

        let mut errors = Zeroizing::new(vec![0; gain.taps.len()]);
        sampler.gaussian(&mut errors);
        let oldest_first = taps.chunks(geometry.shape.columns).rev().flatten();
        let messages = oldest_first.flat_map(|&tap| {
            let residues = ring.reduce([tap; 2]).0;
            (0..digits).map(move |digit| {
                let weights = ring.gadget(digit, digits).0;
                [0, 1].map(|limb| i128::from(residues[limb]) * i128::from(weights[limb]))
            })
        });
        for ((pad, message), &error) in gain.taps.iter_mut().zip(messages).zip(errors.iter()) {
            *pad = ring.reduce(
                [0, 1].map(|limb| message[limb] + i128::from(error) - i128::from(pad.0[limb])),
            );
        }

        let keyed = gain_times_keys(geometry, taps, owners);
        let mut errors = Zeroizing::new(vec![0; ring.ring().degree()]);
        for (digit, pad) in gain.mask_factors.iter_mut().enumerate() {
            let (mut body, mut message) = (Zeroizing::new(ring.ring().zero()), keyed.clone());
            sampler.gaussian(&mut errors);
            ring.ring().encode(&mut body, &errors, &[]);
            let weights = ring.gadget(digit, digits).0;
            for (residues, _) in message.limbs_mut().zip(weights).filter(|(_, weight)| *weight == 0)
            {
                residues.fill(0);
            }
            ring.ring().add_multiple(&mut body, (weights[0] + weights[1]) as i64, &message);
            ring.ring().sub(&mut body, pad);
            *pad = body;
        }
        (gain, seed)
    }
}

fn seeds_from(first: MaskSeed) -> impl Iterator<Item = MaskSeed> {
    successors(Some(first), |seed| Some(seed.next()))
}

/// The sum over the owners of `G·s`, where `G` takes that owner's columns to the end of a slot.
fn gain_times_keys(geometry: &Geometry, taps: &[i128], owners: &[Owner]) -> Zeroizing<Poly<Ntt>> {
    let (ring, stride) = (geometry.ring.ring(), geometry.stride);
    let (mut sum, mut gain) = (Zeroizing::new(ring.zero()), Zeroizing::new(ring.zero()));
    let zeros = vec![0; ring.degree()];
    for owner in owners {
        let terms = taps.chunks(geometry.shape.columns).enumerate().flat_map(|(lag, taps)| {
            let columns = owner.columns.iter().enumerate();
            columns.map(move |(offset, &column)| (lag * stride + stride - 1 - offset, taps[column]))
        });
        ring.encode(&mut gain, &zeros, &Vec::from_iter(terms));
        ring.add_product(&mut sum, &gain, &owner.key.values);
    }
    sum
}
