//! A peer that says whatever a test wants to a cloud.

use std::io::{Read, Write};
use std::net::TcpStream;

use lattice::{FilterShape, FilterSpec, Parameters, Recursion, ckks};
use protocol::{Cause, Hello, KeyId, ToCloud, ToPlant, frame, limits};

use crate::dialogue::PATIENCE;

/// A small controller on CKKS that any cloud accepts.
pub fn hello() -> Hello {
    let ring = ckks::Parameters::ladder().next().expect("a set");
    Hello {
        key: KeyId([7; 16]),
        variant: "fir".into(),
        first_step: 0,
        spec: FilterSpec {
            parameters: Parameters::Ckks(ring.expect("a secure set")),
            shape: FilterShape {
                columns: 2,
                rows: 2,
                taps: 3,
                recursion: Recursion::Public(Vec::new()),
                restart: None,
                states: 0,
            },
        },
    }
}

/// A message as a frame.
pub fn framed(message: &ToCloud) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(message, &mut bytes);
    bytes
}

/// One plain connection.
pub struct Peer {
    /// Its socket.
    pub stream: TcpStream,
    reader: frame::Reader,
}

impl Peer {
    /// Connects, and says nothing.
    pub fn connect(address: &str) -> Self {
        let stream = TcpStream::connect(address).expect("the cloud listens");
        stream.set_read_timeout(Some(PATIENCE)).expect("a timeout");
        Self { stream, reader: frame::Reader::default() }
    }

    /// Connects, and asks for a controller.
    pub fn greet(address: &str, hello: Hello) -> Self {
        Self::connect(address).send(&ToCloud::Hello(hello))
    }

    /// Sends any bytes.
    pub fn write(mut self, bytes: &[u8]) -> Self {
        self.stream.write_all(bytes).expect("the cloud reads");
        self
    }

    /// Sends a message.
    pub fn send(self, message: &ToCloud) -> Self {
        self.write(&framed(message))
    }

    /// Asserts that this is the next message.
    #[track_caller]
    pub fn hears(mut self, due: &ToPlant) -> Self {
        assert_eq!(self.next(), *due);
        self
    }

    /// Asserts that the cloud gives this cause, in these words, and hangs up.
    #[track_caller]
    pub fn is_dropped(mut self, cause: Cause, words: &str) {
        match self.next() {
            ToPlant::Refused(refusal)
                if refusal.cause == cause && refusal.reason.contains(words) => {}
            other => panic!("{other:?} in place of {cause:?} with {words:?}"),
        }
        assert_eq!(self.stream.read(&mut [0]).expect("a clean end"), 0);
    }

    #[track_caller]
    fn next(&mut self) -> ToPlant<'_> {
        let found = self.reader.read(&mut self.stream, limits::FRAME);
        frame::decode(found.expect("an answer")).expect("a message")
    }
}
