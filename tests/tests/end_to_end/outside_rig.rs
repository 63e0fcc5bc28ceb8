//! A plant that is not the model's: `plant bridge`, and the library.

use control::{Matrix, Vector};
use model_file::built_in;
use plant::{Controller, ErrorKind, Options, Variant};
use tests::cases::DEPTH_ONE;
use tests::lab;
use tests::law::{Law, close_loop, relative_error};
use tests::loops::UNSTABLE_CONTROLLER;
use tests::table::Table;

/// The model without its `[plant]`, and with these bounds.
fn without_plant(toml: &str, y_max: f64, u_max: f64) -> String {
    let controller =
        &toml[toml.find("[controller]").unwrap()..toml.find("[signals]").unwrap_or(toml.len())];
    format!("sample_time = 0.1\n{controller}[signals]\ny_max = {y_max}\nu_max = {u_max}\n")
}

#[test]
fn the_bridge_answers_each_line_of_y_and_r() {
    let lab = lab!();
    let motor = built_in("dc-motor").unwrap();
    lab.write("bare.toml", without_plant(motor, 5.0, 500.0));
    let signals = Vec::from_iter(
        (0..300)
            .map(|step| (f64::from(step / 50) * 0.2, f64::from(step) * 0.1))
            .map(|(r, t)| (r + 0.3 * t.sin(), r)),
    );
    let input = String::from_iter(signals.iter().map(|(y, r)| format!("{y}, {r}\n")));
    for model in ["dc-motor", "bare.toml"] {
        for variant in DEPTH_ONE {
            let answers = lab
                .feed(&format!("plant bridge {model} --local --variant {variant}"), &input)
                .ok()
                .stdout;
            let mut law = Law::new(&model_file::parse(motor).unwrap().controller, variant, 10);
            let exact = signals
                .iter()
                .map(|&(y, r)| law.step(&Vector::repeat(1, y), &Vector::repeat(1, r))[0]);
            let error = relative_error(
                &Table::parse(&format!("u1\n{answers}")).signal("u"),
                &Matrix::from_iterator(1, 300, exact),
            );
            assert!(error < 1e-4, "{model}, {variant}: {error:e}");
        }
    }
    assert!(!lab.path("runs").exists());
}

#[test]
fn the_bridge_stops_at_a_bad_line_and_keeps_its_logs() {
    let lab = lab!();
    for (line, code, words) in [
        ("1 x", 2, ["line 3", "\"x\""]),
        ("1 2 3", 2, ["line 3", "expected 2"]),
        ("0 1e6", 3, ["y2 is 1000000", "signals.y_max"]),
    ] {
        let ended = lab
            .feed("plant bridge --local --out out", &format!("0 1\n1 0\n{line}\n0 0\n"))
            .fails(code, &words);
        assert_eq!(ended.stdout.lines().count(), 2);
        assert_eq!(Table::read(lab.path("out/steps.csv")).column("y1"), [0.0, 1.0]);
    }
}

#[test]
fn a_controller_needs_only_bounds_to_close_a_loop() {
    for (toml, y_max, u_max) in [
        (built_in("pendulum").unwrap(), 2.0, 100.0),
        (UNSTABLE_CONTROLLER, 10.0, 10.0),
        (built_in("four-tank").unwrap(), 5.0, 10.0),
    ] {
        let model = model_file::parse(toml).unwrap();
        let bare = plant::Model::parse(&without_plant(toml, y_max, u_max)).unwrap();
        for variant in [Variant::Reencrypt, Variant::IntegerController, Variant::IntegerObserver] {
            let mut controller =
                Controller::connect(&bare, &Options::new().variant(variant).local()).unwrap();
            let mut law = Law::new(&model.controller, variant, 1);
            let found =
                close_loop(&model, 500, |y| Vector::from(controller.step(y.as_slice()).unwrap()));
            let exact = close_loop(&model, 500, |y| law.step(y, &model.signals.setpoint));
            assert!(relative_error(&found, &exact) < 1e-4, "{}, {variant}", model.name);
        }
    }
}

#[test]
fn a_refused_step_leaves_the_controller_as_it_was() {
    let mut controller =
        Controller::connect(&plant::Model::load("dc-motor").unwrap(), &Options::new().local())
            .unwrap();
    let model = model_file::load("dc-motor").unwrap();
    let mut law = Law::new(&model.controller, Variant::Reencrypt, 1);
    for y in [0.0, 0.4, 0.9] {
        assert_eq!(controller.step(&[]).unwrap_err().kind(), ErrorKind::Usage);
        assert_eq!(controller.step(&[f64::NAN]).unwrap_err().kind(), ErrorKind::Usage);
        assert_eq!(controller.step(&[1e9]).unwrap_err().kind(), ErrorKind::Unsafe);
        controller.set_setpoint(&[1e9]).unwrap();
        assert!(controller.step(&[y]).unwrap_err().to_string().contains("signals.r_max"));
        controller.set_setpoint(&[1.0]).unwrap();
        assert!(
            (controller.step(&[y]).unwrap()[0]
                - law.step(&Vector::repeat(1, y), &model.signals.setpoint)[0])
                .abs()
                < 2e-3
        );
    }
}

/// The state `x2` hardly shows in `u`, so only the check on the state itself can stop it.
#[test]
fn a_state_that_would_leave_the_bootstrap_s_range_stops_the_run() {
    let toml = UNSTABLE_CONTROLLER
        .replace("[[1.04, 0.1], [0.0, 0.5]]", "[[0.5, 0.0], [0.0, 0.9999]]")
        .replace("[[-0.4, 0.1]]", "[[-0.01, -1e-9]]");
    let options = Options::new().variant(Variant::Bootstrap).period(50).local();
    let mut controller =
        Controller::connect(&plant::Model::parse(&toml).unwrap(), &options).unwrap();
    let model = model_file::parse(&toml).unwrap();
    let (mut law, y) =
        (Law::new(&model.controller, Variant::Bootstrap, 50), Vector::repeat(1, 25.0));
    let refusal = (0..2000).find_map(|_| match controller.step(y.as_slice()) {
        Ok(u) => {
            assert!((u[0] - law.step(&y, &model.signals.setpoint)[0]).abs() < 5e-3);
            None
        }
        Err(error) => Some(error),
    });
    assert!(
        refusal.as_ref().is_some_and(|error| error.kind() == ErrorKind::Unsafe
            && error.to_string().contains("x2, which is to be bootstrapped")),
        "{refusal:?}"
    );
}
