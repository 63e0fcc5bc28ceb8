//! Which keys a plant sends, in what order, and which stage of a refresh uses each.

use super::encoding::SlotMaps;
use super::moduli::{BOTTOM, DEGREE, TOP};
use crate::ckks::leveled::{Automorphism, KeyShape, LinearMap, RnsBasis};

/// The switch back to the dense secret sums this many images, at no cost in transforms.
const RAISE_TERMS: usize = 8;
/// [`KeyFormat::Full`] has the keys to sum this many images in each later round of the trace.
const FULL_TRACE_TERMS: usize = 4;
/// [`KeyFormat::Full`] has the rotations for this many baby steps in both linear maps.
const FULL_BABY_STEPS: usize = 8;

/// A rescaling follows every relinearisation, and its prime does the work of one special prime.
const RELINEARISATION: RnsBasis = RnsBasis { limbs: TOP.limbs - 1, special: TOP.special - 1 };

/// Which keys travel. Its number is the first byte of every part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyFormat {
    /// The only format of version 0.1.0. It has keys that a refresh now does without.
    Full = 1,
    /// Only the keys that a refresh uses.
    Lean = 2,
}

impl KeyFormat {
    /// The format of this part.
    pub(super) fn of(part: &[u8]) -> Option<Self> {
        [Self::Full, Self::Lean].into_iter().find(|&format| part.first() == Some(&(format as u8)))
    }
}

/// A secret that a key switches from or to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Secret {
    /// The plant's key.
    Dense,
    /// Its square.
    DenseSquared,
    /// The ephemeral secret of weight [`SPARSE_WEIGHT`](super::SPARSE_WEIGHT).
    Sparse,
}

/// What a refresh does with a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyUse {
    Relinearise,
    ToSparse,
    FromSparse,
    Trace,
    ToSlots,
    Conjugate,
    ToCoefficients,
    /// Nothing: the cloud checks it, and drops it.
    Spare,
}

/// One evaluation key. Its part on the wire is `header`, then the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeySpec {
    /// The format's number, the number of states, and the number of the part.
    pub header: [u8; 3],
    /// The secret that it encrypts.
    pub source: Secret,
    /// The secret that it is encrypted under.
    pub target: Secret,
    /// Its automorphism, modulus and digits.
    pub shape: KeyShape,
    pub(super) used_for: KeyUse,
}

/// The keys in the order in which they travel.
pub(super) fn key_list(maps: &SlotMaps, format: KeyFormat) -> Vec<KeySpec> {
    let identity = Automorphism::identity(DEGREE);
    let rotation = |steps| Automorphism::rotation(DEGREE, steps);
    let mut keys = vec![(KeyUse::Relinearise, identity), (KeyUse::ToSparse, identity)];

    let mut dimension = DEGREE / RAISE_TERMS;
    keys.extend(cosets(dimension, RAISE_TERMS).map(|map| (KeyUse::FromSparse, map)));
    while dimension > maps.slots {
        let terms = FULL_TRACE_TERMS.min(dimension / maps.slots);
        dimension /= terms;
        // The third automorphism acts as the product of the first two, which each halve the subring.
        let uses = [KeyUse::Trace, KeyUse::Trace, KeyUse::Spare];
        keys.extend(uses.into_iter().zip(cosets(dimension, terms).skip(1)));
    }

    let needed = LinearMap::rotations(maps.slots / 2, maps.baby_steps_to_slots());
    keys.extend(LinearMap::rotations(maps.slots / 2, FULL_BABY_STEPS).map(|steps| {
        (if needed.contains(&steps) { KeyUse::ToSlots } else { KeyUse::Spare }, rotation(steps))
    }));
    keys.push((KeyUse::Conjugate, Automorphism::conjugation(DEGREE)));
    let needed = LinearMap::rotations(maps.slots, maps.baby_steps_to_coefficients());
    keys.extend(needed.map(|steps| (KeyUse::ToCoefficients, rotation(steps))));

    keys.retain(|&(used_for, _)| used_for != KeyUse::Spare || format == KeyFormat::Full);
    let numbered = keys.into_iter().zip(0..).map(|((used_for, automorphism), part)| {
        used_for.key(automorphism, [format as u8, maps.states as u8, part])
    });
    numbered.collect()
}

/// The automorphisms whose sum takes the subring of dimension `count * dimension` to that of
/// `dimension`: it multiplies what is already there by `count`, and cancels the rest.
fn cosets(dimension: usize, count: usize) -> impl Iterator<Item = Automorphism> {
    (0..count).map(move |coset| Automorphism::new(DEGREE, 1 + 2 * dimension * coset))
}

impl KeyUse {
    fn key(self, automorphism: Automorphism, header: [u8; 3]) -> KeySpec {
        use Secret::{Dense, DenseSquared, Sparse};
        let one_digit = |limbs| (RnsBasis { limbs, special: 1 }, limbs);
        let hybrid = |basis: RnsBasis| (basis, basis.special);
        let (source, target, (basis, digit_limbs)) = match self {
            Self::Relinearise => (DenseSquared, Dense, (RELINEARISATION, TOP.special)),
            Self::ToSparse => (Dense, Sparse, one_digit(1)),
            Self::FromSparse => (Sparse, Dense, one_digit(TOP.limbs)),
            Self::Trace | Self::ToSlots | Self::Conjugate | Self::Spare => {
                (Dense, Dense, hybrid(TOP))
            }
            Self::ToCoefficients => (Dense, Dense, hybrid(BOTTOM)),
        };
        let shape = KeyShape { automorphism, basis, digit_limbs };
        KeySpec { header, source, target, shape, used_for: self }
    }
}
