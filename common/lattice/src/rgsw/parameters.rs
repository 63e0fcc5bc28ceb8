//! The rings and gadgets of streamed ciphertexts, and the noise that follows from them.

use serde::{Deserialize, Serialize};

use super::residues::{DEGREES, DROPPED_BITS, StreamRing};
use crate::ring::MAX_PRIME_BITS;
use crate::security::ERROR_STD;
use crate::{Error, Noise};

/// The most values that the taps may span. It is half of the largest block, which leaves the other
/// half for new steps.
pub const MAX_WINDOW: usize = DEGREES[DEGREES.len() - 1] / 2;

/// A ring of two 50-bit primes, and a gadget. The ring sets the length of a block, and the gadget
/// trades the size of the set-up against noise. Neither changes the size of a step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parameters {
    /// The ring dimension.
    pub degree: usize,
    /// The factors of the modulus.
    pub primes: Vec<u64>,
    /// The transform's roots. They travel so that a transcript can be read without this code.
    pub roots: Vec<u64>,
    /// The digits of a coefficient: 2 for its residues, or 4 for their halves.
    pub digits: usize,
}

impl Parameters {
    /// The digit counts to choose from, cheapest first.
    pub const DIGITS: [usize; 2] = [2, 4];

    /// The smallest ring whose block is twice as long as a `window` of so many positions.
    pub fn for_window(window: usize, digits: usize) -> Result<Self, Error> {
        let degree = DEGREES.into_iter().find(|degree| window <= degree / 2).ok_or_else(|| {
            Error::Parameters(format!(
                "the taps span {window} values, over the limit of {MAX_WINDOW} for a block"
            ))
        })?;
        let ring = StreamRing::of_degree(degree)?;
        Ok(Self { degree, primes: ring.ring().primes(), roots: ring.roots().to_vec(), digits })
    }

    /// The ring, if these are parameters of ours.
    pub fn ring(&self) -> Result<&'static StreamRing, Error> {
        let ring = StreamRing::of_degree(self.degree)?;
        let is_ours = self.primes == ring.ring().primes()
            && self.roots == ring.roots()
            && Self::DIGITS.contains(&self.digits);
        is_ours
            .then_some(ring)
            .ok_or_else(|| Error::Parameters("this is not one of Cipherloop's RGSW sets".into()))
    }

    /// The noise of a filter whose taps span `window` values.
    pub fn noise(&self, window: usize) -> Noise {
        let uniform = |bits: f64| bits.exp2() / 12f64.sqrt();
        let digit = uniform(f64::from(2 * MAX_PRIME_BITS) / self.digits as f64);
        // Each digit of the mask and of the window meets one error of the gain.
        let product = digit * ERROR_STD * ((self.digits * (self.degree + window)) as f64).sqrt();
        let wrap = self.primes.iter().map(|&prime| prime as f64).product::<f64>() / 2.0;
        Noise {
            wrap,
            request_wrap: wrap,
            request: ERROR_STD,
            product,
            output: product,
            reply: uniform(DROPPED_BITS.into()),
            ..Noise::default()
        }
    }
}
