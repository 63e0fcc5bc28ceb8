//! One site's end of one session: it encrypts and tags its requests, and checks and opens replies.
//!
//! A reply passes two gates. First the forwarded requests must bear every site's tag for this
//! session and this step, which leaves the cloud no freedom but to add a number to each value. Then
//! the check values must agree with the outputs, which leaves it only small numbers.

use std::sync::Arc;

use lattice::Error;
use lattice::rgsw::Coefficient;
use protocol::sites::{Roster, SessionId, SessionStream, Standing, Tag};
use ring::hmac;
use zeroize::Zeroizing;

use super::SiteFolder;
use crate::rgsw::{Nonce, Sender, SessionSeeds};

/// Why a reply is not used.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Rejection {
    /// It has the wrong form, or the wrong tags. That tells the cloud nothing new.
    #[error("{0}")]
    Unauthentic(String),
    /// Its check values are wrong. The set of checks must not be used again.
    #[error("its check values do not agree with its outputs")]
    FailedCheck,
}

/// What a tag vouches for.
#[derive(Clone, Copy)]
enum Subject<'a> {
    Roster,
    Request { step: u64, bytes: &'a [u8] },
}

/// The secret half of a site's rows, over the requests of one session.
pub(super) struct Opener {
    stream: SessionStream,
    halves: Zeroizing<Vec<Coefficient>>,
}

impl Opener {
    pub fn new(folder: &SiteFolder, roster: &Roster) -> Self {
        let gains = folder.secret_halves(roster.0[folder.site()].check_set.into());
        let stream = SessionStream::new(folder.seal().id, roster, &folder.geometry, gains);
        Self { stream, halves: Zeroizing::default() }
    }

    /// Replaces `values` by the decrypted `words` of the coming reply, unchecked.
    pub fn open(
        &mut self,
        folder: &SiteFolder,
        forwarded: &[u8],
        words: &[u8],
        values: &mut Vec<i128>,
    ) -> Result<(), Error> {
        let (spec, geometry) = (&folder.seal().spec, &folder.geometry);
        if words.len() != spec.rows_of(folder.site()) * size_of::<u64>() {
            return Err(Error::Malformed("it has the wrong number of values".into()));
        }
        self.stream.step(spec, geometry, forwarded, &mut self.halves)?;
        values.clear();
        values.extend(geometry.ring.open_each(words, self.halves.iter().copied()));
        Ok(())
    }
}

/// A site's keys at work in one session.
pub struct SiteCodec {
    folder: Arc<SiteFolder>,
    tag_key: hmac::Key,
    check_set: usize,
    seeds: SessionSeeds,
    sender: Sender,
    opener: Opener,
    coefficients: Vec<Coefficient>,
    scratch: Vec<u64>,
}

impl SiteCodec {
    /// Uses up the `nonce` that this site joined with. There is no codec unless `roster` holds the
    /// site's `standing` unchanged. `past` is this site's part of each request that the filter
    /// remembers at the session's first step, the newest first.
    pub fn new(
        folder: &Arc<SiteFolder>,
        nonce: Nonce,
        standing: &Standing,
        roster: &Roster,
        past: &[Vec<i128>],
    ) -> Option<Self> {
        let (seal, site) = (folder.seal(), folder.site());
        let mut seeds = SessionSeeds::new(nonce, seal.id, roster)?;
        let check_set = standing.check_set.into();
        if roster.0.len() != seal.spec.sites.len() || roster.0[site] != *standing {
            return None;
        }
        let (key, width) = (Arc::clone(&folder.key), seal.spec.sites[site].columns);
        let first_step = roster.first_step();
        Some(Self {
            sender: Sender::new(&folder.geometry, key, width, first_step, past, seeds.next_block()),
            opener: Opener::new(folder, roster),
            tag_key: hmac::Key::new(hmac::HMAC_SHA256, &folder.file.tag_key),
            folder: Arc::clone(folder),
            coefficients: Vec::new(),
            scratch: Vec::new(),
            check_set,
            seeds,
        })
    }

