//! Polynomials as straight-line programs, with every level and scale planned in advance.
//!
//! The same program runs on ciphertexts and on doubles, so error bounds are those of the
//! polynomial that is really evaluated.

use std::collections::BTreeMap;

/// Powers below this are combined with scalars, and higher ones by splitting the series.
const BABY_POWERS: usize = 4;

/// A value that a [`PolynomialPlan`] computes: its input, or the result of one operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Intermediate(pub(super) usize);

/// Where an intermediate stands in the chain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub(super) limbs: usize,
    pub(super) scale: f64,
}

/// `2 Σ a·b + Σ weight·c + constant`, with one relinearisation and one rescaling.
#[derive(Clone, Debug)]
pub(super) struct Operation {
    /// Before the rescaling. Each product has twice this scale, which makes its factor 2 free.
    pub(super) level: Level,
    pub(super) products: Vec<(Intermediate, Intermediate)>,
    pub(super) terms: Vec<(f64, Intermediate)>,
    pub(super) constant: f64,
}

impl Operation {
    fn new(level: Level) -> Self {
        Self { level, products: Vec::new(), terms: Vec::new(), constant: 0.0 }
    }
}

/// A polynomial in one input, whose output is the intermediate added last.
///
/// Scales hold steady from level to level when the input's is twice the primes.
#[derive(Clone, Debug)]
pub struct PolynomialPlan {
    primes: Vec<u64>,
    /// One for each intermediate: the input, then the result of each operation.
    pub(super) levels: Vec<Level>,
    pub(super) operations: Vec<Operation>,
    powers: BTreeMap<(Intermediate, usize), Intermediate>,
}

impl PolynomialPlan {
    /// The plan's input.
    pub const INPUT: Intermediate = Intermediate(0);

    /// The identity, on an input over `primes` at `scale`.
    pub fn new(primes: &[u64], scale: f64) -> Self {
        Self {
            primes: primes.to_vec(),
            levels: vec![Level { limbs: primes.len(), scale }],
            operations: Vec::new(),
            powers: BTreeMap::new(),
        }
    }

    /// The scale of the output.
    pub fn output_scale(&self) -> f64 {
        self.levels[self.operations.len()].scale
    }

    /// The number of primes left at the output.
    pub fn output_limbs(&self) -> usize {
        self.levels[self.operations.len()].limbs
    }

    /// The Chebyshev polynomial `T_degree(x)`, for a degree of at least 1.
    pub fn chebyshev(&mut self, x: Intermediate, degree: usize) -> Intermediate {
        if degree == 1 {
            return x;
        }
        if let Some(&known) = self.powers.get(&(x, degree)) {
            return known;
        }
        let (a, b) = (self.chebyshev(x, degree.div_ceil(2)), self.chebyshev(x, degree / 2));
        let (left, right) = (self.levels[a.0], self.levels[b.0]);
        let mut operation = Operation::new(Level {
            limbs: left.limbs.min(right.limbs),
            scale: left.scale * right.scale / 2.0,
        });
        operation.products.push((a, b));
        if a == b {
            operation.constant = -1.0;
        } else {
            operation.terms.push((-1.0, x));
        }
        let intermediate = self.push(operation);
        self.powers.insert((x, degree), intermediate);
        intermediate
    }

    /// `Σ coefficients[k] · T_k(x)` at the scale of `x`, in the least depth that the degree allows.
    /// There are from 2 to 64 coefficients.
    pub fn series(&mut self, x: Intermediate, coefficients: &[f64]) -> Intermediate {
        let Level { limbs, scale } = self.levels[x.0];
        let limbs = limbs - depth(coefficients.len());
        self.series_at(x, coefficients, Level { limbs, scale })
    }

