//! Hybrid key switching (Han and Ki, CT-RSA 2020), and all that is built from it.
//!
//! A switch splits a ciphertext's mask into digits, multiplies each digit by its part of the key,
//! and sums the products. A key with an automorphism then permutes that sum.
//!
//! Results stay over the key's special primes until [`Chain::rescale`] divides them out.

use super::chain::{Chain, ChainCiphertext, Residues, RnsBasis};
use super::galois::Move;
use super::kernel::{BLOCK, ProductSum, add_permuted};
use super::key::SwitchingKey;

impl Chain {
    /// Turns `c0 + c1 * s + c2 * s²` into a ciphertext of degree one.
    pub fn relinearise(&self, [c0, c1, c2]: &[Residues; 3], key: &SwitchingKey) -> ChainCiphertext {
        let digits = self.digits_for(c2, key);
        let basis = digits[0].basis;
        self.build_ciphertext(basis, |index, mut out| {
            let mut switch = LimbSwitch::new(self, &digits, key, [Some(c0), Some(c1)], index);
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
        let digits = self.digits_for(&ciphertext.mask, &keys[0]);
        self.sum_images(addend, &ciphertext.body, &digits, keys)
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
            || self.raise(&ciphertext.mask, basis),
        );
        self.sum_images(None, &body, &[mask], keys)
    }

    pub(super) fn digits_for(&self, mask: &Residues, key: &SwitchingKey) -> Vec<Residues> {
        self.digits(mask, key.shape.digit_limbs, key.shape.basis.special)
    }

    /// `addend`, plus the image under each key of the ciphertext with this body and these digits.
    pub(super) fn sum_images(
        &self,
        addend: Option<&ChainCiphertext>,
        body: &Residues,
        digits: &[Residues],
        keys: &[SwitchingKey],
    ) -> ChainCiphertext {
        let basis = digits[0].basis;
        self.build_ciphertext(basis, |index, mut out| {
            let modulus = self.modulus(index);
            for (part, out) in out.iter_mut().enumerate() {
                let term =
                    addend.and_then(|addend| self.widened(addend.parts()[part], basis, index));
                ProductSum::new(modulus).multiples(term).write(0, out);
            }
            let mut switch = LimbSwitch::new(self, digits, &keys[0], [Some(body), None], index);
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

/// One limb of the product of some digits and a key, a block at a time. A block of the digits
/// then serves every key while it is in the cache.
struct LimbSwitch<'a> {
    digits: Vec<&'a [u64]>,
    /// What is added to the body and to the mask, with its factor.
    addends: [Option<(u64, &'a [u64])>; 2],
    /// Where the prime stands in the keys.
    position: usize,
    sum: ProductSum<'a>,
}

impl<'a> LimbSwitch<'a> {
    /// For the prime at `index`, and keys over the same basis as `key`.
    fn new(
        chain: &Chain,
        digits: &'a [Residues],
        key: &SwitchingKey,
        addends: [Option<&'a Residues>; 2],
        index: usize,
    ) -> Self {
        let position = chain.position(key.shape.basis, index);
        Self {
            digits: digits.iter().map(|digit| chain.limb(digit, index)).collect(),
            addends: addends.map(|addend| chain.widened(addend?, digits[0].basis, index)),
            position: position.expect("a key lacks limbs"),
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
