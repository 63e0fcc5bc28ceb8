//! One product per step on CKKS, with no relinearisation and no rescaling.

use super::{Ciphertext, Parameters, Quadratic};
use crate::Error;
use crate::eval::Arithmetic;
use crate::ring::{Extractor, MaskSeed, Ntt, Poly, Ring, expect_end};

/// The cloud's side of CKKS.
pub(crate) struct Ckks {
    pub ring: Ring,
    /// The seed that the plant is likely to use next, and whether `next_mask` is its expansion.
    next_seed: Option<(MaskSeed, bool)>,
    next_mask: Poly<Ntt>,
    extractor: Extractor,
    residues: Vec<u64>,
}

impl Ckks {
    pub fn new(parameters: &Parameters) -> Result<Self, Error> {
        let ring = parameters.ring()?;
        Ok(Self {
            next_seed: None,
            next_mask: ring.zero(),
            extractor: Extractor::new(&ring),
            residues: Vec::new(),
            ring,
        })
    }

    /// Appends the coefficients at `powers` of the first part, then the other parts whole.
    fn write<'a>(
        &mut self,
        parts: impl IntoIterator<Item = &'a Poly<Ntt>>,
        powers: &[usize],
        out: &mut Vec<u8>,
    ) {
        let mut parts = parts.into_iter();
        if let Some(first) = parts.next() {
            self.residues.clear();
            self.extractor.extract(&self.ring, first, powers, &mut self.residues);
            for (limb, residues) in self.ring.limbs().iter().zip(self.residues.chunks(powers.len()))
            {
                limb.modulus.write(residues, out);
            }
        }
        parts.for_each(|part| self.ring.write(part, out));
    }
}

impl Arithmetic for Ckks {
    type Vector = Ciphertext;
    type Gain = Ciphertext;
    type Product = Quadratic;
    type Monomial = Poly<Ntt>;
    type Factor = i64;

    fn zero_vector(&self) -> Ciphertext {
        Ciphertext::zero(&self.ring, self.ring.limbs().len())
    }

    fn zero_product(&self) -> Quadratic {
        Quadratic::zero(&self.ring, self.ring.limbs().len())
    }

    fn clear_vector(&self, vector: &mut Ciphertext) {
        vector.parts_mut().into_iter().for_each(Poly::clear);
    }

    fn clear_product(&self, product: &mut Quadratic) {
        product.0.iter_mut().for_each(Poly::clear);
    }

    fn read_vector(&mut self, bytes: &[u8], vector: &mut Ciphertext) -> Result<(), Error> {
        let (seed, body) = MaskSeed::read(bytes)?;
        expect_end(self.ring.read(body, &mut vector.body)?)?;
        if self.next_seed.replace((seed.next(), false)) == Some((seed, true)) {
            std::mem::swap(&mut vector.mask, &mut self.next_mask);
        } else {
            self.ring.expand(seed, &mut vector.mask);
        }
        Ok(())
    }

    fn read_gain(&mut self, bytes: &[u8]) -> Result<Ciphertext, Error> {
        self.read_new_vector(bytes)
    }

    fn public_factor(&self, value: i64) -> Option<i64> {
        Some(value)
    }

    fn monomial(&self, power: usize) -> Result<Poly<Ntt>, Error> {
        Ok(self.ring.monomial(power))
    }

    fn add(&self, sum: &mut Ciphertext, term: &Ciphertext) {
        self.ring.add(&mut sum.body, &term.body);
        self.ring.add(&mut sum.mask, &term.mask);
    }

    fn shift(&self, vector: &mut Ciphertext, by: &Poly<Ntt>) {
        vector.parts_mut().into_iter().for_each(|part| self.ring.mul(part, by));
    }

    fn sub_shifted(&self, sum: &mut Ciphertext, term: &Ciphertext, by: &Poly<Ntt>) {
        self.ring.sub_product(&mut sum.body, &term.body, by);
        self.ring.sub_product(&mut sum.mask, &term.mask, by);
    }

    fn add_product(&mut self, sum: &mut Quadratic, gain: &Ciphertext, vector: &Ciphertext) {
        sum.add_product(&self.ring, gain, vector);
    }

    fn add_vector_multiple(&mut self, sum: &mut Ciphertext, factor: &i64, term: &Ciphertext) {
        self.ring.add_multiple(&mut sum.body, *factor, &term.body);
        self.ring.add_multiple(&mut sum.mask, *factor, &term.mask);
    }

    fn add_product_multiple(&mut self, sum: &mut Quadratic, factor: &i64, term: &Quadratic) {
        if *factor != 0 {
            for (sum, term) in sum.0.iter_mut().zip(&term.0) {
                self.ring.add_multiple(sum, *factor, term);
            }
        }
    }

    fn widen(&self, vector: Ciphertext) -> Option<Quadratic> {
        Some(Quadratic([vector.body, vector.mask, self.ring.zero()]))
    }

    fn write_product(&mut self, product: &Quadratic, powers: &[usize], out: &mut Vec<u8>) {
        self.write(&product.0, powers, out);
    }

    fn write_vector(&mut self, vector: &Ciphertext, powers: &[usize], out: &mut Vec<u8>) {
        self.write(vector.parts(), powers, out);
    }

    fn prepare(&mut self) {
        if let Some((seed, expanded @ false)) = &mut self.next_seed {
            self.ring.expand(*seed, &mut self.next_mask);
            *expanded = true;
        }
    }
}
