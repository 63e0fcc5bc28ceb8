//! Seeded mutations of sound files. None may cause a panic or a large allocation.

use model_file::{BUILT_IN_NAMES, built_in};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::folder::{Folder, fixture};
use crate::text::TABLES;

const SPLINTERS: [&[u8]; 24] = [
    b"\0",
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\x40",
    b"\x01",
    b"\x05",
    b"\n",
    b",",
    b";",
    b"\t",
    b" ",
    b"\"",
    b"[",
    b"]",
    b"[]",
    b"-",
    b".",
    b"0",
    b"e300",
    b"e-300",
    b"99999999999",
    b"#",
    b"\xe2\x88\x92",
];

/// `count` damaged copies of `sound`, each with up to three changes.
fn mutants(sound: &[u8], count: u64) -> impl Iterator<Item = Vec<u8>> {
    (0..count).map(|seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut bytes = sound.to_vec();
        for _ in 0..random.random_range(1..=3) {
            let at = random.random_range(0..=bytes.len());
            let splinter = *SPLINTERS.choose(&mut random).unwrap();
            let end = bytes.len().min(at + splinter.len());
            match random.random_range(0..10) {
                0 => bytes.truncate(at),
                1 => drop(bytes.drain(at..end)),
                2 | 3 => drop(bytes.splice(at..at, splinter.iter().copied())),
                4..=6 => bytes[at..end].copy_from_slice(&splinter[..end - at]),
                _ => bytes[at..end]
                    .iter_mut()
                    .take(1)
                    .for_each(|byte| *byte ^= 1 << random.random_range(0..8)),
            }
        }
        bytes
    })
}

/// Reads every mutant, and returns the matrices of those that are accepted.
fn survivors(sound: &[u8], source: &str, count: u64) -> Vec<control::Matrix> {
    let name = source.split(':').next().unwrap();
    let folder = Folder::with(name, sound);
    let mut accepted = Vec::new();
    for bytes in mutants(sound, count) {
        folder.write(name, bytes);
        match folder.matrix(source) {
            Ok(matrix) => accepted.push(matrix),
            Err(error) => assert!(error.to_string().contains("rig.toml: controller.D"), "{error}"),
        }
    }
    assert!(accepted.len() < count as usize, "no mutant of {source} was refused");
    assert!(accepted.iter().flatten().all(|entry| entry.is_finite()));
    accepted
}

#[test]
fn damage_under_a_checksum_never_changes_a_matrix() {
    let sound = Folder::with("A.npy", fixture("real.npy")).matrix("A.npy").unwrap();
    for (name, variable) in
        [("stored.npz", "real"), ("all.npz", "real"), ("v7.mat", "sparse"), ("v7.mat", "sys.A")]
    {
        for matrix in survivors(&fixture(name), &format!("{name}:{variable}"), 1500) {
            assert_eq!(matrix, sound, "{name}");
        }
    }
}

#[test]
fn damaged_binary_files_are_read_or_refused() {
    survivors(&fixture("real.npy"), "A.npy", 2000);
    for variable in ["real", "sparse", "sys.inner.B", "motor"] {
        survivors(&fixture("v6.mat"), &format!("v6.mat:{variable}"), 3000);
    }
}

#[test]
fn damaged_hdf5_files_are_read_or_refused() {
    for (name, variables) in [
        ("v73.mat", &["sparse", "sys.inner.B", "complex", "empty"][..]),
        ("layouts.mat", &["chunked", "gzip", "all_filters", "python_text"]),
        ("latest.mat", &["variable59", "few.A"]),
    ] {
        let mut refusals = 0;
        for bytes in mutants(&fixture(name), 600) {
            for variable in variables {
                match matrix_file::file::parse(&bytes, name, Some(variable)) {
                    Ok(array) => assert!(array.matrix.iter().all(|entry| entry.is_finite())),
                    Err(_) => refusals += 1,
                }
            }
        }
        assert!((1..600 * variables.len()).contains(&refusals), "{name}: {refusals}");
    }
}

#[test]
fn a_damaged_system_is_consistent_or_refused() {
    let read = |bytes: &[u8]| matrix_file::system::parse(bytes, "G.mat", None).ok();
    for name in ["lone_v6.mat", "lone_v73.mat"] {
        for system in mutants(&fixture(name), 1500).filter_map(|bytes| read(&bytes)) {
            assert_eq!(system.delays.total().shape(), system.form.shape());
            assert!(system.delays.total().iter().all(|delay| *delay >= 0.0));
        }
    }
    // Here a checksum covers all the numbers.
    let sound = fixture("lone_v7.mat");
    for system in mutants(&sound, 1000).filter_map(|bytes| read(&bytes)) {
        assert_eq!(Some(system), read(&sound));
    }
}

#[test]
fn damaged_text_is_read_or_refused() {
    for table in TABLES {
        survivors(table.as_bytes(), "A.csv", 400);
    }
}

#[test]
fn a_damaged_model_is_consistent_or_refused() {
    let plant = "sample_time=0.1\n[plant]\ntime='continuous'\nA='[0 1;-2 -3]'\nB=[0,1]\nC=[1,0]\n[controller]\ntime='continuous'\n";
    let forms = [
        "Kp=1\nKi=2\nKd=3\nTf=4",
        "num=[1,2]\nden=[3,4,5]\nfeedback='error'",
        "K=[1,2]\nL=[3,4]\nKr=5",
    ];
    let built_in = BUILT_IN_NAMES.map(|name| built_in(name).unwrap().to_owned());
    let folder = Folder::empty();
    for sound in forms.map(|form| format!("{plant}{form}")).iter().chain(&built_in) {
        for model in mutants(sound.as_bytes(), 1500).filter_map(|bytes| folder.load(bytes).ok()) {
            let (plant, law) = (model.plant.unwrap(), model.controller);
            assert_eq!(law.d.shape(), (plant.b.ncols(), plant.c.nrows()));
            assert_eq!(law.br.shape(), (law.x0.len(), model.signals.setpoint.len()));
            let matrices = [plant.a, plant.b, plant.b1, law.a, law.b, law.c, law.d];
            assert!(matrices.iter().flatten().all(|entry| entry.is_finite()));
        }
    }
}
