//! The gate's refusals, warnings and ways out.

use control::Vector;
use control::gate::{Rejection, WayOut, check, check_bootstrap, fidelity};
use control::model::Model;
use control::scaling::ScalingError;
use control::variant::{Refresh, Variant};

pub fn ways_out(rejection: &Rejection) -> &[WayOut] {
    match rejection {
        Rejection::Unsafe { ways_out, .. } => ways_out,
        Rejection::Scaling(error) => panic!("{error}"),
    }
}

#[test]
fn the_reactor_is_cleared_with_its_gain() {
    let model = model_file::load("batch-reactor").unwrap();
    for (variant, gain) in
        [(Variant::Reencrypt, 1.84634), (Variant::Reset, 1.93796), (Variant::Fir, 1.86289)]
    {
        let clearance = check(&model, variant, 10).unwrap();
        assert!((clearance.certified_gain.unwrap() - gain).abs() < 1e-4);
        assert!(clearance.warnings.is_empty());
    }
    let rejection = check(&model, Variant::IntegerScaling, 10).unwrap_err();
    assert!(matches!(rejection, Rejection::Scaling(ScalingError::NotSiso { .. })));
}

#[test]
fn the_pendulum_is_sent_to_an_exact_variant() {
    let model = model_file::load("pendulum").unwrap();
    for variant in [Variant::Reset, Variant::Fir] {
        for period in [1, 10, 100] {
            let rejection = check(&model, variant, period).unwrap_err();
            assert_eq!(ways_out(&rejection), [WayOut::Variant(Variant::IntegerObserver)]);
            assert!(rejection.to_string().contains("unstable"));
        }
    }
    check(&model, Variant::Fir, 1000).unwrap_err();
    assert!(check(&model, Variant::IntegerObserver, 10).unwrap().certified_gain.is_some());
}

#[test]
fn a_short_period_is_sent_to_one_that_works() {
    let text = "name = 'slow'\nsample_time = 1\n[plant]\ntime = 'discrete'\nA = 1.02\nB = 1\nC = 1\n\
        [controller]\ntime = 'discrete'\nA = 0.9\nB = 0.1\nC = -0.04";
    let model = model_file::parse(text).unwrap();
    for variant in [Variant::Reset, Variant::Fir] {
        let rejection = check(&model, variant, 2).unwrap_err();
        let WayOut::Period(period) = ways_out(&rejection)[0] else { panic!("{rejection}") };
        assert!(rejection.to_string().contains(&format!("--period {period}")));
        assert!(check(&model, variant, period).unwrap().certified_gain.is_some());
    }
}

#[test]
fn the_wrong_sign_is_named() {
    for name in ["batch-reactor", "dc-motor", "pendulum"] {
        let mut model = model_file::load(name).unwrap();
        model.controller.b.neg_mut();
        model.controller.d.neg_mut();
        for variant in [Variant::Reencrypt, Variant::Fir] {
            let rejection = check(&model, variant, 10).unwrap_err();
            assert!(matches!(ways_out(&rejection), [WayOut::Sign(_)]), "{rejection}");
        }
    }
}

#[test]
fn a_hidden_mode_is_named() {
    for pole in [1.0, 1.2] {
        let mut model = model_file::load("batch-reactor").unwrap();
        model.controller.a[(1, 1)] = pole;
        let rejection = check(&model, Variant::IntegerObserver, 10).unwrap_err();
        assert!(
            rejection.to_string().contains(&format!("controller's mode at {pole:.4}")),
            "{rejection}"
        );
        assert_eq!(ways_out(&rejection), []);
    }
}

#[test]
fn lost_integral_action_is_a_warning_with_or_without_a_plant() {
    let with_plant = model_file::load("dc-motor").unwrap();
    let without = Model { plant: None, ..with_plant.clone() };
    for model in [with_plant, without] {
        for (variant, warns) in
            [(Variant::Reset, true), (Variant::Fir, true), (Variant::Reencrypt, false)]
        {
            let clearance = check(&model, variant, 10).unwrap();
            assert_eq!(clearance.warnings.concat().contains("integral action"), warns);
            assert_eq!(clearance.certified_gain.is_some(), model.plant.is_some());
        }
    }
}

