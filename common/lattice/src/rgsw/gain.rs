//! One output's RGSW gain, in the half that either side has of it.

use zeroize::Zeroizing;

use super::{Coefficient, Geometry};
use crate::Error;
use crate::ring::{MaskSeed, Ntt, Poly, expect_end};

/// The bodies of a gain's ciphertexts, or their masks times the secret. The two add up to the gain
/// times the gadget, plus noise.
pub struct HalfGain {
    /// Multiplies the digits of the window: for each value, the oldest slot first, each digit.
    pub taps: Zeroizing<Vec<Coefficient>>,
    /// Multiplies the digits of the block's mask: a polynomial for each digit.
    pub mask_factors: Vec<Zeroizing<Poly<Ntt>>>,
}

impl HalfGain {
    /// The size of a gain on the wire.
    pub fn wire_bytes(geometry: &Geometry) -> usize {
        let (ring, digits) = (geometry.ring, geometry.digits);
        MaskSeed::BYTES
            + ring.list_bytes(geometry.window() * digits)
            + digits * ring.list_bytes(ring.ring().degree())
    }

    /// The size of one half in memory.
    pub fn memory_bytes(geometry: &Geometry) -> usize {
        let coefficients = geometry.window() + geometry.ring.ring().degree();
        geometry.digits * coefficients * size_of::<Coefficient>()
    }

    /// The public half, and the seed of the masks.
    pub fn read(geometry: &Geometry, bytes: &[u8]) -> Result<(Self, MaskSeed), Error> {
        let (ring, digits) = (geometry.ring, geometry.digits);
        let (seed, bytes) = MaskSeed::read(bytes)?;
        let mut gain = Self { taps: Zeroizing::default(), mask_factors: Vec::new() };
        let mut rest =
            ring.read(bytes, geometry.window() * digits, &mut Vec::new(), &mut gain.taps)?;
        for _ in 0..digits {
            let mut factor = Zeroizing::new(ring.ring().zero());
            rest = ring.ring().read(rest, &mut factor)?;
            gain.mask_factors.push(factor);
        }
        expect_end(rest)?;
        Ok((gain, seed))
    }

    /// Appends a public half, after the `seed` of its masks.
    pub fn write(&self, geometry: &Geometry, seed: MaskSeed, out: &mut Vec<u8>) {
        seed.write(out);
        geometry.ring.write(&self.taps, &mut Vec::new(), out);
        self.mask_factors.iter().for_each(|factor| geometry.ring.ring().write(factor, out));
    }
}
