//! Peers that break a limit or talk nonsense, beside a plant that must not notice.

use std::io::Write;

use keys::{Codec, IntegerGains, IntegerMemory};
use lattice::eval::Role;
use lattice::{MAX_PERIOD, MAX_VALUES, Parameters, PublicRestart, Recursion, bfv, ckks, torus};
use protocol::{Cause, Hello, ToCloud, ToPlant, frame, limits};
use tests::dialogue::{Dialogue, until};
use tests::lab;
use tests::peer::{Peer, framed, hello};

/// Runs `misbehave` against a cloud on which a plant is at work, over one connection throughout.
fn beside_a_plant(flags: &str, misbehave: impl FnOnce(&str)) {
    let lab = lab!();
    let cloud = lab.cloud(flags);
    let line = format!("plant bridge --cloud {}", cloud.address);
    let mut bridge = Dialogue::with(lab.spawn(&line));
    bridge.ask(&[0.0, 1.0]);
    misbehave(&cloud.address);
    bridge.ask(&[1.0, 0.0]);
    assert!(!bridge.close().ok().stderr.contains("reconnecting"));
    assert!(!cloud.messages().contains("panicked"), "{}", cloud.messages());
}

fn header(version: u16, length: usize) -> Vec<u8> {
    [&b"CLOP"[..], &version.to_le_bytes(), &(length as u32).to_le_bytes()].concat()
}

fn accepted(address: &str) -> Peer {
    Peer::greet(address, hello()).hears(&ToPlant::Accepted)
}

/// With a whole set-up behind it.
fn running(address: &str) -> Peer {
    let (mut pieces, mut codec) = (Vec::new(), Codec::generate(&hello().spec, 0).unwrap());
    let gains = IntegerGains { taps: vec![vec![1; 6]; 2], ..IntegerGains::default() };
    let keep = |role, bytes: &[u8]| {
        pieces.extend(framed(&ToCloud::Piece { role, bytes }));
        Ok::<_, lattice::Error>(())
    };
    codec.set_up(&gains, &IntegerMemory::default(), keep).unwrap();
    accepted(address).write(&pieces).send(&ToCloud::Start).hears(&ToPlant::Ready)
}

#[test]
fn nonsense_and_other_versions_are_told_why() {
    beside_a_plant("", |address| {
        let says = |bytes: &[u8]| Peer::connect(address).write(bytes);
        says(b"GET / HTTP/1.1\r\n\r\n").is_dropped(Cause::Malformed, "does not speak");
        says(&header(2, 0)).is_dropped(Cause::Version, "version 2");
        says(&header(frame::VERSION, 0)).is_dropped(Cause::Malformed, "no valid message");
        says(&header(frame::VERSION, 4))
            .write(&[9; 4])
            .is_dropped(Cause::Malformed, "no valid message");
    });
}

#[test]
fn a_long_frame_is_refused_on_its_header_alone() {
    beside_a_plant("", |address| {
        for (peer, length) in [
            (Peer::connect(address), limits::SMALL_FRAME + 1),
            (Peer::connect(address), u32::MAX as usize),
            (accepted(address), limits::FRAME + 1),
            // Within the limit for keys, but more than this controller has reserved.
            (accepted(address), limits::FRAME),
            (running(address), 1 << 20),
        ] {
            peer.write(&header(frame::VERSION, length))
                .is_dropped(Cause::Malformed, "over the limit");
        }
    });
}

#[test]
fn messages_out_of_turn_and_bad_ciphertexts_are_told_why() {
    let step = |step, request| ToCloud::Step { step, request };
    let piece = |role, bytes| ToCloud::Piece { role, bytes };
    let mut unreduced = Vec::new();
    let mut codec = Codec::generate(&hello().spec, 0).unwrap();
    codec.encrypt_request([1, 2], &mut unreduced).unwrap();
    unreduced.fill(0xff);
    beside_a_plant("", |at| {
        for (peer, message, cause, words) in [
            (Peer::connect(at), ToCloud::Start, Cause::Malformed, "expected a Hello"),
            (accepted(at), ToCloud::Hello(hello()), Cause::Malformed, "out of turn"),
            (accepted(at), step(0, &[]), Cause::Malformed, "out of turn"),
            (accepted(at), ToCloud::Start, Cause::Limit, "0 of its 1 Gain"),
            (accepted(at), piece(Role::Key, &[]), Cause::Limit, "too many"),
            (accepted(at), piece(Role::Gain, &[0; 99]), Cause::Malformed, "ciphertext"),
            (running(at), step(1, &[]), Cause::Malformed, "expected step 0"),
            (running(at), step(0, &[0; 99]), Cause::Malformed, "ciphertext"),
            (running(at), step(0, &unreduced), Cause::Malformed, "residue"),
        ] {
            peer.send(&message).is_dropped(cause, words);
        }
    });
}

