//! Replies that are altered on the way, or by the cloud.

use std::collections::HashSet;

use plant::Scheme;
use protocol::{ToPlant, frame};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use tests::lab;
use tests::process::Ended;
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

/// The header, the tag, the step, the absent bootstrap time and the ciphertexts' length.
const ENVELOPE: usize = frame::HEADER + 4 + 8 + 1 + 8;
/// Fewer than the wrong replies at which a run stops.
const FEW: usize = runtime::MOST_WRONG_REPLIES as usize - 2;

/// A simulation in which the first reply to each step is altered.
fn tampered(
    flags: &str,
    steps: usize,
    mut alter: impl FnMut(usize, &mut Vec<u8>) + Send + 'static,
) -> Ended {
    let lab = lab!();
    let (cloud, mut seen) = (lab.cloud(""), HashSet::new());
    let proxy = Proxy::new(&cloud.address, move |step, reply| {
        if seen.insert(step) {
            alter(step as usize, reply);
        }
        Fate::Pass
    });
    lab.run(&format!("plant {flags} --steps {steps} --json --cloud {}", proxy.address))
}

/// How many replies a run refused. It must have reported each, and stayed with its twin.
#[track_caller]
fn refused(ended: Ended) -> usize {
    let reported = ended.stderr.matches("gave an unusable answer").count();
    let summary: Value = ended.json();
    assert!(
        summary["within_tolerance"] == true && summary["unusable_replies"] == reported,
        "{summary}"
    );
    reported
}

fn flip(reply: &mut [u8], bit: usize) {
    reply[bit / 8] ^= 1 << (bit % 8);
}

/// A length that has grown within its limit leaves the plant waiting for the rest, which is a stall.
#[test]
fn every_flipped_bit_of_the_envelope_is_caught() {
    let bits = 8 * ENVELOPE;
    let ended =
        tampered("--variant fir --stall-timeout 0.3", bits, |step, reply| flip(reply, step));
    let summary: Value = serde_json::from_str(&ended.stdout).unwrap();
    assert!(summary["reconnects"].as_u64().unwrap() >= bits as u64);
    assert!(refused(ended) >= bits - 16);
}

/// The bits at either end are where a value is most likely to shift by a little and not by a lot.
#[test]
fn a_flipped_bit_of_a_ciphertext_is_caught_or_harmless() {
    let plain = Scheme::ALL.iter().map(|scheme| format!("--scheme {scheme}"));
    let others = [
        "--variant reencrypt",
        "dc-motor --variant integer-scaling",
        "--poles 2,-1",
        "--poles 2,-1 --scheme tfhe",
        "--poles 2,-1 --scheme tfhe --variant integer-controller",
    ];
    for (flags, seed) in plain.chain(others.map(String::from)).zip(0..) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let ended = tampered(&flags, FEW, move |step, reply| {
            let (first, end) = (8 * ENVELOPE, 8 * reply.len());
            let regions = [first..first + 128, first..end, end - 128..end];
            flip(reply, rng.random_range(regions[step % 3].clone()));
        });
        assert!(refused(ended) > 0, "{flags}");
    }
}

/// Each bit of the first value in turn, from those below the noise to those far above it.
#[test]
fn no_size_of_nudge_slips_through() {
    for flags in ["--variant integer-observer", "--variant reencrypt"] {
        let caught = (0..4).map(|run| {
            let nudge = move |step, reply: &mut Vec<u8>| {
                if step < 16 {
                    flip(reply, 8 * ENVELOPE + 16 * run + step);
                }
            };
            refused(tampered(flags, 60, nudge))
        });
        assert!(caught.sum::<usize>() > 0, "{flags}");
    }
}

/// There is no band to hide in, and no limit on failures, since they tell the cloud nothing.
#[test]
fn under_rgsw_every_bit_of_a_reply_is_checked() {
    for flags in ["--scheme rgsw", "--scheme rgsw --poles 2,-1", "--scheme rgsw --variant fir"] {
        assert_eq!(
            refused(tampered(flags, 128, |step, reply| flip(reply, 8 * ENVELOPE + step))),
            128
        );
    }
}

#[test]
fn a_bootstrapped_state_is_checked_like_an_output() {
    let spoil = |step, reply: &mut Vec<u8>| {
        if step == 1 {
            let bit = 8 * (reply.len() - 1000);
            flip(reply, bit);
        }
    };
    let ended = tampered("--variant bootstrap --refresh blocking --period 3", 3, spoil);
    assert!(ended.stderr.contains("the controller's state is not what"), "{}", ended.stderr);
    assert_eq!(refused(ended), 1);
}

#[test]
fn an_earlier_ciphertext_under_a_new_number_is_caught() {
    for &scheme in Scheme::ALL {
        let mut earlier = Vec::new();
        let repeat = move |step, reply: &mut Vec<u8>| {
            let Ok(ToPlant::Reply { reply: now, .. }) = frame::decode(reply) else {
                unreachable!("only replies are altered");
            };
            let stale = std::mem::replace(&mut earlier, now.to_vec());
            if step == 5 {
                frame::encode(
                    &ToPlant::Reply { step: 5, bootstrap_us: None, reply: &stale },
                    reply,
                );
            }
        };
        assert_eq!(refused(tampered(&format!("--scheme {scheme}"), 12, repeat)), 1);
    }
}

#[test]
fn a_bad_reply_is_reported_even_after_a_hang_up_in_the_same_step() {
    let lab = lab!();
    let (cloud, mut tries) = (lab.cloud(""), 0);
    let proxy = Proxy::new(&cloud.address, move |step, reply| {
        tries += u8::from(step == 4);
        if (step, tries) == (4, 2) {
            reply[ENVELOPE..].fill(1);
        }
        if (step, tries) == (4, 1) { Fate::Cut } else { Fate::Pass }
    });
    let ended = lab.run(&format!("plant --json --out o --cloud {}", proxy.address));
    assert_eq!(refused(ended), 1);
    let summary = tests::process::summary(&lab);
    assert!(
        summary["reconnects"] == 2
            && summary["warnings"][0].as_str().unwrap().contains("failed the check")
    );
}

#[test]
fn a_run_that_is_open_to_a_reaction_attack_stops_after_twenty_wrong_replies() {
    let ended = tampered("", 200, |_, reply| reply[ENVELOPE..].fill(1));
    ended.fails(4, &["20 unusable answers", "stopped for good", "--scheme rgsw"]);
}

#[test]
fn a_cloud_that_keeps_answering_wrongly_moves_no_actuator() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::new(&cloud.address, |step, reply| {
        if step >= 3 {
            reply[ENVELOPE..].fill(1);
        }
        Fate::Pass
    });
    let (line, input) =
        (format!("plant bridge --out o --cloud {}", proxy.address), "0.5,1\n".repeat(6));
    let ended = lab.feed(&line, &input).fails(4, &["unusable answer"]);
    assert_eq!(ended.stdout.lines().count(), 3);
    assert_eq!(Table::read(lab.path("o/steps.csv")).rows.len(), 3);
    let helped =
        lab.feed(&format!("{line},{} --out p", cloud.address).replace("--out o", ""), &input);
    assert_eq!(helped.ok().stdout.lines().count(), 6);
}
