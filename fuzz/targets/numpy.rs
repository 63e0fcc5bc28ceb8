//! Any bytes as a `.npy` or `.npz` file. What is accepted is finite, and within the limit.

#![no_main]

use matrix_file::{MAX_SIDE, file};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for name in [None, Some("real"), Some("fortran"), Some("int16")] {
        if let Ok(array) = file::parse(bytes, "A.npz", name) {
            assert!(array.matrix.nrows().max(array.matrix.ncols()) <= MAX_SIDE);
            assert!(array.matrix.iter().all(|entry| entry.is_finite()));
        }
    }
});
