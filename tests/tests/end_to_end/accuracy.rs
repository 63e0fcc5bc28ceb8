//! Encrypted loops against the textbook law, through the library and a real cloud.
//!
//! `CIPHERLOOP_STEPS=10000` lengthens every run but those that bootstrap.

use control::{Matrix, Vector};
use model_file::{BUILT_IN_NAMES, built_in};
use plant::{Controller, ErrorKind, Options, Refresh, Scheme, Variant};
use tests::cases::{DEPTH_ONE, steps};
use tests::law::{Law, close_loop, relative_error};
use tests::loops::{Lqg, UNSTABLE_CONTROLLER, spectral_radius, table};

const PERIOD: usize = 10;
const INTEGER_FEEDBACK: [Variant; 2] = [Variant::IntegerController, Variant::IntegerObserver];

/// The error of each channel of `u` over its own peak, or `None` if the loop is rightly refused.
fn error(
    toml: &str,
    variant: Variant,
    period: usize,
    options: Options,
    steps: usize,
) -> Option<f64> {
    let model = model_file::parse(toml).unwrap();
    let run_law = |steps| {
        let mut law = Law::new(&model.controller, variant, period);
        close_loop(&model, steps, |y| law.step(y, &model.signals.setpoint))
    };
    let options = options.variant(variant).period(period).local();
    let mut controller = match Controller::connect(&plant::Model::parse(toml).unwrap(), &options) {
        Ok(controller) => controller,
        Err(error) => {
            let diverges = run_law(40_000).iter().any(|u| u.is_nan() || u.abs() > 1e12);
            assert!(
                error.kind() == ErrorKind::Unsafe && diverges,
                "{}, {variant}: {error}",
                model.name
            );
            return None;
        }
    };
    let found = close_loop(&model, steps, |y| Vector::from(controller.step(y.as_slice()).unwrap()));
    let error = relative_error(&found, &run_law(steps));
    println!("{}, {variant}: {error:.1e}", model.name);
    Some(error)
}

#[track_caller]
fn all_follow(
    toml: &str,
    variants: &[Variant],
    options: &Options,
    steps: usize,
    tolerance: f64,
) -> usize {
    let errors = variants.iter().filter_map(|&variant| {
        Some((variant, error(toml, variant, PERIOD, options.clone(), steps)?))
    });
    errors
        .inspect(|(variant, error)| {
            assert!(*error <= tolerance, "{variant} is off by {error:e} on {toml}")
        })
        .count()
}

/// On CKKS the library aims ten times below its tolerance, since it serves rigs. This asks for the
/// rings that `plant run` takes at its default, which must meet 1e-4 with no such reserve.
fn as_simulated() -> Options {
    Options::new().tolerance(1e-3)
}

fn random_loops() -> impl Iterator<Item = String> {
    let shapes = [
        Lqg::new(1, 1, 1),
        Lqg::new(3, 2, 1),
        Lqg { units: 1000.0, ..Lqg::new(4, 2, 2) },
        Lqg { radius: 1.15, ..Lqg::new(5, 1, 3) },
        Lqg { radius: 1.05, units: 1e-3, ..Lqg::new(8, 3, 2) },
        Lqg { radius: 0.99, ..Lqg::new(12, 1, 1) },
        Lqg { units: 1e10, ..Lqg::new(3, 2, 2) },
    ];
    shapes.into_iter().zip(1..).map(|(shape, seed)| shape.draw(seed))
}

#[test]
fn ckks_follows_the_law_on_the_built_in_models() {
    let ran = BUILT_IN_NAMES.map(|name| {
        all_follow(built_in(name).unwrap(), &DEPTH_ONE, &as_simulated(), steps(1000), 1e-4)
    });
    assert_eq!(ran, [5, 5, 3, 5, 4]);
}

#[test]
fn ckks_follows_the_law_on_random_loops() {
    for toml in random_loops() {
        assert!(all_follow(&toml, &DEPTH_ONE, &as_simulated(), steps(500), 1e-4) >= 3);
    }
}

fn streamed() -> Options {
    Options::new().scheme(Scheme::Rgsw)
}

