//! Delimited text and MATLAB literals.

use control::Matrix;
use control::model::Model;
use model_file::ModelError;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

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
    "\"Speed\n1\",\"Angle\r\n\n2, \"\"raw\"\"\",\"#\n3\"\n1.5,-2,0.003\n4,1250.5,-0.25\n",
    "\"pump\n1\";1,5;-2;0,003\n\"pump\n2\";4;1250,5;-0,25\n",
    "2\" valve,1.5,-2,0.003\n3\" valve,4,1250.5,-0.25\n",
    "\"Gain\n\"1.5\",-2,0.003\n4,1250.5,-0.25\n",
    "########\n#GAIN\n#KP,KI,KD\n### tuned ###\n1.5,-2,0.003\n#7,8,9\n4,1250.5,-0.25\n#why not?",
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
    let folder = Folder::empty();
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

#[test]
fn an_empty_cell_of_a_single_column_is_named() {
    for (text, cell) in [
        ("1\n\n0.25\n", "line 2, column 1"),
        ("1\r\n\"\"\r\n0.25\r\n", "line 2, column 1"),
        ("1\n  \n0,25\n", "line 2, column 1"),
        ("\"\"\n1\n0.25\n", "line 1, column 1"),
        ("den\n1\n0.25\n\"\"\n", "line 4, column 1"),
        ("den\n\n1\n0.25\n", "line 2, column 1"),
        (";1\n;\n;0,25\n", "line 2, column 2"),
        ("a0,\na1,1\na2,0.25\n", "line 1, column 2"),
        ("name,value\nfirst,\nsecond,1\nthird,0.25\n", "line 2, column 2"),
        (",0\n0,1.0\n1,\n2,0.25\n", "line 3, column 2"),
        ("1.5\t\n\t2.5\n", "line 1, column 2"),
    ] {
        refused(read(text), &format!("{cell} is empty"));
    }
    refused(shaped("1,5\n\n2,25", 2, 1), "In one column, line 2, column 1 is empty");
    assert_eq!(shaped("1,5\n\n2,25", 2, 2), Ok(rows(&[[1.0, 5.0], [2.0, 25.0]])));
    for text in [
        "\n\n1\n0.25\n\n\n",
        "1\n0,25",
        "Plant of 3 May\n\n1\n0.25",
        "den =\n\n    1\n    0.25\n\n",
        "Plant\n\"\"\nden\n1\n0.25",
        "Gains,\na0,1\n\na1,0.25",
        "######\n# den\n######\n1\n#0.5\n0.25",
    ] {
        assert_eq!(read(text), Ok(rows(&[[1.0], [0.25]])), "{text}");
    }
}

#[test]
fn a_spreadsheet_error_in_any_language_is_named_wherever_it_stands() {
    let errors = "#NV #WERT! #SPILL! ######## #DIV/0! #¡VALOR! #¿NOMBRE? #Н/Д #ЗНАЧ! #YOK #N/D \
                  #HIÁNYZIK #GETTING_DATA #スピル! #Num! Err:502 Fehler:511 FALSCH — 1.#INF =A1*B1";
    for error in errors.split(' ') {
        for (table, line, column) in [
            ("@\n1.5\n2", 1, 1),
            ("den\n1.5\n@\n2", 3, 1),
            ("1.5\n2\n@\n", 3, 1),
            ("@,2.5\n3,4.5", 1, 1),
            ("@,@\n3,4\n5,6", 1, 1),
            ("@,\n3,4", 1, 1),
            ("@;@\n3;4,5", 1, 1),
            ("1,5;2\n@;4,5\n5;6", 2, 1),
            ("@\t2.5\n@\t4.5", 1, 1),
            ("\"@\",\"2.5\"\n3,4.5", 1, 1),
            ("1.5 2\n@ 4.5", 2, 1),
            ("u1,@,@\nu2,3,4.5", 1, 2),
        ] {
            let cell = format!("line {line}, column {column} is `{error}`");
            refused(read(table.replace('@', error)), &cell);
        }
    }
    refused(read(b"#\xc7\xcd\xc0\xd7!;2\n3;4,5"), "line 1, column 1 is `#");
    refused(read("1.5 rad,2.5 rad\n3,4.5"), "line 1, column 1 is `1.5 rad`");
    refused(read("tbd,tbd,1.5\n3,4.5,6"), "line 1, column 1 is `tbd`");
}

