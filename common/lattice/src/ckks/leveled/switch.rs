//! Hybrid key switching (Han and Ki, CT-RSA 2020), and all that is built from it.
//!
//! A switch splits a ciphertext's mask into digits, multiplies each digit by its part of the key,
//! and sums the products. A key with an automorphism then permutes that sum.
//!
//! Results stay over the key's special primes until [`Chain::rescale`] divides them out.

use std::borrow::BorrowMut;

use rayon::prelude::*;

use super::chain::{Chain, ChainCiphertext, Residues, RnsBasis};
use super::convert::{Digits, PrimeDigits};
use super::galois::Move;
use super::kernel::{BLOCK, ProductSum, add_permuted};
use super::key::SwitchingKey;

impl Chain {
    /// Turns `c0 + c1 * s + c2 * s²` into a ciphertext of degree one.
    pub fn relinearise(&self, [c0, c1, c2]: &[Residues; 3], key: &SwitchingKey) -> ChainCiphertext {
        let Digits { basis, primes } = self.digits_for(c2, key);
        self.build_ciphertext_from(basis, primes, |mut digits: PrimeDigits, mut out| {
            let mut switch = LimbSwitch::new(self, basis, &mut digits, key, [Some(c0), Some(c1)]);
            for block in 0..key.moves.len() {
                for (part, out) in out.iter_mut().enumerate() {
                    switch.write(key, block, part, &mut out[block * BLOCK..][..BLOCK]);
                }
            }
        })
    }

    /// Applies `key`: a rotation, a conjugation, or a change of secret.
    pub fn switch(&self, ciphertext: &ChainCiphertext, key: &SwitchingKey) -> ChainCiphertext {
        self.switch_onto(None, ciphertext, std::slice::from_ref(key))
    }

    /// `addend`, plus the image of `ciphertext` under each of `keys`, which share a basis.
    pub fn switch_onto(
        &self,
        addend: Option<&ChainCiphertext>,
        ciphertext: &ChainCiphertext,
        keys: &[SwitchingKey],
    ) -> ChainCiphertext {
        let Digits { basis, primes } = self.digits_for(&ciphertext.mask, &keys[0]);
        self.sum_images(addend, &ciphertext.body, basis, primes, keys)
    }

    /// The image of `ciphertext` under each of `keys`, which share a basis and one set of digits.
    pub(super) fn images(
        &self,
        ciphertext: &ChainCiphertext,
        keys: &[SwitchingKey],
    ) -> Vec<ChainCiphertext> {
        let Some(first) = keys.first() else {
            return Vec::new();
        };
        let Digits { basis, mut primes } = self.digits_for(&ciphertext.mask, first);
        let image = |key| self.sum_images(None, &ciphertext.body, basis, &mut primes, key);
        keys.chunks(1).map(image).collect()
    }

    /// Raises `ciphertext` to the modulus of `keys`, and sums its images under them. The raised mask
    /// is as small as the old modulus, so the keys have one digit whatever their length.
    pub fn raise_and_switch(
        &self,
        ciphertext: &ChainCiphertext,
        keys: &[SwitchingKey],
    ) -> ChainCiphertext {
        let basis = keys[0].shape.basis;
        let (body, mask) = rayon::join(
            || self.raise(&ciphertext.body, RnsBasis::plain(basis.limbs)),
            || self.extend(&ciphertext.mask, ciphertext.basis().limbs, basis),
        );
        self.sum_images(None, &body, basis, mask.primes, keys)
    }

    fn digits_for<'a>(&self, mask: &'a Residues, key: &SwitchingKey) -> Digits<'a> {
        self.digits(mask, key.shape.digit_limbs, key.shape.basis.special)
    }

    /// `addend`, plus the image under each key of the ciphertext with this body and these digits.
    ///
    /// Digits that are given away are freed prime by prime, and the next prime's result takes their
    /// place in the cache.
    fn sum_images<'a, D: BorrowMut<PrimeDigits<'a>>>(
        &self,
        addend: Option<&ChainCiphertext>,
        body: &Residues,
        basis: RnsBasis,
        digits: impl IntoParallelIterator<Iter: IndexedParallelIterator<Item = D>>,
        keys: &[SwitchingKey],
    ) -> ChainCiphertext {
        self.build_ciphertext_from(basis, digits, |mut digits: D, mut out| {
            let digits: &mut PrimeDigits = digits.borrow_mut();
            let (index, modulus) = (digits.index, self.modulus(digits.index));
            let mut switch = LimbSwitch::new(self, basis, digits, &keys[0], [Some(body), None]);
            for (part, out) in out.iter_mut().enumerate() {
                match addend.and_then(|addend| self.widened(addend.parts()[part], basis, index)) {
                    None => out.fill(0),
                    Some((1, limb)) => out.copy_from_slice(limb),
                    Some((factor, limb)) => {
                        ProductSum::new(modulus).multiple(factor, limb).write(0, out)
                    }
                }
            }
            let switched = &mut self.pool.take()[..BLOCK];
            for block in 0..keys[0].moves.len() {
                for key in keys {
                    let Move { to, order } = &key.moves[block];
                    for (part, out) in out.iter_mut().enumerate() {
                        switch.write(key, block, part, switched);
                        add_permuted(modulus, &mut out[*to..], switched, order);
                    }
                }
            }
        })
    }
}

/// One limb of the product of some digits and a key, a block at a time.
struct LimbSwitch<'a> {
    digits: Vec<&'a [u64]>,
    /// What is added to the body and to the mask, with its factor.
    addends: [Option<(u64, &'a [u64])>; 2],
    /// Where the prime stands in the keys.
    position: usize,
    sum: ProductSum<'a>,
}

impl<'a> LimbSwitch<'a> {
    /// For digits over `basis`, and keys over the same basis as `key`.
    fn new(
        chain: &Chain,
        basis: RnsBasis,
        digits: &'a mut PrimeDigits,
        key: &SwitchingKey,
        addends: [Option<&'a Residues>; 2],
    ) -> Self {
        let index = digits.index;
        Self {
            digits: digits.values(chain),
            addends: addends.map(|addend| chain.widened(addend?, basis, index)),
            position: chain.position(key.shape.basis, index).expect("a key lacks limbs"),
            sum: ProductSum::new(chain.modulus(index)),
        }
    }

    fn write(&mut self, key: &'a SwitchingKey, block: usize, part: usize, out: &mut [u64]) {
        let start = block * BLOCK;
        self.sum.clear();
        for (digit, key) in self.digits.iter().zip(key.blocks(self.position, block, part)) {
            self.sum.packed_product(&digit[start..], key);
        }
        let addend = self.addends[part].map(|(factor, limb)| (factor, &limb[start..]));
        self.sum.multiples(addend).write(0, out);
    }
}
