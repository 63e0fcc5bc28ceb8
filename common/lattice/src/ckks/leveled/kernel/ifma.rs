//! The kernels for AVX-512 with its 52-bit integer multiply-add.

use std::arch::x86_64::{__m512i, _MM_HINT_T2};

use pulp::cast;

use super::packed::{LOW_48, RUN_WORDS, packed_words};
use super::{BLOCK, ProductSum};
use crate::ring::Modulus;
use crate::ring::simd::Ifma;

const LANES: usize = 8;
/// Vectors in flight, to hide the latency of the multiplier.
const UNROLL: usize = 4;
/// How far ahead a packed operand is fetched, in words. Keys come from main memory, and
/// more of their lines can be under way to the outer caches than to the innermost.
const LOOKAHEAD: usize = 512;
const LOW_52: u64 = (1 << 52) - 1;

/// What reduction by one prime needs.
#[derive(Clone, Copy)]
pub(super) struct Barrett {
    prime: u64,
    bits: u64,
    /// `2^(52 + bits) / prime`, rounded down and less its leading bit.
    reciprocal: u64,
}

impl Barrett {
    pub(super) fn new(modulus: Modulus) -> Self {
        let (prime, bits) = (modulus.value(), u64::from(modulus.bits()));
        let reciprocal = ((1u128 << (52 + bits)) / u128::from(prime)) as u64 & LOW_52;
        Self { prime, bits, reciprocal }
    }
}

#[inline(always)]
fn load(words: &[u64], at: usize) -> [__m512i; UNROLL] {
    let words: Option<&[u64; UNROLL * LANES]> = words[at..].first_chunk();
    cast(*words.expect("an operand is as long as the sum"))
}

impl Ifma {
    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        self.avx512._mm512_set1_epi64(word as i64)
    }

    /// The run of packed residues from `at` on.
    #[inline(always)]
    fn load_packed(self, words: &[u64], at: usize) -> [__m512i; UNROLL] {
        let (avx512, words) = (self.avx512, &words[packed_words(at)..]);
        for line in 0..RUN_WORDS / LANES {
            let ahead = words.as_ptr().wrapping_add(LOOKAHEAD + line * LANES);
            self.sse._mm_prefetch::<_MM_HINT_T2>(ahead.cast());
        }
        let run: Option<&[u64; RUN_WORDS]> = words.first_chunk();
        let [a, b, c]: [__m512i; 3] = cast(*run.expect("an operand is as long as the sum"));
        let low = self.splat(LOW_48);
        let middle = avx512._mm512_srli_epi64::<32>(avx512._mm512_andnot_si512(low, b));
        let top = avx512._mm512_srli_epi64::<16>(avx512._mm512_andnot_si512(low, c));
        let bottom = avx512._mm512_srli_epi64::<48>(a);
        [
            avx512._mm512_and_si512(a, low),
            avx512._mm512_and_si512(b, low),
            avx512._mm512_and_si512(c, low),
            avx512._mm512_or_si512(avx512._mm512_or_si512(bottom, middle), top),
        ]
    }

    /// Takes `bound` off the lanes that reach it.
    #[inline(always)]
    fn fold(self, value: __m512i, bound: __m512i) -> __m512i {
        let less = self.avx512._mm512_sub_epi64(value, bound);
        self.avx512._mm512_min_epu64(value, less)
    }

    /// A sum is `low + high * 2^52`, with no carry between the two.
    #[inline(always)]
    fn accumulate(
        self,
        sums: &mut [(__m512i, __m512i); UNROLL],
        a: [__m512i; UNROLL],
        b: [__m512i; UNROLL],
    ) {
        for (lane, (high, low)) in sums.iter_mut().enumerate() {
            *high = self.ifma._mm512_madd52hi_epu64(*high, a[lane], b[lane]);
            *low = self.ifma._mm512_madd52lo_epu64(*low, a[lane], b[lane]);
        }
    }

    /// Barrett's reduction. Its three truncations lose less than 2, 1 and 1 of the quotient.
    #[inline(always)]
    fn reduce(self, by: Barrett, high: __m512i, low: __m512i) -> __m512i {
        let Self { avx512, ifma, .. } = self;
        let Barrett { prime, bits, reciprocal } = by;
        let top = avx512._mm512_add_epi64(
            avx512._mm512_sllv_epi64(high, self.splat(52 - bits)),
            avx512._mm512_srlv_epi64(low, self.splat(bits)),
        );
        let quotient = ifma._mm512_madd52hi_epu64(top, top, self.splat(reciprocal));
        let rest = ifma._mm512_madd52lo_epu64(low, quotient, self.splat(prime.wrapping_neg()));
        let rest = avx512._mm512_and_si512(rest, self.splat(LOW_52));
        self.fold(self.fold(rest, self.splat(2 * prime)), self.splat(prime))
    }
}

pub(super) fn write(simd: Ifma, sum: &ProductSum, start: usize, out: &mut [u64]) {
    simd.run(
        #[inline(always)]
        move || {
            // Copied out, or they would be read again after every store.
            let (barrett, constant) = (sum.barrett, simd.splat(sum.constant));
            let (products, multiples) = (&sum.products[..], &sum.multiples[..]);
            let packed_products = &sum.packed_products[..];
            let (runs, _) = out.as_chunks_mut::<{ UNROLL * LANES }>();
            for (index, out) in runs.iter_mut().enumerate() {
                let at = start + index * UNROLL * LANES;
                let mut sums = [(simd.splat(0), constant); UNROLL];
                for &(a, b) in packed_products {
                    simd.accumulate(&mut sums, load(a, at), simd.load_packed(b, at));
                }
                for &(a, b) in products {
                    simd.accumulate(&mut sums, load(a, at), load(b, at));
                }
                for &(factor, a) in multiples {
                    simd.accumulate(&mut sums, load(a, at), [simd.splat(factor); UNROLL]);
                }
                for (out, (high, low)) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(sums) {
                    *out = cast(simd.reduce(barrett, high, low));
                }
            }
        },
    );
}

pub(super) fn add_permuted(
    simd: Ifma,
    modulus: Modulus,
    out: &mut [u64],
    block: &[u64],
    order: &[u8; BLOCK],
) {
    simd.run(
        #[inline(always)]
        move || {
            let (avx512, prime) = (simd.avx512, simd.splat(modulus.value()));
            let byte_shifts = cast([0u64, 8, 16, 24, 32, 40, 48, 56]);
            let (vectors, _) = block[..BLOCK].as_chunks::<LANES>();
            let runs = out.as_chunks_mut::<LANES>().0.iter_mut();
            for (out, &order) in runs.zip(order.as_chunks::<LANES>().0) {
                let order = u64::from_le_bytes(order);
                let source = cast(vectors[usize::from(order as u8) / LANES]);
                // The permutation reads only the low three bits of each lane.
                let lanes = avx512._mm512_srlv_epi64(simd.splat(order), byte_shifts);
                let moved = avx512._mm512_permutexvar_epi64(lanes, source);
                *out = cast(simd.fold(avx512._mm512_add_epi64(cast(*out), moved), prime));
            }
        },
    );
}
