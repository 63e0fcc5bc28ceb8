//! GLWE vectors and GGSW gains on the `tfhe` crate.
//!
//! An external product's noise does not depend on what the GLWE ciphertext holds, so an
//! encrypted integer can multiply the state any number of times.

use serde::{Deserialize, Serialize};
use tfhe::core_crypto::algorithms::polynomial_algorithms::polynomial_wrapping_monic_monomial_mul_assign;
use tfhe::core_crypto::fft_impl::fft64::ABox;
use tfhe::core_crypto::prelude::*;

use crate::eval::Arithmetic;
use crate::ring::expect_end;
use crate::{Error, Noise};

/// The ring dimension, with one binary secret polynomial and a modulus of 2^64.
pub const DEGREE: usize = 2048;

/// The error's standard deviation as a fraction of the modulus. `tfhe` publishes it for this
/// dimension in `V1_8_PARAM_MESSAGE_2_CARRY_2_KS_PBS_GAUSSIAN_2M128`.
pub const ERROR_STD: f64 = 2.845267479601915e-15;

/// Gadget decompositions, cheapest first. They set speed and noise, not security. Many bits in all
/// keep an operand's error small, which suits a recursion on the outputs; small digits keep a
/// product's own error small, which one on the requests needs.
pub const LADDER: [Parameters; 4] = [digits(3, 18), digits(5, 11), digits(8, 6), digits(15, 3)];

const fn digits(levels: usize, base_log: usize) -> Parameters {
    Parameters { base_log, levels }
}

const POLYNOMIAL: PolynomialSize = PolynomialSize(DEGREE);
const PARTS: GlweSize = GlweSize(2);

/// A gadget decomposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parameters {
    /// Bits per digit.
    pub base_log: usize,
    /// Digits.
    pub levels: usize,
}

impl Parameters {
    /// A GGSW ciphertext to fill.
    pub fn blank_gain(&self) -> GgswCiphertextOwned<u64> {
        let (base_log, levels) =
            (DecompositionBaseLog(self.base_log), DecompositionLevelCount(self.levels));
        GgswCiphertext::new(0, PARTS, POLYNOMIAL, base_log, levels, CiphertextModulus::new_native())
    }

    /// Refuses a decomposition that is not on the ladder.
    pub fn check(&self) -> Result<(), Error> {
        if LADDER.contains(self) {
            return Ok(());
        }
        Err(Error::Parameters("this is not one of Cipherloop's TFHE decompositions".into()))
    }

    pub(crate) fn noise(&self) -> Noise {
        let (n, modulus) = (DEGREE as f64, 2f64.powi(64));
        let request = ERROR_STD * modulus;
        // Half of the binary secret's coefficients pass a mask's error on to the message.
        let through_secret = (1.0 + n / 2.0).sqrt();
        let base = 2f64.powi(self.base_log as i32);
        let digits = (2.0 * self.levels as f64 * n * (base * base + 2.0) / 12.0).sqrt();
        // The transform keeps just under 51 bits of sums whose terms are digits times uniform words.
        let transform = 1.2 * 2f64.powi(-51) * digits * modulus / 12f64.sqrt() * through_secret;
        let product = (digits * request).hypot(transform);
        Noise {
            wrap: modulus / 2.0,
            request_wrap: modulus / 2.0,
            request,
            gain: 0.0,
            operand: modulus / base.powi(self.levels as i32) / 12f64.sqrt() * through_secret,
            product,
            output: product,
            reply: 0.0,
        }
    }
}

/// A GLWE ciphertext to fill. It decrypts to `body - mask * s`.
pub fn blank_vector() -> GlweCiphertextOwned<u64> {
    GlweCiphertext::new(0, PARTS, POLYNOMIAL, CiphertextModulus::new_native())
}

/// Appends `words`, little-endian.
pub fn write_words(words: &[u64], out: &mut Vec<u8>) {
    out.extend(words.iter().flat_map(|word| word.to_le_bytes()));
}

