//! A scheme with its sizes, and the noise that follows from them.

use serde::{Deserialize, Serialize};

use crate::{Error, bfv, ckks, rgsw, split, torus};

/// The public parameters of one scheme.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Parameters {
    /// Approximate arithmetic.
    Ckks(ckks::Parameters),
    /// Exact arithmetic modulo a plaintext modulus.
    Bfv(bfv::Parameters),
    /// GLWE ciphertexts and GGSW gains.
    Tfhe(torus::Parameters),
    /// Streamed RLWE ciphertexts and RGSW gains.
    Rgsw(rgsw::Parameters),
    /// CKKS for a bootstrapped state, and RGSW for the taps. Its name and sizes are those of CKKS.
    Split(split::Parameters),
}

/// What a scheme does to the integers that it carries. Each error is a standard deviation on
/// every coefficient of a polynomial, used or not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Noise {
    /// An output of this magnitude wraps around.
    pub wrap: f64,
    /// No request may be this large.
    pub request_wrap: f64,
    /// In a freshly encrypted vector.
    pub request: f64,
    /// In an encrypted gain.
    pub gain: f64,
    /// Added to the vector by each product, before the gain multiplies it.
    pub operand: f64,
    /// Added to the result by each product.
    pub product: f64,
    /// Added to an output by each product with a gain. Above `product` if gains come in two digits.
    pub output: f64,
    /// Added to an output on its way to the plant, so that the cloud's recursion does not see it.
    pub reply: f64,
}

/// Sizes in bytes.
pub(crate) struct Sizes {
    /// One polynomial in memory, and at most that on the wire.
    pub poly: usize,
    /// One encrypted gain, likewise.
    pub gain: usize,
    /// Tables and scratch space.
    pub fixed: usize,
}

impl Parameters {
    /// The name that `--scheme` takes.
    pub fn scheme(&self) -> &'static str {
        match self {
            Self::Ckks(_) | Self::Split(_) => "ckks",
            Self::Bfv(_) => "bfv",
            Self::Tfhe(_) => "tfhe",
            Self::Rgsw(_) => "rgsw",
        }
    }

    /// The ring dimension.
    pub fn degree(&self) -> usize {
        match self {
            Self::Ckks(ckks) | Self::Split(split::Parameters { state: ckks, .. }) => ckks.degree,
            Self::Bfv(bfv) => bfv.degree,
            Self::Tfhe(_) => torus::DEGREE,
            Self::Rgsw(rgsw) => rgsw.degree,
        }
    }

    /// The size of a step's ciphertext modulus.
    pub fn modulus_bits(&self) -> u32 {
        match self {
            Self::Ckks(ckks) | Self::Split(split::Parameters { state: ckks, .. }) => {
                crate::security::modulus_bits(&ckks.primes)
            }
            Self::Bfv(bfv) => crate::security::modulus_bits(&bfv.primes),
            Self::Tfhe(_) => u64::BITS,
            Self::Rgsw(rgsw) => crate::security::modulus_bits(&rgsw.primes),
        }
    }

    /// For a filter whose taps span `window` values.
    pub(crate) fn noise(&self, window: usize) -> Noise {
        match self {
            Self::Ckks(ckks) => ckks.noise(),
            Self::Bfv(bfv) => Noise {
                wrap: bfv.plaintext as f64 / 2.0,
                request_wrap: bfv.plaintext as f64 / 2.0,
                ..Noise::default()
            },
            Self::Tfhe(tfhe) => tfhe.noise(),
            Self::Rgsw(rgsw) => rgsw.noise(window),
            Self::Split(split) => split.noise(window),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Ckks(ckks) => ckks.check(),
            Self::Bfv(bfv) => bfv.check(),
            Self::Tfhe(tfhe) => tfhe.check(),
            Self::Rgsw(rgsw) => rgsw.ring().map(drop),
            Self::Split(split) => split.state.check().and(split.taps.ring().map(drop)),
        }
    }

    pub(crate) fn sizes(&self) -> Sizes {
        let (limbs, polys_per_gain, fixed_polys) = match self {
            Self::Ckks(ckks) | Self::Split(split::Parameters { state: ckks, .. }) => {
                (ckks.primes.len(), 2, 16)
            }
            // The cloud keeps ciphertexts at a wider modulus.
            Self::Bfv(bfv) => (2 * bfv.primes.len() + 1, 2, 128),
            Self::Tfhe(tfhe) => (1, 4 * tfhe.levels, 32 + 4 * tfhe.levels),
            Self::Rgsw(rgsw) => (rgsw.primes.len(), rgsw.digits, 0),
        };
        let poly = self.degree() * limbs * size_of::<u64>();
        Sizes { poly, gain: polys_per_gain * poly, fixed: fixed_polys * poly }
    }
}