#[test]
fn rgsw_follows_the_law_over_many_blocks() {
    let ran = BUILT_IN_NAMES.map(|name| {
        all_follow(built_in(name).unwrap(), &DEPTH_ONE, &streamed(), steps(4200), 1e-5)
    });
    assert_eq!(ran, [5, 5, 3, 5, 4]);
    for toml in random_loops() {
        assert!(all_follow(&toml, &DEPTH_ONE, &streamed(), steps(1500), 1e-5) >= 3);
    }
    assert_eq!(
        all_follow(&Lqg::new(40, 8, 8).draw(40), &DEPTH_ONE, &streamed(), steps(500), 1e-5),
        5
    );
}

#[test]
fn rgsw_runs_unstable_integer_poles() {
    for toml in random_loops().skip(1).take(4).chain([built_in("batch-reactor").unwrap().into()]) {
        let options = streamed().poles([2, -1]);
        assert_eq!(all_follow(&toml, &[Variant::IntegerObserver], &options, steps(2000), 1e-4), 1);
    }
}

#[test]
fn long_taps_get_a_larger_block_or_a_refusal_that_names_the_limit() {
    let toml = Lqg::new(6, 2, 5).draw(6);
    for (variant, period) in
        [(Variant::Fir, 400), (Variant::Reset, 280), (Variant::Fir, 1), (Variant::Reset, 1)]
    {
        assert!(error(&toml, variant, period, streamed(), steps(1200)).unwrap() <= 1e-5);
    }
    let wide = plant::Model::parse(&Lqg::new(2, 1, 17).draw(6)).unwrap();
    let refusal =
        Controller::connect(&wide, &streamed().variant(Variant::Fir).period(1000).local())
            .unwrap_err();
    let words = refusal.to_string();
    assert!(words.contains("limit of 16384") && words.contains("shorten --period"), "{words}");
}

#[test]
fn a_tighter_tolerance_is_met_too() {
    let options = Options::new().tolerance(1e-9);
    assert_eq!(
        all_follow(built_in("batch-reactor").unwrap(), &DEPTH_ONE, &options, steps(200), 1e-9),
        5
    );
}

#[test]
fn a_large_controller_is_cut_into_tiles() {
    let toml = Lqg::new(40, 8, 8).draw(40);
    assert_eq!(all_follow(&toml, &DEPTH_ONE, &Options::new(), steps(100), 1e-4), 5);
    let toml = Lqg::new(6, 5, 5).draw(6);
    for (variant, period) in
        [(Variant::Fir, 200), (Variant::Reset, 200), (Variant::Fir, 1), (Variant::Reset, 1)]
    {
        assert!(error(&toml, variant, period, Options::new(), steps(450)).unwrap() <= 1e-4);
    }
}

/// Its successive outputs say nearly the same, so the shortest recurrence has huge gains.
#[test]
fn a_controller_that_is_sampled_fast_has_an_integer_form() {
    let mut modes = Matrix::zeros(12, 12);
    for mode in 0..6 {
        let (sin, cos) = (0.003 + 0.01 * mode as f64).sin_cos();
        modes
            .view_mut((2 * mode, 2 * mode), (2, 2))
            .copy_from_slice(&[cos, -sin, sin, cos].map(|entry| 0.995 * entry));
    }
    let scalar = |value| Matrix::from_element(1, 1, value);
    let plant = table("plant", &[("A", scalar(0.5)), ("B", scalar(0.01)), ("C", scalar(1.0))]);
    let controller = table(
        "controller",
        &[("A", modes), ("B", Matrix::repeat(12, 1, 0.01)), ("C", Matrix::repeat(1, 12, -1.0))],
    );
    let toml = format!("sample_time = 0.001\n{plant}{controller}");
    assert_eq!(all_follow(&toml, &INTEGER_FEEDBACK, &as_simulated(), steps(2000), 1e-4), 2);
}