/// Fills `words` from the front of `bytes`, and returns what follows them.
pub fn read_words<'a>(bytes: &'a [u8], words: &mut [u64]) -> Result<&'a [u8], Error> {
    let Some((head, rest)) = bytes.split_at_checked(size_of_val(words)) else {
        return Err(Error::Malformed("it ends in the middle of a polynomial".into()));
    };
    for (word, bytes) in words.iter_mut().zip(head.as_chunks().0) {
        *word = u64::from_le_bytes(*bytes);
    }
    Ok(rest)
}

type Vector = GlweCiphertextOwned<u64>;
type Gain = FourierGgswCiphertext<ABox<[c64]>>;

/// The cloud's side of TFHE.
pub(crate) struct Torus {
    parameters: Parameters,
    fft: Fft,
    buffers: ComputationBuffers,
}

impl Torus {
    pub fn new(parameters: &Parameters) -> Result<Self, Error> {
        parameters.check()?;
        let (fft, mut buffers) = (Fft::new(POLYNOMIAL), ComputationBuffers::new());
        let needed = add_external_product_assign_mem_optimized_requirement::<u64>(
            PARTS,
            POLYNOMIAL,
            fft.as_view(),
        );
        buffers.resize(needed.unaligned_bytes_required());
        Ok(Self { parameters: *parameters, fft, buffers })
    }
}

impl Arithmetic for Torus {
    type Vector = Vector;
    type Gain = Gain;
    type Product = Vector;
    type Monomial = MonomialDegree;
    type Factor = Gain;

    fn zero_vector(&self) -> Vector {
        blank_vector()
    }

    fn zero_product(&self) -> Vector {
        blank_vector()
    }

    fn read_vector(&mut self, bytes: &[u8], vector: &mut Vector) -> Result<(), Error> {
        expect_end(read_words(bytes, vector.as_mut())?)
    }

    fn read_gain(&mut self, bytes: &[u8]) -> Result<Gain, Error> {
        let mut gain = self.parameters.blank_gain();
        expect_end(read_words(bytes, gain.as_mut())?)?;
        let mut fourier = Gain::new(
            PARTS,
            POLYNOMIAL,
            gain.decomposition_base_log(),
            gain.decomposition_level_count(),
        );
        convert_standard_ggsw_ciphertext_to_fourier(&gain, &mut fourier);
        Ok(fourier)
    }

    fn encrypted_factor(&self, gain: Gain) -> Option<Gain> {
        Some(gain)
    }

    fn monomial(&self, power: usize) -> Result<MonomialDegree, Error> {
        Ok(MonomialDegree(power))
    }

    fn add(&self, sum: &mut Vector, term: &Vector) {
        glwe_ciphertext_add_assign(sum, term);
    }

    fn shift(&self, vector: &mut Vector, by: &MonomialDegree) {
        for mut part in vector.as_mut_polynomial_list().iter_mut() {
            polynomial_wrapping_monic_monomial_mul_assign(&mut part, *by);
        }
    }

    fn sub_shifted(&self, sum: &mut Vector, term: &Vector, by: &MonomialDegree) {
        let mut shifted = term.clone();
        self.shift(&mut shifted, by);
        glwe_ciphertext_sub_assign(sum, &shifted);
    }

    fn add_product(&mut self, sum: &mut Vector, gain: &Gain, vector: &Vector) {
        add_external_product_assign_mem_optimized(
            sum,
            gain,
            vector,
            self.fft.as_view(),
            self.buffers.stack(),
        );
    }

    fn add_vector_multiple(&mut self, sum: &mut Vector, factor: &Gain, term: &Vector) {
        self.add_product(sum, factor, term);
    }

    fn add_product_multiple(&mut self, sum: &mut Vector, factor: &Gain, term: &Vector) {
        self.add_product(sum, factor, term);
    }

    fn widen(&self, vector: Vector) -> Option<Vector> {
        Some(vector)
    }

    fn write_product(&mut self, product: &Vector, powers: &[usize], out: &mut Vec<u8>) {
        self.write_vector(product, powers, out);
    }

    fn write_vector(&mut self, vector: &Vector, powers: &[usize], out: &mut Vec<u8>) {
        let (mask, body) = vector.as_ref().split_at(DEGREE);
        powers.iter().for_each(|&power| write_words(&body[power..=power], out));
        write_words(mask, out);
    }
}
