//! Switching keys, and their form on the wire.

use std::slice::ChunksExact;

use rayon::prelude::*;

use super::chain::{Chain, RnsBasis};
use super::galois::{Automorphism, Move};
use super::kernel::{BLOCK, pack, packed_words};
use super::memory::Pages;
use crate::Error;
use crate::ring::{MaskSeed, list_bytes};

const BLOCK_WORDS: usize = packed_words(BLOCK);

/// Everything public about a switching key but its residues.
///
/// For each digit the key holds an encryption of `gadget * source` under the target secret's
/// preimage by the automorphism. Switching first and permuting afterwards then ends under the
/// target secret, and one set of digits serves every automorphism.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyShape {
    /// What the key does to the message.
    pub automorphism: Automorphism,
    /// The modulus at which it lives.
    pub basis: RnsBasis,
    /// How many primes of the chain make one digit.
    pub digit_limbs: usize,
}

impl KeyShape {
    /// The number of digits.
    pub fn digits(&self) -> usize {
        self.basis.limbs.div_ceil(self.digit_limbs)
    }

    /// What the source secret is multiplied by in `digit`, modulo the prime at `index`: the
    /// special primes for the digit's own primes, and zero for the others.
    pub fn gadget(&self, chain: &Chain, digit: usize, index: usize) -> u64 {
        if index < self.basis.limbs && index / self.digit_limbs == digit {
            chain.product(chain.specials(self.basis), chain.modulus(index))
        } else {
            0
        }
    }

    /// The size of the key on the wire, given all `primes` of the ring. Each digit is a mask seed
    /// followed by the limbs of the body.
    pub fn wire_bytes(&self, degree: usize, primes: &[u64]) -> usize {
        let limbs = self.basis.indices(primes.len()).map(|index| list_bytes(primes[index], degree));
        self.digits() * (MaskSeed::BYTES + limbs.sum::<usize>())
    }

    /// The size of the key once loaded.
    pub(crate) fn memory_bytes(&self, degree: usize) -> usize {
        let words = self.basis.size() * self.words_per_prime(degree);
        words * size_of::<u64>() + degree / BLOCK * size_of::<Move>()
    }

    fn words_per_prime(&self, degree: usize) -> usize {
        2 * self.digits() * packed_words(degree)
    }
}

/// A key that moves a ciphertext from one secret to another, and may permute its slots.
pub struct SwitchingKey {
    pub(super) shape: KeyShape,
    /// The packed residues, in the order in which a switch reads them: by prime, then by block, then
    /// body before mask, then by digit.
    words: Pages,
    pub(super) moves: Vec<Move>,
}

impl SwitchingKey {
    /// Reads a key, checks every residue, and expands its masks.
    pub fn read(chain: &Chain, shape: KeyShape, bytes: &[u8]) -> Result<Self, Error> {
        let primes = split_by_prime(chain, shape, bytes)?;
        let length = shape.words_per_prime(chain.ring().degree());
        let mut words = Pages::new(primes.len() * length);
        let work = primes.par_iter().zip(words.par_chunks_mut(length));
        work.try_for_each(|(prime, words)| prime.read(chain, words))?;
        Ok(Self { shape, words, moves: shape.automorphism.moves() })
    }

    /// Refuses what [`Self::read`] does, and keeps nothing.
    pub fn check(chain: &Chain, shape: KeyShape, bytes: &[u8]) -> Result<(), Error> {
        split_by_prime(chain, shape, bytes)?.iter().try_for_each(|PrimeBytes { index, digits }| {
            let (modulus, mut limb) = (chain.modulus(*index), chain.pool.take());
            digits.iter().try_for_each(|(_, body)| modulus.read(body, &mut limb).map(drop))
        })
    }

    /// For the prime at `position` of the basis, one packed block of each digit's body (`part` 0)
    /// or mask (1).
    pub(super) fn blocks(
        &self,
        position: usize,
        block: usize,
        part: usize,
    ) -> ChunksExact<'_, u64> {
        let (block, length) =
            (position * self.moves.len() + block, self.shape.digits() * BLOCK_WORDS);
        self.words[(2 * block + part) * length..][..length].chunks_exact(BLOCK_WORDS)
    }
}

/// What a key's bytes hold for the prime at `index` of the ring.
struct PrimeBytes<'a> {
    index: usize,
    /// Each digit's seed and body.
    digits: Vec<(MaskSeed, &'a [u8])>,
}

fn split_by_prime<'a>(
    chain: &Chain,
    shape: KeyShape,
    bytes: &'a [u8],
) -> Result<Vec<PrimeBytes<'a>>, Error> {
    let degree = chain.ring().degree();
    let expected = shape.wire_bytes(degree, &chain.ring().primes());
    if bytes.len() != expected {
        return Err(Error::Malformed(format!(
            "a switching key has {} bytes, not {expected}",
            bytes.len()
        )));
    }
    let digits = bytes.chunks(expected / shape.digits());
    let (digits, mut end) = (Vec::from_iter(digits.flat_map(MaskSeed::read)), 0);
    let primes = chain.indices(shape.basis).into_iter().map(|index| {
        let start = end;
        end += list_bytes(chain.modulus(index).value(), degree);
        let digits = digits.iter().map(|&(seed, bodies)| (seed, &bodies[start..end])).collect();
        PrimeBytes { index, digits }
    });
    Ok(primes.collect())
}

impl PrimeBytes<'_> {
    fn read(&self, chain: &Chain, words: &mut [u64]) -> Result<(), Error> {
        let (modulus, digits) = (chain.modulus(self.index), self.digits.len());
        let (mut body, mut mask) = (chain.pool.take(), chain.pool.take());
        for (digit, (seed, bytes)) in self.digits.iter().enumerate() {
            modulus.read(bytes, &mut body)?;
            seed.expand_limb(self.index, modulus, &mut mask);
            for (first, limb) in [(digit, &body), (digits + digit, &mask)] {
                let places = words.chunks_exact_mut(BLOCK_WORDS).skip(first).step_by(2 * digits);
                for (place, block) in places.zip(limb.chunks_exact(BLOCK)) {
                    pack(block, place);
                }
            }
        }
        Ok(())
    }
}
