//! The cloud's side of one session: a message from every site in, an answer for every site out.

use std::sync::Arc;

use lattice::rgsw::{CHECK_SETS, CHECK_WEIGHT, Coefficient, Flood};

use super::{FromSite, Roster, SealedController, SessionStream, Standing, Tag, ToSite};
use crate::{Cause, Refusal, ToPlant, frame};

/// One site's part of the round that is open.
#[derive(Default)]
struct Part {
    has_spoken: bool,
    standing: Option<Standing>,
    tag: Tag,
    request: Vec<u8>,
    /// The frame that answers its last message, until it is taken.
    answer: Option<Vec<u8>>,
}

/// The filter at work, from the moment that every site has joined.
struct Running {
    is_confirmed: bool,
    stream: SessionStream,
    flood: Flood,
    results: Vec<Coefficient>,
}

/// The state machine. A message that is refused changes nothing, so no site can stop the others
/// by any means but its absence.
pub struct Session {
    controller: Arc<SealedController>,
    parts: Vec<Part>,
    running: Option<Running>,
    is_prepared: bool,
}

impl Session {
    /// One that no site has joined.
    pub fn new(controller: Arc<SealedController>) -> Self {
        let parts = controller.seal.spec.sites.iter().map(|_| Part::default()).collect();
        Self { controller, parts, running: None, is_prepared: true }
    }

    /// Whether every site has joined, so that a further connection needs a new session.
    pub fn has_begun(&self) -> bool {
        self.running.is_some()
    }

    /// The sites that the open round waits for.
    pub fn awaited(&self) -> Vec<u16> {
        let parts = (0..).zip(&self.parts);
        parts.filter(|(_, part)| !part.has_spoken).map(|(site, _)| site).collect()
    }

    /// Forgets that a site has joined, unless the session has begun.
    pub fn withdraw(&mut self, site: usize) {
        if !self.has_begun() {
            self.parts[site] = Part::default();
        }
    }

    /// Takes a site's message. Returns whether it ended the round, so that each site has an answer.
    pub fn receive(&mut self, site: usize, message: &FromSite) -> Result<bool, Refusal> {
        let SealedController { seal, geometry, .. } = &*self.controller;
        let part = &mut self.parts[site];
        match (&self.running, message) {
            (None, FromSite::Join(join)) if usize::from(join.standing.check_set) < CHECK_SETS => {
                part.standing = Some(join.standing);
            }
            (Some(Running { is_confirmed: false, .. }), FromSite::Confirm(tag)) => part.tag = *tag,
            (
                Some(Running { is_confirmed: true, stream, .. }),
                FromSite::Step { step, tag, request },
            ) if *step == stream.place().step => {
                let count = stream.place().slots * seal.spec.sites[site].columns;
                if !geometry.ring.read(request, count, &mut Vec::new(), &mut Vec::new())?.is_empty()
                {
                    return Err(Refusal::new(Cause::Malformed, "a request is too long"));
                }
                part.tag = *tag;
                (*request).clone_into(&mut part.request);
            }
            _ => return Err(Refusal::new(Cause::Malformed, "a site's message came out of turn")),
        }
        part.has_spoken = true;
        if !self.parts.iter().all(|part| part.has_spoken) {
            return Ok(false);
        }
        self.end_round()?;
        self.parts.iter_mut().for_each(|part| part.has_spoken = false);
        self.is_prepared = false;
        Ok(true)
    }

    /// The frame that answers a site's last message, once its round has ended.
    pub fn take_answer(&mut self, site: usize) -> Option<Vec<u8>> {
        self.parts[site].answer.take()
    }

    /// Does the next step's work that needs no request, once every answer has been taken.
    pub fn prepare(&mut self) {
        if !self.is_prepared && self.parts.iter().all(|part| part.answer.is_none()) {
            self.running.iter_mut().for_each(|running| running.stream.prepare());
            self.is_prepared = true;
        }
    }

    fn end_round(&mut self) -> Result<(), Refusal> {
        let tag = self.parts.iter().map(|part| part.tag).sum();
        let answer = match &mut self.running {
            Some(running) if running.is_confirmed => {
                return running.step(&self.controller, &mut self.parts, tag);
            }
            Some(running) => {
                running.is_confirmed = true;
                ToSite::Confirmed(tag)
            }
            None => {
                let roster = Roster(self.parts.iter().filter_map(|part| part.standing).collect());
                self.running = Some(Running::new(&self.controller, &roster)?);
                ToSite::Roster(roster)
            }
        };
        let answer = framed(answer);
        self.parts.iter_mut().for_each(|part| part.answer = Some(answer.clone()));
        Ok(())
    }
}

impl Running {
    fn new(controller: &SealedController, roster: &Roster) -> Result<Self, Refusal> {
        let gains = controller.gains(roster.0.iter().map(|site| site.check_set).collect())?;
        let stream = SessionStream::new(controller.seal.id, roster, &controller.geometry, gains);
        Ok(Self { is_confirmed: false, stream, flood: Flood::from_os(), results: Vec::new() })
    }

    /// Runs the filter on the sites' requests, floods each result, and answers each site.
    fn step(
        &mut self,
        controller: &SealedController,
        parts: &mut [Part],
        tag: Tag,
    ) -> Result<(), Refusal> {
        let (spec, geometry, place) =
            (&controller.seal.spec, &controller.geometry, self.stream.place());
        let forwarded = &Vec::from_iter(parts.iter().map(|part| &part.request[..])).concat();
        self.stream.step(spec, geometry, forwarded, &mut self.results)?;
        let (ring, flooding, mut results) = (geometry.ring, spec.flooding(), self.results.iter());
        for (site, part) in parts.iter_mut().enumerate() {
            let mut words = Vec::new();
            for (row, &result) in results.by_ref().take(spec.rows_of(site)).enumerate() {
                let weight = if row < spec.sites[site].outputs { 1 } else { CHECK_WEIGHT };
                let flooded = ring.add(result, self.flood.draw(weight * flooding));
                words.extend(ring.top_word(flooded).to_le_bytes());
            }
            part.answer =
                Some(framed(ToSite::Reply { step: place.step, tag, forwarded, words: &words }));
        }
        Ok(())
    }
}

fn framed(message: ToSite) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(&ToPlant::Site(message), &mut bytes);
    bytes
}
