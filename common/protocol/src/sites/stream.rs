//! The filter over one session's requests, under the masks that follow from its roster.

use std::sync::Arc;

use lattice::Error;
use lattice::rgsw::{Coefficient, Geometry, HalfGain, Place, SealedSpec, Stream};

use super::{Roster, SealId, SessionId};

/// The cloud runs one over the public halves of the gains, and each site over its secret halves.
pub struct SessionStream {
    session: SessionId,
    stream: Stream,
    /// How many blocks have begun.
    blocks: u64,
    coefficients: Vec<Coefficient>,
}

impl SessionStream {
    /// At the first step of the session of this `roster`.
    pub fn new(seal: SealId, roster: &Roster, geometry: &Geometry, gains: Arc<[HalfGain]>) -> Self {
        let session = roster.session(seal);
        let mut stream = Stream::new(geometry, gains, roster.first_step(), &[]);
        stream.announce(session.block_seed(0));
        Self { session, stream, blocks: 0, coefficients: Vec::new() }
    }

    /// The session's name.
    pub fn session(&self) -> SessionId {
        self.session
    }

    /// The place of the coming requests.
    pub fn place(&self) -> Place {
        self.stream.place()
    }

    /// Does a little of the next block's work, as [`Stream::prepare`] does.
    pub fn prepare(&mut self) {
        self.stream.prepare();
    }

    /// Takes every site's request, end to end, and replaces `results` by one for each gain.
    pub fn step(
        &mut self,
        spec: &SealedSpec,
        geometry: &Geometry,
        requests: &[u8],
        results: &mut Vec<Coefficient>,
    ) -> Result<(), Error> {
        let place = self.place();
        spec.read_requests(geometry, place, requests, &mut self.coefficients)?;
        self.stream.step(&self.coefficients, results)?;
        if place.begins_block() {
            self.blocks += 1;
            self.stream.announce(self.session.block_seed(self.blocks));
        }
        Ok(())
    }
}