#[test]
fn a_lost_resonance_or_slow_pole_is_named_unless_the_period_outlasts_it() {
    let law = |matrices: &str| {
        let text = format!(
            "name = 'law'\nsample_time = 1e-3\n[controller]\ntime = 'discrete'\n{matrices}\n\
             [signals]\ny_max = 1\nu_max = 1"
        );
        model_file::parse(&text).unwrap()
    };
    let (sin, cos) = (0.1 * std::f64::consts::PI).sin_cos();
    let resonator = |r: f64| {
        let (sin, cos) = (r * sin, r * cos);
        law(&format!("A = [[{cos}, {sin}], [-{sin}, {cos}]]\nB = [[1], [0]]\nC = [[1, 0]]"))
    };
    let lag = |pole: f64| law(&format!("A = {pole}\nB = 1\nC = 1"));
    for (model, period, loss) in [
        (resonator(1.0), 1000, Some("resonance at 50 Hz")),
        (resonator(0.995), 10, Some("resonance at 50 Hz")),
        (resonator(0.995), 1000, None),
        (resonator(0.9), 10, None),
        (lag(0.998), 10, Some("slow pole at 0.9980")),
        (lag(0.9), 10, None),
    ] {
        assert!(fidelity(&model, Variant::IntegerObserver, period).keeps_poles);
        for variant in [Variant::Reset, Variant::Fir] {
            let warnings = check(&model, variant, period).unwrap().warnings.concat();
            assert!(loss.map_or(!warnings.contains("removes"), |loss| warnings.contains(loss)));
            assert_eq!(fidelity(&model, variant, period).keeps_poles, loss.is_none());
        }
    }
}

#[test]
fn the_departure_from_a_set_point_is_the_offset_that_a_short_horizon_leaves() {
    let text = "name = 'lag'\nsample_time = 1\n[plant]\ntime = 'discrete'\nA = 0\nB = 1\nC = 1\n\
        [controller]\ntime = 'discrete'\nA = 0.9\nB = 1\nC = 0.05\nfeedback = 'error'";
    let model = model_file::parse(text).unwrap();
    let settles_at = |gain: f64| gain / (1.0 + gain);
    let expected = 1.0 - settles_at(0.05 * 1.9) / settles_at(0.5);
    let found = fidelity(&model, Variant::Fir, 2).setpoint_departure;
    assert!((found - expected).abs() < 0.01, "{found} for {expected}");
    assert!(fidelity(&model, Variant::Fir, 200).setpoint_departure < 1e-6);
}

#[test]
fn fir_warns_that_it_ignores_the_initial_state() {
    let mut model = model_file::load("batch-reactor").unwrap();
    model.controller.x0[0] = 1.0;
    assert!(check(&model, Variant::Fir, 10).unwrap().warnings[0].contains("controller.x0"));
    assert!(check(&model, Variant::Reset, 10).unwrap().warnings.is_empty());
}

#[test]
fn a_stable_loop_too_large_to_certify_runs_with_a_warning() {
    let clearance = check(&model_file::load("dc-motor").unwrap(), Variant::Fir, 1000).unwrap();
    assert_eq!(clearance.certified_gain, None);
    assert!(clearance.warnings.concat().contains("stable, but has no certified gain"));
}

#[test]
fn scaling_is_certified_as_the_loop_that_runs() {
    for (name, nominal) in [("dc-motor", 9.56623), ("pendulum", 519.768)] {
        let clearance =
            check(&model_file::load(name).unwrap(), Variant::IntegerScaling, 10).unwrap();

        assert!((clearance.certified_gain.unwrap() / nominal - 1.0).abs() > 1e-3);
        assert!(clearance.warnings[0].contains("set-points is kept"));
    }
}

#[test]
fn bootstrapping_needs_a_certificate() {
    for (name, nominal) in
        [("batch-reactor", 1.84634), ("four-tank", 21.6195), ("dc-motor", 9.56623)]
    {
        let model = model_file::load(name).unwrap();
        let scales = Vector::from_fn(model.controller.states(), |i, _| 3.0 + i as f64);
        for (&refresh, sector) in Refresh::ALL.iter().zip([1e-6, 1e-5]) {
            let gain =
                check_bootstrap(&model, 10, refresh, sector, &scales).unwrap().certified_gain;
            assert!((0.99999..1.001).contains(&(gain.unwrap() / nominal)), "{name}: {gain:?}");
        }
    }
    let (model, scales) = (model_file::load("pendulum").unwrap(), Vector::repeat(4, 1.0));
    let rejection = check_bootstrap(&model, 10, Refresh::Pipelined, 1e-5, &scales).unwrap_err();
    let [WayOut::Refresh(refresh), WayOut::Period(period), _] = *ways_out(&rejection) else {
        panic!("{rejection}")
    };
    check_bootstrap(&model, 10, refresh, 1e-5, &scales).unwrap();
    check_bootstrap(&model, period, Refresh::Pipelined, 1e-5, &scales).unwrap();
    check_bootstrap(&model, 1000, Refresh::Pipelined, 1e-5, &scales).unwrap_err();
}
