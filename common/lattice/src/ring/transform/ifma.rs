//! The transform on AVX-512 IFMA, three stages to each pass over memory.
//!
//! Products are Shoup's, and reductions are put off as in Harvey's butterflies. The multiplier
//! reads 52 bits, so under a prime `p` below 2^48 a value may grow to `16p`, and most butterflies
//! reduce nothing. It ignores the 12 bits above those, so they are cleared only at the end.

use std::arch::x86_64::__m512i;

use aligned_vec::AVec;
use pulp::cast;

use crate::ring::modulus::Modulus;
use crate::ring::simd::Ifma;

/// Eight residues in memory.
type Run = [u64; 8];

/// The forward pass that reduces its inputs. Each stage adds `2p`, so six fit before it.
const REDUCING_PASS: u32 = 2;

/// The lanes of two vectors that interleave their first halves, and their second halves.
const FIRST_HALVES: Run = [0, 8, 1, 9, 2, 10, 3, 11];
const SECOND_HALVES: Run = [4, 12, 5, 13, 6, 14, 7, 15];
const EVEN: Run = [0, 2, 4, 6, 8, 10, 12, 14];
const ODD: Run = [1, 3, 5, 7, 9, 11, 13, 15];
const EVEN_REVERSED: Run = [14, 12, 10, 8, 6, 4, 2, 0];
const ODD_REVERSED: Run = [15, 13, 11, 9, 7, 5, 3, 1];

pub(super) fn suits(degree: usize, modulus: Modulus) -> bool {
    matches!(degree, 512 | 4096 | 32768) && modulus.bits() <= 48
}

pub(super) struct IntegerTransform {
    simd: Ifma,
    prime: u64,
    /// For each node, its twiddle times `2^52 / prime`, rounded down.
    quotients: AVec<u64>,
}

impl IntegerTransform {
    pub(super) fn new(simd: Ifma, modulus: Modulus, twiddles: &[u64]) -> Self {
        let prime = modulus.value();
        let quotient = |&twiddle| ((u128::from(twiddle) << 52) / u128::from(prime)) as u64;
        Self { simd, prime, quotients: AVec::from_iter(64, twiddles.iter().map(quotient)) }
    }

    /// Depth first, so that the later passes find their data in the innermost cache.
    pub(super) fn forward(&self, residues: &mut [u64]) {
        self.simd.run(
            #[inline(always)]
            move || {
                let (field, runs) = (Field::new(self), residues.as_chunks_mut::<8>().0);
                let leaf_pass = runs.len().ilog2() / 3 - 1;
                for leaf in 0..runs.len() / 8 {
                    for pass in 0..leaf_pass {
                        let shift = 3 * (leaf_pass - pass);
                        if leaf.trailing_zeros() >= shift {
                            let node = (1 << (3 * pass)) + (leaf >> shift);
                            let runs = &mut runs[8 * leaf..][..8 << shift];
                            field.forward_pass(runs, node, pass == REDUCING_PASS);
                        }
                    }
                    let node = runs.len() / 8 + leaf;
                    let runs = &mut runs.as_chunks_mut().0[leaf];
                    field.forward_leaf(runs, node, leaf_pass == REDUCING_PASS);
                }
            },
        );
    }

