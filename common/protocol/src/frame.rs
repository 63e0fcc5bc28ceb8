//! Messages as bytes. This is the one module that knows `bincode`.
//!
//! A frame is `CLOP`, a 16-bit version, a 32-bit length and a body of that length, all
//! little-endian. Every later version keeps this header, so peers can always tell each other
//! which version they speak.
//!
//! `bincode` 1.3.3 is no longer maintained. It stays because its encoding is the released wire,
//! and it is small, finished and fuzzed here. `tests/released.rs` pins the bytes of every released
//! message, so another encoder can take its place without changing them.

use std::io::{self, Read};

use bincode::Options;
use serde::{Deserialize, Serialize};

use crate::{Cause, Refusal};

/// The version of the messages.
pub const VERSION: u16 = 1;
/// Bytes before a frame's body.
pub const HEADER: usize = 10;

const MAGIC: &[u8; 4] = b"CLOP";

/// Fixed-width little-endian integers, and nothing after the message.
fn format() -> impl Options {
    bincode::DefaultOptions::new().with_fixint_encoding().reject_trailing_bytes()
}

/// Replaces `frame` by one that holds `message`.
pub fn encode(message: &impl Serialize, frame: &mut Vec<u8>) {
    frame.clear();
    frame.extend(MAGIC);
    frame.extend(VERSION.to_le_bytes());
    frame.extend([0; 4]);
    format()
        .serialize_into(&mut *frame, message)
        .expect("our messages always serialise into memory");
    let length = u32::try_from(frame.len() - HEADER).unwrap_or(u32::MAX);
    frame[HEADER - 4..HEADER].copy_from_slice(&length.to_le_bytes());
}

/// The message in a whole `frame`.
///
/// `bincode` ignores its own size limit when it reads from a slice. The slice is the limit: it
/// lends out byte strings, and `serde` reserves at most 1 MiB for a list before its items are read.
pub fn decode<'a, Message: Deserialize<'a>>(frame: &'a [u8]) -> Result<Message, Refusal> {
    if length(frame, usize::MAX)? != Some(frame.len()) {
        return Err(Refusal::new(Cause::Malformed, "a frame is not as long as its header says"));
    }
    let malformed =
        |error| Refusal::new(Cause::Malformed, format!("a frame holds no valid message: {error}"));
    format().deserialize(&frame[HEADER..]).map_err(malformed)
}

/// The whole length of the frame that `bytes` begin, once they hold its header.
fn length(bytes: &[u8], limit: usize) -> Result<Option<usize>, Refusal> {
    if bytes.iter().zip(MAGIC).any(|(byte, magic)| byte != magic) {
        return Err(Refusal::new(
            Cause::Malformed,
            "the peer does not speak Cipherloop's protocol",
        ));
    }
    let Some(&[_, _, _, _, v0, v1, l0, l1, l2, l3]) = bytes.first_chunk() else {
        return Ok(None);
    };
    let (version, body) =
        (u16::from_le_bytes([v0, v1]), u32::from_le_bytes([l0, l1, l2, l3]) as usize);
    if version != VERSION {
        let reason = format!(
            "a frame of protocol version {version} reached a program that speaks version {VERSION}; \
             install the same release on both hosts"
        );
        return Err(Refusal::new(Cause::Version, reason));
    }
    if body > limit {
        return Err(Refusal::new(
            Cause::Malformed,
            format!("a frame of {body} bytes is over the limit of {limit}"),
        ));
    }
    Ok(Some(HEADER.saturating_add(body)))
}

/// Whether `bytes` can begin a frame of `whole` bytes, in any version.
pub(crate) fn may_begin(bytes: &[u8], whole: u32) -> bool {
    whole.checked_sub(HEADER as u32).is_some_and(|body| {
        bytes
            .first_chunk::<HEADER>()
            .is_none_or(|header| header.starts_with(MAGIC) && header.ends_with(&body.to_le_bytes()))
    })
}

/// Why no frame was read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The stream failed, ended or timed out. After a timeout, reading again loses nothing.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The header was refused.
    #[error(transparent)]
    Refused(#[from] Refusal),
}

/// Cuts a stream into frames, in one buffer that it keeps.
#[derive(Debug, Default)]
pub struct Reader {
    buffer: Vec<u8>,
    /// `buffer[..taken]` is the frame last returned, and `buffer[taken..filled]` what follows it.
    taken: usize,
    filled: usize,
}

impl Reader {
    /// The next whole frame, if its body has at most `limit` bytes.
    pub fn read(&mut self, stream: &mut impl Read, limit: usize) -> Result<&[u8], ReadError> {
        while !self.advance(stream, limit)? {}
        Ok(self.last())
    }

    /// Reads from `stream` at most once, and says whether the next frame is whole. Between two
    /// calls the caller can give up on a peer that trickles bytes.
    pub fn advance(&mut self, stream: &mut impl Read, limit: usize) -> Result<bool, ReadError> {
        if self.taken > 0 {
            self.buffer.copy_within(self.taken..self.filled, 0);
            self.filled -= std::mem::take(&mut self.taken);
            // The set-up's frames are far larger than the steps' that follow.
            let needed = self.filled.max(HEADER.saturating_add(limit));
            if self.buffer.len() > needed {
                self.buffer = self.buffer[..needed].to_vec();
            }
        }
        let due = length(&self.buffer[..self.filled], limit)?.unwrap_or(HEADER);
        if self.filled < due {
            if self.buffer.len() < due {
                self.buffer.reserve_exact(due - self.buffer.len());
                self.buffer.resize(due, 0);
            }
            match stream.read(&mut self.buffer[self.filled..])? {
                0 => return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
                count => self.filled += count,
            }
        }
        self.taken = length(&self.buffer[..self.filled], limit)?
            .filter(|&length| length <= self.filled)
            .unwrap_or(0);
        Ok(self.taken > 0)
    }

    /// The frame that has just become whole.
    pub fn last(&self) -> &[u8] {
        &self.buffer[..self.taken]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ToCloud;

    #[test]
    fn the_buffer_shrinks_with_the_limit_and_keeps_frames_that_were_sent_ahead() {
        let frames = [100_000, 10, 50, 50, 50, 50, 50, 50].map(|length| {
            let mut frame = Vec::new();
            encode(&ToCloud::Step { step: 0, request: &vec![length as u8; length] }, &mut frame);
            frame
        });
        let (stream, mut reader) = (&mut &frames.concat()[..], Reader::default());
        for (frame, limit) in frames.iter().zip([200_000].into_iter().chain([100; 7])) {
            assert_eq!(reader.read(stream, limit).unwrap(), frame);
        }
        assert!(reader.buffer.capacity() <= HEADER + 100);
    }
}
