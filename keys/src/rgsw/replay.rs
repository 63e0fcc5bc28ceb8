//! Decrypts one plant's stream from a transcript, with a key and the seeds and nothing else.

use lattice::Error;
use lattice::eval::Role;
use lattice::rgsw::{BlockSeed, Coefficient, Geometry, HalfGain, Stream, read_request};
use lattice::ring::MaskSeed;
use zeroize::Zeroizing;

use super::StreamKey;

pub(crate) struct StreamReplay {
    geometry: Geometry,
    key: StreamKey,
    first_step: u64,
    secret_halves: Vec<HalfGain>,
    past: Zeroizing<Vec<Coefficient>>,
    coming: Option<BlockSeed>,
    /// Made at the first request.
    stream: Option<Stream>,
    pads: Zeroizing<Vec<Coefficient>>,
    /// The secret half of each output of the last request.
    results: Zeroizing<Vec<Coefficient>>,
}

fn out_of_turn() -> Error {
    Error::Malformed("it does not follow from the frames before it".into())
}

impl StreamReplay {
    /// Under the `saved` secret, or under a fresh one.
    pub fn new(geometry: Geometry, first_step: u64, saved: Option<&[i8]>) -> Option<Self> {
        let key = match saved {
            Some(secret) => StreamKey::restore(geometry.ring, secret)?,
            None => StreamKey::generate(geometry.ring),
        };
        let (past, pads, results) = Default::default();
        Some(Self {
            geometry,
            key,
            first_step,
            secret_halves: Vec::new(),
            past,
            coming: None,
            stream: None,
            pads,
            results,
        })
    }

    pub fn take_piece(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        let rows = self.geometry.shape.rows;
        match role {
            Role::Gain if self.secret_halves.len() < rows => {
                let (_, seed) = HalfGain::read(&self.geometry, bytes)?;
                self.secret_halves.push(self.key.secret_half(&self.geometry, seed));
            }
            Role::PastOutput if self.past.len() < rows * self.geometry.factors().len() => {
                let (seed, _) = MaskSeed::read(bytes)?;
                self.past.extend(self.key.pads(seed, rows).iter());
            }
            Role::BlockSeed => self.coming = Some(BlockSeed::read(bytes)?.0),
            _ => return Err(out_of_turn()),
        }
        Ok(())
    }

    /// Appends the newest values of a request.
    pub fn decrypt_request(
        &mut self,
        step: u64,
        bytes: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        let (geometry, ring) = (&self.geometry, self.geometry.ring);
        if self.secret_halves.len() == geometry.shape.rows && self.stream.is_none() {
            let halves = std::mem::take(&mut self.secret_halves);
            self.stream = Some(Stream::new(geometry, halves.into(), self.first_step, &self.past));
        }
        let stream = self
            .stream
            .as_mut()
            .filter(|stream| stream.place().step == step)
            .ok_or_else(out_of_turn)?;
        let (place, mut request) = (stream.place(), Vec::new());
        if let Some(next) = read_request(geometry, place, bytes, &mut Vec::new(), &mut request)? {
            let seed = self.coming.replace(next).ok_or_else(out_of_turn)?;
            stream.announce(seed);
            self.pads = self.key.pads(seed.mask(), ring.ring().degree());
        }
        stream.step(&request, &mut self.results)?;
        let pads = &self.pads[place.first_slot * geometry.stride..];
        let newest = request.iter().zip(pads).skip(request.len() - geometry.stride);
        values.extend(newest.map(|(&body, &pad)| ring.unpad(body, pad)));
        Ok(())
    }

    /// Appends the outputs in the reply to the last request.
    pub fn decrypt_reply(&self, reply: &[u8], values: &mut Vec<i128>) -> Result<(), Error> {
        if reply.len() != self.results.len() * size_of::<u64>() {
            return Err(out_of_turn());
        }
        values.extend(self.geometry.ring.open_each(reply, self.results.iter().copied()));
        Ok(())
    }
}
