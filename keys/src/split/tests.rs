//! The parts of the split form that need no bootstrap.

use std::collections::HashSet;
use std::sync::Arc;

use lattice::ckks::{self, bootstrap};
use lattice::{FilterShape, FilterSpec, Parameters, PublicRestart, Recursion, rgsw, split};

use super::batch::BatchSender;
use super::key::StateKey;
use super::readout::ReadoutReceiver;

const PERIOD: usize = 4;

fn spec(change: impl FnOnce(&mut FilterShape)) -> FilterSpec {
    let bootstrap = bootstrap::Parameters::new(4).unwrap();
    let parameters = split::Parameters {
        state: ckks::Parameters::new(bootstrap.degree(), &bootstrap.loop_primes()).unwrap(),
        taps: Box::new(rgsw::Parameters::for_window(1, 4).unwrap()),
    };
    let mut shape = FilterShape {
        columns: 32,
        rows: 2,
        taps: 2 * PERIOD,
        recursion: Recursion::Public(Vec::new()),
        restart: Some(PublicRestart { period: PERIOD, keep: PERIOD }),
        states: 4,
    };
    change(&mut shape);
    FilterSpec { parameters: Parameters::Split(parameters), shape }
}

fn key() -> Arc<StateKey> {
    StateKey::new(spec(|_| {}).split().unwrap().unwrap(), None).unwrap()
}

#[test]
fn a_filter_that_does_not_fit_is_refused() {
    let refusal = |change: fn(&mut FilterShape)| spec(change).footprint().unwrap_err().to_string();
    assert!(refusal(|shape| shape.states = 0).contains("needs a state"));
    assert!(refusal(|shape| shape.restart = None).contains("without a period"));
    assert!(refusal(|shape| shape.states = 65).contains("1 to 64 states"));
    assert!(refusal(|shape| shape.columns = 257).contains("the taps span 2056 values"));
    assert!(refusal(|shape| (shape.states, shape.columns) = (64, 129)).contains("do not fit"));
    assert!(refusal(|shape| (shape.states, shape.rows) = (64, 129)).contains("do not fit"));
}

#[test]
fn equal_requests_travel_as_uniform_values_under_ever_new_masks() {
    let key = key();
    let (ring, columns) = (&key.ring, key.plan.columns());
    let mut sender = BatchSender::new(Arc::clone(&key));
    let (mut values, mut seeds) = (HashSet::new(), HashSet::new());
    for step in 0..3 * PERIOD {
        let (mut part, mut residues) = (Vec::new(), vec![0; 2 * columns]);
        sender.write_part(&vec![0; columns], &mut part).unwrap();
        sender.prepare();
        let mut rest = &part[..];
        for (limb, residues) in ring.limbs().iter().zip(residues.chunks_mut(columns)) {
            rest = limb.modulus.read(rest, residues).unwrap();
        }
        values.extend((0..columns).map(|at| ring.centre([residues[at], residues[columns + at]])));
        seeds.extend((step % PERIOD == 0).then(|| rest[..40].to_vec()));
    }
    assert_eq!((values.len(), seeds.len()), (3 * PERIOD * columns, 3));
    // Each quarter of the modulus expects 96 of them, with a standard deviation of 8.5.
    let quarter = ring.primes().iter().map(|&prime| i128::from(prime)).product::<i128>() / 4;
    for place in -2..2 {
        let count = values.iter().filter(|value| value.div_euclid(quarter) == place).count();
        assert!((40..=152).contains(&count), "{count}");
    }
}

#[test]
fn slices_must_make_exactly_one_readout_by_the_step_that_needs_it() {
    let key = key();
    let whole = key.plan.readout_bytes();
    let outcome = |first_step: u64, lengths: &[usize]| {
        let mut receiver = ReadoutReceiver::new(Arc::clone(&key), first_step);
        let mut slices = (first_step..).zip(lengths);
        slices
            .try_for_each(|(step, &length)| receiver.take_slice(step, &vec![0; length]))
            .map_or_else(|error| error.to_string(), |()| "whole".into())
    };
    assert_eq!(outcome(0, &[0, 1, whole - 1, 0, 0, 0, 0, 0, whole]), "whole");
    assert_eq!(outcome(6, &[whole, whole, 0]), "whole");
    assert!(outcome(0, &[0, 0, 0, 0, whole - 1]).contains("due, and not whole"));
    assert!(outcome(6, &[0]).contains("due, and not whole"));
    assert!(outcome(0, &[whole + 1]).contains("more than a readout"));
    assert!(outcome(0, &[whole, 1]).contains("more than a readout"));
}
