//! Whole refreshes, at the real parameters.

use std::collections::HashSet;

use lattice::Error;
use lattice::ckks::bootstrap::{Bootstrapper, KeyFormat, KeyLoader, Parameters, SPARSE_WEIGHT};
use lattice::ring::MaskSeed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::super::{Rehearsal, evaluation_keys, sparse_secret};
use crate::ckks::SecretKey;
use crate::sample::Sampler;

/// Sets up, and checks the stream of keys against what the parameters announce.
fn set_up(states: usize, format: KeyFormat) -> (Rehearsal, Bootstrapper) {
    let parameters = Parameters::new(states).unwrap().with_key_format(format).unwrap();
    let rehearsal = Rehearsal::new(parameters.clone()).unwrap();
    let (mut sizes, mut seeds, mut specs) = (Vec::new(), HashSet::new(), parameters.keys());
    let bootstrapper = rehearsal.set_up(|part| {
        let spec = specs.next().unwrap();
        let key = &part[spec.header.len()..];
        for digit in key.chunks(key.len() / spec.shape.digits()) {
            let seed = digit[..MaskSeed::BYTES].to_vec();
            assert!(seeds.insert(seed), "a seed came twice");
        }
        sizes.push(part.len());
    });
    assert_eq!(sizes.len(), parameters.key_parts());
    assert_eq!(sizes.iter().sum::<usize>(), parameters.key_bytes());
    assert!(sizes.iter().all(|&size| size <= 8 << 20));
    (rehearsal, bootstrapper.unwrap())
}

