//! Any bytes as a table or a MATLAB literal. Every reading is finite, and a matrix that is accepted
//! reads the same once it is written out plainly.

#![no_main]

use matrix_file::file;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(array) = file::parse(bytes, "A.csv", None) else {
        return;
    };
    let others = array.doubt.iter().flat_map(|doubt| &doubt.readings);
    assert!(others.chain([&array.matrix]).flatten().all(|entry| entry.is_finite()));
    if !array.matrix.is_empty() {
        let line = |cells: Vec<String>| cells.join(",") + "\n";
        let rows = array.matrix.row_iter();
        let plain: String =
            rows.map(|row| line(row.iter().map(|entry| format!("{entry:e}")).collect())).collect();
        let again = file::parse(plain.as_bytes(), "A.csv", None).map(|again| again.matrix);
        assert_eq!(again, Ok(array.matrix));
    }
});
