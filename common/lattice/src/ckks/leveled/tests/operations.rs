//! Each leveled operation by itself, in a toy ring, against arithmetic on doubles.

use std::cell::RefCell;
use std::f64::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::{decrypt, dense_secret, encrypt, sparse_secret, switching_key, transform};
use crate::ckks::Quadratic;
use crate::ckks::leveled::{
    Automorphism, Chain, ChainCiphertext, KeyShape, LinearMap, PolynomialPlan, RnsBasis,
    SwitchingKey,
};
use crate::ring::{Ntt, Poly, Ring, primes};

const DEGREE: usize = 1024;
const SLOTS: usize = DEGREE / 2;
/// Seven limbs make two whole digits and a short one.
const FULL: RnsBasis = RnsBasis { limbs: 7, special: 3 };
const SCALE: f64 = (1u64 << 41) as f64;

/// Real and imaginary parts.
type Slots = Vec<[f64; 2]>;

/// The angle of `X^power` in each slot.
fn angles(power: usize) -> impl Iterator<Item = f64> {
    let exponents = std::iter::successors(Some(power), |e| Some(e * 5 % (2 * DEGREE)));
    exponents.take(SLOTS).map(|exponent| PI * exponent as f64 / DEGREE as f64)
}

fn encode(slots: &Slots, scale: f64) -> Vec<f64> {
    let coefficient = |power| {
        let terms =
            angles(power).zip(slots).map(|(angle, [re, im])| re * angle.cos() + im * angle.sin());
        terms.sum::<f64>() * scale / SLOTS as f64
    };
    (0..DEGREE).map(coefficient).collect()
}

fn decode(coefficients: &[f64]) -> Slots {
    let mut slots = vec![[0.0; 2]; SLOTS];
    for (power, coefficient) in coefficients.iter().enumerate() {
        for (angle, [re, im]) in angles(power).zip(&mut slots) {
            *re += coefficient * angle.cos();
            *im += coefficient * angle.sin();
        }
    }
    slots
}

fn random_slots(seed: u64) -> Slots {
    let mut rng = ChaCha20Rng::seed_from_u64(seed);
    (0..SLOTS).map(|_| [(); 2].map(|()| rng.random_range(-1.0..1.0))).collect()
}

fn times([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
    [a * c - b * d, a * d + b * c]
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert!(
            (actual - expected).abs() <= tolerance,
            "entry {index} is {actual}, not {expected}"
        );
    }
}

struct Toy {
    chain: Chain,
    secret: Vec<i8>,
    rng: RefCell<ChaCha20Rng>,
}

impl Toy {
    fn new() -> Self {
        let bits = [[40; FULL.limbs].as_slice(), &[44; FULL.special]].concat();
        let ring = Ring::toy(DEGREE, &primes(DEGREE, &bits).unwrap()).unwrap();
        let mut rng = ChaCha20Rng::seed_from_u64(0);
        Self {
            chain: Chain::new(ring).unwrap(),
            secret: dense_secret(DEGREE, &mut rng),
            rng: rng.into(),
        }
    }

    fn prime(&self, index: usize) -> f64 {
        self.chain.ring().primes()[index] as f64
    }

    fn key_from(&self, source: &Poly<Ntt>, shape: KeyShape) -> SwitchingKey {
        switching_key(&self.chain, shape, source, &self.secret, &mut self.rng.borrow_mut())
    }

    fn key(&self, automorphism: Automorphism) -> SwitchingKey {
        self.key_from(&transform(self.chain.ring(), &self.secret), hybrid(automorphism))
    }

    fn relinearisation_key(&self) -> SwitchingKey {
        let ring = self.chain.ring();
        let mut squared = transform(ring, &self.secret);
        ring.mul(&mut squared, &transform(ring, &self.secret));
        self.key_from(&squared, hybrid(Automorphism::identity(DEGREE)))
    }

    fn encrypt_under(&self, secret: &[i8], limbs: usize, message: &[f64]) -> ChainCiphertext {
        let ciphertext =
            encrypt(self.chain.ring(), secret, limbs, message, &mut self.rng.borrow_mut());
        ChainCiphertext {
            body: self.chain.import(&ciphertext.body),
            mask: self.chain.import(&ciphertext.mask),
        }
    }

