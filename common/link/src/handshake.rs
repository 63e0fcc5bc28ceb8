//! Opening a link, from either end.
//!
//! In TLS 1.3 the client finishes first, and would learn of a refusal only when it next reads. So
//! the cloud's first byte inside TLS is its verdict on the plant, and `connect` waits for it.

use std::io::{self, BufRead, ErrorKind};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use crate::address::Target;
use crate::identity::plant_name;
use crate::socket::deadline_after;
use crate::tls::{BufferedSocket, Tls};
use crate::{CloudIdentity, Link, LinkError, PlantIdentity, explain};

/// The first bytes of TLS records, and of a plain frame.
const TLS_ALERT: u8 = 0x15;
const TLS_HANDSHAKE: u8 = 0x16;
const PLAIN_FRAME: u8 = b'C';

/// The cloud's verdicts.
const ADMITTED: u8 = 0;
const REVOKED: u8 = 1;
const CANNOT_CHECK: u8 = 2;

const CLOUD_HAS_NO_KEYS: &str = "the plant has an identity, but the cloud runs without one; \
    start the cloud with `--keys DIR/cloud`";
const PLANT_HAS_NO_KEYS: &str = "the cloud admits only plants with an identity; start the plant \
    with `--keys DIR/plant`, from the same `keys init` as the cloud's folder";

impl Link {
    /// Connects to the cloud at `HOST:PORT`, within `timeout` in all.
    ///
    /// With an identity, success means that the cloud is genuine and has admitted this plant.
    /// Without one, any address but loopback is refused before a socket is opened.
    pub fn connect(
        address: &str,
        identity: Option<&PlantIdentity>,
        timeout: Duration,
    ) -> Result<Self, LinkError> {
        let deadline = deadline_after(timeout);
        let addresses = Target::of_cloud(address, identity.is_some())?.resolve(timeout)?;
        let mut link = dial(&addresses, deadline)
            .and_then(|stream| Self::plain(stream, deadline, timeout))
            .map_err(|error| explain(&error))?;
        if let Some(identity) = identity {
            let mut tls = identity.begin()?;
            greet_cloud(&mut tls, &mut link.socket)?;
            link.tls = Some(Box::new(tls));
        }
        Ok(link)
    }

    /// Takes a plant's connection, blocking or not, within `timeout` in all.
    ///
    /// Waits for the plant's first byte, which shows whether it speaks TLS. With an identity,
    /// success means that the plant is genuine and not on the revocation list, read afresh.
    pub fn accept(
        stream: TcpStream,
        identity: Option<&CloudIdentity>,
        timeout: Duration,
    ) -> Result<Self, LinkError> {
        Self::accept_in_turns(stream, identity, timeout, || ())
    }

    /// The same, holding what `turn` returns during the handshake's arithmetic, so that the caller
    /// can limit how many handshakes compute at once.
    pub fn accept_in_turns<Turn>(
        stream: TcpStream,
        identity: Option<&CloudIdentity>,
        timeout: Duration,
        turn: impl Fn() -> Turn,
    ) -> Result<Self, LinkError> {
        let mut link =
            Self::plain(stream, deadline_after(timeout), timeout).map_err(|_| LinkError::Probe)?;
        link.socket.inner.limit_resending();
        let first = peek(&mut link.socket).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => LinkError::Probe,
            _ => explain(&error),
        })?;
        let reason = match (identity, first == TLS_HANDSHAKE) {
            (None, false) => return Ok(link),
            (None, true) => CLOUD_HAS_NO_KEYS,
            (Some(_), false) => PLANT_HAS_NO_KEYS,
            (Some(identity), true) => return link.admit(identity, turn),
        };
        Err(LinkError::Mismatch { link: Box::new(link), reason })
    }

    fn admit<Turn>(
        mut self,
        identity: &CloudIdentity,
        turn: impl Fn() -> Turn,
    ) -> Result<Self, LinkError> {
        let tls = self.tls.insert(Box::new(identity.begin()?));
        let greeted = tls.handshake(&mut self.socket, turn).map_err(|error| explain(&error));
        match greeted.and_then(|()| judge_plant(tls, &mut self.socket, identity)) {
            Ok(name) => {
                self.peer_name = Some(name);
                Ok(self)
            }
            Err(error) => {
                if !error.is_retryable() {
                    self.close();
                }
                Err(error)
            }
        }
    }
}

/// Tries each address in turn, with an equal share of the time that is left.
fn dial(addresses: &[SocketAddr], deadline: Instant) -> io::Result<TcpStream> {
    let mut first_error = None;
    for (tried, address) in addresses.iter().enumerate() {
        let left = deadline.saturating_duration_since(Instant::now());
        let share = left / (addresses.len() - tried) as u32;
        if share.is_zero() {
            break;
        }
        let error = match TcpStream::connect_timeout(address, share) {
            // A socket that dials a vacant local port can be given that port, and reach itself.
            Ok(stream) if stream.local_addr()? == *address => ErrorKind::ConnectionRefused.into(),
            Ok(stream) => return Ok(stream),
            Err(error) => error,
        };
        first_error.get_or_insert(error);
    }
    Err(first_error.unwrap_or_else(|| ErrorKind::TimedOut.into()))
}

fn peek(socket: &mut BufferedSocket) -> io::Result<u8> {
    socket.fill_buf()?.first().copied().ok_or_else(|| ErrorKind::UnexpectedEof.into())
}

fn greet_cloud(tls: &mut Tls, socket: &mut BufferedSocket) -> Result<(), LinkError> {
    let lost = |error| explain(&error);
    let refused = |reason: &str| Err(LinkError::Authentication(reason.into()));

    tls.flush(socket).map_err(lost)?;
    match peek(socket).map_err(lost)? {
        TLS_HANDSHAKE | TLS_ALERT => {}
        PLAIN_FRAME => return refused(CLOUD_HAS_NO_KEYS),
        _ => {
            return refused(
                "the answer is neither TLS nor Cipherloop; check the host and the port",
            );
        }
    }
    tls.handshake(socket, || ()).map_err(lost)?;
    let mut verdict = [0];
    if tls.read(socket, &mut verdict).map_err(lost)? == 0 {
        return Err(lost(ErrorKind::UnexpectedEof.into()));
    }
    match verdict[0] {
        ADMITTED => Ok(()),
        REVOKED => refused(
            "this plant's identity has been revoked; have a new one made with `keys add DIR NAME`",
        ),
        CANNOT_CHECK => Err(LinkError::Unreachable(
            "the cloud cannot read its revocation list, and admits no plant until it can".into(),
        )),
        _ => refused("the cloud refused this plant; run the same version on both hosts"),
    }
}

/// Sends the verdict. Returns the name of a plant that is admitted.
fn judge_plant(
    tls: &mut Tls,
    socket: &mut BufferedSocket,
    identity: &CloudIdentity,
) -> Result<String, LinkError> {
    let name = tls
        .peer_certificate()
        .and_then(plant_name)
        .ok_or_else(|| LinkError::Authentication("the peer's certificate names no plant".into()))?;
    let (verdict, outcome) = match identity.is_revoked_now(&name) {
        Ok(false) => (ADMITTED, Ok(name)),
        Ok(true) => {
            let reason = format!("the identity of plant `{name}` has been revoked");
            (REVOKED, Err(LinkError::Authentication(reason)))
        }
        Err(error) => (CANNOT_CHECK, Err(error)),
    };
    let sent = tls.write(socket, &[verdict]);
    let name = outcome?;
    sent.map(|_| name).map_err(|error| explain(&error))
}
