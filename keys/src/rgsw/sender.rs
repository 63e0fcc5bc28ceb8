//! Encrypts a stream's requests, and makes sure that no position of a mask serves twice.
//!
//! Two values under one position would give their difference away. So the types leave no way to
//! it: a block is made only from a [`FreshSeed`], which it uses up and which cannot be copied, and
//! it gives up its pads in order and never takes one back. Whoever has to send a step again needs a
//! new [`Sender`], and so a new seed. Sites share their masks, so theirs come from [`SessionSeeds`],
//! which uses up a [`Nonce`] in the same way.

use std::sync::Arc;

use lattice::Error;
use lattice::rgsw::{BlockSeed, Coefficient, Cursor, Geometry, Place};
use protocol::sites::{Roster, SealId, SessionId};
use rand::TryRngCore;
use rand::rngs::OsRng;
use zeroize::Zeroizing;

use super::StreamKey;
use crate::sample::Sampler;

/// Errors are drawn this many at a time.
const ERROR_BATCH: usize = 256;
/// For each prime: expand the mask, transform it, and multiply by the secret.
const TASKS: usize = 6;

/// The seed of a mask that nothing has been encrypted under.
pub struct FreshSeed(BlockSeed);

impl FreshSeed {
    /// From the operating system.
    pub fn draw() -> Self {
        let mut bytes = [0; BlockSeed::BYTES];
        OsRng.try_fill_bytes(&mut bytes).expect("the operating system gives randomness");
        Self(BlockSeed(bytes))
    }

    /// What the other side is told.
    pub fn public(&self) -> BlockSeed {
        self.0
    }
}

/// A site's share of the randomness of one session.
pub struct Nonce(FreshSeed);

impl Nonce {
    /// From the operating system.
    pub fn draw() -> Self {
        Self(FreshSeed::draw())
    }

    /// What the other sites are told.
    pub fn public(&self) -> [u8; 32] {
        self.0.public().0
    }
}

/// The seeds of one session's blocks, each of them once.
pub struct SessionSeeds {
    session: SessionId,
    blocks: u64,
}

impl SessionSeeds {
    /// The seeds are hashes of the `roster`. If that holds `nonce`, they are new to this site
    /// whatever else it holds; if not, there are none.
    pub fn new(nonce: Nonce, seal: SealId, roster: &Roster) -> Option<Self> {
        let is_fresh = roster.0.iter().any(|site| site.nonce == nonce.public());
        is_fresh.then(|| Self { session: roster.session(seal), blocks: 0 })
    }

    /// The seed of the next block.
    pub fn next_block(&mut self) -> FreshSeed {
        self.blocks += 1;
        FreshSeed(self.session.block_seed(self.blocks - 1))
    }
}

/// The coefficients of `a·s` for one mask, computed a task at a time and then used in order.
struct Pads {
    seed: BlockSeed,
    limbs: [Zeroizing<Vec<u64>>; 2],
    tasks_done: usize,
    slots_used: usize,
}

impl Pads {
    fn new(FreshSeed(seed): FreshSeed) -> Self {
        Self { seed, limbs: Default::default(), tasks_done: 0, slots_used: 0 }
    }

    /// Does up to so many of the tasks that are left.
    fn work(&mut self, key: &StreamKey, tasks: usize) {
        let ring = key.ring.ring();
        for task in (self.tasks_done..TASKS).take(tasks) {
            let (index, limb) = (task / 3, &ring.limbs()[task / 3]);
            let residues = &mut self.limbs[index];
            match task % 3 {
                0 => {
                    residues.resize(ring.degree(), 0);
                    self.seed.mask().expand_limb(index, limb.modulus, residues);
                }
                1 => limb.transform.fwd(residues),
                _ => key.multiply(index, residues),
            }
            self.tasks_done += 1;
        }
    }

    /// Uses up the next slot.
    fn take_slot(&mut self, stride: usize) -> impl Iterator<Item = Coefficient> {
        let positions = self.slots_used * stride..(self.slots_used + 1) * stride;
        self.slots_used += 1;
        positions.map(|position| Coefficient([self.limbs[0][position], self.limbs[1][position]]))
    }
}

