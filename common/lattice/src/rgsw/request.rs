//! One plant's request on the wire.

use super::{BlockSeed, Coefficient, Geometry, Place};
use crate::Error;
use crate::ring::expect_end;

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
