//! A read buffer that follows the size of the messages.
//!
//! Large ciphertexts want 64 kB for each system call. Thousands of plants with tiny steps cannot
//! each keep that much, so the buffer grows while reads fill it, and shrinks once they stay small.

use std::io::{self, BufRead, Read};

const SMALLEST: usize = 1 << 10;
const LARGEST: usize = 64 << 10;
/// After this many small reads in a row, the buffer shrinks.
const SMALL_READS: u32 = 4;

pub(crate) struct Buffered<R> {
    pub(crate) inner: R,
    buffer: Vec<u8>,
    /// `buffer[taken..filled]` is unread.
    taken: usize,
    filled: usize,
    small_reads: u32,
}

impl<R> Buffered<R> {
    pub(crate) fn new(inner: R) -> Self {
        Self { inner, buffer: vec![0; SMALLEST], taken: 0, filled: 0, small_reads: 0 }
    }
}

impl<R: Read> BufRead for Buffered<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken == self.filled {
            let size = self.buffer.len();
            if self.filled == size && size < LARGEST {
                self.buffer = vec![0; LARGEST.min(8 * size)];
            } else if self.small_reads >= SMALL_READS && size > SMALLEST {
                self.buffer = vec![0; SMALLEST];
            }
            (self.taken, self.filled) = (0, 0);
            self.filled = self.inner.read(&mut self.buffer)?;
            self.small_reads =
                if self.filled < SMALLEST { self.small_reads.saturating_add(1) } else { 0 };
        }
        Ok(&self.buffer[self.taken..self.filled])
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
    }
}

impl<R: Read> Read for Buffered<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.taken == self.filled && out.len() >= self.buffer.len() {
            return self.inner.read(out);
        }
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    #[test]
    fn it_grows_for_a_set_up_shrinks_for_small_steps_and_loses_nothing() {
        let mut buffered = Buffered::new(VecDeque::new());
        let mut size_after = |length: usize| {
            let message = Vec::from_iter((0..length).map(|at| (at % 251) as u8));
            buffered.inner = message.clone().into();
            for due in message.chunks(100) {
                let found = &mut [0; 100][..due.len()];
                buffered.read_exact(found).unwrap();
                assert_eq!(found, due);
            }
            buffered.buffer.len()
        };
        assert_eq!(size_after(300_000), LARGEST);
        assert_eq!([70; 5].map(&mut size_after), [LARGEST, LARGEST, LARGEST, LARGEST, SMALLEST]);
    }
}
