//! Check values: how a site judges outputs that it cannot predict.
//!
//! A check value is a secret combination of the site's outputs, which the cloud computes through a
//! gain of its own. Whoever adds to an output must add the same multiple to the check value, and
//! does not know that multiple. The check's gain is exactly the same combination of the outputs'
//! integer gains, so it tells the site nothing that its outputs do not.

use lattice::rgsw::{CHECK_WEIGHT, Coefficient, SealedSpec, StreamRing};
use rand::Rng;
use serde::{Deserialize, Serialize};
use zeroize::Zeroize;

use crate::sample::Sampler;

/// A threshold lies between these two multiples of the standard deviation of an honest difference.
/// Such a difference exceeds the lower one less than once in 10^15 checks.
const DEVIATIONS: (f64, f64) = (8.6, 12.0);

/// One secret combination.
#[derive(Serialize, Deserialize)]
pub(super) struct Check {
    /// One for each output.
    pub weights: Vec<i32>,
    /// The most that the check value may differ from the combination of the decrypted outputs.
    threshold: f64,
}

/// An upper bound on the standard deviation of that difference at a site with so many `outputs`.
fn deviation(spec: &SealedSpec, outputs: usize) -> f64 {
    (CHECK_WEIGHT * spec.flooding()) as f64 * ((1 + outputs) as f64).sqrt()
}

/// No threshold is larger at a site with so many `outputs`.
pub fn largest_threshold(spec: &SealedSpec, outputs: usize) -> f64 {
    DEVIATIONS.1 * deviation(spec, outputs)
}

impl Check {
    pub fn draw(spec: &SealedSpec, outputs: usize, sampler: &mut Sampler) -> Self {
        let most = CHECK_WEIGHT as i32;
        Self {
            weights: (0..outputs).map(|_| sampler.random_range(-most..=most)).collect(),
            threshold: sampler.random_range(DEVIATIONS.0..DEVIATIONS.1) * deviation(spec, outputs),
        }
    }

    /// The combination of `values`, one for each output.
    pub fn combine(&self, values: impl Iterator<Item = i128>) -> i128 {
        self.weights.iter().zip(values).map(|(&weight, value)| i128::from(weight) * value).sum()
    }

    /// Whether a decrypted check `value` agrees with the decrypted `outputs`. It may have wrapped.
    pub fn passes(&self, ring: &StreamRing, outputs: &[i128], value: i128) -> bool {
        let terms = self.weights.iter().zip(outputs);
        let difference = terms
            .fold(ring.add(Coefficient::default(), value), |rest, (&weight, output)| {
                ring.add(rest, -i128::from(weight) * output)
            });
        ring.centre(difference).abs() <= self.threshold as i128
    }
}

impl Drop for Check {
    fn drop(&mut self) {
        self.weights.zeroize();
        self.threshold.zeroize();
    }
}

#[cfg(test)]
mod tests {
    use lattice::rgsw::{Flood, Parameters, SiteShape};

    use super::*;

    /// The forger's best guess is any weight in the middle of the range.
    #[test]
    fn honest_values_pass_and_forgeries_only_as_often_as_stated() {
        const TRIALS: usize = 40_000;
        let spec = SealedSpec {
            parameters: Parameters::for_window(2, 4).unwrap(),
            taps: 1,
            restart: None,
            checks: 1,
            sites: vec![SiteShape { name: "a".into(), columns: 2, outputs: 2 }],
        };
        let (ring, flooding) = (spec.geometry().unwrap().ring, spec.flooding());
        let (mut sampler, mut flood) = (Sampler::from_os(), Flood::from_os());
        let (exact, forged) = ([1 << 90, -(1 << 93)], 400 * flooding);
        let mut passed = 0;
        for _ in 0..TRIALS {
            let check = Check::draw(&spec, 2, &mut sampler);
            let value = check.combine(exact.into_iter()) + flood.draw(CHECK_WEIGHT * flooding);
            let mut outputs = exact.map(|output| output + flood.draw(flooding));
            assert!(check.passes(ring, &outputs, value));
            outputs[1] += forged;
            passed += usize::from(check.passes(ring, &outputs, value + 77 * forged));
        }
        let stated = largest_threshold(&spec, 2) / (CHECK_WEIGHT * forged) as f64;
        let share = passed as f64 / TRIALS as f64 / stated;
        assert!((0.7..1.0).contains(&share), "{share}");
    }
}