#[test]
fn totals_are_never_read_by_mistake_and_never_dropped() {
    for (text, shape, cell) in [
        ("u1,1.5,2\nu2,3,4\nTotal,4.5,6", (3, 2), "line 3, column 2 starts a row called `Total`"),
        ("a;1\nb;0,25\nSumme:;1,25", (3, 1), "line 3, column 2 starts a row called `Summe:`"),
        ("a,1.5\nb,0.25\nJumlah,1.75", (3, 1), "line 3, column 2 starts a row that is the sum"),
        ("1.5,2\n3,4\n\n4.5,6", (3, 2), "line 4, column 1 starts a row that is the sum"),
        ("1\n-1.5\n0.56\n0.06", (4, 1), "line 4, column 1 starts a row that is the sum"),
        ("a,b,Sum\n1.5,2,3.5\n3,4,7", (2, 3), "line 2, column 3 starts a column called `Sum`"),
        ("1.5,2,3.5\n3,4,7\n4.5,6,10.5", (3, 3), "line 3, column 1 starts a row"),
    ] {
        refused(read(text), &format!("is ambiguous: in A.csv, {cell}"));
        refused(shaped(text, 2, shape.1.min(2)), cell);
        assert_eq!(shaped(text, shape.0, shape.1).unwrap().shape(), shape, "{text}");
    }
    for (text, height) in [
        ("1\n-1\n0", 3),
        ("1\n2\n3\n6", 4),
        ("1.0,0\n0,1\n1,1", 3),
        ("y1,1.5,2\ny2,3,4\ny3,4.5,6", 3),
        ("[1.5,2\n3,4\n4.5,6]", 3),
    ] {
        assert_eq!(read(text).unwrap().nrows(), height, "{text}");
    }
}

/// Tables in every combination of habits, first whole and then with one cell spoilt.
#[test]
fn a_random_table_is_read_exactly_and_a_spoilt_one_is_refused() {
    for seed in 0..3000 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (height, width) = (random.random_range(3..6), random.random_range(1..5));
        let matrix = Matrix::from_fn(height, width, |_, _| {
            f64::from(2 * random.random_range(-9_999_999..9_999_999) + 1) / 16.0
        });
        let delimiter = *[",", ";", "\t"].choose(&mut random).unwrap();
        let ending = *["\n", "\r\n"].choose(&mut random).unwrap();
        let [comma, quoted, labelled, headed, titled] = [(); 5].map(|()| random.random_bool(0.5));
        // One bare column with decimal commas has two readings.
        let mark = if comma && delimiter != "," && width > 1 { "," } else { "." };
        let write = |spoilt: Option<((usize, usize), &str)>| {
            let line = |label: String, cells: Vec<String>| {
                let cells = labelled.then_some(label).into_iter().chain(cells);
                let quote = |cell: String| match quoted || cell.contains('\n') {
                    true => format!("\"{cell}\""),
                    false => cell,
                };
                cells.map(quote).collect::<Vec<_>>().join(delimiter) + ending
            };
            let mut text =
                if titled { format!("Gain of rig 2{ending}{ending}") } else { "".into() };
            if headed {
                text += &line(String::new(), (0..width).map(|at| format!("y\n{at}")).collect());
            }
            for row in 0..height {
                let cell = |column| match spoilt {
                    Some((place, text)) if place == (row, column) => text.to_owned(),
                    _ => matrix[(row, column)].to_string().replace('.', mark),
                };
                text += &line(format!("u{row}"), (0..width).map(cell).collect());
            }
            text
        };
        let parse = |text: &str| matrix_file::file::parse(text.as_bytes(), "A.csv", None);
        let whole = write(None);
        assert_eq!(parse(&whole).map(|array| array.matrix).as_ref(), Ok(&matrix), "{whole}");

        let place = (random.random_range(0..height), random.random_range(0..width));
        let fault = *["", "#NV", "#BEZUG!", "####", "Err:502"].choose(&mut random).unwrap();
        // An empty line before or after a bare column is spacing.
        let at_end = place.0 == 0 || place.0 == height - 1;
        if !(fault.is_empty() && width == 1 && !labelled && !quoted && at_end) {
            let spoilt = write(Some((place, fault)));
            let message = parse(&spoilt).err().unwrap_or_else(|| panic!("accepted:\n{spoilt}"));
            let line = 1 + 2 * usize::from(titled) + usize::from(headed) * (width + 1) + place.0;
            let cell = format!("line {line}, column {}", 1 + usize::from(labelled) + place.1);
            assert!(message.contains(&cell), "no {cell} in `{message}`:\n{spoilt}");
        }
    }
}

