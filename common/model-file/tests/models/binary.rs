//! `.npy`, `.npz` and `.mat` files.

use control::Matrix;

use crate::folder::{Folder, fixture, refused, rows};
use crate::mat_writer::{
    DOUBLE_CLASS, SPARSE_CLASS, compressed, element, file, object, variable, words,
};

fn real() -> Matrix {
    rows(&[[1.5, 0.0, -3.25], [0.0, 1024.0, 0.125]])
}

fn whole() -> Matrix {
    rows(&[[1.0, 0.0, -3.0], [0.0, 100.0, 7.0]])
}

fn read(source: &str) -> Result<Matrix, model_file::ModelError> {
    let name = source.split(':').next().unwrap();
    Folder::with(name, fixture(name)).matrix(source)
}

#[test]
fn every_stored_type_gives_the_matrix_that_was_saved() {
    for file in ["all.npz", "v6.mat", "v7.mat", "v73.mat"] {
        for (names, expected) in [
            (&["real", "fortran", "big_endian", "single"][..], real()),
            (&["int8", "int16", "int64"], whole()),
            (&["uint8"], whole().abs()),
            (&["logical"], whole().map(|entry| f64::from(entry != 0.0))),
            (&["scalar"], rows(&[[2.5]])),
        ] {
            for name in names {
                assert_eq!(read(&format!("{file}:{name}")).unwrap(), expected, "{file}:{name}");
            }
        }
    }
    for source in [
        "real.npy",
        "stored.npz:real",
        "stored.npz",
        "v6.mat:sparse",
        "v7.mat:sparse",
        "v7.mat:sys.A",
        "v73.mat:sparse",
        "v73.mat:sys.A",
    ] {
        assert_eq!(read(source).unwrap(), real(), "{source}");
    }
    assert_eq!(read("v6.mat:sys.inner.B").unwrap(), whole());
    assert_eq!(read("v73.mat:sys.inner.B").unwrap(), whole());
    assert_eq!(read("v73.mat:sparse_zero").unwrap(), Matrix::zeros(2, 3));
}

#[test]
fn every_hdf5_layout_gives_the_matrix_that_was_saved() {
    let ramp = Matrix::from_fn(9, 20, |row, column| (20 * row + column) as f64 / 4.0);
    for name in ["compact", "chunked", "gzip", "all_filters", "checksum_first", "python_text"] {
        assert_eq!(read(&format!("layouts.mat:{name}")).unwrap(), ramp, "{name}");
    }
    let folder = Folder::with("latest.mat", fixture("latest.mat"));
    for index in 0..60 {
        let found = folder.matrix(&format!("latest.mat:variable{index}")).unwrap();
        assert_eq!(found, rows(&[[f64::from(index)]]));
    }
    assert_eq!(folder.matrix("latest.mat:few.A").unwrap(), real());
    for (source, parts) in [
        ("layouts.mat:lzf", "other than gzip…save('converted.mat', '-v7')"),
        ("layouts.mat:half_written", "not written in full"),
        ("layouts.mat:unwritten", "not written in full"),
        ("layouts.mat:half_precision", "holds something else"),
        ("latest.mat:chunked", "HDF5 1.10…'-v7'"),
    ] {
        refused(read(source), parts);
    }
}

#[test]
fn hdf5_sizes_and_cycles_are_refused_before_they_cost_anything() {
    refused(read("layouts.mat:huge"), "1048576×1048576…limit is 1024");
    refused(read("layouts.mat:huge_chunk"), "unpacks to 512 MiB…limit of 32 MiB");
    refused(read("layouts.mat:bomb"), "stated size");
    refused(read(&format!("layouts.mat:ring{}", ".ring".repeat(40))), "limit of 32 structs");

    // Six levels of a tree, in which each node names the next a hundred times.
    let mut bytes = fixture("layouts.mat");
    let root = bytes.windows(4).position(|bytes| bytes == b"TREE").unwrap();
    let node = |level: u8, children: u8, child: usize| {
        let entry = [[0; 8], (child as u64 - 512).to_le_bytes()].concat();
        [&b"TREE\0"[..], &[level, children, 0], &[0xff; 16], &entry.repeat(children.into())]
            .concat()
    };
    let mut child = bytes.len();
    bytes.extend(node(0, 0, child));
    for level in 1..=6 {
        let next = node(level, 100, child);
        child = bytes.len();
        bytes.extend(next);
    }
    let top = node(7, 1, child);
    bytes[root..][..top.len()].copy_from_slice(&top);
    refused(Folder::with("A.mat", bytes).matrix("A.mat:gzip"), "limit of 128 MiB");
}

#[test]
fn a_flat_array_becomes_the_row_or_column_that_is_needed() {
    let folder = Folder::with("all.npz", fixture("all.npz"));
    assert_eq!(folder.shaped("all.npz:flat", 1, 3).unwrap(), real().rows(0, 1));
    assert_eq!(folder.shaped("all.npz:flat", 3, 1).unwrap(), real().rows(0, 1).transpose());
    refused(folder.matrix("all.npz:flat"), "a row or a column");
}

