//! The cloud's side of one plant's stream: its set-up, its requests and its replies as bytes.

use std::time::Duration;

use super::{Evaluator, Pieces, Role, unexpected};
use crate::Error;
use crate::rgsw::{BlockSeed, Coefficient, Geometry, HalfGain, Stream, read_request};
use crate::ring::{MaskSeed, expect_end};

pub(super) struct StreamedFilter {
    geometry: Geometry,
    first_step: u64,
    gains: Pieces<HalfGain>,
    past_outputs: Pieces<Vec<Coefficient>>,
    first_seed: Pieces<BlockSeed>,
    /// There once the set-up is whole.
    stream: Option<Stream>,
    request: Vec<Coefficient>,
    results: Vec<Coefficient>,
    scratch: Vec<u64>,
}

impl StreamedFilter {
    pub fn new(geometry: Geometry, first_step: u64) -> Self {
        let past = first_step.min(geometry.factors().len() as u64) as usize;
        Self {
            gains: Pieces::new(Role::Gain, geometry.shape.rows),
            past_outputs: Pieces::new(Role::PastOutput, past),
            first_seed: Pieces::new(Role::BlockSeed, 1),
            stream: None,
            request: Vec::new(),
            results: Vec::new(),
            scratch: Vec::new(),
            geometry,
            first_step,
        }
    }
}

impl Evaluator for StreamedFilter {
    fn load(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        let geometry = &self.geometry;
        match role {
            Role::Gain => self.gains.push(|| Ok(HalfGain::read(geometry, bytes)?.0)),
            Role::PastOutput => self.past_outputs.push(|| {
                // Only the key holder needs the seed.
                let (list, mut output) =
                    (bytes.get(MaskSeed::BYTES..).unwrap_or_default(), Vec::new());
                expect_end(geometry.ring.read(
                    list,
                    geometry.shape.rows,
                    &mut self.scratch,
                    &mut output,
                )?)?;
                Ok(output)
            }),
            Role::BlockSeed => self.first_seed.push(|| {
                let (seed, rest) = BlockSeed::read(bytes)?;
                expect_end(rest).map(|()| seed)
            }),
            _ => Err(unexpected(role)),
        }
    }

    fn start(&mut self) -> Result<(), Error> {
        self.gains.check()?;
        self.past_outputs.check()?;
        self.first_seed.check()?;
        let (gains, past) =
            (std::mem::take(&mut self.gains.items), self.past_outputs.items.concat());
        let stream =
            self.stream.insert(Stream::new(&self.geometry, gains.into(), self.first_step, &past));
        stream.announce(self.first_seed.items[0]);
        stream.prepare();
        Ok(())
    }

    fn prepare(&mut self) -> Result<(), Error> {
        self.stream.iter_mut().for_each(Stream::prepare);
        Ok(())
    }

    fn step(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<Option<Duration>, Error> {
        let early = || Error::Parameters("a step came before the end of the set-up".into());
        let (stream, ring) = (self.stream.as_mut().ok_or_else(early)?, self.geometry.ring);
        let next_seed = read_request(
            &self.geometry,
            stream.place(),
            request,
            &mut self.scratch,
            &mut self.request,
        )?;
        stream.step(&self.request, &mut self.results)?;
        next_seed.into_iter().for_each(|seed| stream.announce(seed));
        reply.extend(self.results.iter().flat_map(|&result| ring.top_word(result).to_le_bytes()));
        Ok(None)
    }
}
