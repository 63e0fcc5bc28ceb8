//! The ring that a CKKS step runs in.

use serde::{Deserialize, Serialize};

use crate::ring::{self, Ring};
use crate::security::{self, ERROR_STD};
use crate::{Error, Noise};

/// Ring dimension and prime sizes for one product without a key switch, cheapest first. The
/// first has one prime that IFMA can transform; the second fills the security table's 53 bits.
const LADDER: [(usize, &[u32]); 3] = [(2048, &[50]), (2048, &[27, 26]), (4096, &[50, 50])];

/// A ring of one or two primes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parameters {
    /// The ring dimension.
    pub degree: usize,
    /// The factors of the modulus.
    pub primes: Vec<u64>,
    /// See [`Ring::roots`]. They travel so that a transcript can be read without this code.
    pub roots: Vec<u64>,
}

impl Parameters {
    /// The ring with these primes, if it is secure.
    pub fn new(degree: usize, primes: &[u64]) -> Result<Self, Error> {
        Ok(Self { degree, primes: primes.to_vec(), roots: Ring::new(degree, primes)?.roots() })
    }

    /// The sets to try for a controller of depth one, cheapest first.
    pub fn ladder() -> impl Iterator<Item = Result<Self, Error>> {
        LADDER.into_iter().map(|(degree, bits)| Self::new(degree, &ring::primes(degree, bits)?))
    }

    /// Builds the transforms.
    pub fn ring(&self) -> Result<Ring, Error> {
        self.check()?;
        let ring = Ring::new(self.degree, &self.primes)?;
        if ring.roots() != self.roots {
            return Err(Error::Parameters(format!(
                "the transform's roots must be {:?}",
                ring.roots()
            )));
        }
        Ok(ring)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if !(1..=2).contains(&self.primes.len()) || self.degree < LADDER[0].0 {
            return Err(Error::Parameters(
                "a CKKS step takes one or two primes and a dimension from 2048".into(),
            ));
        }
        security::check(self.degree, &self.primes)
    }

    pub(crate) fn noise(&self) -> Noise {
        // The gain's error times the errors of at most N requests side by side.
        let product = ERROR_STD * ERROR_STD * self.degree as f64;
        let wrap = self.primes.iter().map(|&prime| prime as f64).product::<f64>() / 2.0;
        Noise {
            wrap,
            request_wrap: wrap,
            request: ERROR_STD,
            gain: ERROR_STD,
            operand: 0.0,
            product,
            output: product,
            reply: 0.0,
        }
    }
}