    /// The session's name.
    pub fn session(&self) -> SessionId {
        self.opener.stream.session()
    }

    /// This site's word that it has seen the roster.
    pub fn confirmation(&self) -> Tag {
        self.tag(self.folder.site(), Subject::Roster)
    }

    /// Whether `sum` shows that every site has seen the same roster.
    pub fn is_confirmed(&self, sum: Tag) -> bool {
        let sites = 0..self.folder.seal().spec.sites.len();
        agree(sum, sites.map(|site| self.tag(site, Subject::Roster)).sum())
    }

    /// The step of the next request.
    pub fn next_request(&self) -> u64 {
        self.sender.place().step
    }

    /// The step of the next reply.
    pub fn next_reply(&self) -> u64 {
        self.opener.stream.place().step
    }

    /// Replaces `out` by the next request, with these `values`, and returns its tag.
    pub fn encrypt_request(&mut self, values: &[i128], out: &mut Vec<u8>) -> Result<Tag, Error> {
        let place = self.sender.place();
        self.sender.encrypt(values.iter().copied(), &mut self.coefficients)?;
        if place.begins_block() {
            self.sender.announce(self.seeds.next_block());
        }
        out.clear();
        self.folder.geometry.ring.write(&self.coefficients, &mut self.scratch, out);
        Ok(self.tag(self.folder.site(), Subject::Request { step: place.step, bytes: out }))
    }

    /// Does a little of the coming steps' work.
    pub fn prepare(&mut self) {
        self.sender.prepare();
        self.opener.stream.prepare();
    }

    /// Checks the next reply, and replaces `outputs` by its own. After a rejection the session is over.
    pub fn decrypt_reply(
        &mut self,
        sum: Tag,
        forwarded: &[u8],
        words: &[u8],
        outputs: &mut Vec<i128>,
    ) -> Result<(), Rejection> {
        let (folder, place) = (&*self.folder, self.opener.stream.place());
        let (spec, mut rest) = (&folder.seal().spec, forwarded);
        let sizes = spec.request_bytes(&folder.geometry, place.slots).enumerate();
        let tags = sizes.map(|(site, size)| {
            let bytes = rest.split_off(..size)?;
            Some(self.tag(site, Subject::Request { step: place.step, bytes }))
        });
        if !tags.sum::<Option<Tag>>().is_some_and(|due| agree(sum, due)) {
            let reason =
                "the requests that it forwards are not the ones that the sites sent for this step";
            return Err(Rejection::Unauthentic(reason.into()));
        }
        let opened = self.opener.open(folder, forwarded, words, outputs);
        opened.map_err(|error| Rejection::Unauthentic(error.to_string()))?;

        let (count, checks) = (spec.sites[folder.site()].outputs, spec.checks_of(folder.site()));
        let (own, values) = outputs.split_at(count);
        let in_use = folder.file.checks[self.check_set * checks..].iter().zip(values);
        // Every check is made, so that the time does not tell which one failed.
        let passes = in_use.fold(true, |all, (check, &value)| {
            all & check.passes(folder.geometry.ring, own, value)
        });
        outputs.truncate(if passes { count } else { 0 });
        passes.then_some(()).ok_or(Rejection::FailedCheck)
    }

    fn tag(&self, site: usize, subject: Subject) -> Tag {
        let mut mac = hmac::Context::with_key(&self.tag_key);
        mac.update(&self.session().0);
        mac.update(&(site as u16).to_le_bytes());
        if let Subject::Request { step, bytes } = subject {
            mac.update(&step.to_le_bytes());
            mac.update(bytes);
        }
        Tag(*mac.sign().as_ref().first_chunk().expect("SHA-256 gives 32 bytes"))
    }
}

/// One comparison of whole words, whose time does not depend on where the tags differ.
fn agree(found: Tag, due: Tag) -> bool {
    std::hint::black_box(u128::from_le_bytes(found.0) ^ u128::from_le_bytes(due.0)) == 0
}