    pub(super) fn inverse(&self, residues: &mut [u64]) {
        self.simd.run(
            #[inline(always)]
            move || {
                let (field, runs) = (Field::new(self), residues.as_chunks_mut::<8>().0);
                let (leaves, leaf_pass) = (runs.len() / 8, runs.len().ilog2() / 3 - 1);
                for leaf in 0..leaves {
                    let mirror = 2 * leaves - 1 - leaf;
                    field.inverse_leaf(&mut runs.as_chunks_mut().0[leaf], mirror);
                    for pass in (0..leaf_pass).rev() {
                        let (shift, end) = (3 * (leaf_pass - pass), 8 * (leaf + 1));
                        if leaf.trailing_ones() >= shift {
                            let runs = &mut runs[end - (8 << shift)..end];
                            field.inverse_pass(runs, mirror >> shift, pass == 0);
                        }
                    }
                }
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Twiddle {
    value: __m512i,
    quotient: __m512i,
}

/// The constants of one prime, in registers.
#[derive(Clone, Copy)]
struct Field<'a> {
    simd: Ifma,
    prime: u64,
    /// `2^52 / prime`, rounded down.
    reciprocal: u64,
    quotients: &'a [u64],
}

impl<'a> Field<'a> {
    #[inline(always)]
    fn new(transform: &'a IntegerTransform) -> Self {
        let IntegerTransform { simd, prime, ref quotients } = *transform;
        Self { simd, prime, reciprocal: (1 << 52) / prime, quotients }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        self.simd.avx512._mm512_set1_epi64(word as i64)
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        self.simd.avx512._mm512_add_epi64(a, b)
    }

    #[inline(always)]
    fn sub(self, a: __m512i, b: __m512i) -> __m512i {
        self.simd.avx512._mm512_sub_epi64(a, b)
    }

    #[inline(always)]
    fn pick(self, lanes: Run, a: __m512i, b: __m512i) -> __m512i {
        self.simd.avx512._mm512_permutex2var_epi64(a, cast(lanes), b)
    }

    /// The twiddles of `COUNT` nodes from `first` on, repeated to fill the lanes. A quotient times
    /// the prime falls just short of its twiddle, so the table need not hold both.
    #[inline(always)]
    fn twiddle<const COUNT: usize>(self, first: usize) -> Twiddle {
        let (quotients, mut lanes) = (&self.quotients[first..first + COUNT], [0; 8]);
        for (lane, word) in lanes.iter_mut().enumerate() {
            *word = quotients[lane % COUNT];
        }
        let (quotient, prime) = (cast(lanes), self.splat(self.prime));
        let value = self.simd.ifma._mm512_madd52hi_epu64(self.splat(1), quotient, prime);
        Twiddle { value, quotient }
    }

    /// The twiddles of a node, of its two halves and of its four quarters.
    #[inline(always)]
    fn subtree(self, node: usize) -> [Twiddle; 7] {
        let mut twiddles = [self.twiddle::<1>(node); 7];
        for half in 0..2 {
            twiddles[1 + half] = self.twiddle::<1>(2 * node + half);
        }
        for quarter in 0..4 {
            twiddles[3 + quarter] = self.twiddle::<1>(4 * node + quarter);
        }
        twiddles
    }

    /// `sum`, plus a value below `2p` that is congruent to `factor * twiddle`.
    #[inline(always)]
    fn add_product(self, sum: __m512i, factor: __m512i, twiddle: Twiddle) -> __m512i {
        let ifma = self.simd.ifma;
        let quotient = ifma._mm512_madd52hi_epu64(self.splat(0), factor, twiddle.quotient);
        let sum = ifma._mm512_madd52lo_epu64(sum, factor, twiddle.value);
        ifma._mm512_madd52lo_epu64(sum, quotient, self.splat(self.prime.wrapping_neg()))
    }

    /// A congruent value below `2p`.
    #[inline(always)]
    fn reduce(self, value: __m512i) -> __m512i {
        let ifma = self.simd.ifma;
        let quotient =
            ifma._mm512_madd52hi_epu64(self.splat(0), value, self.splat(self.reciprocal));
        ifma._mm512_madd52lo_epu64(value, quotient, self.splat(self.prime.wrapping_neg()))
    }

    /// The residue of a value below `2p`.
    #[inline(always)]
    fn finish(self, value: __m512i) -> __m512i {
        let value = self.simd.avx512._mm512_and_si512(value, self.splat((1 << 52) - 1));
        self.simd.avx512._mm512_min_epu64(value, self.sub(value, self.splat(self.prime)))
    }

    /// `x ± y * twiddle`. Both exceed the bound on `x` by `2p`.
    #[inline(always)]
    fn spread(self, x: __m512i, y: __m512i, twiddle: Twiddle) -> (__m512i, __m512i) {
        let sum = self.add_product(x, y, twiddle);
        (sum, self.sub(self.add(self.add(x, x), self.splat(2 * self.prime)), sum))
    }

    /// `x + y`, and `(y - x) * twiddle` below `2p`, for inputs below `8p`.
    #[inline(always)]
    fn gather(self, x: __m512i, y: __m512i, twiddle: Twiddle) -> (__m512i, __m512i) {
        let difference = self.sub(self.add(y, self.splat(8 * self.prime)), x);
        (self.add(x, y), self.add_product(self.splat(0), difference, twiddle))
    }

    #[inline(always)]
    fn three_forward_stages(self, v: &mut [__m512i; 8], twiddles: &[Twiddle; 7], reduce: bool) {
        if reduce {
            for x in &mut v[..4] {
                *x = self.reduce(*x);
            }
        }
        for x in 0..4 {
            (v[x], v[x + 4]) = self.spread(v[x], v[x + 4], twiddles[0]);
        }
        for x in [0, 1, 4, 5] {
            (v[x], v[x + 2]) = self.spread(v[x], v[x + 2], twiddles[1 + x / 4]);
        }
        for x in [0, 2, 4, 6] {
            (v[x], v[x + 1]) = self.spread(v[x], v[x + 1], twiddles[3 + x / 2]);
        }
    }

    /// Values are below `2p`, going in and out. The twiddles are those of the mirror image.
    #[inline(always)]
    fn three_inverse_stages(self, v: &mut [__m512i; 8], twiddles: &[Twiddle; 7]) {
        for x in [0, 2, 4, 6] {
            (v[x], v[x + 1]) = self.gather(v[x], v[x + 1], twiddles[6 - x / 2]);
        }
        for x in [0, 1, 4, 5] {
            (v[x], v[x + 2]) = self.gather(v[x], v[x + 2], twiddles[2 - x / 4]);
        }
        for x in 0..4 {
            (v[x], v[x + 4]) = self.gather(v[x], v[x + 4], twiddles[0]);
            v[x] = self.reduce(v[x]);
        }
    }

    #[inline(always)]
    fn forward_pass(self, runs: &mut [Run], node: usize, reduce: bool) {
        let (twiddles, stride) = (self.subtree(node), runs.len() / 8);
        for first in 0..stride {
            let mut v = load(runs, first, stride);
            self.three_forward_stages(&mut v, &twiddles, reduce);
            store(runs, first, stride, v);
        }
    }

    #[inline(always)]
    fn inverse_pass(self, runs: &mut [Run], mirror: usize, is_last: bool) {
        let (twiddles, stride) = (self.subtree(mirror), runs.len() / 8);
        for first in 0..stride {
            let mut v = load(runs, first, stride);
            self.three_inverse_stages(&mut v, &twiddles);
            if is_last {
                for x in &mut v {
                    *x = self.finish(*x);
                }
            }
            store(runs, first, stride, v);
        }
    }

    /// The last six stages. Three of them pair lanes of one vector, so two vectors are interleaved
    /// before each; the fourth interleaving restores their order.
    #[inline(always)]
    fn forward_leaf(self, runs: &mut [Run; 8], node: usize, reduce: bool) {
        let mut v = cast(*runs);
        self.three_forward_stages(&mut v, &self.subtree(node), reduce);
        self.interleave(&mut v);
        for x in [0, 2, 4, 6] {
            let twiddle = self.twiddle::<2>(8 * node + x);
            (v[x], v[x + 1]) = self.spread(self.reduce(v[x]), v[x + 1], twiddle);
        }
        self.interleave(&mut v);
        for x in [0, 2, 4, 6] {
            (v[x], v[x + 1]) = self.spread(v[x], v[x + 1], self.twiddle::<4>(16 * node + 2 * x));
        }
        self.interleave(&mut v);
        for x in [0, 2, 4, 6] {
            (v[x], v[x + 1]) = self.spread(v[x], v[x + 1], self.twiddle::<8>(32 * node + 4 * x));
        }
        for x in &mut v {
            *x = self.finish(self.reduce(*x));
        }
        self.interleave(&mut v);
        *runs = cast(v);
    }

    /// Undoes [`Self::forward_leaf`], with the lanes reversed to meet the mirror image's twiddles.
    #[inline(always)]
    fn inverse_leaf(self, runs: &mut [Run; 8], mirror: usize) {
        let mut v: [__m512i; 8] = cast(*runs);
        for x in [0, 2, 4, 6] {
            let (a, b, twiddle) = (v[x], v[x + 1], self.twiddle::<8>(32 * mirror + 4 * (6 - x)));
            (v[x], v[x + 1]) =
                self.gather(self.pick(EVEN_REVERSED, a, b), self.pick(ODD_REVERSED, a, b), twiddle);
        }
        for x in [0, 2, 4, 6] {
            let (a, b, twiddle) = (v[x], v[x + 1], self.twiddle::<4>(16 * mirror + 2 * (6 - x)));
            (v[x], v[x + 1]) = self.gather(self.pick(ODD, b, a), self.pick(EVEN, b, a), twiddle);
        }
        for x in [0, 2, 4, 6] {
            let (a, b, twiddle) = (v[x], v[x + 1], self.twiddle::<2>(8 * mirror + 6 - x));
            let (a, b) = self.gather(self.pick(ODD, b, a), self.pick(EVEN, b, a), twiddle);
            let a = self.reduce(a);
            (v[x], v[x + 1]) = (self.pick(ODD_REVERSED, b, a), self.pick(EVEN_REVERSED, b, a));
        }
        self.three_inverse_stages(&mut v, &self.subtree(mirror));
        *runs = cast(v);
    }

    #[inline(always)]
    fn interleave(self, v: &mut [__m512i; 8]) {
        for x in [0, 2, 4, 6] {
            let (a, b) = (v[x], v[x + 1]);
            (v[x], v[x + 1]) = (self.pick(FIRST_HALVES, a, b), self.pick(SECOND_HALVES, a, b));
        }
    }
}

#[inline(always)]
fn load(runs: &[Run], first: usize, stride: usize) -> [__m512i; 8] {
    let mut vectors = [cast(runs[first]); 8];
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = cast(runs[first + index * stride]);
    }
    vectors
}

#[inline(always)]
fn store(runs: &mut [Run], first: usize, stride: usize, vectors: [__m512i; 8]) {
    for (index, vector) in vectors.iter().enumerate() {
        runs[first + index * stride] = cast(*vector);
    }
}