/// Reads `keys` of a continuous plant beside the file `A.csv`, under a zero gain.
fn plant(keys: &str, contents: &str) -> Result<Model, ModelError> {
    Folder::with("A.csv", contents).load(format!(
        "sample_time = 1\n[plant]\ntime = 'continuous'\n{keys}\n[controller]\nKp = 0"
    ))
}

#[test]
fn a_file_of_roots_with_two_readings_is_refused() {
    let keys = "gain = 1\npoles = 'A.csv'";
    for (text, why) in [
        ("-1,5", "decimal commas"),
        ("0\n-1.5\n-2.5", "could be a header"),
        ("p1,-1.5\np2,-2.5\nTotal,-4", "called `Total`"),
    ] {
        refused(plant(keys, text), &format!("plant.poles is ambiguous: in A.csv…{why}"));
    }
    let expected = plant("gain = 1\npoles = [-1.5, -2.25]", "").unwrap();
    for text in ["-1.5\n-2.25", "-1,5\n-2,25"] {
        assert_eq!(plant(keys, text).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_file_that_fits_two_forms_of_one_key_is_refused() {
    let square = "num = [[[1], [2]], [[3], [4]]]\nden = [1, 1]\ndelay = ";
    let row = "poles = [[[-1], [-2]]]\ngain = ";
    for (keys, key, text, plain, other) in [
        (square, "delay", "1,5\n2,5", "[[1, 5], [2, 5]]", "[1.5, 2.5]"),
        (row, "gain", "2,5", "[[2, 5]]", "2.5"),
    ] {
        let from_file = |text: &str| plant(&format!("{keys}'A.csv'"), text);
        refused(from_file(text), &format!("plant.{key} is ambiguous…decimal commas"));
        for (delimiter, numbers) in [(',', plain), (';', other)] {
            let expected = plant(&format!("{keys}{numbers}"), "").unwrap();
            assert_eq!(from_file(&format!("sep={delimiter}\n{text}")).unwrap(), expected);
        }
    }
}

#[test]
fn pid_gains_that_could_be_a_list_or_a_matrix_draw_a_warning() {
    let load = |text| {
        let toml = "sample_time = 1\n[controller]\nKp = 'A.csv'\n[signals]\ny_max = 1\nu_max = 1";
        Folder::with("A.csv", text).load(toml).unwrap()
    };
    let (list, matrix) = (rows(&[[2.1, 0.0], [0.0, 1.3]]), rows(&[[2.0, 1.0], [1.0, 3.0]]));
    let unclear = load("2,1\n1,3");
    assert_eq!(unclear.controller.dr, list);
    assert!(
        unclear.warnings.concat().contains("controller.Kp is read as a list, but could be a 2×2")
    );
    for (text, expected) in [("sep=;\n2,1\n1,3", list), ("sep=,\n2,1\n1,3", matrix)] {
        let model = load(text);
        assert_eq!((model.controller.dr, model.warnings), (expected, vec![]));
    }
}
