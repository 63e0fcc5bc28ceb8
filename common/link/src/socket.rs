//! A TCP socket whose reads and writes block until a deadline.
//!
//! The socket itself never blocks; waiting is done in `poll`. A deadline then costs no system call
//! to set, is not rounded to the kernel's tick, and holds against a peer that trickles bytes.

use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use socket2::{SockRef, TcpKeepalive};

use crate::pace::Pace;

/// Stands for any longer timeout, which could overflow an `Instant` or the argument of `poll`.
pub(crate) const LONGEST_TIMEOUT: Duration = Duration::from_secs(20 * 24 * 3600);

/// A peer that has been silent for the first of these is probed at intervals of the second.
const KEEP_ALIVE: (Duration, Duration) = (Duration::from_secs(10), Duration::from_secs(5));
/// After this many probes without an answer, the peer has vanished.
const PROBES: u32 = 4;

pub(crate) fn deadline_after(timeout: Duration) -> Instant {
    Instant::now() + timeout.min(LONGEST_TIMEOUT)
}

/// When to stop waiting.
#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    At(Instant),
    /// This long after the next wait begins, so that a call that need not wait reads no clock.
    After(Duration),
}

impl Deadline {
    fn left(&mut self, now: Instant) -> Duration {
        let at = match *self {
            Self::At(at) => at,
            Self::After(timeout) => now + timeout.min(LONGEST_TIMEOUT),
        };
        *self = Self::At(at);
        at.saturating_duration_since(now)
    }
}

pub(crate) struct Socket {
    stream: TcpStream,
    pace: Pace,
    pub(crate) deadline: Deadline,
}

impl Socket {
    pub(crate) fn new(stream: TcpStream, deadline: Instant) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        // A system that refuses, as an old Windows does, still has the idle timeout.
        let probes = TcpKeepalive::new().with_time(KEEP_ALIVE.0).with_interval(KEEP_ALIVE.1);
        let _ = SockRef::from(&stream).set_tcp_keepalive(&probes.with_retries(PROBES));
        Ok(Self { stream, pace: Pace::default(), deadline: Deadline::At(deadline) })
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn stream(&self) -> &TcpStream {
        &self.stream
    }

    /// No probe is sent while bytes await their acknowledgement, and Linux resends those for a
    /// quarter of an hour. This gives them as long as the probes get.
    pub(crate) fn limit_resending(&self) {
        #[cfg(target_os = "linux")]
        let _ = SockRef::from(&self.stream)
            .set_tcp_user_timeout(Some(KEEP_ALIVE.0 + PROBES * KEEP_ALIVE.1));
    }

    /// Ends our half, and discards input until the peer ends its own or the deadline passes.
    /// Closing with input unread would reset the connection, which can destroy our last words.
    pub(crate) fn linger(&mut self) {
        if self.stream.shutdown(Shutdown::Write).is_ok() {
            let mut sink = [0; 4096];
            while matches!(self.read(&mut sink), Ok(1..))
                && !self.deadline.left(Instant::now()).is_zero()
            {}
        }
    }

    /// Sleeps until it can be read or written.
    pub(crate) fn await_either_way(&mut self) -> io::Result<()> {
        match self.deadline.left(Instant::now()) {
            Duration::ZERO => Err(ErrorKind::WouldBlock.into()),
            left => self.sleep(PollFlags::IN | PollFlags::OUT, left),
        }
    }

    /// Repeats `attempt` until it makes progress: eagerly before `spin_until`, then on `event`.
    fn retry(
        &mut self,
        event: PollFlags,
        spin_until: Option<Instant>,
        mut attempt: impl FnMut(&TcpStream) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match attempt(&self.stream) {
                Err(e) if matches!(e.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                result => return result,
            }
            let now = Instant::now();
            let left = self.deadline.left(now);
            if left.is_zero() {
                return Err(ErrorKind::WouldBlock.into());
            } else if spin_until.is_some_and(|until| now < until) {
                thread::yield_now();
            } else {
                self.sleep(event, left)?;
            }
        }
    }

    fn sleep(&self, event: PollFlags, longest: Duration) -> io::Result<()> {
        let longest = Timespec::try_from(longest).map_err(io::Error::other)?;
        match poll(&mut [PollFd::new(&self.stream, event)], Some(&longest)) {
            Ok(_) | Err(Errno::INTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }
}

impl Read for Socket {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let (now, awaits_answer) = (Instant::now(), self.pace.has_written());
        let (spin_until, left) = (self.pace.poll_until(now), self.deadline.left(now));
        // The answer cannot have come yet, so a read before the sleep would be wasted.
        if awaits_answer && spin_until.is_none() && !left.is_zero() {
            self.sleep(PollFlags::IN, left)?;
        }
        self.retry(PollFlags::IN, spin_until, |mut stream| stream.read(buf))
    }
}

impl Write for Socket {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.pace.wrote();
        self.retry(PollFlags::OUT, None, |mut stream| stream.write(buf))
    }

    fn write_vectored(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        // `send` takes a shorter way through the kernel than `writev`.
        if let [record] = bufs {
            return self.write(record);
        }
        self.pace.wrote();
        self.retry(PollFlags::OUT, None, |mut stream| stream.write_vectored(bufs))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
