//! Arithmetic on whole limbs, residue by residue.
//!
//! None of these loops is generic or inlined. So a program holds one copy of each, and the
//! self-test runs the very instructions that every caller does.

use super::modulus::Modulus;
use super::simd::vectorised;

/// Replaces each residue of `out` by `map(out, a, b)`.
#[inline(always)]
fn update(out: &mut [u64], a: &[u64], b: &[u64], map: impl Fn(u64, u64, u64) -> u64) {
    assert!(out.len() <= a.len().min(b.len()), "an operand is too short");
    vectorised(
        #[inline(always)]
        move || {
            for (out, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
                *out = map(*out, a, b);
            }
        },
    );
}

#[rustfmt::skip]
impl Modulus {
    /// `out += a`.
    #[inline(never)]
    pub fn add_each(self, out: &mut [u64], a: &[u64]) {
        update(out, a, a, #[inline(always)] move |out, a, _| self.add(out, a));
    }

    /// `out -= a`.
    #[inline(never)]
    pub fn sub_each(self, out: &mut [u64], a: &[u64]) {
        update(out, a, a, #[inline(always)] move |out, a, _| self.sub(out, a));
    }

    /// `out *= a`.
    #[inline(never)]
    pub fn mul_each(self, out: &mut [u64], a: &[u64]) {
        update(out, a, a, #[inline(always)] move |out, a, _| self.mul(out, a));
    }

    /// `out += a * b`.
    #[inline(never)]
    pub fn add_products(self, out: &mut [u64], a: &[u64], b: &[u64]) {
        update(out, a, b, #[inline(always)] move |out, a, b| self.add(out, self.mul(a, b)));
    }

    /// `out -= a * b`.
    #[inline(never)]
    pub fn sub_products(self, out: &mut [u64], a: &[u64], b: &[u64]) {
        update(out, a, b, #[inline(always)] move |out, a, b| self.sub(out, self.mul(a, b)));
    }

    /// `out += factor * a`, for a factor that is a residue.
    #[inline(never)]
    pub fn add_multiples(self, out: &mut [u64], factor: u64, a: &[u64]) {
        update(out, a, a, #[inline(always)] move |out, a, _| self.add(out, self.mul(a, factor)));
    }
}

impl Modulus {
    /// `out *= factor`, for a factor that is a residue.
    #[inline(never)]
    pub fn scale_each(self, out: &mut [u64], factor: u64) {
        vectorised(
            #[inline(always)]
            move || {
                for out in out {
                    *out = self.mul(*out, factor);
                }
            },
        );
    }

    /// Sets `out` to the residues of `small`, whose entries are smaller than the prime.
    #[inline(never)]
    pub fn lift_each(self, out: &mut [u64], small: &[i8]) {
        vectorised(
            #[inline(always)]
            move || {
                for (out, &value) in out.iter_mut().zip(small) {
                    *out = self.lift(value.into());
                }
            },
        );
    }
}
