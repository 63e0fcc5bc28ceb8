//! One plant's stream on the wire: how a request is read, and what the whole costs.

use super::{BlockSeed, Coefficient, Geometry, HalfGain, Place, Stream};
use crate::ring::expect_end;
use crate::{Error, Footprint, security};

/// Replaces `coefficients` by those of one plant's request. One that begins a block also names the
/// mask of the block after it, which is returned.
pub fn read_request(
    geometry: &Geometry,
    place: Place,
    mut bytes: &[u8],
    scratch: &mut Vec<u64>,
    coefficients: &mut Vec<Coefficient>,
) -> Result<Option<BlockSeed>, Error> {
    let mut next_seed = None;
    if place.begins_block() {
        let (seed, rest) = BlockSeed::read(bytes)?;
        (next_seed, bytes) = (Some(seed), rest);
    }
    expect_end(geometry.ring.read(
        bytes,
        place.slots * geometry.shape.columns,
        scratch,
        coefficients,
    )?)?;
    Ok(next_seed)
}

pub(crate) fn footprint(geometry: &Geometry) -> Footprint {
    let (ring, rows) = (geometry.ring, geometry.shape.rows);
    let request = BlockSeed::BYTES + ring.list_bytes(geometry.window());
    Footprint {
        modulus_bits: security::modulus_bits(&ring.ring().primes()),
        request,
        reply: rows * size_of::<u64>(),
        setup: rows * HalfGain::wire_bytes(geometry) + BlockSeed::BYTES,
        memory: rows * HalfGain::memory_bytes(geometry)
            + Stream::memory_bytes(geometry, rows)
            + 3 * request,
    }
}
