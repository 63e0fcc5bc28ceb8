//! Any bytes as a MAT-file of any version. What is accepted is finite, and its sizes agree.

#![no_main]

use matrix_file::system::{self, Form};
use matrix_file::{MAX_SIDE, file};

/// Names that the files of the corpus hold.
const MATRICES: [&str; 9] = [
    "real",
    "sparse",
    "empty",
    "sys.inner.B",
    "chunked",
    "all_filters",
    "python_text",
    "variable59",
    "motor.A",
];
const SYSTEMS: [Option<&str>; 5] =
    [None, Some("descriptor"), Some("roots"), Some("parallel"), Some("standard")];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for array in MATRICES.iter().filter_map(|name| file::parse(bytes, "A.mat", Some(name)).ok()) {
        assert!(array.matrix.nrows().max(array.matrix.ncols()) <= MAX_SIDE);
        assert!(array.matrix.iter().all(|entry| entry.is_finite()));
    }
    for found in SYSTEMS.iter().filter_map(|name| system::parse(bytes, "G.mat", *name).ok()) {
        let (outputs, inputs) = found.form.shape();
        assert_eq!(found.delays.total().shape(), (outputs, inputs));
        match found.form {
            Form::StateSpace(matrices) => {
                let states = matrices.a.nrows();
                let shapes = [matrices.a.shape(), matrices.b.shape(), matrices.c.shape()];
                assert_eq!(shapes, [(states, states), (states, inputs), (outputs, states)]);
            }
            Form::Transfer(entries) => assert!(entries.iter().all(|ratio| ratio.den[0] != 0.0)),
            Form::Roots(_) | Form::Pid(_) => {}
        }
    }
});
