//! Memory for keys and scratch limbs.
//!
//! It comes straight from the operating system, which can then back it with huge pages, and gets
//! all of it back when a plant leaves. Scratch limbs are reused, because faulting in a fresh one
//! costs more than transforming it.

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// Limbs are mapped this many at a time. Neighbouring maps merge, so huge pages can span them.
/// Those that are never used take no memory.
const BATCH: usize = 128;

/// Words in a cache line, and in a small page.
const LINE: usize = 8;
const PAGE: usize = 512;

/// Words in pages of their own, all zero at first.
pub(super) struct Pages {
    map: MmapMut,
    /// The words start this far into the first page.
    skipped: usize,
    length: usize,
}

impl Pages {
    pub(super) fn new(length: usize) -> Self {
        Self::skipping(0, length)
    }

    fn skipping(skipped: usize, length: usize) -> Self {
        let layout = Layout::array::<u64>(skipped + length).expect("a key fits the address space");
        let map = MmapMut::map_anon(layout.size()).unwrap_or_else(|_| handle_alloc_error(layout));
        // Without huge pages it is only slower.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Self { map, skipped, length }
    }
}

impl Deref for Pages {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        &cast_slice(&self.map)[self.skipped..][..self.length]
    }
}

impl DerefMut for Pages {
    fn deref_mut(&mut self) -> &mut [u64] {
        &mut cast_slice_mut(&mut self.map)[self.skipped..][..self.length]
    }
}

#[derive(Default)]
struct Stock {
    /// Limbs that have been used and returned, the latest last.
    idle: Vec<Pages>,
    untouched: Vec<Pages>,
    /// How many limbs have ever been used.
    touched: usize,
}

/// Holds as many limbs as were ever in use at once.
#[derive(Clone)]
pub(super) struct Pool {
    degree: usize,
    stock: Arc<Mutex<Stock>>,
}

impl Pool {
    pub(super) fn new(degree: usize) -> Self {
        Self { degree, stock: Arc::default() }
    }

    fn stock(&self) -> MutexGuard<'_, Stock> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The most limbs that have been in use at once.
    pub(super) fn peak(&self) -> usize {
        self.stock().touched
    }

    /// A limb that holds whatever its last user left in it.
    pub(super) fn take(&self) -> Buffer {
        let mut stock = self.stock();
        let words = stock.idle.pop().or_else(|| {
            if stock.untouched.is_empty() {
                // Limbs that are read side by side start on different lines of a page, or they
                // would all compete for the same few places in the innermost cache.
                let limb = |index| Pages::skipping(index * 5 * LINE % PAGE, self.degree);
                stock.untouched = (0..BATCH).map(limb).collect();
            }
            stock.touched += 1;
            stock.untouched.pop()
        });
        Buffer { words, pool: self.clone() }
    }

    pub(super) fn copy(&self, words: &[u64]) -> Buffer {
        let mut buffer = self.take();
        buffer.copy_from_slice(words);
        buffer
    }
}

/// One limb, which returns to its pool when dropped.
pub(super) struct Buffer {
    /// Present until then.
    words: Option<Pages>,
    pool: Pool,
}

impl Deref for Buffer {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        self.words.as_deref().unwrap_or_default()
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u64] {
        self.words.as_deref_mut().unwrap_or_default()
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.pool.stock().idle.extend(self.words.take());
    }
}
