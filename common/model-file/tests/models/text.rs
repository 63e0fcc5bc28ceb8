//! Delimited text and MATLAB literals.

use control::Matrix;
use model_file::ModelError;

use crate::folder::{Folder, refused, rows};

fn read(contents: impl AsRef<[u8]>) -> Result<Matrix, ModelError> {
    Folder::with("A.csv", contents).matrix("A.csv")
}

fn shaped(contents: &str, rows: usize, columns: usize) -> Result<Matrix, ModelError> {
    Folder::with("A.csv", contents).shaped("A.csv", rows, columns)
}

fn clean() -> Matrix {
    rows(&[[1.5, -2.0, 0.003], [4.0, 1250.5, -0.25]])
}

pub const TABLES: &[&str] = &[
    "1.5,-2,0.003\n4,1250.5,-0.25\n",
    "\u{feff}1.5,-2,0.003\r\n4,1250.5,-0.25\r\n\u{1a}",
    "1.5, -2, 3e-3\r4., +1250.5, -.25",
    "1.5,\t-2,\t0.003\t\n4,\t1250.5,\t-0.25\t\n",
    "1,5;-2;0,003\n4;1250,5;-0,25\n",
    "1,5;−2;3,0E-03;\n4;1.250,5;−0,25;\n",
    "1,5;-2;0,003\n4;1\u{a0}250,5;-0,25\n",
    "sep=;\n1.5;-2;0.003\n4;1'250.5;-0.25\n",
    "1,5\t-2\t0,003\n4\t1250,5\t-0,25\n",
    "1,5 -2 0,003\n4 1250,5 -0,25\n",
    "1.5|-2|0.003\n4|1250.5|-0.25\n",
    "   1.5D0      -2\t 0.003\n     4  1250.5\t -0.25\n",
    "\"1,5\",\"-2\",\"0,003\"\n\"4\",\"1250,5\",\"-0,25\"\n",
    "1.5,-2,0.003\n4,\"1,250.5\",-0.25\n",
    "\n\n1.5,-2,0.003\n,,\n  \n4,1250.5,-0.25\n,,\n\n",
    ",,,,\n,1.5,-2,0.003,\n,4,1250.5,-0.25,\n",
    "# saved by numpy\n% or MATLAB\n1.5 -2 0.003\n4 1250.5 -0.25\n# end",
    "Gain; tuned 3 May, 2024\nTs,0.1\n\ny1,y2,y3\n1.5,-2,0.003\n4,1250.5,-0.25\n",
    "Gain matrix 2 x 3\n1.5 -2 0.003\n4 1250.5 -0.25\n",
    "[1/s],[V],[°C]\n1.5,-2,0.003\n4,1250.5,-0.25\n",
    ",0,1,2\n0,1.5,-2.0,0.003\n1,4.0,1250.5,-0.25\n",
    ",Unnamed: 0,a,b,c\n0,0,1.5,-2,0.003\n1,1,4,1250.5,-0.25\n",
    "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,0.003\n\"2\",4,1250.5,-0.25\n",
    ",0,1,2\nu1,1.5,-2,0.003\nu2,4,1250.5,-0.25\n",
    "     0       1      2\n0  1.5    -2.0  0.003\n1  4.0  1250.5 -0.250\n",
    "Row\ty 1\ty 2\ty 3\npump 1\t1.5\t-2\t0.003\npump 2\t4\t1250.5\t-0.25\n",
    "% gain\nA = [1.5 -2 0.003\n     4 1250.5 -0.25];\n",
];

#[test]
fn text_as_people_save_it_gives_the_clean_matrix() {
    for table in TABLES {
        assert_eq!(read(table), Ok(clean()), "{table}");
    }
    assert_eq!(read(b"H\xf6he,\xb0C,\xb5m\n1.5,-2,0.003\n4,1250.5,-0.25"), Ok(clean()));
    for mark in ["\u{feff}", ""] {
        let text = format!("{mark}1.5\t-2\t0.003\r\n4\t1250.5\t-0.25\r\n");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(text.encode_utf16().flat_map(order).collect::<Vec<_>>()), Ok(clean()));
        }
    }
}

#[test]
fn data_that_only_resembles_a_header_or_an_index_is_kept() {
    assert_eq!(read("0,1\n-2,-3.5"), Ok(rows(&[[0.0, 1.0], [-2.0, -3.5]])));
    assert_eq!(read("1,0\n0,1"), Ok(Matrix::identity(2, 2)));
    assert_eq!(read("0,1,2"), Ok(rows(&[[0.0, 1.0, 2.0]])));
    assert_eq!(read("a,b\n1,5\n3,5"), Ok(rows(&[[1.0, 5.0], [3.0, 5.0]])));
    assert_eq!(read("0.0,0.5\n1,0.25"), Ok(rows(&[[0.0, 0.5], [1.0, 0.25]])));
    refused(shaped("0,1\n2,3\n4,5.5", 2, 2), "is 3×2…first row counts");
}

