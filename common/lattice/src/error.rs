//! Why parameters or ciphertext bytes were refused.

/// Parameters or bytes that must not reach the arithmetic.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The modulus is too large for its ring.
    #[error(
        "a {bits}-bit modulus in a ring of dimension {degree} is below 128-bit security, \
         which allows {allowed} bits"
    )]
    Insecure {
        /// The ring dimension.
        degree: usize,
        /// The size of the modulus.
        bits: u32,
        /// The most that the security table allows.
        allowed: u32,
    },
    /// The parameters describe nothing that can run.
    #[error("unusable parameters: {0}")]
    Parameters(String),
    /// The bytes are not the ciphertext or key that they should be.
    #[error("malformed ciphertext: {0}")]
    Malformed(String),
    /// A bootstrap could not be run.
    #[error("a bootstrap failed: {0}")]
    Refresh(String),
    /// This program cannot compute rightly on this machine.
    #[error("the arithmetic cannot run: {0}")]
    Arithmetic(String),
}
