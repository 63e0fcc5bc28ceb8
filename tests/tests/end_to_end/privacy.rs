//! What a cloud's transcript shows, with the plant's key and without.

use std::collections::HashSet;
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;

use control::Matrix;
use model_file::built_in;
use protocol::transcript::{PREAMBLE, Reader};
use protocol::{ToCloud, frame};
use serde_json::Value;
use tests::dialogue::until;
use tests::lab;
use tests::process::Lab;
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

/// Runs a plant against a cloud that adds to `t.bin`, and cuts its connection at `cuts`.
fn record(lab: &Lab, flags: &str, cuts: &[u64]) {
    let cloud = lab.cloud("--transcript t.bin");
    let proxy = Proxy::at(&cloud.address, cuts.iter().copied(), Fate::Cut);
    lab.run(&format!("plant {flags} --stall-timeout 60 --cloud {}", proxy.address)).ok();
    until(|| cloud.messages().contains("closed after"));
}

fn transcript(lab: &Lab) -> Vec<u8> {
    std::fs::read(lab.path("t.bin")).unwrap()
}

fn connections(lab: &Lab, flags: &str) -> Vec<Value> {
    let document = lab.run(&format!("keys decrypt t.bin --json {flags}")).json();
    document["connections"].as_array().unwrap().clone()
}

/// The first two entries of each `part`. A step that was repeated counts as it was last.
fn signal(connections: &[Value], part: &str, steps: usize) -> Matrix {
    let mut signal = Matrix::zeros(2, steps);
    for step in connections.iter().flat_map(|it| it["steps"].as_array().unwrap()) {
        for row in 0..2 {
            signal[(row, step["step"].as_u64().unwrap() as usize)] =
                step[part][row].as_f64().unwrap();
        }
    }
    signal
}

