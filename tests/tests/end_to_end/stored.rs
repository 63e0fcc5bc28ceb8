//! What earlier releases stored must go on opening. `tests/stored/README.md` says what each file is.

use std::path::{Path, PathBuf};

use control::Matrix;
use protocol::Session;
use protocol::transcript::{Direction, Reader};
use tests::lab;
use tests::process::Lab;
use tests::table::Table;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("stored/1").join(name)
}

fn with_copies(names: &[&str]) -> Lab {
    let lab = lab!();
    for name in names {
        std::fs::create_dir_all(lab.path(name).parent().unwrap()).unwrap();
        std::fs::copy(stored(name), lab.path(name)).unwrap();
    }
    lab
}

#[test]
fn transcripts_decrypt_to_the_logged_signals() {
    for scheme in ["ckks", "bfv", "tfhe"] {
        let lab = with_copies(&[&format!("{scheme}.transcript"), "run.key"]);
        let found = Table::parse(
            &lab.run(&format!("keys decrypt {scheme}.transcript --key run.key")).ok().stdout,
        );
        let log = Table::read(stored(&format!("{scheme}.csv")));
        assert_eq!(found.signal("u"), log.signal("u"), "{scheme}");
        assert!(
            (found.signal("y") - log.signal("y")).amax() < 1e-4 * log.signal("y").amax(),
            "{scheme}"
        );
    }
}

#[test]
fn a_stream_decrypts_to_the_logged_signals_and_is_answered_with_the_same_bytes() {
    let [transcript, key, log] =
        ["rgsw.transcript", "run.key", "rgsw.csv"].map(|name| stored("../rgsw-1").join(name));
    let lab = lab!();
    lab.write("t", std::fs::read(&transcript).unwrap());
    lab.write("k", std::fs::read(key).unwrap());
    let listing = lab.run("keys decrypt t --key k").ok().stdout;
    let inputs = listing
        .split_inclusive('#')
        .skip(1)
        .flat_map(|table| Table::parse(&format!("#{}", table.trim_end_matches('#'))).column("u1"));
    assert_eq!(Vec::from_iter(inputs), Table::read(log).column("u1"));

    let mut reader = Reader::new(std::fs::File::open(transcript).unwrap()).unwrap();
    let (mut session, mut answer, mut answers) = (Session::default(), Vec::new(), 0);
    while let Some(record) = reader.next_record().unwrap() {
        if record.direction == Direction::ToCloud {
            session.receive(record.frame, &mut answer, |_| Ok(())).unwrap();
        } else if answer == record.frame {
            answers += 1;
        } else {
            // The first cloud said that it was stopping.
            session = Session::default();
        }
    }
    assert_eq!(answers, 10);
}

#[test]
fn a_split_connection_decrypts_to_the_logged_signals_and_without_its_key_to_noise() {
    let lab = lab!();
    for name in ["split.transcript", "run.key"] {
        lab.write(name, std::fs::read(stored("../split-1").join(name)).unwrap());
    }
    let [found, guessed] = ["--key run.key", ""].map(|key| {
        Table::parse(&lab.run(&format!("keys decrypt split.transcript {key}")).ok().stdout)
    });
    let log = Table::read(stored("../split-1/split.csv"));
    assert_eq!(found.column("u1"), log.column("u1")[5..]);
    assert!((found.column("y1")[0] - log.column("y1")[5]).abs() < 1e-9);
    assert!(
        ["in1", "out1"].iter().all(|name| (1e-9..=1.0).contains(&guessed.column(name)[0].abs()))
    );
}

#[test]
fn a_cloud_answers_the_same_frames_with_the_same_bytes() {
    let mut reader = Reader::new(std::fs::File::open(stored("ckks.transcript")).unwrap()).unwrap();
    let (mut session, mut answer, mut answers) = (Session::default(), Vec::new(), 0);
    while let Some(record) = reader.next_record().unwrap() {
        if record.direction == Direction::ToCloud {
            session.receive(record.frame, &mut answer, |_| Ok(())).unwrap();
        } else {
            assert!(answer == record.frame);
            answers += 1;
        }
    }
    assert_eq!(answers, 4);
}

#[test]
fn the_model_runs_under_the_identities_and_every_file_grows() {
    let identity = |role: &str| {
        let files = std::fs::read_dir(stored(role)).unwrap();
        Vec::from_iter(files.map(|file| format!("{role}/{}", file.unwrap().file_name().display())))
    };
    let identities = [identity("plant"), identity("cloud")].concat();
    let others = ["model.toml", "run.key", "ckks.transcript", "cloud.csv"];
    let lab = with_copies(&Vec::from_iter(identities.iter().map(String::as_str).chain(others)));
    let cloud = lab.cloud("--keys cloud --log cloud.csv --transcript ckks.transcript");
    lab.run(&format!(
        "plant model.toml --steps 2 --keys plant --save-key run.key --out o --cloud {}",
        cloud.address
    ))
    .ok();

    let (old, new) = (Table::read(stored("ckks.csv")), Table::read(lab.path("o/steps.csv")));
    assert!(old.header.iter().all(|column| new.header.contains(column)));
    let twins: [Matrix; 2] = [old, new].map(|log| log.signal("twin_u"));
    assert!((&twins[0] - &twins[1]).amax() < 1e-9);
    assert_eq!(
        Table::read(lab.path("cloud.csv")).rows.len(),
        Table::read(stored("cloud.csv")).rows.len() + 2
    );
    let both = lab.run("keys decrypt ckks.transcript --key run.key --json").json();
    assert_eq!(
        Vec::from_iter(both["connections"].as_array().unwrap().iter().map(|it| &it["true_key"])),
        [true, true]
    );

    let fields = |path: PathBuf| {
        serde_json::from_slice::<serde_json::Map<_, _>>(&std::fs::read(path).unwrap()).unwrap()
    };
    let new = fields(lab.path("o/summary.json"));
    assert!(fields(stored("summary.json")).keys().all(|field| new.contains_key(field)));
}
