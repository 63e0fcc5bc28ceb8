//! An established link.

use std::fmt;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use crate::revocation::Clearance;
use crate::socket::{Deadline, Socket};
use crate::tls::{BufferedSocket, Tls};

/// The longest that closing waits for the peer to close too.
const LINGER: Duration = Duration::from_millis(250);

/// A blocking byte stream between a plant and a cloud.
///
/// A `read`, `write` or `flush` that runs out of time fails with [`io::ErrorKind::WouldBlock`]
/// (see [`is_timeout`](crate::is_timeout)), has consumed nothing, and can be called again.
/// `read_exact` and `write_all` forget their progress, so resume with `read` and `write`.
///
/// Write each message in one call. Under TLS, what a slow peer did not take in time stays queued,
/// and leaves with the next `flush`, `write` or `read`. A TLS peer that vanishes without
/// [`close`](Self::close) reads as [`io::ErrorKind::UnexpectedEof`].
pub struct Link {
    pub(crate) socket: BufferedSocket,
    pub(crate) tls: Option<Box<Tls>>,
    pub(crate) peer_name: Option<String>,
    pub(crate) clearance: Clearance,
    timeout: Duration,
}

impl Link {
    pub(crate) fn plain(
        stream: TcpStream,
        deadline: Instant,
        timeout: Duration,
    ) -> io::Result<Self> {
        let socket = BufferedSocket::new(Socket::new(stream, deadline)?);
        Ok(Self { socket, tls: None, peer_name: None, clearance: Clearance::default(), timeout })
    }

    /// Sets the longest that one read, write or flush waits; at first, the handshake's timeout.
    /// With zero they never wait. This makes no system call.
    pub fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout;
    }

    /// On a cloud with an identity, the name in the plant's certificate.
    pub fn peer_name(&self) -> Option<&str> {
        self.peer_name.as_deref()
    }

    /// Sends all of `bytes`, and leaves there what a timeout kept it from sending.
    pub fn push(&mut self, bytes: &mut &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.write(bytes)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => *bytes = &bytes[count..],
            }
        }
        self.flush()
    }

    /// Ends the link so that the peer reads all that was written, then a clean end of stream.
    /// Waits a quarter of a second at most; dropping a link does not wait.
    pub fn close(mut self) {
        self.socket.inner.deadline = Deadline::After(LINGER);
        if let Some(tls) = &mut self.tls
            && tls.say_goodbye(&mut self.socket).is_err()
        {
            return;
        }
        self.socket.inner.linger();
    }

    fn start_clock(&mut self) {
        self.socket.inner.deadline = Deadline::After(self.timeout);
    }
}

impl Read for Link {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        self.start_clock();
        match &mut self.tls {
            Some(tls) => tls.read(&mut self.socket, buf),
            None => self.socket.read(buf),
        }
    }
}

impl Write for Link {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.start_clock();
        match &mut self.tls {
            Some(tls) => tls.write(&mut self.socket, buf),
            None => self.socket.inner.write(buf),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.start_clock();
        self.tls.as_mut().map_or(Ok(()), |tls| tls.flush(&mut self.socket))
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link")
            .field("tls", &self.tls.is_some())
            .field("peer_name", &self.peer_name)
            .finish_non_exhaustive()
    }
}