    fn encrypt(&self, limbs: usize, slots: &Slots) -> ChainCiphertext {
        self.encrypt_under(&self.secret, limbs, &encode(slots, SCALE))
    }

    fn decrypt(&self, ciphertext: &ChainCiphertext, scale: f64) -> Vec<f64> {
        decrypt(self.chain.ring(), &self.secret, &self.chain.export(ciphertext), scale)
    }

    /// A rescaling leaves a standard deviation of 170 in a slot, which is 8e-11 at the usual scale.
    #[track_caller]
    fn assert_slots(
        &self,
        ciphertext: &ChainCiphertext,
        scale: f64,
        expected: &Slots,
        tolerance: f64,
    ) {
        let actual = decode(&self.decrypt(ciphertext, scale));
        assert_close(actual.as_flattened(), expected.as_flattened(), tolerance);
    }
}

fn hybrid(automorphism: Automorphism) -> KeyShape {
    KeyShape { automorphism, basis: FULL, digit_limbs: FULL.special }
}

#[test]
fn rescaling_divides_by_the_dropped_primes() {
    let (toy, slots) = (Toy::new(), random_slots(1));
    for dropped in 1..=2 {
        let divisor: f64 = (4..4 + dropped).map(|index| toy.prime(index)).product();
        let ciphertext =
            toy.encrypt_under(&toy.secret, 4 + dropped, &encode(&slots, SCALE * divisor));
        let rescaled = toy.chain.rescale(&ciphertext, 4);
        assert_eq!(rescaled.basis(), RnsBasis::plain(4));
        // Rounding to the nearest leaves a standard deviation of 7.5.
        assert_close(&toy.decrypt(&rescaled, 1.0), &encode(&slots, SCALE), 60.0);
    }
}

#[test]
fn a_relinearised_product_multiplies_the_slots_at_every_level() {
    let (toy, x, y) = (Toy::new(), random_slots(2), random_slots(3));
    let (chain, key) = (&toy.chain, toy.relinearisation_key());
    let expected = x.iter().zip(&y).map(|(&x, &y)| times(x, y)).collect();
    for limbs in 3..=FULL.limbs {
        let [x, y] = [&x, &y].map(|slots| chain.export(&toy.encrypt(limbs, slots)));
        let mut product = Quadratic::zero(chain.ring(), limbs);
        product.add_product(chain.ring(), &x, &y);
        let linear = chain.relinearise(&product.0.each_ref().map(|part| chain.import(part)), &key);
        let scale = SCALE * SCALE / toy.prime(limbs - 1);
        toy.assert_slots(&chain.rescale(&linear, limbs - 1), scale, &expected, 2e-9);
    }
}

#[test]
fn a_rotation_moves_the_slots() {
    let (toy, slots) = (Toy::new(), random_slots(4));
    for (steps, limbs) in [(1, 7), (5, 4), (256, 2), (SLOTS - 1, 6)] {
        let key = toy.key(Automorphism::rotation(DEGREE, steps));
        let rotated = toy.chain.switch(&toy.encrypt(limbs, &slots), &key);
        let mut expected = slots.clone();
        expected.rotate_left(steps);
        toy.assert_slots(&toy.chain.rescale(&rotated, limbs), SCALE, &expected, 2e-9);
    }
}

#[test]
fn conjugation_negates_the_imaginary_parts() {
    let (toy, slots) = (Toy::new(), random_slots(5));
    let conjugated =
        toy.chain.switch(&toy.encrypt(5, &slots), &toy.key(Automorphism::conjugation(DEGREE)));
    let expected = slots.iter().map(|&[re, im]| [re, -im]).collect();
    toy.assert_slots(&toy.chain.rescale(&conjugated, 5), SCALE, &expected, 2e-9);
}

#[test]
fn sums_of_rotations_and_constants_need_no_rescaling_between_them() {
    let (toy, slots) = (Toy::new(), random_slots(6));
    let mut sum = toy.encrypt(7, &slots);
    for steps in [[1, 2], [3, 6]] {
        let keys = steps.map(|steps| toy.key(Automorphism::rotation(DEGREE, steps)));
        sum = toy.chain.switch_onto(Some(&sum), &sum, &keys);
    }
    toy.chain.add_constant(&mut sum, -0.75 * SCALE);
    let window = |slot: usize, part: usize| {
        (0..9).map(|step| slots[(slot + step) % SLOTS][part]).sum::<f64>()
    };
    let expected = (0..SLOTS).map(|slot| [window(slot, 0) - 0.75, window(slot, 1)]).collect();
    toy.assert_slots(&toy.chain.rescale(&sum, 7), SCALE, &expected, 6e-9);
}