fn ring(hello: &mut Hello) -> &mut ckks::Parameters {
    match &mut hello.spec.parameters {
        Parameters::Ckks(ring) => ring,
        _ => unreachable!("the usual Hello is for CKKS"),
    }
}

fn restart(hello: &mut Hello, period: usize, keep: usize, states: usize) {
    let shape = &mut hello.spec.shape;
    (shape.restart, shape.states) = (Some(PublicRestart { period, keep }), states);
}

fn on_bfv(hello: &mut Hello, change: fn(&mut bfv::Parameters)) {
    let mut set = bfv::Parameters::ladder().unwrap().remove(0);
    change(&mut set);
    hello.spec.parameters = Parameters::Bfv(set);
}

fn on_tfhe(hello: &mut Hello, change: fn(&mut torus::Parameters)) {
    let mut set = torus::LADDER[0];
    change(&mut set);
    hello.spec.parameters = Parameters::Tfhe(set);
    hello.spec.shape.recursion = Recursion::EncryptedOutputs(2);
}

type Change = fn(&mut Hello);

#[rustfmt::skip]
const INVALID: &[(Change, &str)] = &[
    (|it| it.variant = "x".repeat(limits::LABEL + 1), "variant's name"),
    (|it| it.variant = "a,b\n".into(), "variant's name"),
    (|it| it.variant = "-1".into(), "variant's name"),
    (|it| it.spec.shape.columns = 0, "values sent"),
    (|it| it.spec.shape.columns = MAX_VALUES + 1, "values sent"),
    (|it| it.spec.shape.rows = 0, "values returned"),
    (|it| it.spec.shape.rows = usize::MAX, "values returned"),
    (|it| it.spec.shape.taps = 0, "taps"),
    (|it| it.spec.shape.taps = 2 * MAX_PERIOD + 1, "taps"),
    (|it| it.spec.shape.recursion = Recursion::Public(vec![1; 3]), "order"),
    (|it| it.spec.shape.recursion = Recursion::EncryptedRequests(usize::MAX), "order"),
    (|it| it.spec.shape.recursion = Recursion::EncryptedOutputs(1), "cannot run"),
    (|it| it.spec.shape.states = 1, "without a period"),
    (|it| restart(it, 0, 1, 0), "the period"),
    (|it| restart(it, MAX_PERIOD + 1, 1, 0), "the period"),
    (|it| restart(it, 2, 0, 0), "outlive"),
    (|it| restart(it, 2, usize::MAX, 0), "outlive"),
    (|it| restart(it, 5, 1, 0), "taps with this period"),
    (|it| restart(it, 2, 1, 2), "its own chain"),
    (|it| restart(it, 2, 1, usize::MAX), "unusable parameters"),
    (|it| ring(it).degree = 1024, "from 2048"),
    (|it| ring(it).degree = 3000, "security table"),
    (|it| ring(it).degree = 1 << 40, "security table"),
    (|it| ring(it).primes.clear(), "one or two primes"),
    (|it| ring(it).primes.push(12289), "128-bit"),
    (|it| ring(it).primes = vec![0], "unusable parameters"),
    (|it| ring(it).primes = vec![1], "unusable parameters"),
    (|it| ring(it).primes = vec![4097], "unusable parameters"),
    (|it| ring(it).primes = vec![7919], "unusable parameters"),
    (|it| ring(it).primes = vec![12289; 2], "unusable parameters"),
    (|it| (ring(it).degree, ring(it).primes) = (4096, vec![0xffff_ffff_0000_0001]), "unusable parameters"),
    (|it| ring(it).roots.clear(), "roots"),
    (|it| ring(it).roots[0] += 1, "roots"),
    (|it| on_bfv(it, |set| set.degree = 2048), "128-bit"),
    (|it| on_bfv(it, |set| set.primes.clear()), "BFV sets"),
    (|it| on_bfv(it, |set| set.plaintext = 0), "BFV sets"),
    (|it| on_tfhe(it, |set| set.levels = usize::MAX), "TFHE"),
    (|it| on_tfhe(it, |set| set.base_log = 0), "TFHE"),
    (|it| {
        let shape = &mut it.spec.shape;
        (shape.columns, shape.rows, shape.taps) = (MAX_VALUES, MAX_VALUES, MAX_PERIOD);
    }, "limit of 1024 MiB"),
];

