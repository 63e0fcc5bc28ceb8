//! The kernels for any processor.
//!
//! A sum is held exactly in two doubles. `high` starts at [`OFFSET`], so a fused multiply-add
//! rounds each product to a multiple of 2^49; a second one recovers what was rounded off, which
//! goes to `low`.

use pulp::{Simd, WithSimd};

use super::packed::{RUN, packed_words, unpack};
use super::{BLOCK, MAX_TERMS, ProductSum};
use crate::ring::{Modulus, vectorised};

const OFFSET: f64 = (1u128 << 101) as f64;
/// A double between this and its double is an integer, held in the low bits.
const INTEGERS: f64 = (1u64 << 52) as f64;
/// Vectors in flight, to hide the latency of the chain through `high`.
const UNROLL: usize = 4;

pub(super) fn write(arch: pulp::Arch, sum: &ProductSum, start: usize, out: &mut [u64]) {
    arch.dispatch(Kernel { sum, start, out });
}

pub(super) fn add_permuted(modulus: Modulus, out: &mut [u64], block: &[u64], order: &[u8; BLOCK]) {
    let block = &block[..BLOCK];
    vectorised(
        #[inline(always)]
        || {
            for (out, &source) in out.iter_mut().zip(order) {
                *out = modulus.add(*out, block[usize::from(source)]);
            }
        },
    );
}

/// For the block from `start` on, the integer nearest `Σ terms[i] * reciprocals[i]`.
pub(crate) fn count_overflows(
    terms: &[&[u64]],
    reciprocals: &[f64],
    start: usize,
    out: &mut [u64],
) {
    vectorised(
        #[inline(always)]
        || {
            let mut fractions = [0.0; BLOCK];
            for (term, &reciprocal) in terms.iter().zip(reciprocals) {
                for (fraction, &word) in fractions.iter_mut().zip(&term[start..start + BLOCK]) {
                    *fraction +=
                        (f64::from_bits(word | INTEGERS.to_bits()) - INTEGERS) * reciprocal;
                }
            }
            for (out, fraction) in out.iter_mut().zip(fractions) {
                *out = (fraction + INTEGERS).to_bits() ^ INTEGERS.to_bits();
            }
        },
    );
}

struct Kernel<'a> {
    sum: &'a ProductSum<'a>,
    start: usize,
    out: &'a mut [u64],
}

/// The vectors that hold `words` from `at` on, as doubles.
#[inline(always)]
fn load<S: Simd>(simd: S, words: &[u64], at: usize) -> [S::f64s; UNROLL] {
    let integers = simd.splat_f64s(INTEGERS);
    let (vectors, _) = S::as_simd_u64s(&words[at..at + UNROLL * S::U64_LANES]);
    let mut floats = [integers; UNROLL];
    for (float, &vector) in floats.iter_mut().zip(vectors) {
        let shifted = simd.or_u64s(vector, simd.transmute_u64s_f64s(integers));
        *float = simd.sub_f64s(simd.transmute_f64s_u64s(shifted), integers);
    }
    floats
}

#[inline(always)]
fn accumulate<S: Simd>(
    simd: S,
    sums: &mut [(S::f64s, S::f64s); UNROLL],
    a: [S::f64s; UNROLL],
    b: [S::f64s; UNROLL],
) {
    for (lane, (high, low)) in sums.iter_mut().enumerate() {
        let next = simd.mul_add_f64s(a[lane], b[lane], *high);
        let lost = simd.mul_add_f64s(a[lane], b[lane], simd.sub_f64s(*high, next));
        (*high, *low) = (next, simd.add_f64s(*low, lost));
    }
}

/// `value` less the nearest multiple of the prime; `rounder` plus the quotient must be a double
/// between 2^52 and 2^53.
#[inline(always)]
fn remainder<S: Simd>(simd: S, value: S::f64s, prime: f64, rounder: f64) -> S::f64s {
    let rounder = simd.splat_f64s(rounder);
    let quotient = simd.mul_add_f64s(value, simd.splat_f64s(1.0 / prime), rounder);
    simd.mul_add_f64s(simd.sub_f64s(quotient, rounder), simd.splat_f64s(-prime), value)
}

impl WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sum, start, out } = self;
        let prime = sum.modulus.value() as f64;
        let (offset, integers) = (simd.splat_f64s(OFFSET), simd.splat_f64s(INTEGERS));
        // Narrow vectors take several turns over each run that is unpacked.
        let mut runs = [[0; RUN]; MAX_TERMS];
        let (vectors, _) = S::as_mut_simd_u64s(out);
        for (index, out) in vectors.chunks_exact_mut(UNROLL).enumerate() {
            let at = start + index * UNROLL * S::U64_LANES;
            let mut sums = [(offset, simd.splat_f64s(sum.constant as f64)); UNROLL];
            for &(a, b) in &sum.products {
                accumulate(simd, &mut sums, load(simd, a, at), load(simd, b, at));
            }
            for (&(a, b), run) in sum.packed_products.iter().zip(&mut runs) {
                if at.is_multiple_of(RUN) {
                    unpack(&b[packed_words(at)..], run);
                }
                accumulate(simd, &mut sums, load(simd, a, at), load(simd, run, at % RUN));
            }
            for &(factor, a) in &sum.multiples {
                let factor = [simd.splat_f64s(factor as i64 as f64); UNROLL];
                accumulate(simd, &mut sums, load(simd, a, at), factor);
            }
            for (out, (high, low)) in out.iter_mut().zip(sums) {
                let high = remainder(simd, simd.sub_f64s(high, offset), prime, INTEGERS);
                let centred = remainder(simd, simd.add_f64s(high, low), prime, 1.5 * INTEGERS);
                let negative = simd.less_than_f64s(centred, simd.splat_f64s(0.0));
                let shift = simd.select_f64s(negative, simd.splat_f64s(INTEGERS + prime), integers);
                *out = simd.xor_u64s(
                    simd.transmute_u64s_f64s(simd.add_f64s(centred, shift)),
                    simd.transmute_u64s_f64s(integers),
                );
            }
        }
    }
}