/// Encrypts one key's columns of each request.
pub struct Sender {
    geometry: Geometry,
    key: Arc<StreamKey>,
    cursor: Cursor,
    current: Option<Pads>,
    coming: Option<Pads>,
    /// The length of this key's part of a request.
    width: usize,
    /// Its part of the last request for each tap, the oldest first, with zeros for what is forgotten.
    window: Zeroizing<Vec<i128>>,
    sampler: Sampler,
    errors: Zeroizing<Vec<i8>>,
}

impl Sender {
    /// Sends `width` values a step from `first_step` on, under the mask that `seed` names. `past`
    /// holds this key's part of each request that the filter remembers, the newest first.
    ///
    /// # Panics
    ///
    /// If `width` is more than a slot holds.
    pub fn new(
        geometry: &Geometry,
        key: Arc<StreamKey>,
        width: usize,
        first_step: u64,
        past: &[Vec<i128>],
        seed: FreshSeed,
    ) -> Self {
        assert!(width <= geometry.stride, "a slot holds each key's values");
        let mut window = Zeroizing::new(vec![0; geometry.shape.taps * width]);
        for (slot, request) in window.rchunks_mut(width.max(1)).zip(past) {
            slot.iter_mut().zip(request).for_each(|(entry, value)| *entry = *value);
        }
        Self {
            cursor: Cursor::new(geometry, first_step),
            geometry: geometry.clone(),
            current: None,
            coming: Some(Pads::new(seed)),
            sampler: Sampler::from_os(),
            errors: Zeroizing::new(Vec::with_capacity(ERROR_BATCH)),
            key,
            width,
            window,
        }
    }

    /// The place of the coming request.
    pub fn place(&self) -> Place {
        self.cursor.peek()
    }

    /// Names the mask of the next block. Call it after each request that began one.
    pub fn announce(&mut self, seed: FreshSeed) {
        self.coming = Some(Pads::new(seed));
    }

    /// Does a little of the coming requests' work. Calling it between two steps is optional.
    pub fn prepare(&mut self) {
        if self.errors.len() < self.width {
            self.draw_errors();
        }
        // This waits for the end of the block, since `Stream::prepare` works earlier in it.
        let steps = self.cursor.steps_left();
        if let Some(coming) =
            self.coming.as_mut().filter(|_| steps <= 2 * TASKS + self.geometry.slots() / 8)
        {
            coming.work(&self.key, (2 * TASKS).div_ceil(steps));
        }
    }

    /// Encrypts the coming step's `values`, and replaces `request` by the coefficients to send.
    pub fn encrypt(
        &mut self,
        values: impl IntoIterator<Item = i128>,
        request: &mut Vec<Coefficient>,
    ) -> Result<(), Error> {
        let (place, width) = (self.cursor.advance(), self.width);
        let older = self.window.len() - width;
        self.window.copy_within(width.., 0);
        self.window[older..].iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
        if let Some(restart) = self.geometry.shape.restart
            && restart.phase(place.step) == Some(0)
        {
            self.window[..older - restart.keep * width].fill(0);
        }

        let in_use = if place.begins_block() { self.coming.take() } else { self.current.take() };
        // If no seed was announced, the old pads go too, so that every later call fails.
        self.current = None;
        let mut pads = in_use.ok_or_else(|| Error::Parameters("a block has no seed".into()))?;
        pads.work(&self.key, TASKS);
        request.clear();
        let mut next = self.window.len() - place.slots * width;
        for _ in 0..place.slots {
            for pad in pads.take_slot(self.geometry.stride).take(width) {
                let noisy = self.window[next] + i128::from(self.error());
                request.push(self.geometry.ring.subtract_from(noisy, pad));
                next += 1;
            }
        }
        self.current = Some(pads);
        Ok(())
    }

    fn error(&mut self) -> i8 {
        loop {
            match self.errors.pop() {
                Some(error) => return error,
                None => self.draw_errors(),
            }
        }
    }

    fn draw_errors(&mut self) {
        self.errors.resize(ERROR_BATCH, 0);
        self.sampler.gaussian(&mut self.errors);
    }
}
