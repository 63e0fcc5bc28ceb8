//! Streams against schoolbook sums, with no design and no network.

use std::sync::Arc;

use lattice::rgsw::{Coefficient, Geometry, Parameters, Stream};
use lattice::{FilterShape, PublicRestart, Recursion};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{FreshSeed, Owner, Sender, StreamKey};
use crate::sample::Sampler;
use crate::testing::assert_independent_errors;

fn geometry(columns: usize, taps: usize, stride: usize, digits: usize) -> (Geometry, Parameters) {
    let recursion = Recursion::Public(Vec::new());
    let shape = FilterShape { columns, rows: 1, taps, recursion, restart: None, states: 0 };
    let parameters = Parameters::for_window(taps * stride, digits).unwrap();
    (Geometry::new(&parameters, &shape, stride).unwrap(), parameters)
}

/// `a·s` at one position, by the schoolbook product in `X^N + 1` modulo the first prime.
fn schoolbook_pad(mask: &[u64], secret: &[i8], position: usize) -> i128 {
    let term = |(j, &s): (usize, &i8)| match position.checked_sub(j) {
        Some(i) => i128::from(s) * i128::from(mask[i]),
        None => -i128::from(s) * i128::from(mask[mask.len() + position - j]),
    };
    secret.iter().enumerate().map(term).sum()
}

/// Each coefficient that is sent decrypts at the next position of its own block, and at no earlier
/// one, with an error of its own. So no position serves twice, through restarts and blocks.
#[test]
fn every_value_takes_a_new_position_and_a_fresh_error() {
    let (mut geometry, parameters) = geometry(32, 4, 32, 2);
    geometry.shape.restart = Some(PublicRestart { period: 3, keep: 1 });
    let (ring, prime) = (geometry.ring.ring(), i128::from(parameters.primes[0]));
    let key = Arc::new(StreamKey::generate(geometry.ring));
    let (secret, seed) = (key.export(), FreshSeed::draw());
    let mut seeds = vec![seed.public()];
    let mut sender = Sender::new(&geometry, key, 32, 0, &[], seed);
    let (mut blocks, mut request) = (Vec::<Vec<Coefficient>>::new(), Vec::new());
    while blocks.len() < 4 {
        let begins_block = sender.place().begins_block();
        sender.encrypt([0; 32], &mut request).unwrap();
        if begins_block {
            let seed = FreshSeed::draw();
            assert!(!seeds.contains(&seed.public()));
            seeds.push(seed.public());
            sender.announce(seed);
            blocks.push(Vec::new());
        }
        blocks.last_mut().unwrap().extend(&request);
        sender.prepare();
    }
    let errors = Vec::from_iter(blocks[..3].iter().zip(seeds).map(|(sent, seed)| {
        assert!((3900..=4096).contains(&sent.len()));
        let mut mask = vec![0; ring.degree()];
        seed.mask().expand_limb(0, ring.limbs()[0].modulus, &mut mask);
        Vec::from_iter(sent[..3900].iter().enumerate().map(|(position, body)| {
            let phase = i128::from(body.0[0]) + schoolbook_pad(&mask, &secret, position);
            ((phase + prime / 2).rem_euclid(prime) - prime / 2) as f64
        }))
    }));
    assert_independent_errors(&errors, 3.19);
}

#[test]
fn a_block_without_a_new_seed_is_refused() {
    let (geometry, _) = geometry(1024, 2, 1024, 2);
    let key = Arc::new(StreamKey::generate(geometry.ring));
    let mut sender = Sender::new(&geometry, key, 1024, 0, &[], FreshSeed::draw());
    let outcomes = Vec::from_iter((0..8).map(|_| sender.encrypt([1; 1024], &mut Vec::new())));
    assert!(outcomes[..3].iter().all(Result::is_ok));
    for outcome in &outcomes[3..] {
        assert!(outcome.as_ref().unwrap_err().to_string().contains("has no seed"));
    }
}

#[test]
fn every_part_of_a_gain_has_a_fresh_error() {
    let (geometry, _) = geometry(64, 16, 64, 4);
    let (key, ring) = (StreamKey::generate(geometry.ring), geometry.ring);
    let mut errors = Vec::new();
    for _ in 0..2 {
        let (public, seed) = key.encrypt_gain(&geometry, &[0; 1024], &[], &mut Sampler::from_os());
        let secret = key.secret_half(&geometry, seed);
        let sums = public.taps.iter().zip(secret.taps.iter());
        errors.push(Vec::from_iter(
            sums.map(|(&a, &b)| ring.centre(ring.add(a, ring.integer(b))) as f64),
        ));
        for (body, pad) in public.mask_factors.iter().zip(&secret.mask_factors) {
            let mut sum = (**body).clone();
            ring.ring().add(&mut sum, pad);
            let sum = ring.ring().inverse(sum);
            let centre = |power| ring.ring().centre(sum.limbs().map(|limb| limb[power])) as f64;
            errors.push((0..4096).map(centre).collect());
        }
    }
    assert_independent_errors(&errors, 3.19);
}

/// Two keys share the masks. A third decrypts the sum over both, so the product switches keys.
#[test]
fn a_gain_sums_the_columns_of_several_keys_under_another() {
    const COLUMNS: [&[usize]; 2] = [&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], &[10, 11, 12]];
    for digits in Parameters::DIGITS {
        let (geometry, parameters) = geometry(13, 5, 10, digits);
        let (ring, mut rng) = (geometry.ring, ChaCha8Rng::seed_from_u64(1));
        let mut draw =
            |count| Vec::from_iter((0..count).map(|_| rng.random_range(-1 << 20..1 << 20)));
        let keys = [(); 3].map(|()| StreamKey::generate(ring));
        let owners = [0, 1].map(|index| Owner { key: &keys[index], columns: COLUMNS[index] });
        let taps: Vec<i128> = draw(65);
        let (public, seed) =
            keys[2].encrypt_gain(&geometry, &taps, &owners, &mut Sampler::from_os());
        let halves = vec![public, keys[2].secret_half(&geometry, seed)];
        let mut stream = Stream::new(&geometry, halves.into(), 0, &[]);

        let (mut history, mut pads, mut power) = (vec![vec![0; 13]; 5], Vec::new(), 0.0);
        for _ in 0..1500 {
            history.insert(0, Vec::from_iter(draw(13).into_iter().map(|value| value << 50)));
            let place = stream.place();
            if place.begins_block() {
                let seed = FreshSeed::draw().public();
                stream.announce(seed);
                pads = Vec::from_iter(keys[..2].iter().map(|key| key.pads(seed.mask(), 4096)));
            }
            let mut request = Vec::new();
            for (slot, values) in (place.first_slot..).zip(history[..place.slots].iter().rev()) {
                for (pads, columns) in pads.iter().zip(COLUMNS) {
                    let pairs = columns.iter().zip(&pads[10 * slot..]);
                    request.extend(
                        pairs.map(|(&column, &pad)| ring.subtract_from(values[column], pad)),
                    );
                }
            }
            let mut results = Vec::new();
            stream.step(&request, &mut results).unwrap();
            let exact: i128 =
                taps.iter().zip(history.iter().flatten()).map(|(tap, value)| tap * value).sum();
            power += ((ring.open(ring.top_word(results[0]), results[1]) - exact) as f64).powi(2)
                / 1500.0;
        }
        let noise = parameters.noise(65);
        let ratio = power.sqrt() / noise.product.hypot(noise.reply);
        assert!((0.85..1.15).contains(&ratio), "{digits} digits: {ratio}");
    }
}
