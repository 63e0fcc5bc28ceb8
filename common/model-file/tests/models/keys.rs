//! The model file itself: its defaults, its spellings and its refusals.

use control::model::Model;
use control::{Matrix, Vector};
use model_file::built_in;

use crate::folder::{Folder, fixture, refused, rows};

const MODEL: &str = r#"sample_time = 0.5
[plant]
time = "continuous"
A = [[0, 1], [0, 0]]
B = [0, 1]
C = [1, 0]
[controller]
time = "discrete"
A = 0.5
B = 2
C = 3
Dr = 4
[signals]
setpoint = 1
"#;

fn changed(from: &str, to: &str) -> String {
    assert!(MODEL.contains(from), "{from}");
    MODEL.replacen(from, to, 1)
}

#[test]
fn a_double_integrator_is_held_and_the_rest_defaults() {
    let model = Folder::empty().load(MODEL).unwrap();
    assert_eq!(model.name, "rig");
    let plant = model.plant.unwrap();
    assert!((plant.a - rows(&[[1.0, 0.5], [0.0, 1.0]])).amax() < 1e-15);
    assert!((plant.b - rows(&[[0.125], [0.5]])).amax() < 1e-15);
    assert!((plant.b1 - rows(&[[0.5, 0.125], [0.0, 0.5]])).amax() < 1e-15);
    assert_eq!(plant.c1, plant.c);
    assert_eq!(
        (plant.f1, plant.e, plant.d1),
        (Matrix::zeros(1, 2), Matrix::zeros(1, 1), Matrix::zeros(1, 2))
    );
    assert_eq!(plant.x0, Vector::zeros(2));
    assert_eq!(
        (model.controller.br, model.controller.b2),
        (Matrix::zeros(1, 1), Matrix::zeros(1, 0))
    );
    assert_eq!(model.signals.disturbance_std, Vector::repeat(2, 1.0));
    assert_eq!(model.signals.r_max, None);
}

#[test]
fn a_bound_is_one_number_or_one_for_each_channel() {
    let toml = "sample_time = 1\n[controller]\nD = [[1, 2]]\nDr = [[3, 4, 5]]\n[signals]\ny_max = [1, 2]\nu_max = 3\nr_max = 4";
    let signals = model_file::parse(toml).unwrap().signals;
    assert_eq!(signals.y_max.unwrap().as_slice(), [1.0, 2.0]);
    assert_eq!(signals.u_max.unwrap().as_slice(), [3.0]);
    assert_eq!(signals.r_max.unwrap().as_slice(), [4.0; 3]);
    refused(
        model_file::parse(&toml.replace("u_max = 3", "")),
        "signals.u_max is missing…without a [plant]",
    );
    let folder = Folder::with("y.csv", "2,5");
    refused(folder.load(toml.replace("= [1, 2]", "= 'y.csv'")), "signals.y_max is ambiguous");
}

#[test]
fn encoding_line_ends_and_letter_case_do_not_matter() {
    let toml = built_in("dc-motor").unwrap();
    let expected = model_file::parse(toml);
    let folder = Folder::empty();
    let windows = format!("\u{feff}{}", toml.replace('\n', "\r\n"));
    assert_eq!(model_file::parse(&windows), expected);
    assert_eq!(folder.load(&windows), expected);
    assert_eq!(
        folder.load(windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
        expected
    );
    for respelt in [toml.to_uppercase(), toml.to_lowercase()] {
        let model =
            folder.load(respelt).map(|model| Model { name: "DC motor speed".into(), ..model });
        assert_eq!(model, expected);
    }
}

#[test]
fn a_mistake_names_the_file_the_key_and_what_was_expected() {
    let folder = Folder::empty();
    for (from, to, parts) in [
        (
            "B = [0, 1]",
            "B = [[0], [1], [2]]",
            "plant.B is 3×1; expected 2 rows, because plant.A is 2×2",
        ),
        ("B = [0, 1]", "B = [[0, 1]]", "plant.B is 1×2…transposed"),
        ("B = 2", "B = [[2, 3]]", "controller.B is 1×2; expected 1 column, because plant.C is 1×2"),
        ("[[0, 1], [0, 0]]", "[[0, 1]]", "plant.A is 1×2…square"),
        ("[[0, 1], [0, 0]]", "[[0, 1], [0]]", "plant.A: row 2 has 1 number"),
        (
            "[[0, 1], [0, 0]]",
            "[[0, 1], [nan, 0]]",
            "plant.A: row 2, column 1 is NaN; expected a finite",
        ),
        ("[[0, 1], [0, 0]]", "[[0, 1], [0, 1e6]]", "plant.A overflows"),
        ("[[0, 1], [0, 0]]", "[0 1; 0 0]", "line 4…inside quotes"),
        ("C = [1, 0]", "", "plant.C is missing…2 columns"),
        ("\"continuous\"", "'discrete'\ndelay = 0.75", "plant.delay…1.5000 samples…not whole"),
        ("time = \"continuous\"", "", "plant.time is missing…\"discrete\"…\"continuous\""),
        ("time = \"discrete\"", "", "controller.time is missing"),
        ("continuous", "continous", "plant.time…Did you mean `continuous`?"),
        ("sample_time", "sampletime", "sampletime is an unknown key…Did you mean `sample_time`?"),
        ("sample_time", "Ts", "Did you mean `sample_time`?"),
        ("= 0.5", "= 0", "sample_time is 0…positive"),
        ("= 0.5", "= \"5 ms\"", "sample_time…plain number"),
        ("[controller]", "[controler]", "Did you mean `controller`?"),
        ("Dr = 4", "Dr = 4\ny_max = 1", "controller.y_max…belongs under [signals]"),
        ("Dr = 4", "Dr = 4\nDR = 5", "repeats"),
        ("Dr = 4", "", "signals.setpoint…no set-point input"),
        ("setpoint = 1", "setpoint = -2\nr_max = 1", "signals.setpoint holds -2…signals.r_max"),
        ("setpoint = 1", "ymax = 1", "Did you mean `y_max`?"),
        ("setpoint = 1", "r_max = 0", "signals.r_max holds 0"),
        ("setpoint = 1", "u_max = [1, 2]", "signals.u_max has 2 numbers; expected 1"),
        ("setpoint = 1", "disturbance_std = -1", "signals.disturbance_std holds -1"),
    ] {
        refused(folder.load(changed(from, to)), &format!("rig.toml: …{parts}"));
    }
    for (added, parts) in [
        ("D = [1, 2]", "plant.D is a flat list of 2"),
        ("num = 1", "plant.A does not go with plant.num"),
        ("delay = -1", "plant.delay holds -1"),
        ("delay = [1, 2]", "plant.delay has 2 numbers"),
        ("delay = 300", "plant.delay takes 602 states…limit is 512"),
        ("delay = 1e300", "plant.delay takes…limit is 512"),
        ("x0 = [1, 2, 3]", "plant.x0 has 3 numbers; expected 2"),
    ] {
        let toml = changed("[controller]", &format!("{added}\n[controller]"));
        refused(folder.load(toml), &format!("rig.toml: …{parts}"));
    }
    refused(folder.load(fixture("v7.mat")), "not a text file");
}
