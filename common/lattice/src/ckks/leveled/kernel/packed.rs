//! Residues of 48 bits, stored four to three words.
//!
//! Keys are most of what a cloud holds, and reading them is bound by memory. In each run of 32
//! residues, the first 24 fill the low 48 bits of a word each. The last eight are cut in thirds,
//! which fill the top 16 bits. So vector instructions unpack a run without moving any lane.

use crate::ring::vectorised;

/// The residues in one run, and the words that they take.
pub(super) const RUN: usize = 32;
pub(super) const RUN_WORDS: usize = 24;
pub(super) const LOW_48: u64 = (1 << 48) - 1;

/// The words that `residues` residues take, for a whole number of runs.
pub(crate) const fn packed_words(residues: usize) -> usize {
    residues / RUN * RUN_WORDS
}

pub(crate) fn pack(residues: &[u64], words: &mut [u64]) {
    assert_eq!(words.len(), packed_words(residues.len()));
    let runs = residues.as_chunks::<RUN>().0.iter().zip(words.as_chunks_mut::<RUN_WORDS>().0);
    vectorised(
        #[inline(always)]
        || {
            for (run, words) in runs {
                for (at, word) in words.iter_mut().enumerate() {
                    *word = run[at] | run[RUN_WORDS + at % 8] >> (at / 8 * 16) << 48;
                }
            }
        },
    );
}

/// Fills `residues` from the front of `words`.
#[inline(always)]
pub(super) fn unpack(words: &[u64], residues: &mut [u64]) {
    let (words, _) = words[..packed_words(residues.len())].as_chunks::<RUN_WORDS>();
    for (run, words) in residues.as_chunks_mut::<RUN>().0.iter_mut().zip(words) {
        for at in 0..RUN_WORDS {
            run[at] = words[at] & LOW_48;
        }
        for at in 0..8 {
            run[RUN_WORDS + at] =
                words[at] >> 48 | words[8 + at] >> 48 << 16 | words[16 + at] >> 48 << 32;
        }
    }
}
