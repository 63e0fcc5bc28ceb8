//! The one parameter set for each number of states.

use std::sync::LazyLock;

use super::encoding::SlotMaps;
use super::key_list::{KeyFormat, KeySpec, KeyUse, Secret, key_list};
use super::moduli::{self, BOTTOM, DEGREE, OUTPUT_SCALE, SPARSE_MODULUS_BITS, TOP};
use super::noise;
use super::reduction::{self, MESSAGE_RATIO, Reduction};
use crate::ckks::leveled::Chain;
use crate::ring::{Ring, Transform};
use crate::{Error, security};

const MAX_STATES: usize = 64;

/// The primes and the polynomial, which are the same for any number of states.
static SHARED: LazyLock<Result<(Vec<u64>, Reduction), Error>> = LazyLock::new(|| {
    let primes = moduli::primes()?;
    let reduction = Reduction::new(&primes[..TOP.limbs - 1]);
    assert_eq!(reduction.plan().output_limbs(), BOTTOM.limbs);
    Ok((primes, reduction))
});

/// Everything that plant and cloud must agree on, derived from the number of states alone.
#[derive(Clone, Debug)]
pub struct Parameters {
    primes: &'static [u64],
    reduction: &'static Reduction,
    maps: SlotMaps,
    keys: Vec<KeySpec>,
}

impl Parameters {
    /// The share of the range that a state ordinarily stays within.
    pub const INNER: f64 = reduction::INNER;

    /// The parameters for a controller of 1 to 64 states, with every key's modulus checked.
    pub fn new(states: usize) -> Result<Self, Error> {
        if !(1..=MAX_STATES).contains(&states) {
            return Err(Error::Parameters(format!(
                "bootstrapping takes 1 to {MAX_STATES} states, not {states}"
            )));
        }
        let (primes, reduction) = SHARED.as_ref().map_err(Error::clone)?;
        let maps = SlotMaps::new(states, primes, reduction);
        Self { primes, reduction, maps, keys: Vec::new() }.with_key_format(KeyFormat::Lean)
    }

    /// The same parameters, with the keys of another format. The refresh is the same.
    pub fn with_key_format(&self, format: KeyFormat) -> Result<Self, Error> {
        let keys = key_list(&self.maps, format);
        keys.iter().try_for_each(|key| self.check(key))?;
        Ok(Self { keys, ..*self })
    }

    fn primes_of(&self, key: &KeySpec) -> Vec<u64> {
        let indices = key.shape.basis.indices(self.primes.len());
        indices.map(|index| self.primes[index]).collect()
    }

    /// Refuses a key whose modulus is too large for the secret that it is encrypted under.
    fn check(&self, key: &KeySpec) -> Result<(), Error> {
        let primes = self.primes_of(key);
        let bits = security::modulus_bits(&primes);
        if key.target == Secret::Sparse && bits > SPARSE_MODULUS_BITS {
            return Err(Error::Insecure { degree: DEGREE, bits, allowed: SPARSE_MODULUS_BITS });
        }
        security::check(DEGREE, &primes)
    }

    /// The ring dimension.
    pub fn degree(&self) -> usize {
        DEGREE
    }

    /// The number of values refreshed.
    pub fn states(&self) -> usize {
        self.maps.states
    }

    /// The lowest two primes, on which ordinary steps run.
    pub fn loop_primes(&self) -> [u64; 2] {
        [self.primes[0], self.primes[1]]
    }

    /// The size of the largest modulus that any key uses.
    pub fn modulus_bits(&self) -> u32 {
        security::modulus_bits(self.primes)
    }

    /// The distance between the coefficients that a refresh reads.
    pub fn stride(&self) -> usize {
        DEGREE / self.maps.slots
    }

    /// The scale of the values that go into a refresh.
    pub fn input_scale(&self) -> f64 {
        MESSAGE_RATIO * self.prime(0) * self.prime(1)
    }

    /// The scale of the values that come out.
    pub fn output_scale(&self) -> f64 {
        OUTPUT_SCALE
    }

    /// Noise aside, a refresh changes `x` by at most `sector * |x|`, for `|x| <= 1`.
    pub fn sector(&self) -> f64 {
        self.reduction.errors().sector
    }

    /// The smaller such bound for `|x|` up to [`INNER`](Self::INNER).
    pub fn inner_sector(&self) -> f64 {
        self.reduction.errors().inner_sector
    }

    /// A bound on the standard deviation of what a refresh adds to any coefficient, in units of `x`.
    pub fn noise_std(&self) -> f64 {
        noise::standard_deviation(&self.maps, self.reduction.errors(), self.prime(0))
    }

    /// The evaluation keys, in the order in which they travel.
    pub fn keys(&self) -> impl Iterator<Item = &KeySpec> {
        self.keys.iter()
    }

