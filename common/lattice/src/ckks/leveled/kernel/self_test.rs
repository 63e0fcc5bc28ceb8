//! Checks the chosen kernels against plain integers, before a process builds its first chain.

use std::sync::LazyLock;

use super::{BLOCK, ProductSum, add_permuted, count_overflows, pack, packed_words};
use crate::Error;
use crate::ring::Modulus;
use crate::ring::self_test::{PRIME_48, operand};
use crate::ring::simd::expect_agreement;

static OUTCOME: LazyLock<Result<(), Error>> = LazyLock::new(|| {
    let (p, modulus) = (PRIME_48, Modulus::new(PRIME_48));
    let [a, b, c] = [1, 2, 3].map(|seed| operand(p, BLOCK, seed));
    let (mut packed, mut out) = (vec![0; packed_words(BLOCK)], vec![0; BLOCK]);
    let check = |name, found: &[u64], plain: &dyn Fn(usize) -> u64| {
        expect_agreement(name, found.iter().copied().eq((0..BLOCK).map(plain)))
    };

    pack(&c, &mut packed);
    let mut sum = ProductSum::new(modulus);
    sum.constant(p - 1).product(&a, &b).packed_product(&b, &packed).multiple(p / 3, &c);
    sum.write(0, &mut out);
    check("sums of products", &out, &|at| {
        let [a, b, c, p] = [a[at], b[at], c[at], p].map(u128::from);
        ((p - 1 + a * b + b * c + p / 3 * c) % p) as u64
    })?;

    let order = std::array::from_fn(|at| (at ^ 0b1010_0101) as u8);
    out.copy_from_slice(&a);
    add_permuted(modulus, &mut out, &b, &order);
    check("permutations", &out, &|at| (a[at] + b[usize::from(order[at])]) % p)?;

    count_overflows(&[&a, &b, &c], &[1.0 / p as f64; 3], 0, &mut out);
    check("overflow counts", &out, &|at| (a[at] + b[at] + c[at] + p / 2) / p)
});

/// Only the first call takes any time.
pub(crate) fn self_test() -> Result<(), Error> {
    OUTCOME.clone()
}
