//! MATLAB's `ss`, `tf`, `zpk` and `pid` objects, from the files of `fixtures/generate_matlab.py`.

use matrix_file::system::{self, Form, Formula, Pid, SampleTime, StateSpace, System};
use nalgebra::Complex;

use crate::folder::{Folder, fixture, refused, rows};

const FILES: [&str; 2] = ["systems_v7.mat", "systems_v73.mat"];

fn parse(file: &str, name: Option<&str>) -> Result<System, String> {
    system::parse(&fixture(file), "rig.mat", name)
}

/// The system, which both versions of the file must agree on.
fn read(name: &str) -> System {
    let [old, new] = FILES.map(|file| parse(file, Some(name)).unwrap());
    assert_eq!(old, new);
    old
}

fn motor() -> StateSpace {
    StateSpace {
        a: rows(&[[0.0, 1.0], [-2.0, -3.0]]),
        b: rows(&[[0.0], [4.0]]),
        c: rows(&[[5.0, 6.0]]),
        d: rows(&[[7.0]]),
        e: None,
    }
}

#[test]
fn state_space_objects_keep_their_matrices_sample_time_and_delays() {
    let e = Some(rows(&[[2.0, 0.0], [0.0, 1.0]]));
    let slow = StateSpace { a: motor().a / 60.0, b: motor().b / 60.0, ..motor() };
    let none = control::Matrix::zeros;
    let gain = StateSpace { a: none(0, 0), b: none(0, 1), c: none(1, 0), ..motor() };
    for (name, matrices, sample_time, delay) in [
        ("motor", motor(), SampleTime::Continuous, 0.0),
        ("rig.plant", motor(), SampleTime::Continuous, 0.0),
        ("sampled", motor(), SampleTime::Seconds(0.002), 0.006),
        ("slow", slow, SampleTime::Continuous, 0.0),
        ("descriptor", StateSpace { e, ..motor() }, SampleTime::Unspecified, 0.0),
        ("gain", gain, SampleTime::Continuous, 0.0),
    ] {
        let system = read(name);
        assert_eq!(system.form, Form::StateSpace(Box::new(matrices)), "{name}");
        assert_eq!((system.sample_time, system.delays.input), (sample_time, vec![delay]), "{name}");
    }
}

#[test]
fn a_transfer_matrix_in_minutes_has_the_same_response_in_seconds() {
    let System { form: Form::Transfer(entries), delays, .. } = read("column") else {
        panic!("not a transfer matrix");
    };
    assert_eq!(delays.total(), rows(&[[1.5, 12.5, 3.5], [21.0, 2.0, 33.0]]) * 60.0);
    let per_second = 0.01;
    let at = |polynomial: &[f64]| polynomial.iter().fold(0.0, |sum, next| sum * per_second + next);
    let s = 60.0 * per_second;
    let lag = |gain: f64, minutes: f64| gain / (minutes * s + 1.0);
    let expected = rows(&[
        [lag(1.0, 10.0), lag(2.0, 20.0), lag(3.0, 30.0)],
        [lag(4.0, 40.0), lag(5.0 * s + 6.0, 50.0), 0.0],
    ]);
    assert!((entries.map(|ratio| at(&ratio.num) / at(&ratio.den)) - expected).amax() < 1e-14);
    assert_eq!((&entries[(1, 2)].num[..], &entries[(1, 2)].den[..]), (&[0.0][..], &[1.0][..]));
}

#[test]
fn roots_and_pid_gains_are_changed_to_seconds() {
    let Form::Roots(entries) = read("roots").form else {
        panic!("not roots");
    };
    let complex = |(re, im)| Complex::new(re, im);
    assert_eq!(entries[0].zeros, [complex((-2.0, 0.0))]);
    assert_eq!(entries[0].poles, [(-1.0, 3.0), (0.0, 0.0), (-1.0, -3.0)].map(complex));
    assert!((entries[0].gain - 2.0).abs() < 1e-14);

    let (i_formula, d_formula) = (Formula::Trapezoidal, Formula::BackwardEuler);
    let parallel = Pid { kp: 2.0, ki: 0.05, kd: 240.0, tf: 300.0, i_formula, d_formula };
    assert_eq!(read("parallel").form, Form::Pid(parallel));
    assert_eq!(read("parallel").sample_time, SampleTime::Seconds(30.0));
    let (i_formula, d_formula) = (Formula::ForwardEuler, Formula::ForwardEuler);
    let standard = Pid { kp: 2.0, ki: 0.5, kd: 6.0, tf: 0.0, i_formula, d_formula };
    assert_eq!(read("standard").form, Form::Pid(standard));
}

#[test]
fn only_a_file_with_one_system_needs_no_name() {
    for file in ["lone_v6.mat", "lone_v7.mat", "lone_v73.mat"] {
        assert_eq!(parse(file, None), Ok(read("column")), "{file}");
    }
    for file in FILES {
        refused(parse(file, None), "the file holds…motor…add one");
    }
    refused(parse("v7.mat", None), "Octave or an old MATLAB…ssdata(motor)");
    refused(parse("v73.mat", None), "none of the file's 21 variables is a system");
    refused(parse("real.npy", None), "not a MAT-file");
}

#[test]
fn any_other_system_is_named_with_the_line_that_converts_it() {
    for (name, parts) in [
        ("looped", "internal delays…load('rig.mat'); converted = pade(looped, Inf, Inf, 4); save("),
        ("family", "an array of ss systems…converted = family(:, :, 1)"),
        ("tunable", "a MATLAB genss object…converted = ss(tunable)"),
        ("measured", "a MATLAB frd object…tfest"),
        ("weighted", "a MATLAB pid2 object…p_weight…piddata2(weighted)"),
        ("lopsided", "complex coefficients"),
        ("spoilt", "Inf or NaN"),
        ("misfit", "the `c` of `misfit`…ssdata(misfit)"),
        ("rig", "is a struct"),
        ("motor.A", "remove `.A`"),
        ("moter", "Did you mean `motor`?"),
    ] {
        for file in FILES {
            refused(parse(file, Some(name)), parts);
        }
    }
}

#[test]
fn a_matrix_of_a_state_space_object_is_read_unless_that_loses_something() {
    for file in FILES {
        let folder = Folder::with("rig.mat", fixture(file));
        let StateSpace { a, b, c, d, .. } = motor();
        for (name, expected) in [("motor.A", a), ("motor.b", b), ("rig.plant.C", c), ("gain.D", d)]
        {
            assert_eq!(folder.matrix(&format!("rig.mat:{name}")).unwrap(), expected);
        }
        for (name, parts) in [
            ("motor", "ss object…system = \"rig.mat:motor\"…`:motor.A`"),
            ("A", "has no `A`…system = "),
            ("motor.Q", "no matrix `Q`"),
            ("column.num", "tf object…system = \"rig.mat:column\""),
            ("descriptor.A", "a matrix E…system = "),
            ("sampled.A", "a dead time"),
            ("slow.A", "a time unit"),
        ] {
            refused(folder.matrix(&format!("rig.mat:{name}")), parts);
        }
    }
}