/// Refreshes `state`, checks every coefficient against the error model, and returns the errors.
fn errors((rehearsal, bootstrapper): &(Rehearsal, Bootstrapper), state: &[f64]) -> Vec<f64> {
    let parameters = bootstrapper.parameters();
    let refreshed = bootstrapper.refresh(&rehearsal.encrypt(state));
    assert_eq!(refreshed.body.limb_count(), 2);
    assert!(bootstrapper.peak_scratch_limbs() <= parameters.scratch_limbs());
    let error = |(power, value): (usize, f64)| {
        let x = state.get(power).copied().unwrap_or(0.0);
        assert!(
            (value - x).abs() <= parameters.sector() * x.abs() + 8.0 * parameters.noise_std(),
            "coefficient {power} of {} states is {value}, not {x}",
            state.len()
        );
        value - x
    };
    let values = rehearsal.decrypt(&refreshed).into_iter();
    values.enumerate().map(error).collect()
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn refreshes_meet_the_error_model_at_every_padding() {
    let mut rng = ChaCha20Rng::seed_from_u64(4);
    let lean = [1, 4, 5, 16, 17].map(|states| (states, KeyFormat::Lean));
    for (states, format) in lean.into_iter().chain([(9, KeyFormat::Full)]) {
        let session = set_up(states, format);
        let extremes: Vec<_> = (0..states).map(|index| [1.0, -1.0, -1.0][index % 3]).collect();
        errors(&session, &extremes);
        let anywhere: Vec<_> = (0..states).map(|_| rng.random_range(-1.0..=1.0)).collect();
        errors(&session, &anywhere);
        errors(&session, &vec![0.0; states]);
    }
}

#[test]
fn measured_errors_come_near_the_predicted_ones_and_stay_below() {
    const STATES: usize = 64;
    let session = set_up(STATES, KeyFormat::Lean);
    let parameters = session.1.parameters();
    let at_zero: Vec<_> = (0..4).map(|_| errors(&session, &[0.0; STATES])).collect();
    let own: Vec<_> = at_zero.iter().flat_map(|all| &all[..STATES]).copied().collect();
    let share = rms(&own) / parameters.noise_std();
    assert!((0.1..1.0).contains(&share), "{share} of the predicted noise");
    assert!(rms(&at_zero[0][STATES..]) <= parameters.noise_std());

    let share = rms(&errors(&session, &[1.0; STATES])[..STATES]) / parameters.sector();
    assert!((0.95..1.0).contains(&share), "{share} of the sector");
}

#[test]
fn a_secret_of_another_ring_is_refused() {
    let secret = SecretKey::generate(2048, &mut Sampler::from_os());
    let outcome = evaluation_keys(&Parameters::new(4).unwrap(), &secret, |_| Ok(()));
    assert!(matches!(outcome, Err(Error::Parameters(_))));
}

#[test]
fn the_loader_refuses_a_part_too_many() {
    let parameters = Parameters::new(1).unwrap();
    let secret = SecretKey::generate(parameters.degree(), &mut Sampler::from_os());
    let mut loader = KeyLoader::new(parameters.clone()).unwrap();
    evaluation_keys(&parameters, &secret, |part| loader.load(part)).unwrap();
    let error = loader.load(&[]).unwrap_err().to_string();
    assert!(error.contains("have only"), "{error}");
    assert!(loader.finish().is_ok());
}

#[test]
fn the_loader_refuses_bad_parts_and_carries_on() {
    let parameters = Parameters::new(4).unwrap();
    let secret = SecretKey::generate(parameters.degree(), &mut Sampler::from_os());
    let (mut parts, enough) = (Vec::new(), Error::Malformed("enough".into()));
    let stopped = evaluation_keys(&parameters, &secret, |part| {
        parts.push(part.to_vec());
        if parts.len() < 2 { Ok(()) } else { Err(enough.clone()) }
    });
    assert_eq!((stopped, parts.len()), (Err(enough), 2));

    let good = &parts[0];
    let changed = |at: usize, bytes: &[u8]| {
        let mut part = good.clone();
        part[at..at + bytes.len()].copy_from_slice(bytes);
        part
    };
    let (prime, mut equal_to_prime) = (parameters.loop_primes()[0], Vec::new());
    lattice::ring::write_residues(prime, &vec![prime; parameters.degree()], &mut equal_to_prime);
    let degree = parameters.degree();
    let mut loader = KeyLoader::new(parameters).unwrap();
    for (bad, reason) in [
        (Vec::new(), "expected part 1 of"),
        (changed(0, &[3]), "same version"),
        (changed(1, &[5]), "for 4 states"),
        (parts[1].clone(), "expected part 1 of"),
        (good[..3].to_vec(), "has 0 bytes"),
        (good[..good.len() - 1].to_vec(), "bytes, not"),
        ([good, &[0][..]].concat(), "bytes, not"),
        (changed(3 + MaskSeed::BYTES, &equal_to_prime), "not below its prime"),
        (changed(good.len() - 6 * degree, &vec![0xff; 6 * degree]), "not below its prime"),
    ] {
        let error = loader.load(&bad).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    loader.load(good).unwrap();
    assert!(loader.load(good).is_err());
    let other_format = [&[KeyFormat::Full as u8], &parts[1][1..]].concat();
    assert!(loader.load(&other_format).unwrap_err().to_string().contains("in format 2"));
    loader.load(&parts[1]).unwrap();
    assert!(loader.finish().err().unwrap().to_string().contains("end after 2 of"));
}

#[test]
fn a_key_that_the_cloud_drops_is_checked_first() {
    let parameters = Parameters::new(4).unwrap().with_key_format(KeyFormat::Full).unwrap();
    let secret = SecretKey::generate(parameters.degree(), &mut Sampler::from_os());
    let mut loader = KeyLoader::new(parameters.clone()).unwrap();
    let outcome = evaluation_keys(&parameters, &secret, |part| match part[2] {
        // The third key of the trace.
        12 => loader.load(&[&part[..43], &vec![0xff; part.len() - 43]].concat()),
        _ => loader.load(part),
    });
    assert!(outcome.unwrap_err().to_string().contains("not below its prime"));
}

#[test]
fn sparse_secrets_have_their_weight_and_favour_no_position_or_sign() {
    const DEGREE: usize = 64;
    const DRAWS: usize = 4000;
    let mut sampler = Sampler::from_os();
    let mut counts = [[0.0f64; 3]; DEGREE];
    for _ in 0..DRAWS {
        let secret = sparse_secret(DEGREE, &mut sampler);
        assert_eq!(secret.iter().filter(|&&c| c != 0).count(), SPARSE_WEIGHT);
        for (count, &c) in counts.iter_mut().zip(secret.iter()) {
            count[(c + 1) as usize] += 1.0;
        }
    }
    // Each sign has probability 1/4, so a count is 1000 with a standard deviation of 27.4.
    assert!(
        counts
            .iter()
            .all(|[minus, _, plus]| (minus - 1000.0).abs().max((plus - 1000.0).abs()) < 200.0)
    );
}
