//! The transform on AVX2, in double precision, two stages to each pass over memory.
//!
//! AVX2 has no wide integer product, but a fused multiply-add splits a product of doubles exactly.
//! Between the first pass and the last, the limb holds signed integers as doubles. For a prime `p`
//! below 2^50, a product takes a factor of up to `cp`, with `c <= 4`, to at most `(1/2 + c/8) p`.
//! So values stay within `2.2p` going forward, and within `p` going back.

use std::arch::x86_64::__m256d;

use aligned_vec::AVec;
use pulp::cast;
use pulp::x86::V3;

use crate::ring::modulus::{Modulus, ROUNDER};

/// Four residues in memory.
type Run = [u64; 4];

pub(super) struct FloatTransform {
    simd: V3,
    prime: f64,
    /// For each node, the value nearest zero that is congruent to its twiddle.
    twiddles: AVec<f64>,
}

impl FloatTransform {
    pub(super) fn new(simd: V3, modulus: Modulus, twiddles: &[u64]) -> Self {
        let prime = modulus.value() as f64;
        let centred = |&twiddle| match twiddle as f64 {
            high if high > prime / 2.0 => high - prime,
            low => low,
        };
        Self { simd, prime, twiddles: AVec::from_iter(64, twiddles.iter().map(centred)) }
    }

    /// See [`Ifma::run`](crate::ring::simd::Ifma::run).
    #[inline(always)]
    fn run(&self, kernel: impl FnOnce()) {
        self.simd.vectorize(kernel);
    }

    pub(super) fn forward(&self, residues: &mut [u64]) {
        self.run(
            #[inline(always)]
            move || {
                let (field, runs) = (Doubles::new(self), residues.as_chunks_mut::<4>().0);
                // An odd number of stages leaves one over, which the conversion takes along.
                let mut nodes = 1 << (runs.len().ilog2() % 2);
                let (low, high) = runs.split_at_mut(runs.len() / 2);
                let root = field.splat(field.twiddles[1]);
                for (low, high) in low.iter_mut().zip(high) {
                    let (x, y) = (field.to_float(*low), field.to_float(*high));
                    let (x, y) = if nodes == 2 { field.spread(x, y, root) } else { (x, y) };
                    (*low, *high) = (cast(x), cast(y));
                }
                while nodes < runs.len() {
                    for (index, runs) in runs.chunks_exact_mut(runs.len() / nodes).enumerate() {
                        let twiddles = field.subtree(nodes + index);
                        for [a, b, c, d] in quarters(runs) {
                            let v = cast([*a, *b, *c, *d]);
                            [*a, *b, *c, *d] = cast(field.two_forward_stages(v, twiddles));
                        }
                    }
                    nodes *= 4;
                }
                for (index, runs) in runs.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    let twiddles = field.four_subtrees(nodes + 4 * index);
                    let v = field.two_forward_stages(field.transpose(cast(*runs)), twiddles);
                    for (run, vector) in runs.iter_mut().zip(field.transpose(v)) {
                        *run = field.to_residues(vector);
                    }
                }
            },
        );
    }

    pub(super) fn inverse(&self, residues: &mut [u64]) {
        self.run(
            #[inline(always)]
            move || {
                let (field, runs) = (Doubles::new(self), residues.as_chunks_mut::<4>().0);
                let mut nodes = runs.len();
                for (index, [a, b, c, d]) in runs.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    // In reverse, to meet the mirror image's twiddles.
                    let v = field.transpose([
                        field.to_float(*d),
                        field.to_float(*c),
                        field.to_float(*b),
                        field.to_float(*a),
                    ]);
                    let twiddles = field.four_subtrees(2 * nodes - 4 * (index + 1));
                    [*d, *c, *b, *a] = cast(field.transpose(field.two_inverse_stages(v, twiddles)));
                }
                while nodes >= 4 {
                    nodes /= 4;
                    for (index, runs) in runs.chunks_exact_mut(runs.len() / nodes).enumerate() {
                        let twiddles = field.subtree(2 * nodes - 1 - index);
                        for [a, b, c, d] in quarters(runs) {
                            let v = cast([*a, *b, *c, *d]);
                            [*a, *b, *c, *d] = cast(field.two_inverse_stages(v, twiddles));
                        }
                    }
                }
                let (low, high) = runs.split_at_mut(runs.len() / 2);
                let root = field.splat(field.twiddles[1]);
                for (low, high) in low.iter_mut().zip(high) {
                    let (x, y) = (cast(*low), cast(*high));
                    let (x, y) = if nodes == 2 { field.gather(x, y, root) } else { (x, y) };
                    (*low, *high) = (field.to_residues(x), field.to_residues(y));
                }
            },
        );
    }
}

/// The runs at each position of the four quarters.
#[inline(always)]
fn quarters(runs: &mut [Run]) -> impl Iterator<Item = [&mut Run; 4]> {
    let (low, high) = runs.split_at_mut(runs.len() / 2);
    let ((a, b), (c, d)) = (low.split_at_mut(low.len() / 2), high.split_at_mut(high.len() / 2));
    a.iter_mut().zip(b).zip(c).zip(d).map(|(((a, b), c), d)| [a, b, c, d])
}