#[test]
fn every_field_of_a_hello_is_checked() {
    beside_a_plant("", |address| {
        for (change, words) in INVALID {
            let mut hello = hello();
            change(&mut hello);
            Peer::greet(address, hello).is_dropped(Cause::Limit, words);
        }
    });
}

#[test]
fn the_limits_themselves_are_allowed() {
    let extremes: [Change; 5] = [
        |it| it.first_step = u64::MAX,
        |it| it.spec.shape.columns = MAX_VALUES,
        |it| it.spec.shape.rows = MAX_VALUES,
        |it| it.spec.shape.recursion = Recursion::Public(vec![i64::MIN, i64::MAX]),
        |it| {
            restart(it, MAX_PERIOD, MAX_PERIOD, 0);
            it.spec.shape.taps = 2 * MAX_PERIOD;
        },
    ];
    beside_a_plant("", |address| {
        for change in extremes {
            let mut hello = hello();
            change(&mut hello);
            Peer::greet(address, hello).hears(&ToPlant::Accepted);
        }
    });
}

#[test]
fn a_full_cloud_says_so_until_a_plant_leaves() {
    beside_a_plant("--max-connections 2", |address| {
        let second = accepted(address);
        Peer::greet(address, hello()).is_dropped(Cause::Busy, "--max-connections");
        lab!().run(&format!("plant --cloud {address}")).fails(4, &["limit of 2 connections"]);
        second.write(b"?").is_dropped(Cause::Malformed, "");
        accepted(address);
    });
}

#[cfg(unix)]
#[test]
fn a_cloud_raises_its_limit_on_open_files_or_says_that_it_is_full() {
    let lab = lab!();
    let mut cloud = lab.spawn_after("ulimit -Sn 32", "cloud --listen 127.0.0.1:0");
    let address = cloud.announced("listening on ");
    let _plants = [(); 40].map(|()| accepted(&address));

    let mut cloud = lab.spawn_after("ulimit -n 32", "cloud --listen 127.0.0.1:0");
    let address = cloud.announced("listening on ");
    let _plants = [(); 8].map(|()| accepted(&address));
    Peer::greet(&address, hello()).is_dropped(Cause::Busy, "limit of 8 connections");
    Dialogue::with(cloud).says("ulimit -n");
}

#[test]
fn memory_is_counted_for_one_controller_and_for_all() {
    let with_taps = |taps| {
        let mut hello = hello();
        hello.spec.shape.taps = taps;
        hello
    };
    beside_a_plant("--max-memory 16", |address| {
        Peer::greet(address, with_taps(1000)).is_dropped(Cause::Limit, "limit of 16 MiB");
        let _large = Peer::greet(address, with_taps(250)).hears(&ToPlant::Accepted);
        Peer::greet(address, with_taps(250)).is_dropped(Cause::Busy, "--max-memory");
    });
}

#[test]
fn an_idle_peer_is_dropped_and_a_slow_plant_reconnects() {
    let lab = lab!();
    let cloud = lab.cloud("--idle-timeout 1");
    let line = format!("plant bridge --cloud {}", cloud.address);
    let mut bridge = Dialogue::with(lab.spawn(&line));
    bridge.ask(&[0.0, 1.0]);
    let silent = accepted(&cloud.address);
    let mut trickling = Peer::connect(&cloud.address).write(&header(frame::VERSION, 30_000));
    until(|| {
        // The cloud may have hung up already.
        let _ = trickling.stream.write(&[0]);
        cloud.messages().matches("was idle").count() == 3
    });
    silent.is_dropped(Cause::Idle, "--idle-timeout");
    bridge.ask(&[1.0, 0.0]);
    bridge.close().fails(0, &["--idle-timeout", "going on"]);
}