#[test]
fn raising_from_a_sparse_secret_adds_irwin_hall_multiples_of_the_lowest_prime() {
    let toy = Toy::new();
    let sparse = sparse_secret(DEGREE);
    let shape = KeyShape {
        automorphism: Automorphism::identity(DEGREE),
        basis: RnsBasis { special: 1, ..FULL },
        digit_limbs: FULL.limbs,
    };
    let key = toy.key_from(&transform(toy.chain.ring(), &sparse), shape);
    let message = encode(&random_slots(7), 1e9);
    let raised = toy.chain.raise_and_switch(&toy.encrypt_under(&sparse, 1, &message), &[key]);
    let values = toy.decrypt(&toy.chain.rescale(&raised, FULL.limbs), toy.prime(0));
    let remainders: Vec<_> = values.iter().map(|t| (t - t.round()) * toy.prime(0)).collect();
    assert_close(&remainders, &message, 70.0);
    assert!(values.iter().all(|t| t.abs() < 16.5));
    let variance = values.iter().map(|t| t * t).sum::<f64>() / DEGREE as f64;
    assert!((variance - 33.0 / 12.0).abs() < 1.2, "{variance}");
}

#[test]
fn a_linear_map_sums_its_diagonals_with_or_without_giant_steps() {
    let (toy, slots) = (Toy::new(), random_slots(8));
    let (basis, scale) = (RnsBasis { limbs: 4, ..FULL }, toy.prime(3));
    // Odd diagonals repeat every two slots, and so are stored a value to a block.
    let period = |step: usize| if step % 2 == 1 { 2 } else { SLOTS };
    let diagonal =
        |step| random_slots(10 + step as u64)[..period(step)].repeat(SLOTS / period(step));
    for (count, babies) in [(1, 1), (3, 4), (4, 4), (8, 3)] {
        let diagonals: Vec<Slots> = (0..count).map(diagonal).collect();
        let terms = |slots| {
            encode(slots, scale).into_iter().enumerate().filter(|(_, c)| c.abs() >= 0.5).collect()
        };
        let keys = LinearMap::rotations(count, babies)
            .map(|steps| toy.key(Automorphism::rotation(DEGREE, steps)));
        let terms: Vec<_> = diagonals.iter().map(terms).collect();
        let map = LinearMap::new(&toy.chain, basis, &terms, babies, keys.collect());
        let entry = |slot: usize| {
            let products =
                (0..count).map(|step| times(diagonals[step][slot], slots[(slot + step) % SLOTS]));
            products.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d])
        };
        let mapped = toy.chain.rescale(&map.apply(&toy.chain, toy.encrypt(4, &slots)), 3);
        toy.assert_slots(&mapped, SCALE, &(0..SLOTS).map(entry).collect(), 6e-9);
    }
}

#[test]
fn a_chebyshev_series_is_evaluated_in_every_slot() {
    let toy = Toy::new();
    let key = toy.relinearisation_key();
    let slots: Slots = random_slots(9).iter().map(|&[re, _]| [re, 0.0]).collect();
    for length in [2, 3, 4, 7, 9, 16, 32] {
        let coefficients: Vec<_> =
            (0..length).map(|k| (1.0 + f64::from(k)).sin() / f64::from(1 + k)).collect();
        let mut plan = PolynomialPlan::new(&toy.chain.ring().primes()[..FULL.limbs], SCALE);
        plan.series(PolynomialPlan::INPUT, &coefficients);
        let output = toy.chain.evaluate(&plan, toy.encrypt(FULL.limbs, &slots), &key);
        assert_eq!(output.basis().limbs, plan.output_limbs());
        let series = |x: f64| {
            (0..length).zip(&coefficients).map(|(k, c)| c * (f64::from(k) * x.acos()).cos()).sum()
        };
        let expected = slots.iter().map(|&[x, _]| [series(x), 0.0]).collect();
        toy.assert_slots(&output, plan.output_scale(), &expected, 2e-7);
    }
}
