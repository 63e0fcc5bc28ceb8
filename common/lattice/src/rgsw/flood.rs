//! Flooding: fresh noise from the cloud, which hides all other noise in a reply to a site.
//!
//! Without it, what a site decrypts is exactly linear in the other sites' keys. A sample is the sum
//! of twelve uniform integers. That is as good as a Gaussian at hiding a small shift, has no gaps,
//! and never exceeds six standard deviations.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

/// The standard deviation of the flooding is 2 to this power times that of all other noise.
pub const FLOOD_BITS: i32 = 30;
/// No sample is further from zero than this many standard deviations.
pub const FLOOD_REACH: f64 = 6.0;
const TERMS: i128 = 12;

/// A source of flooding noise, keyed by the operating system.
pub struct Flood(ChaCha20Rng);

impl Flood {
    /// One that shares nothing with any other.
    pub fn from_os() -> Self {
        Self(ChaCha20Rng::from_os_rng())
    }

    /// A sample with this standard deviation, which must be positive.
    pub fn draw(&mut self, deviation: i128) -> i128 {
        let sum: i128 = (0..TERMS).map(|_| self.0.random_range(0..deviation)).sum();
        sum - TERMS / 2 * (deviation - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_their_deviation_and_leave_no_low_bit_fixed() {
        let (mut flood, deviation) = (Flood(ChaCha20Rng::seed_from_u64(1)), 3i128 << 75);
        let samples = Vec::from_iter((0..20_000).map(|_| flood.draw(deviation)));
        let shares = || samples.iter().map(|&sample| sample as f64 / deviation as f64);
        assert!((shares().sum::<f64>() / 2e4).abs() < 0.03);
        assert!((shares().map(|share| share * share).sum::<f64>() / 2e4 - 1.0).abs() < 0.04);
        for bit in 0..75 {
            let ones = samples.iter().filter(|&&sample| sample >> bit & 1 == 1).count();
            assert!((9_700..10_300).contains(&ones), "bit {bit}: {ones}");
        }
    }

    /// The bound in `docs/sites.md` takes the Fisher information to be at most 1.01 over the variance.
    #[test]
    fn twelve_terms_hide_a_shift_as_well_as_a_gaussian() {
        const WIDTH: usize = 64;
        let density = (0..TERMS).fold(vec![1.0], |density: Vec<f64>, _| {
            let padded = [vec![0.0; WIDTH - 1], density, vec![0.0; WIDTH - 1]].concat();
            padded.windows(WIDTH).map(|terms| terms.iter().sum::<f64>() / WIDTH as f64).collect()
        });
        let slopes = density.windows(2).map(|pair| (pair[1].sqrt() - pair[0].sqrt()).powi(2));
        let information = 4.0 * slopes.sum::<f64>() * (WIDTH * WIDTH) as f64;
        assert!((1.0..1.01).contains(&information), "{information}");
    }
}