/// The constants of one prime, in registers.
#[derive(Clone, Copy)]
struct Doubles<'a> {
    simd: V3,
    prime: f64,
    reciprocal: f64,
    twiddles: &'a [f64],
}

impl<'a> Doubles<'a> {
    #[inline(always)]
    fn new(transform: &'a FloatTransform) -> Self {
        let FloatTransform { simd, prime, ref twiddles } = *transform;
        Self { simd, prime, reciprocal: 1.0 / prime, twiddles }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> __m256d {
        self.simd.avx._mm256_set1_pd(value)
    }

    #[inline(always)]
    fn to_float(self, run: Run) -> __m256d {
        let (avx, rounder) = (self.simd.avx, self.splat(ROUNDER));
        avx._mm256_sub_pd(avx._mm256_or_pd(cast(run), rounder), rounder)
    }

    #[inline(always)]
    fn to_residues(self, value: __m256d) -> Run {
        let (avx, rounder) = (self.simd.avx, self.splat(ROUNDER));
        // A difference of equal doubles is never minus zero, so the sign bit marks the negative.
        let centred = self.reduce(value);
        let shift = avx._mm256_blendv_pd(rounder, self.splat(ROUNDER + self.prime), centred);
        cast(avx._mm256_xor_pd(avx._mm256_add_pd(centred, shift), rounder))
    }

    /// `value` less the nearest multiple of the prime.
    #[inline(always)]
    fn reduce(self, value: __m256d) -> __m256d {
        let (V3 { avx, fma, .. }, rounder) = (self.simd, self.splat(ROUNDER));
        let quotient = fma._mm256_fmadd_pd(value, self.splat(self.reciprocal), rounder);
        fma._mm256_fnmadd_pd(avx._mm256_sub_pd(quotient, rounder), self.splat(self.prime), value)
    }

    #[inline(always)]
    fn product(self, factor: __m256d, twiddle: __m256d) -> __m256d {
        let V3 { avx, fma, .. } = self.simd;
        let high = avx._mm256_mul_pd(factor, twiddle);
        avx._mm256_add_pd(self.reduce(high), fma._mm256_fmsub_pd(factor, twiddle, high))
    }

    /// `x ± y * twiddle`.
    #[inline(always)]
    fn spread(self, x: __m256d, y: __m256d, twiddle: __m256d) -> (__m256d, __m256d) {
        let (avx, product) = (self.simd.avx, self.product(y, twiddle));
        (avx._mm256_add_pd(x, product), avx._mm256_sub_pd(x, product))
    }

    /// `x + y` and `(y - x) * twiddle`.
    #[inline(always)]
    fn gather(self, x: __m256d, y: __m256d, twiddle: __m256d) -> (__m256d, __m256d) {
        let avx = self.simd.avx;
        (avx._mm256_add_pd(x, y), self.product(avx._mm256_sub_pd(y, x), twiddle))
    }

    /// The twiddles of a node and of its two halves.
    #[inline(always)]
    fn subtree(self, node: usize) -> [__m256d; 3] {
        let halves = &self.twiddles[2 * node..][..2];
        [self.splat(self.twiddles[node]), self.splat(halves[0]), self.splat(halves[1])]
    }

    /// The same for four nodes from `first` on, one in each lane.
    #[inline(always)]
    fn four_subtrees(self, first: usize) -> [__m256d; 3] {
        let (nodes, halves) = (&self.twiddles[first..][..4], &self.twiddles[2 * first..][..8]);
        cast([
            [nodes[0], nodes[1], nodes[2], nodes[3]],
            [halves[0], halves[2], halves[4], halves[6]],
            [halves[1], halves[3], halves[5], halves[7]],
        ])
    }

    #[inline(always)]
    fn two_forward_stages(self, v: [__m256d; 4], twiddles: [__m256d; 3]) -> [__m256d; 4] {
        let (a, c) = self.spread(self.reduce(v[0]), v[2], twiddles[0]);
        let (b, d) = self.spread(v[1], v[3], twiddles[0]);
        let ((a, b), (c, d)) = (self.spread(a, b, twiddles[1]), self.spread(c, d, twiddles[2]));
        [a, b, c, d]
    }

    /// The twiddles are those of the mirror image.
    #[inline(always)]
    fn two_inverse_stages(self, v: [__m256d; 4], twiddles: [__m256d; 3]) -> [__m256d; 4] {
        let (a, b) = self.gather(v[0], v[1], twiddles[2]);
        let (c, d) = self.gather(v[2], v[3], twiddles[1]);
        let ((a, c), (b, d)) = (self.gather(a, c, twiddles[0]), self.gather(b, d, twiddles[0]));
        [self.reduce(a), self.reduce(b), c, d]
    }

    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [__m256d; 4]) -> [__m256d; 4] {
        let avx = self.simd.avx;
        let (ab_even, ab_odd) = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
        let (cd_even, cd_odd) = (avx._mm256_unpacklo_pd(c, d), avx._mm256_unpackhi_pd(c, d));
        [
            avx._mm256_permute2f128_pd::<0x20>(ab_even, cd_even),
            avx._mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd),
            avx._mm256_permute2f128_pd::<0x31>(ab_even, cd_even),
            avx._mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd),
        ]
    }
}
