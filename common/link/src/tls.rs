//! Moves bytes between a TLS connection and its socket, so that a timeout loses nothing.

use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::mem;
use std::time::Duration;

use rustls::Connection;

use crate::buffer::Buffered;
use crate::is_timeout;
use crate::socket::{Deadline, Socket};

/// The most that one write encrypts, and so the most that waits for a slow peer.
const WRITE_LIMIT: usize = 256 * 1024;

/// rustls asks for 4 kB at a time; the buffer turns that into one system call for each message.
pub(crate) type BufferedSocket = Buffered<Socket>;

pub(crate) struct Tls {
    connection: Connection,
    failure: Option<rustls::Error>,
}

impl Tls {
    pub(crate) fn new(connection: impl Into<Connection>) -> Self {
        let mut connection = connection.into();
        connection.set_buffer_limit(None);
        Self { connection, failure: None }
    }

    pub(crate) fn peer_certificate(&self) -> Option<&rustls::pki_types::CertificateDer<'static>> {
        self.connection.peer_certificates()?.first()
    }

    /// Holds a `turn` while it computes, and never while it waits for the peer.
    pub(crate) fn handshake<Turn>(
        &mut self,
        socket: &mut BufferedSocket,
        turn: impl Fn() -> Turn,
    ) -> io::Result<()> {
        while self.connection.is_handshaking() {
            self.flush(socket)?;
            if socket.fill_buf()?.is_empty() {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            let _turn = turn();
            self.receive(socket)?;
        }
        Ok(())
    }

    pub(crate) fn read(
        &mut self,
        socket: &mut BufferedSocket,
        buf: &mut [u8],
    ) -> io::Result<usize> {
        loop {
            self.check()?;
            match self.connection.reader().read(buf) {
                Err(e) if e.kind() == ErrorKind::WouldBlock => {}
                Err(e) => return Err(e.kind().into()),
                done => return done,
            }
            if self.connection.wants_write() {
                self.flush_or_receive(socket)?;
            } else {
                self.receive(socket)?;
            }
        }
    }

    /// The peer may be waiting for the tail of our last write, or for us to read before it takes
    /// any more. So this does whichever is possible, and waits for either.
    fn flush_or_receive(&mut self, socket: &mut BufferedSocket) -> io::Result<()> {
        let deadline = mem::replace(&mut socket.inner.deadline, Deadline::After(Duration::ZERO));
        let (flushed, received) = (self.flush(socket), self.receive(socket));
        socket.inner.deadline = deadline;
        if !received.as_ref().is_err_and(is_timeout) {
            return received;
        }
        match flushed {
            Ok(()) => Ok(()),
            Err(error) if is_timeout(&error) => socket.inner.await_either_way(),
            // The peer has left, and may have said why.
            Err(_) => self.receive(socket),
        }
    }

    pub(crate) fn write(&mut self, socket: &mut BufferedSocket, buf: &[u8]) -> io::Result<usize> {
        self.check()?;
        self.flush(socket)?;
        let taken = self.connection.writer().write(&buf[..buf.len().min(WRITE_LIMIT)])?;
        match self.flush(socket) {
            Err(error) if !is_timeout(&error) => Err(error),
            // These bytes are encrypted and queued: offered again, they would arrive twice.
            _ => Ok(taken),
        }
    }

    pub(crate) fn flush(&mut self, socket: &mut BufferedSocket) -> io::Result<()> {
        while self.connection.wants_write() {
            if self.connection.write_tls(&mut socket.inner)? == 0 {
                return Err(ErrorKind::WriteZero.into());
            }
        }
        Ok(())
    }

    pub(crate) fn say_goodbye(&mut self, socket: &mut BufferedSocket) -> io::Result<()> {
        self.connection.send_close_notify();
        self.flush(socket)
    }

    fn receive(&mut self, socket: &mut BufferedSocket) -> io::Result<()> {
        self.connection.read_tls(socket)?;
        if let Err(error) = self.connection.process_new_packets() {
            self.failure = Some(error);
            // The alert tells the peer why; our own error matters more than its delivery.
            let _ = self.flush(socket);
        }
        self.check()
    }

    fn check(&self) -> io::Result<()> {
        match &self.failure {
            Some(error) => Err(io::Error::new(ErrorKind::InvalidData, error.clone())),
            None => Ok(()),
        }
    }
}
