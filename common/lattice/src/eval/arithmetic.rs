//! What a scheme must offer to run a filter.

use crate::Error;

/// Homomorphic operations on polynomials. A new scheme implements this and nothing else here.
///
/// Sums and shifts must be exact, so that subtracting a term leaves no trace of it, noise included.
pub(crate) trait Arithmetic: Send + 'static {
    /// An encrypted request, or a sum of shifted requests.
    type Vector: Send;
    /// An encrypted matrix.
    type Gain: Send;
    /// A sum of gains times vectors.
    type Product: Send;
    /// A power of `X`.
    type Monomial: Send;
    /// An integer of the recursion, public or encrypted.
    type Factor: Send;

    fn zero_vector(&self) -> Self::Vector;
    fn zero_product(&self) -> Self::Product;

    fn clear_vector(&self, vector: &mut Self::Vector) {
        *vector = self.zero_vector();
    }

    fn clear_product(&self, product: &mut Self::Product) {
        *product = self.zero_product();
    }

    /// Validates a fresh ciphertext and stores it in `vector`.
    fn read_vector(&mut self, bytes: &[u8], vector: &mut Self::Vector) -> Result<(), Error>;

    fn read_new_vector(&mut self, bytes: &[u8]) -> Result<Self::Vector, Error> {
        let mut vector = self.zero_vector();
        self.read_vector(bytes, &mut vector)?;
        Ok(vector)
    }

    fn read_gain(&mut self, bytes: &[u8]) -> Result<Self::Gain, Error>;

    /// `None` if the scheme has no recursion with public factors.
    fn public_factor(&self, _value: i64) -> Option<Self::Factor> {
        None
    }

    /// `None` if the scheme has no recursion with encrypted factors.
    fn encrypted_factor(&self, _gain: Self::Gain) -> Option<Self::Factor> {
        None
    }

    /// `X^power`, for a power below the ring dimension.
    fn monomial(&self, power: usize) -> Result<Self::Monomial, Error>;

    /// `sum += term`.
    fn add(&self, sum: &mut Self::Vector, term: &Self::Vector);

    /// `vector *= by`.
    fn shift(&self, vector: &mut Self::Vector, by: &Self::Monomial);

    /// `sum -= term * by`.
    fn sub_shifted(&self, sum: &mut Self::Vector, term: &Self::Vector, by: &Self::Monomial);

    /// `sum += gain * vector`.
    fn add_product(&mut self, sum: &mut Self::Product, gain: &Self::Gain, vector: &Self::Vector);

    /// `sum += factor * term`.
    fn add_vector_multiple(
        &mut self,
        sum: &mut Self::Vector,
        factor: &Self::Factor,
        term: &Self::Vector,
    );

    /// `sum += factor * term`.
    fn add_product_multiple(
        &mut self,
        sum: &mut Self::Product,
        factor: &Self::Factor,
        term: &Self::Product,
    );

    /// The product that decrypts as `vector` does; `None` if the scheme has no recursion to need one.
    fn widen(&self, _vector: Self::Vector) -> Option<Self::Product> {
        None
    }

    /// Appends enough of `product` to decrypt its coefficients at `powers`.
    fn write_product(&mut self, product: &Self::Product, powers: &[usize], out: &mut Vec<u8>);

    /// Appends enough of `vector` to decrypt its coefficients at `powers`.
    fn write_vector(&mut self, vector: &Self::Vector, powers: &[usize], out: &mut Vec<u8>);

    /// Appends the first `length` entries of a state, for the plant to check.
    fn echo(&mut self, state: &Self::Vector, length: usize, out: &mut Vec<u8>) {
        self.write_vector(state, &Vec::from_iter(0..length), out);
    }

    /// Idle work that speeds up the next [`read_vector`](Self::read_vector).
    fn prepare(&mut self) {}
}
