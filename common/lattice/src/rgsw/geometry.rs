//! The sizes of a stream, and what it costs.

use super::{BlockSeed, HalfGain, Parameters, Stream, StreamRing};
use crate::{Error, FilterShape, Footprint, Recursion, security};

/// The sizes of one stream.
#[derive(Clone)]
pub struct Geometry {
    /// The ring.
    pub ring: &'static StreamRing,
    /// The digits of a coefficient.
    pub digits: usize,
    /// The filter.
    pub shape: FilterShape,
    /// The positions in a slot. Under one key that is the length of a request. Several keys may
    /// share a mask, each with a `b` of its own, and it is then the most that one of them sends.
    pub stride: usize,
}

impl Geometry {
    /// Checks that a block is at least twice as long as the taps.
    pub fn new(parameters: &Parameters, shape: &FilterShape, stride: usize) -> Result<Self, Error> {
        let ring = parameters.ring()?;
        shape.check()?;
        if shape.states > 0 || !matches!(shape.recursion, Recursion::Public(_)) {
            return Err(Error::Parameters(
                "RGSW runs no bootstrap and no encrypted recursion".into(),
            ));
        }
        let (span, most) = (shape.taps * stride.min(shape.columns), parameters.degree / 2);
        if !(1..=shape.columns).contains(&stride) || span > most {
            return Err(Error::Parameters(format!(
                "the taps span {span} values, over the limit of {most} for this block"
            )));
        }
        Ok(Self { ring, digits: parameters.digits, shape: shape.clone(), stride })
    }

    /// The slots in a block.
    pub fn slots(&self) -> usize {
        self.ring.ring().degree() / self.stride
    }

    /// The values that the taps span.
    pub fn window(&self) -> usize {
        self.shape.taps * self.shape.columns
    }

    /// The public factors of the recursion.
    pub fn factors(&self) -> &[i64] {
        match &self.shape.recursion {
            Recursion::Public(factors) => factors,
            _ => &[],
        }
    }

    /// The size of a reply to one plant: a word for each output.
    pub(crate) fn reply_bytes(&self) -> usize {
        self.shape.rows * size_of::<u64>()
    }

    /// What one plant's stream costs.
    pub(crate) fn footprint(&self) -> Footprint {
        let (ring, rows) = (self.ring, self.shape.rows);
        let request = BlockSeed::BYTES + ring.list_bytes(self.window());
        Footprint {
            modulus_bits: security::modulus_bits(&ring.ring().primes()),
            request,
            reply: self.reply_bytes(),
            setup: rows * HalfGain::wire_bytes(self) + BlockSeed::BYTES,
            memory: rows * HalfGain::memory_bytes(self)
                + Stream::memory_bytes(self, rows)
                + 3 * request,
        }
    }
}