#[test]
fn the_saved_key_shows_the_signals_and_a_fresh_one_noise() {
    const STEPS: usize = 100;
    for (scheme, tolerance) in [("ckks", 1e-4), ("bfv", 1e-4), ("tfhe", 1e-3), ("rgsw", 1e-5)] {
        let lab = lab!();
        record(&lab, &format!("--scheme {scheme} --steps {STEPS} --save-key k --out o"), &[40]);
        let log = Table::read(lab.path("o/steps.csv"));
        let (opened, guessed) = (connections(&lab, "--key k"), connections(&lab, ""));
        assert_eq!(opened.len(), 2);
        assert_ne!(opened[0]["key_id"], opened[1]["key_id"]);
        for (part, name) in [("request", "y"), ("reply", "u")] {
            assert_eq!(opened[1][format!("{part}_names")][0], format!("{name}1"));
            let truth = log.signal(name);
            let error = (signal(&opened, part, STEPS) - &truth).amax();
            assert!(error <= tolerance * truth.amax(), "{scheme}: {name} is off by {error:e}");
            // Uniform on ±1 and unrelated to the truth, each within six standard deviations.
            let noise = signal(&guessed, part, STEPS);
            let power = noise.norm_squared() / noise.len() as f64;
            let correlation = noise.normalize().dot(&truth.normalize());
            assert!(
                (power - 1.0 / 3.0).abs() < 0.13 && correlation.abs() < 0.43,
                "{scheme}: {power}, {correlation}"
            );
        }
        #[cfg(unix)]
        assert_eq!(lab.path("k").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn two_runs_with_one_seed_share_no_ciphertext_and_show_no_plaintext() {
    let k = model_file::parse(built_in("batch-reactor").unwrap()).unwrap().controller;
    for scheme in ["ckks", "bfv", "tfhe", "rgsw"] {
        let lab = lab!();
        for out in ["o", "p"] {
            record(&lab, &format!("--scheme {scheme} --seed 3 --steps 5 --out {out}"), &[]);
        }
        let [log, again] = ["o", "p"].map(|out| Table::read(lab.path(out).join("steps.csv")));
        assert!((log.signal("y") - again.signal("y")).amax() < 1e-2);

        let (bytes, mut blocks) = (transcript(&lab), HashSet::new());
        let mut reader = Reader::new(&bytes[..]).unwrap();
        while let Some(record) = reader.next_record().unwrap() {
            if let Ok(ToCloud::Piece { bytes, .. } | ToCloud::Step { request: bytes, .. }) =
                frame::decode(record.frame)
            {
                let fresh = bytes.chunks_exact(64).all(|block| blocks.insert(block.to_vec()));
                assert!(fresh, "{scheme} sent the same 64 bytes twice");
            }
        }
        assert!(blocks.len() > 1000);

        let (y, u) = (log.signal("y"), log.signal("u"));
        let secrets = [&y, &u, &k.a, &k.b, &k.c, &k.d].into_iter().flatten();
        let patterns = secrets.filter(|value| value.abs() > 1e-3).flat_map(|value| {
            [
                value.to_le_bytes(),
                value.to_be_bytes(),
                *format!("{value:.8}").as_bytes().first_chunk().unwrap(),
            ]
        });
        let patterns = HashSet::<[u8; 8]>::from_iter(patterns);
        assert!(!bytes.windows(8).any(|window| patterns.contains(window)));
    }
}

/// Whatever is not ciphertext is then known to hold no gain, in any encoding.
#[test]
fn other_gains_and_signals_change_only_ciphertexts() {
    let lab = lab!();
    lab.write("other.toml", built_in("batch-reactor").unwrap().replace("-3.6", "-3.5"));
    record(&lab, "--steps 3 --seed 1", &[]);
    record(&lab, "other.toml --steps 3 --seed 2", &[]);
    let (bytes, mut clear) = (transcript(&lab), Vec::new());
    let mut reader = Reader::new(&bytes[..]).unwrap();
    while let Some(record) = reader.next_record().unwrap() {
        let message = match frame::decode(record.frame) {
            Ok(ToCloud::Hello(it)) => format!("{:?}", (it.variant, it.first_step, it.spec)),
            Ok(ToCloud::Piece { role, .. }) => format!("{role:?}"),
            _ => String::new(),
        };
        clear.push((record.direction, record.frame.len(), message));
    }
    let (first, second) = clear.split_at(clear.len() / 2);
    assert_eq!(first, second);
}

#[test]
fn a_key_file_gains_keys_and_no_other_file_is_overwritten() {
    let lab = lab!();
    for key in ["k", "k", "other"] {
        record(&lab, &format!("--steps 2 --save-key {key}"), &[]);
    }
    let known =
        Vec::from_iter(connections(&lab, "--key k").iter().map(|it| it["true_key"] == true));
    assert_eq!(known, [true, true, false]);
    lab.run("plant --local --steps 1 --save-key stranger").ok();
    lab.run("keys decrypt t.bin --key stranger").fails(2, &["no key in stranger"]);
    lab.run("keys decrypt k --key k").fails(2, &["not a transcript"]);
    lab.run("keys decrypt t.bin --key t.bin").fails(2, &["not a key file"]);
    let before = transcript(&lab);
    lab.run("plant --local --save-key t.bin").fails(2, &["not overwritten"]);
    assert!(transcript(&lab) == before);
}

#[test]
fn a_damaged_key_is_named_and_not_taken_for_noise() {
    let lab = lab!();
    record(&lab, "--steps 2 --save-key k", &[]);
    let text = std::fs::read_to_string(lab.path("k")).unwrap();
    lab.write("longer", text.replace("\"secret\":[", "\"secret\":[0,"));
    lab.run("keys decrypt t.bin --key longer").fails(2, &["longer", "damaged"]);
}

#[test]
fn a_transcript_that_a_crash_cut_is_read_and_continued_but_a_damaged_one_is_kept() {
    let lab = lab!();
    record(&lab, "--steps 4", &[]);
    let whole = transcript(&lab);
    lab.write("t.bin", &whole[..whole.len() - 100]);
    let listed = lab.run("keys decrypt t.bin").fails(0, &["ends in the middle"]);
    assert_eq!(Table::parse(&listed.stdout).rows.len(), 4);
    record(&lab, "--steps 4", &[]);
    assert_eq!(connections(&lab, "").len(), 2);

    let mut damaged = whole;
    // The top byte of the first record's length.
    damaged[PREAMBLE.len() + 12] = 1;
    lab.write("t.bin", &damaged);
    lab.run("cloud --listen 127.0.0.1:0 --transcript t.bin").fails(2, &["byte 10 is damaged"]);
    assert!(transcript(&lab) == damaged);
}