#[test]
fn doubles_that_matlab_stored_as_integers_are_read() {
    let narrow = variable("Ad_2", DOUBLE_CLASS, [2, 3], &element(1, &[1, 0, 0, 100, 253, 7]));
    for bytes in [file(&[compressed(&narrow)]), file(&[object("plant", "ss"), narrow])] {
        assert_eq!(Folder::with("my sys.MAT", bytes).matrix("my sys.MAT:Ad_2").unwrap(), whole());
    }
}

#[test]
fn what_is_not_a_real_matrix_is_named() {
    for (source, parts) in [
        ("all.npz:complex", "rig.toml: controller.D: all.npz: …complex"),
        ("all.npz:cube", "3 dimensions"),
        ("all.npz:nan", "all.npz: row 1, column 2 is NaN"),
        ("all.npz:text", "dtype `<U5`"),
        ("all.npz:cell", "pickled"),
        ("sparse.npz:data", "toarray()"),
        ("real.npy:A", "remove `:A`"),
        ("v73.mat:bare", "is a struct"),
        ("v7.mat:motor", "ss object…ssdata(motor)"),
        ("v4.mat:real", "-v4…s = load('v4.mat'); save('v4_v7.mat', '-struct', 's', '-v7')"),
    ] {
        refused(read(source), parts);
    }
    for (name, parts) in [
        ("complex", "`complex` is complex"),
        ("cube", "3 dimensions"),
        ("nan", "row 1, column 2 is NaN"),
        ("text", "is text"),
        ("cell", "a cell array"),
        ("empty", "is 0×0"),
        ("sys", "is a struct…`:sys.A`"),
        ("real.A", "no field `A`"),
    ] {
        refused(read(&format!("v7.mat:{name}")), parts);
        refused(read(&format!("v73.mat:{name}")), parts);
    }
}

#[test]
fn a_missing_variable_lists_those_present() {
    refused(read("all.npz:rael"), "no `rael`…Did you mean `real`?…real, fortran, big_endian");
    refused(read("v6.mat:Sparse"), "Did you mean `sparse`?…real, fortran");
    refused(read("v7.mat:sys.a"), "`sys` has no `a`…Did you mean `A`?…A, inner");
    refused(read("v7.mat"), "holds real, fortran…`:real`");
    refused(
        Folder::with("sys.mat", "").matrix("sis.mat:A"),
        "no file `sis.mat`…Did you mean `sys.mat`?",
    );
}

#[test]
fn what_only_matlab_can_open_comes_with_the_line_that_converts_it() {
    let insides = variable("", 9, [1, 1], &element(2, &[0]));
    let folder = Folder::with("rig.mat", file(&[compressed(&object("motor", "ss")), insides]));
    let line = "load('rig.mat'); [A, B, C, D] = ssdata(motor); save('matrices.mat', 'A', 'B', 'C', 'D', '-v7')";
    refused(folder.matrix("rig.mat:motor.A"), &format!("`motor` is a MATLAB ss object…{line}"));
    for (start, cause) in
        [(&b"\x89HDF\r\n"[..], "HDF5 format"), (b"# Created by Octave 9", "Octave's text")]
    {
        folder.write("rig.mat", start);
        refused(
            folder.matrix("rig.mat:A"),
            &format!("{cause}…save('rig_v7.mat', '-struct', 's', '-v7')"),
        );
    }
    refused(Folder::with("A.xlsx", fixture("stored.npz")).matrix("A.xlsx"), "workbook…CSV");
}

#[test]
fn sizes_are_refused_by_what_they_claim() {
    let folder = Folder::empty();
    let big = std::fs::File::create(folder.write("big.csv", "")).unwrap();
    big.set_len(1 << 30).unwrap();
    refused(folder.matrix("big.csv"), "limit of 32 MiB");

    let small = variable("A", DOUBLE_CLASS, [1, 1], &element(2, &[5]));
    let mut log = variable("log", DOUBLE_CLASS, [1 << 14, 1 << 13], &[0; 8192]);
    log[4..8].copy_from_slice(&words(&[(1 << 30) - 8]));
    let sparse = variable("S", SPARSE_CLASS, [1 << 20, 1 << 20], &[]);
    let mut overlong = variable("B", DOUBLE_CLASS, [1, 1], &element(2, &[5]));
    overlong.resize(1 << 20, 0);
    folder.write("big.mat", file(&[compressed(&log), sparse, compressed(&overlong), small]));
    refused(folder.matrix("big.mat:log"), "unpacks to 1024 MiB…limit of 32 MiB");
    refused(folder.matrix("big.mat:S"), "1048576×1048576…limit is 1024");
    refused(folder.matrix("big.mat:B"), "stated size");
    assert_eq!(folder.matrix("big.mat:A").unwrap(), rows(&[[5.0]]));

    let mut archive = fixture("stored.npz");
    let directory = archive.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    archive[directory + 24..][..4].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    folder.write("big.npz", archive);
    refused(folder.matrix("big.npz"), "unpacks to 1024 MiB");

    for text in ["1\n".repeat(5000), "1,".repeat(5000), format!("[{}]", "1;".repeat(5000))] {
        folder.write("big.csv", text);
        refused(folder.matrix("big.csv"), "limit of 1024 rows or columns");
    }
    folder.write("big.csv", "%\n".repeat(100_001));
    refused(folder.matrix("big.csv"), "limit of 100000 comments");
}