#[test]
fn unusual_controllers_run() {
    let scalar = |value| Matrix::from_element(1, 1, value);
    let plant = table("plant", &[("A", scalar(0.9)), ("B", scalar(1.0)), ("C", scalar(1.0))]);
    let diagonal = Matrix::from_diagonal(&Vector::from(vec![0.5, 0.5, 0.7, 0.0]));
    let (b, c) = (
        Matrix::from_vec(4, 1, vec![1.0, 2.0, 0.0, 1.0]),
        Matrix::from_vec(1, 4, vec![-0.05, -0.02, 1.0, 0.0]),
    );
    let not_minimal = table(
        "controller",
        &[("A", diagonal), ("B", b), ("C", c), ("x0", Matrix::repeat(4, 1, 2.0))],
    );
    let static_gain = "[controller]\nD = -0.5\n";
    for controller in [&not_minimal, static_gain] {
        for scheme in [Scheme::Ckks, Scheme::Bfv] {
            let toml = format!("sample_time = 1\n{plant}{controller}");
            assert_eq!(
                all_follow(&toml, &DEPTH_ONE, &Options::new().scheme(scheme), steps(40), 1e-4),
                5
            );
        }
    }
    assert_eq!(
        all_follow(
            &format!("sample_time = 1\n{plant}{static_gain}"),
            &[Variant::Bootstrap],
            &Options::new(),
            40,
            1e-3
        ),
        1
    );
    assert_eq!(all_follow(UNSTABLE_CONTROLLER, &DEPTH_ONE, &as_simulated(), steps(1000), 1e-4), 5);
}

#[test]
fn bfv_follows_the_law() {
    let options = Options::new().scheme(Scheme::Bfv);
    let mixed_units = Lqg { units: 1000.0, ..Lqg::new(4, 2, 2) }.draw(3);
    for toml in [built_in("batch-reactor").unwrap(), built_in("dc-motor").unwrap(), &mixed_units] {
        assert_eq!(all_follow(toml, &DEPTH_ONE, &options, steps(50), 1e-4), 5);
    }
}

#[test]
fn unstable_integer_poles_do_not_drift() {
    let options = Options::new().poles([2, -1]);
    for toml in random_loops().skip(1).take(4).chain([built_in("batch-reactor").unwrap().into()]) {
        assert_eq!(
            all_follow(
                &toml,
                &[Variant::IntegerObserver],
                &as_simulated().poles([2, -1]),
                steps(1000),
                1e-4
            ),
            1
        );
        assert_eq!(
            all_follow(
                &toml,
                &INTEGER_FEEDBACK,
                &options.clone().scheme(Scheme::Tfhe),
                steps(150),
                1e-3
            ),
            2
        );
    }
}

#[test]
fn tfhe_follows_the_law_without_poles() {
    for name in ["batch-reactor", "four-tank", "dc-motor"] {
        assert_eq!(
            all_follow(
                built_in(name).unwrap(),
                &INTEGER_FEEDBACK,
                &Options::new().scheme(Scheme::Tfhe),
                steps(100),
                1e-3
            ),
            2
        );
    }
}

#[test]
fn scaling_keeps_the_response_to_set_points() {
    let calm =
        built_in("dc-motor").unwrap().replace("disturbance_std = 0.002", "disturbance_std = 0");
    assert!(
        error(&calm, Variant::IntegerScaling, PERIOD, Options::new(), steps(1000)).unwrap() <= 1e-3
    );
    for seed in 0..4 {
        let calm = Lqg::new(2, 1, 1).draw(seed) + "disturbance_std = 0\n";
        assert!(
            error(&calm, Variant::IntegerScaling, PERIOD, Options::new(), steps(300)).unwrap()
                <= 1e-3
        );
    }
}

#[test]
fn bootstrapping_at_the_real_parameters_follows_the_law() {
    let unstable = model_file::parse(UNSTABLE_CONTROLLER).unwrap().controller;
    assert!((spectral_radius(&unstable.a) - 1.04).abs() < 1e-9);
    for (toml, period, refresh, steps) in [
        (UNSTABLE_CONTROLLER, 10, Refresh::Pipelined, 65),
        (built_in("four-tank").unwrap(), 4, Refresh::Blocking, 15),
        (built_in("dc-motor").unwrap(), 1, Refresh::Pipelined, 5),
    ] {
        assert!(
            error(toml, Variant::Bootstrap, period, Options::new().refresh(refresh), steps)
                .unwrap()
                <= 1e-3
        );
    }
}
