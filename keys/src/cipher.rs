//! Encryption and decryption of polynomials, behind one interface for every scheme.

use lattice::{Error, Parameters, Term};
use zeroize::Zeroizing;

use crate::bfv::BfvCipher;
use crate::ckks::{CkksCipher, SecretKey};
use crate::torus;

/// The three shapes that a ciphertext has on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// As the plant encrypted it.
    Fresh,
    /// A product, as the cloud returns it.
    Output,
    /// A state, as the cloud echoes it.
    Echo,
}

/// A secret key at work. Every encryption draws a new mask and new noise.
pub(crate) trait Cipher: Send {
    /// Appends an encryption of the polynomial with these terms.
    fn encrypt_vector(&mut self, terms: &[Term], out: &mut Vec<u8>) -> Result<(), Error>;

    /// The same, in the form that can multiply a vector.
    fn encrypt_gain(&mut self, terms: &[Term], out: &mut Vec<u8>) -> Result<(), Error> {
        self.encrypt_vector(terms, out)
    }

    /// Decrypts the ciphertext at the front of `bytes`, appends its coefficients at `powers` to
    /// `values`, and returns the bytes that follow.
    fn decrypt<'a>(
        &mut self,
        form: Form,
        bytes: &'a [u8],
        powers: &[usize],
        values: &mut Vec<i128>,
    ) -> Result<&'a [u8], Error>;

    /// Idle work that speeds up the next encryption.
    fn prepare(&mut self) {}

    /// The secret polynomial, for a key file.
    fn export(&self) -> Zeroizing<Vec<i8>>;

    /// The key that bootstrapping keys are made from, if the scheme has them.
    fn bootstrapping_secret(&self) -> Option<&SecretKey> {
        None
    }
}

/// A cipher under the `saved` secret, or under a fresh one.
pub(crate) fn new(parameters: &Parameters, saved: Option<&[i8]>) -> Result<Box<dyn Cipher>, Error> {
    if saved.is_some_and(|secret| secret.len() != parameters.degree()) {
        return Err(Error::Parameters("the saved key has another ring dimension".into()));
    }
    Ok(match parameters {
        Parameters::Ckks(ckks) => Box::new(CkksCipher::new(ckks, saved)?),
        Parameters::Bfv(bfv) => Box::new(BfvCipher::new(bfv, saved)?),
        Parameters::Tfhe(tfhe) => torus::cipher(tfhe, saved)?,
        Parameters::Rgsw(_) | Parameters::Split(_) => {
            return Err(Error::Parameters("RGSW sends no whole ciphertexts".into()));
        }
    })
}
