//! Symmetric CKKS encryption with seeded masks, and decryption of degree one or two.

use lattice::ckks::Parameters;
use lattice::ring::{Extractor, MaskSeed, Ntt, Poly, Ring};
use lattice::{Error, Term};
use zeroize::Zeroizing;

use super::SecretKey;
use crate::cipher::{Cipher, Form};
use crate::sample::Sampler;

/// The part of an encryption that needs no message. It is used once.
struct Pad {
    seed: MaskSeed,
    mask_times_secret: Zeroizing<Poly<Ntt>>,
    error: Zeroizing<Vec<i8>>,
    unused: bool,
}

pub(crate) struct CkksCipher {
    ring: Ring,
    key: SecretKey,
    secret: Zeroizing<Poly<Ntt>>,
    sampler: Sampler,
    pad: Pad,
    extractor: Extractor,
    scratch: [Zeroizing<Poly<Ntt>>; 2],
    /// Coefficients of a ciphertext's first part, and of the rest times the secret.
    residues: [Zeroizing<Vec<u64>>; 2],
}

impl CkksCipher {
    pub fn new(parameters: &Parameters, saved: Option<&[i8]>) -> Result<Self, Error> {
        let (ring, mut sampler) = (parameters.ring()?, Sampler::from_os());
        let key = saved
            .map_or_else(|| SecretKey::generate(ring.degree(), &mut sampler), SecretKey::restore);
        let blank = || Zeroizing::new(ring.zero());
        Ok(Self {
            secret: key.in_ring(&ring),
            pad: Pad {
                seed: sampler.mask_seed(),
                mask_times_secret: blank(),
                error: Zeroizing::new(vec![0; ring.degree()]),
                unused: false,
            },
            extractor: Extractor::new(&ring),
            scratch: [blank(), blank()],
            residues: Default::default(),
            ring,
            key,
            sampler,
        })
    }
}

impl Cipher for CkksCipher {
    fn prepare(&mut self) {
        let pad = &mut self.pad;
        if !std::mem::replace(&mut pad.unused, true) {
            pad.seed = pad.seed.next();
            self.ring.expand(pad.seed, &mut pad.mask_times_secret);
            self.ring.mul(&mut pad.mask_times_secret, &self.secret);
            self.sampler.gaussian(&mut pad.error);
        }
    }

    fn encrypt_vector(&mut self, terms: &[Term], out: &mut Vec<u8>) -> Result<(), Error> {
        self.prepare();
        self.pad.unused = false;
        let body = &mut *self.scratch[0];
        self.ring.encode(body, &self.pad.error, terms);
        self.ring.sub(body, &self.pad.mask_times_secret);
        self.pad.seed.write(out);
        self.ring.write(body, out);
        Ok(())
    }

    fn decrypt<'a>(
        &mut self,
        form: Form,
        mut bytes: &'a [u8],
        powers: &[usize],
        values: &mut Vec<i128>,
    ) -> Result<&'a [u8], Error> {
        let (ring, [sum, other], [first, rest]) =
            (&self.ring, &mut self.scratch, &mut self.residues);
        first.clear();
        rest.clear();
        if form == Form::Fresh {
            let (seed, body) = MaskSeed::read(bytes)?;
            bytes = ring.read(body, other)?;
            self.extractor.extract(ring, other, powers, first);
            ring.expand(seed, sum);
        } else {
            first.resize(ring.limbs().len() * powers.len(), 0);
            for (limb, residues) in ring.limbs().iter().zip(first.chunks_mut(powers.len())) {
                bytes = limb.modulus.read(bytes, residues)?;
            }
            bytes = ring.read(bytes, sum)?;
        }
        if form == Form::Output {
            bytes = ring.read(bytes, other)?;
            ring.add_product(sum, other, &self.secret);
        }
        ring.mul(sum, &self.secret);
        self.extractor.extract(ring, sum, powers, rest);
        values.extend((0..powers.len()).map(|place| {
            let places = (place..).step_by(powers.len());
            ring.centre(
                ring.limbs()
                    .iter()
                    .zip(places)
                    .map(|(limb, at)| limb.modulus.add(first[at], rest[at])),
            )
        }));
        Ok(bytes)
    }

    fn export(&self) -> Zeroizing<Vec<i8>> {
        Zeroizing::new(self.key.coefficients().to_vec())
    }

    fn bootstrapping_secret(&self) -> Option<&SecretKey> {
        Some(&self.key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_fresh_errors;

    #[test]
    fn every_vector_has_a_fresh_error_in_every_ring() {
        for parameters in Parameters::ladder() {
            assert_fresh_errors(&mut CkksCipher::new(&parameters.unwrap(), None).unwrap(), 3.19);
        }
    }
}
