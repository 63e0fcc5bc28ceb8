//! The bytes of every released message, spelled out from docs/formats.md. Never change one: a
//! released plant must run against any later cloud.

use std::fmt::Debug;

use lattice::eval::Role;
use lattice::{FilterShape, FilterSpec, Parameters, PublicRestart, Recursion, bfv, ckks, torus};
use protocol::{Cause, Hello, KeyId, Refusal, ToCloud, ToPlant, frame};
use serde::{Deserialize, Serialize};

/// Asserts both ways that `message` is the frame of version 1 whose body is `hex`.
#[track_caller]
fn pin<Message: Serialize + Deserialize<'static> + PartialEq + Debug>(message: Message, hex: &str) {
    let digits = hex.replace(char::is_whitespace, "");
    let byte = |at: usize| u8::from_str_radix(&digits[2 * at..][..2], 16).unwrap();
    let body = Vec::from_iter((0..digits.len() / 2).map(byte));
    let due = [b"CLOP\x01\x00", &(body.len() as u32).to_le_bytes()[..], &body].concat().leak();
    let mut found = Vec::new();
    frame::encode(&message, &mut found);
    assert_eq!(found, due, "{message:?}");
    assert_eq!(frame::decode::<Message>(due).unwrap(), message);
}

#[test]
fn a_hello_keeps_its_bytes() {
    let (degree, primes) = (2048, vec![0x0102_0304_0506]);
    let schemes = [
        (
            Parameters::Ckks(ckks::Parameters { degree, primes: primes.clone(), roots: vec![7] }),
            "00000000 0008000000000000 0100000000000000 0605040302010000
             0100000000000000 0700000000000000",
        ),
        (
            Parameters::Bfv(bfv::Parameters { degree, primes, plaintext: 1 << 16 }),
            "01000000 0008000000000000 0100000000000000 0605040302010000 0000010000000000",
        ),
        (
            Parameters::Tfhe(torus::Parameters { base_log: 8, levels: 5 }),
            "02000000 0800000000000000 0500000000000000",
        ),
    ];
    let recursions = [
        (
            Recursion::Public(vec![2, -1]),
            "00000000 0200000000000000 0200000000000000 ffffffffffffffff",
        ),
        (Recursion::EncryptedOutputs(2), "01000000 0200000000000000"),
        (Recursion::EncryptedRequests(3), "02000000 0300000000000000"),
    ];
    let restarts = [
        (None, "00"),
        (Some(PublicRestart { period: 10, keep: 1 }), "01 0a00000000000000 0100000000000000"),
    ];
    let cases = schemes.into_iter().zip(recursions).zip(restarts.into_iter().cycle());
    for (((parameters, scheme_hex), (recursion, recursion_hex)), (restart, restart_hex)) in cases {
        let shape = FilterShape { columns: 3, rows: 2, taps: 5, recursion, restart, states: 4 };
        let (key, spec) = (KeyId(*b"0123456789abcdef"), FilterSpec { parameters, shape });
        pin(
            ToCloud::Hello(Hello { key, variant: "fir".into(), first_step: 258, spec }),
            &format!(
                "00000000 30313233343536373839616263646566 0300000000000000 666972 0201000000000000
                 {scheme_hex} 0300000000000000 0200000000000000 0500000000000000
                 {recursion_hex} {restart_hex} 0400000000000000"
            ),
        );
    }
}

#[test]
fn the_plants_other_messages_keep_their_bytes() {
    use Role::*;
    let roles =
        [Key, Gain, Factor, Readout, Intake, Advance, PastRequest, PastOutput, Refreshed, Pending];
    for (tag, role) in roles.into_iter().enumerate() {
        let hex = format!("01000000 {tag:02x}000000 0200000000000000 aabb");
        pin(ToCloud::Piece { role, bytes: &[0xaa, 0xbb] }, &hex);
    }
    pin(ToCloud::Start, "02000000");
    pin(
        ToCloud::Step { step: 258, request: &[0xaa] },
        "03000000 0201000000000000 0100000000000000 aa",
    );
    pin(ToCloud::Bye, "04000000");
}

#[test]
fn the_clouds_messages_keep_their_bytes() {
    use Cause::*;
    let causes = [Version, Malformed, Limit, Busy, Idle, Unauthenticated];
    for (tag, cause) in causes.into_iter().enumerate() {
        let hex = format!("00000000 {tag:02x}000000 0200000000000000 6e6f");
        pin(ToPlant::Refused(Refusal::new(cause, "no")), &hex);
    }
    pin(ToPlant::Accepted, "01000000");
    pin(ToPlant::Ready, "02000000");
    for (bootstrap_us, option_hex) in [(None, "00"), (Some(513), "01 0102000000000000")] {
        let hex = format!("03000000 0201000000000000 {option_hex} 0100000000000000 aa");
        pin(ToPlant::Reply { step: 258, bootstrap_us, reply: &[0xaa] }, &hex);
    }
}