    /// The number of parts in which the keys travel, one for each.
    pub fn key_parts(&self) -> usize {
        self.keys.len()
    }

    /// The size of all the parts together.
    pub fn key_bytes(&self) -> usize {
        let bytes = |key: &KeySpec| key.header.len() + key.shape.wire_bytes(DEGREE, self.primes);
        self.keys().map(bytes).sum()
    }

    /// An upper bound on the scratch limbs that a refresh uses at once, on any number of threads.
    pub fn scratch_limbs(&self) -> usize {
        let ciphertext = 2 * TOP.size();
        // The baby steps; a giant step's two operands, its digits and its result; and a limb for
        // each prime that is being worked on.
        let linear_map = (self.maps.baby_steps_to_slots() + 4) * ciphertext + TOP.size();
        // A product of three parts, its digits and its result; or that result, its rescaling and
        // the limbs that are being worked on.
        let reduction = self.reduction.plan().peak_limbs() + 3 * ciphertext;
        linear_map.max(reduction)
    }

    /// An upper bound on what a cloud holds for keys, constants and one refresh at a time, whatever
    /// the format of the keys.
    pub fn memory_bytes(&self) -> usize {
        let tables = Transform::table_limbs() * TOP.size();
        // Packed. The first map's repeat along each block, so they take less than a limb a prime.
        let diagonals = self.maps.slots * BOTTOM.size() * 3 / 4 + TOP.size();
        let limbs = tables + diagonals + self.scratch_limbs();
        let kept = self.keys().filter(|key| key.used_for != KeyUse::Spare);
        let keys: usize = kept.map(|key| key.shape.memory_bytes(DEGREE)).sum();
        let held = keys + limbs * DEGREE * size_of::<u64>();
        // Pages that are only partly used, and the part being loaded.
        held + held / 16 + (16 << 20)
    }

    /// Builds the transforms of every prime.
    pub fn chain(&self) -> Result<Chain, Error> {
        Chain::new(Ring::new(DEGREE, self.primes)?)
    }

    fn prime(&self, index: usize) -> f64 {
        self.primes[index] as f64
    }

    pub(super) fn maps(&self) -> SlotMaps {
        self.maps
    }

    pub(super) fn reduction(&self) -> &Reduction {
        self.reduction
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_meets_the_limits() {
        for states in 1..=MAX_STATES {
            let parameters = Parameters::new(states).unwrap();
            assert!(parameters.stride() >= 512 && parameters.stride() * states <= DEGREE);
            assert!(parameters.key_bytes() <= 125_000_000);
            let most_memory = if states <= 4 { 350_000_000 } else { 450_000_000 };
            assert!(parameters.memory_bytes() < most_memory);
            assert!(parameters.sector() <= 2f64.powi(-15));
            assert!(parameters.noise_std() <= 2f64.powi(-21));
            assert!(parameters.input_scale() / parameters.output_scale() >= 2f64.powi(34));
        }
    }

    /// A change here is a change of format, and of the tables in `docs/bootstrapping.md`.
    #[test]
    fn the_keys_are_those_of_format_1() {
        for (states, trace, entering, leaving) in
            [(4, 15, 1, 3), (8, 13, 3, 7), (16, 12, 7, 8), (32, 10, 8, 8), (64, 9, 8, 8)]
        {
            let parameters = Parameters::new(states).unwrap();
            let parameters = parameters.with_key_format(KeyFormat::Full).unwrap();
            let bits = |key| security::modulus_bits(&parameters.primes_of(key));
            let runs = [(744, 1), (88, 1), (600, 8), (840, trace + entering + 1), (264, leaving)];
            let expected = runs.into_iter().flat_map(|(bits, count)| vec![bits; count]);
            assert_eq!(Vec::from_iter(parameters.keys().map(bits)), Vec::from_iter(expected));
        }
        let full = Parameters::new(4).unwrap().with_key_format(KeyFormat::Full).unwrap();
        assert_eq!(full.key_bytes(), 146_343_898);
    }

    #[test]
    fn sizes_out_of_range_are_refused() {
        for states in [0, MAX_STATES + 1, usize::MAX] {
            assert!(matches!(Parameters::new(states), Err(Error::Parameters(_))));
        }
    }

    #[test]
    fn a_key_under_the_sparse_secret_is_refused_above_the_lowest_prime() {
        let parameters = Parameters::new(4).unwrap();
        let mut under_sparse = parameters.keys().filter(|key| key.target == Secret::Sparse);
        let mut key = *under_sparse.next().unwrap();
        assert!(under_sparse.next().is_none());
        key.shape.basis.limbs += 1;
        assert!(matches!(
            parameters.check(&key),
            Err(Error::Insecure { bits: 128, allowed: 105, .. })
        ));
    }
}
