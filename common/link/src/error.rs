//! What can go wrong on a link, sorted by what the caller should do next.

use std::io;
use std::path::PathBuf;

use rustls::{AlertDescription as Alert, CertificateError};

use crate::Link;

/// Why there is no link. Messages leave out the peer's address, which the caller knows.
#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    /// The peer is absent or cut off, or bytes were damaged on the way. Worth retrying.
    #[error("{0}")]
    Unreachable(String),
    /// The lookup, the dialling or the handshake ran out of time. Worth retrying with more.
    #[error("{0}")]
    TimedOut(String),
    /// One side does not trust the other. Trying the same peer again will not help.
    #[error("{0}")]
    Authentication(String),
    /// The address is malformed, or not allowed without an identity.
    #[error("{0}")]
    Usage(String),
    /// A file of an identity is missing or wrong.
    #[error("{}: {problem}", path.display())]
    File {
        /// The file or folder at fault.
        path: PathBuf,
        /// What is wrong with it, and the cure.
        problem: String,
    },
    /// From [`Link::accept`]: only one of the two sides uses TLS.
    #[error("{reason}")]
    Mismatch {
        /// A plain, **unauthenticated** link, on which to send a refusal and nothing else.
        link: Box<Link>,
        /// What to tell the peer.
        reason: &'static str,
    },
    /// From [`Link::accept`]: the peer hung up without a byte, as a balancer's health check does.
    #[error("the peer hung up without sending anything")]
    Probe,
}

impl LinkError {
    /// Whether the same attempt may succeed later.
    pub fn is_retryable(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::TimedOut(_) | Self::Probe)
    }

    /// Whether it may succeed with a longer timeout.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::TimedOut(_))
    }

    /// Whether this host's own arguments or files are at fault.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Usage(_) | Self::File { .. })
    }

    pub(crate) fn file(path: impl Into<PathBuf>, problem: impl Into<String>) -> Self {
        Self::File { path: path.into(), problem: problem.into() }
    }
}

/// Whether a read, write or flush of a [`Link`] only ran out of time, and can be called again.
pub fn is_timeout(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::WouldBlock
}

/// Sorts an error from reading or writing a [`Link`], and words it for the user.
pub fn explain(error: &io::Error) -> LinkError {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(tls) => explain_tls(tls),
        None if is_timeout(error) || error.kind() == io::ErrorKind::TimedOut => {
            LinkError::TimedOut("the peer did not answer in time".into())
        }
        None if error.kind() == io::ErrorKind::UnexpectedEof => {
            LinkError::Unreachable("the peer closed the connection".into())
        }
        None => LinkError::Unreachable(error.to_string()),
    }
}

fn explain_tls(error: &rustls::Error) -> LinkError {
    use rustls::Error::{
        AlertReceived, InvalidCertificate, NoApplicationProtocol, NoCertificatesPresented,
        PeerIncompatible,
    };
    const SAME_INIT: &str = "the folders of the plant and the cloud must come from the same `keys init`, or the same `plant seal`";

    LinkError::Authentication(match error {
        InvalidCertificate(CertificateError::UnknownIssuer | CertificateError::BadSignature) => {
            format!("the peer's identity was issued by another authority; {SAME_INIT}")
        }
        InvalidCertificate(cause) => format!(
            "the peer's certificate is not valid for its role ({cause}); \
             a cloud needs DIR/cloud, and a plant a plant's folder"
        ),
        NoCertificatesPresented | AlertReceived(Alert::CertificateRequired) => {
            "the plant presented no identity; start it with `--keys DIR/plant`".into()
        }
        AlertReceived(
            Alert::UnknownCA
            | Alert::BadCertificate
            | Alert::CertificateUnknown
            | Alert::UnsupportedCertificate
            | Alert::DecryptError,
        ) => format!("the peer does not accept this host's identity; {SAME_INIT}"),
        NoApplicationProtocol
        | PeerIncompatible(_)
        | AlertReceived(Alert::NoApplicationProtocol | Alert::ProtocolVersion) => format!(
            "the peer is not Cipherloop, or is another version of it ({error}); \
             check the address, and run the same version on both hosts"
        ),
        _ => {
            return LinkError::Unreachable(format!(
                "bytes were damaged or forged between the two hosts ({error})"
            ));
        }
    })
}