#[test]
fn two_readings_are_settled_by_the_needed_shape_or_refused() {
    for (text, plain, other, why) in [
        (
            "1,5\n-2,25",
            rows(&[[1.0, 5.0], [-2.0, 25.0]]),
            rows(&[[1.5], [-2.25]]),
            "decimal commas…sep=,",
        ),
        ("0,1\n0.5,2.0", rows(&[[0.0, 1.0], [0.5, 2.0]]), rows(&[[0.5, 2.0]]), "header=False"),
        ("0,0.5\n1,2.0", rows(&[[0.0, 0.5], [1.0, 2.0]]), rows(&[[0.5], [2.0]]), "index=False"),
        (",a\n0.1,5\n0.2,6", rows(&[[0.1, 5.0], [0.2, 6.0]]), rows(&[[5.0], [6.0]]), "no heading"),
    ] {
        refused(read(text), &format!("controller.D is ambiguous: in A.csv…{why}"));
        for expected in [plain, other] {
            assert_eq!(shaped(text, expected.nrows(), expected.ncols()), Ok(expected), "{text}");
        }
    }
    assert_eq!(read("sep=,\n1,5"), Ok(rows(&[[1.0, 5.0]])));
    assert_eq!(read("sep=;\n1,5"), Ok(rows(&[[1.5]])));
}

#[test]
fn a_single_column_is_read_and_may_serve_as_a_row() {
    let column = rows(&[[0.5], [2.0], [-1.25]]);
    for text in [
        "0.5\n2\n-1.25",
        "0,5\n2\n-1,25",
        "Input gain, in volts\n0.5\n2\n-1.25",
        ",0\n0,0.5\n1,2.0\n2,-1.25",
    ] {
        assert_eq!(read(text), Ok(column.clone()), "{text}");
        assert_eq!(shaped(text, 1, 3), Ok(column.transpose()), "{text}");
    }
}

#[test]
fn a_spoilt_table_is_refused_with_its_line() {
    for (text, parts) in [
        ("", "no numbers"),
        ("a,b\nc,d", "no numbers"),
        ("1.5,2,3\n\n4,5", "line 3 has 2 numbers, but line 1 has 3"),
        ("1.5,,3\n4,5,6", "line 1, column 2 is empty"),
        ("1.5,2,3\n,5,6", "line 2, column 1 is empty"),
        ("1.5\t\t3\n4\t5\t6", "line 1, column 2 is empty"),
        ("l.5,2\n4,5.5\n6,7", "line 1, column 1 is `l.5`"),
        ("#N/A,#N/A\n4,5.5", "line 1, column 1 is `#N/A`"),
        ("u1,1.5\nu2,4,5", "line 1 has 1"),
        ("a,b,c\n1.5,2,\n4,5,", "line 2, column 3 is empty"),
        ("a,b,c\n,1.5,2\n,4,5", "line 2, column 1 is empty"),
        ("about 1.5\n2\n3", "line 1, column 1 is `about`"),
        ("nan,nan\n4,5.5", "row 1, column 1 is NaN"),
        ("1.5,2\n3,1e999", "row 2, column 2 is inf"),
        ("1.5,2\n3,50%", "`50%`"),
        ("1.5,2\n3,4\nTotal,6", "line 3, column 1 is `Total`"),
        ("  1.0e+03 *\n\n  1.2500  0.0020\n  0.5000  1.0000", "line 1…common factor"),
        ("1.5;2,5\n3;4", "decimal point in `1.5`…decimal comma in `2,5`"),
        ("1.234;2\n3;4", "`1.234` on line 1 is ambiguous…1.2340 or 1234"),
        ("1.234;2,5\n3;4", "`1.234` on line 1 is ambiguous"),
        ("5\t2\n1,234\t4", "`1,234` on line 2 is ambiguous"),
    ] {
        refused(read(text), &format!("rig.toml: controller.D: A.csv: …{parts}"));
    }
}

#[test]
fn matlab_literals_are_read_and_expressions_refused() {
    let folder = Folder::with("unused", "");
    for literal in [
        "[1.5 -2 3e-3; 4 1250.5 -.25]",
        " [1.5, -2, 0.003;\n 4,1250.5 , -1/4;];",
        "[1.5 -2 ... more\n 0.003 % first; row\n 4 1250.5 -0.25\n]",
        "[1.5 4; -2 1250.5; 0.003 -0.25].' ",
    ] {
        assert_eq!(folder.matrix(literal), Ok(clean()), "{literal}");
    }
    assert_eq!(folder.matrix("-2.5"), Ok(rows(&[[-2.5]])));
    for (literal, parts) in [
        ("[1 - 2]", "row 1, column 2 is `-`"),
        ("[1 2; 3]", "row 2 has 1 number"),
        ("[1,,2]", "comma with no number"),
        ("[1 2", "no closing"),
        ("[1 2] * 3", "`* 3` follows"),
        ("[[1, 2], [3, 4]]", "without quotes"),
        ("[1 2i]", "`2i`"),
        ("[1/0 1]", "is inf"),
        ("eye(2)", "no file `eye(2)`…MATLAB literal"),
    ] {
        refused(folder.matrix(literal), parts);
    }
}
