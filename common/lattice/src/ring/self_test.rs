//! Checks the chosen kernels against plain integers, before a process builds its first ring.
//!
//! A compiler has miscompiled such kernels (see [`vectorised`](super::vectorised)), and whoever
//! runs `cargo install` runs neither the tests nor `scripts/check-kernels.sh`.

use std::sync::LazyLock;

use super::bytes::{read_residues, write_residues};
use super::modulus::Modulus;
use super::simd::{Instructions, check_setting, expect_agreement};
use super::transform::Transform;
use crate::Error;

/// A dimension and a prime for each implementation of the transform, large enough to take every
/// kind of pass.
const RINGS: [(usize, u64); 2] = [(4096, PRIME_48), (2048, PRIME_50)];
pub(crate) const PRIME_48: u64 = 281_474_976_694_273;
const PRIME_50: u64 = 1_125_899_906_826_241;

/// Runs through a vectorised loop's body, its shorter vectors and its scalar tail.
const LENGTH: usize = 255;

static OUTCOME: LazyLock<Result<(), Error>> = LazyLock::new(|| {
    check_setting()?;
    RINGS.into_iter().try_for_each(|(degree, prime)| {
        let modulus = Modulus::new(prime);
        check_pointwise(modulus)?;
        let transform = Transform::new(Instructions::chosen(), degree, modulus);
        check_transform(&transform.expect("the prime suits the dimension"), degree, prime)
    })
});

/// Whether the arithmetic can be trusted. Only the first call takes any time.
pub fn self_test() -> Result<(), Error> {
    OUTCOME.clone()
}

/// Fixed residues that look random, with the extremes among them.
pub(crate) fn operand(prime: u64, length: usize, seed: u64) -> Vec<u64> {
    let mut state = seed;
    let residue = |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        match state >> 60 {
            0 => 0,
            1 => prime - 1,
            _ => (state >> 8) % prime,
        }
    };
    (0..length).map(residue).collect()
}

fn times(a: u64, b: u64, prime: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(prime)) as u64
}

fn check_pointwise(modulus: Modulus) -> Result<(), Error> {
    let p = modulus.value();
    let [start, a, b] = [1, 2, 3].map(|seed| operand(p, LENGTH, seed));
    let (factor, small) = (p / 3, Vec::from_iter(a.iter().map(|&word| word as i8)));
    let check = |name, kernel: &dyn Fn(&mut [u64]), plain: &dyn Fn(usize) -> u64| {
        let mut out = start.clone();
        kernel(&mut out);
        expect_agreement(name, out.into_iter().eq((0..LENGTH).map(|at| plain(at) % p)))
    };
    check("sums", &|out| modulus.add_each(out, &a), &|at| start[at] + a[at])?;
    check("differences", &|out| modulus.sub_each(out, &a), &|at| start[at] + p - a[at])?;
    check("products", &|out| modulus.mul_each(out, &a), &|at| times(start[at], a[at], p))?;
    check("multiples", &|out| modulus.scale_each(out, factor), &|at| times(start[at], factor, p))?;
    check("added products", &|out| modulus.add_products(out, &a, &b), &|at| {
        start[at] + times(a[at], b[at], p)
    })?;
    check("subtracted products", &|out| modulus.sub_products(out, &a, &b), &|at| {
        start[at] + p - times(a[at], b[at], p)
    })?;
    check("added multiples", &|out| modulus.add_multiples(out, factor, &a), &|at| {
        start[at] + times(a[at], factor, p)
    })?;
    check("small residues", &|out| modulus.lift_each(out, &small), &|at| {
        p.wrapping_add_signed(small[at].into())
    })?;

    let (mut bytes, mut back) = (Vec::new(), start.clone());
    write_residues(p, &a, &mut bytes);
    expect_agreement("packing", read_residues(p, &bytes, &mut back).is_ok() && back == a)
}

/// A geometric series has a closed form: at a root `z` of `X^N + 1`, the polynomial `Σ (rX)^j`
/// times `1 - rz` is `1 + r^N`.
fn check_transform(transform: &Transform, degree: usize, p: u64) -> Result<(), Error> {
    let powers =
        |base: u64| std::iter::successors(Some(1), move |&last| Some(times(last, base, p)));
    let mut points = vec![0; degree];
    points[1] = 1;
    transform.fwd(&mut points);

    let (ratio, root) = (p / 7, points[0]);
    let series = Vec::from_iter(powers(ratio).take(degree));
    let closed_form = (1 + times(series[degree - 1], ratio, p)) % p;
    let mut values = series.clone();
    transform.fwd(&mut values);
    let is_right = |(rank, even_power): (usize, u64)| {
        let value = values[rank.reverse_bits() >> (usize::BITS - degree.ilog2())];
        let point = times(even_power, root, p);
        value < p && times(value, p + 1 - times(ratio, point, p), p) == closed_form
    };
    let agrees = powers(times(root, root, p)).take(degree).enumerate().all(is_right);
    expect_agreement("the transform", agrees)?;

    transform.inv(&mut values);
    transform.normalize(&mut values);
    expect_agreement("the inverse transform", values == series)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_build_passes() {
        assert_eq!(self_test(), Ok(()));
    }

    /// A transform for another prime stands in for a miscompiled one.
    #[test]
    fn a_wrong_kernel_is_named_with_the_cure() {
        let wrong = Transform::new(Instructions::chosen(), 2048, Modulus::new(PRIME_48)).unwrap();
        let error = check_transform(&wrong, 2048, PRIME_48 - 2).unwrap_err().to_string();
        assert!(error.contains("wrong results from the transform"), "{error}");
        assert!(error.contains("another version of Rust"), "{error}");
    }
}