    /// Paterson and Stockmeyer's splitting, `p = 2 q T_g + r`. The remainders all join one operation,
    /// and each quotient is asked for at the scale that makes its product fit that operation exactly.
    fn series_at(&mut self, x: Intermediate, coefficients: &[f64], result: Level) -> Intermediate {
        let level = Level {
            limbs: result.limbs + 1,
            scale: result.scale * self.primes[result.limbs] as f64,
        };
        let spare_levels = self.levels[x.0].limbs - level.limbs;
        let (mut operation, mut rest) = (Operation::new(level), coefficients.to_vec());
        while let degree @ 1.. = rest.len() - 1 {
            if degree.is_power_of_two() || (degree < BABY_POWERS && depth(degree) <= spare_levels) {
                operation.terms.push((rest[degree], self.chebyshev(x, degree)));
                rest.pop();
                continue;
            }
            let giant = 1 << degree.ilog2();
            let mut quotient = rest.split_off(giant);
            quotient[0] /= 2.0;
            for (low, high) in rest.iter_mut().rev().zip(&quotient[1..]) {
                *low -= high;
            }
            let power = self.chebyshev(x, giant);
            let scale = 2.0 * level.scale / self.levels[power.0].scale;
            operation
                .products
                .push((self.series_at(x, &quotient, Level { scale, ..level }), power));
        }
        operation.constant = rest[0];
        self.push(operation)
    }

    fn push(&mut self, operation: Operation) -> Intermediate {
        let limbs = operation.level.limbs - 1;
        let scale = operation.level.scale / self.primes[limbs] as f64;
        self.levels.push(Level { limbs, scale });
        self.operations.push(operation);
        Intermediate(self.operations.len())
    }

    /// The output for `input`, in the clear.
    pub fn value(&self, input: f64) -> f64 {
        self.values(input)[self.operations.len()]
    }

    fn values(&self, input: f64) -> Vec<f64> {
        let mut values = vec![input];
        for operation in &self.operations {
            let products = operation.products.iter().map(|(a, b)| 2.0 * values[a.0] * values[b.0]);
            let terms = operation.terms.iter().map(|(weight, c)| weight * values[c.0]);
            values.push(operation.constant + products.chain(terms).sum::<f64>());
        }
        values
    }

    /// The variance of the output at `input`, to first order, if every intermediate is off by an
    /// independent error of variance 1 before division by its scale.
    pub(crate) fn noise_gain(&self, input: f64) -> f64 {
        let values = self.values(input);
        let mut slopes = vec![0.0; values.len()];
        slopes[self.operations.len()] = 1.0;
        for (index, operation) in self.operations.iter().enumerate().rev() {
            let slope = slopes[index + 1];
            for (a, b) in &operation.products {
                slopes[a.0] += 2.0 * slope * values[b.0];
                slopes[b.0] += 2.0 * slope * values[a.0];
            }
            for (weight, c) in &operation.terms {
                slopes[c.0] += slope * weight;
            }
        }
        let gains = slopes.iter().zip(&self.levels);
        gains.map(|(slope, level)| (slope / level.scale).powi(2)).sum()
    }

    /// Whether an operation after the first `done` reads `value`, or it is the output.
    pub(super) fn still_needs(&self, value: Intermediate, done: usize) -> bool {
        let reads = |operation: &Operation| {
            operation.products.iter().any(|&(a, b)| a == value || b == value)
                || operation.terms.iter().any(|&(_, c)| c == value)
        };
        value.0 == self.operations.len() || self.operations[done..].iter().any(reads)
    }

    /// The most limbs that its intermediates take at once, bodies and masks together.
    pub(crate) fn peak_limbs(&self) -> usize {
        let held = |done: usize| {
            let needed = (0..=done).filter(|&index| self.still_needs(Intermediate(index), done));
            needed.map(|index| 2 * self.levels[index].limbs).sum()
        };
        (0..=self.operations.len()).map(held).max().unwrap_or(0)
    }
}

/// The multiplicative depth of a product of `factors` factors.
fn depth(factors: usize) -> usize {
    factors.next_power_of_two().ilog2() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_equals_its_definition_in_the_least_depth() {
        for length in 2..=64usize {
            let coefficients: Vec<_> = (0..length).map(|k| (1.0 + 3.0 * k as f64).sin()).collect();
            let mut plan = PolynomialPlan::new(&[1 << 40; 8], 2f64.powi(41));
            plan.series(PolynomialPlan::INPUT, &coefficients);
            assert_eq!(8 - plan.output_limbs(), (length as f64).log2().ceil() as usize);
            for angle in [0.0, 0.3, 1.7, 3.1f64] {
                let terms = coefficients.iter().enumerate();
                let expected: f64 = terms.map(|(k, c)| c * (k as f64 * angle).cos()).sum();
                assert!(
                    (plan.value(angle.cos()) - expected).abs() < 1e-11,
                    "{length} coefficients"
                );
            }
        }
    }
}
