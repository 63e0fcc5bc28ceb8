//! Every form of controller, against the formula or the recursion that defines it.

use control::Vector;
use control::model::{ControlLaw, Model};
use model_file::ModelError;

use crate::closed_loop::{C64, loop_radius, response};
use crate::folder::{refused, rows};

const STEP: f64 = 0.02;
const RIG: &str = "[signals]\ny_max = 1\nu_max = 1";
const PLANT: &str = "[plant]\ntime = 'continuous'\nA = '[0 1; -2 -3]'\nB = [0, 1]\nC = [1, 0]";
const SQUARE: &str =
    "[plant]\ntime = 'discrete'\nA = '[1 0; 0 1]'\nB = '[1 0; 0 1]'\nC = '[1 0; 0 1]'";

/// `keys` are separated by ` | `.
fn model(rest: &str, keys: &str) -> Result<Model, ModelError> {
    model_file::parse(&format!(
        "sample_time = {STEP}\n{rest}\n[controller]\n{}",
        keys.replace(" | ", "\n")
    ))
}

fn law(rest: &str, keys: &str) -> ControlLaw {
    model(rest, keys).unwrap().controller
}

/// The `s` that Tustin's rule puts for `z`.
fn tustin(z: C64) -> C64 {
    2.0 / STEP * (z - 1.0) / (z + 1.0)
}

fn euler(z: C64) -> C64 {
    (z - 1.0) / STEP
}

/// Compares the responses of `u` to `y` and then to `r`, row by row, on the unit circle.
#[track_caller]
fn assert_response<const N: usize>(law: &ControlLaw, expected: impl Fn(C64) -> [C64; N]) {
    for angle in [0.003, 0.1, 1.0, 2.5] {
        let z = C64::from_polar(1.0, angle);
        let responses = [(&law.b, &law.d), (&law.br, &law.dr)]
            .map(|(b, d)| (response(&law.a, b, &law.c, z) + d.map(C64::from)).transpose());
        let found: Vec<_> = responses.iter().flatten().collect();
        assert_eq!(found.len(), N);
        for (found, expected) in found.into_iter().zip(expected(z)) {
            assert!(
                (found - expected).norm() <= 1e-9 * expected.norm(),
                "{found} against {expected} at {angle}"
            );
        }
    }
}

#[test]
fn continuous_state_space_follows_tustin_on_every_channel() {
    let keys = "time = 'continuous' | A = -3 | B = 2 | C = 5 | D = 7 | Br = 4 | Dr = 1 | B2 = 4 | F2 = 1 | x0 = 2 | feedback = 'negative'";
    let law = law(RIG, keys);
    assert_response(&law, |z| [-10.0 / (tustin(z) + 3.0) - 7.0, 20.0 / (tustin(z) + 3.0) + 1.0]);
    assert_eq!((&law.b2, &law.f2), (&law.br, &law.dr));
    assert!(((&law.c * &law.x0)[0] - 10.0).abs() < 1e-12);
}

#[test]
fn a_static_gain_has_no_state() {
    for keys in
        ["D = 3", "A = [] | B = '[]' | C = [] | D = 3", "time = 'continuous' | num = 6 | den = 2"]
    {
        let law = law(PLANT, &format!("{keys} | feedback = 'error'"));
        assert_eq!((law.b.shape(), law.br.shape(), law.c.shape()), ((0, 1), (0, 1), (1, 0)));
        assert_eq!((law.d, law.dr), (rows(&[[-3.0]]), rows(&[[3.0]])));
    }
}

#[test]
fn a_transfer_function_keeps_its_response() {
    let lead = |s: C64| (3.0 * s * s + s + 5.0) / (2.0 * s * s + 7.0 * s);
    let keys = "num = [0, 3, 1, 5] | den = '[2 7 0]' | feedback = 'error'";
    assert_response(&law(PLANT, &format!("time = 'continuous' | {keys}")), |z| {
        [-lead(tustin(z)), lead(tustin(z))]
    });
    assert_response(&law(RIG, &format!("time = 'discrete' | {keys}")), |z| [-lead(z), lead(z)]);
    let sixth_order = "time = 'continuous' | num = 1e12 | den = [1, 6e2, 15e4, 20e6, 15e8, 6e10, 1e12] | feedback = 'positive'";
    assert_response(&law(RIG, sixth_order), |z| [(100.0 / (tustin(z) + 100.0)).powi(6)]);
}

#[test]
fn pid_gains_keep_their_response() {
    for (time, s) in [("continuous", tustin as fn(C64) -> C64), ("discrete", euler)] {
        let pid = |z, p: f64, d: f64| 2.0 * p + 3.0 / s(z) + d * 0.5 * s(z) / (0.1 * s(z) + 1.0);
        let keys = format!("time = '{time}' | Kp = 2 | Ki = 3 | Kd = 0.5 | Tf = 0.1");
        assert_response(&law(PLANT, &keys), |z| [-pid(z, 1.0, 1.0), pid(z, 1.0, 1.0)]);
        let weighted = law(RIG, &format!("{keys} | p_weight = 0.7 | d_weight = 0"));
        assert_response(&weighted, |z| [-pid(z, 1.0, 1.0), pid(z, 0.7, 0.0)]);
        for rest in [SQUARE, RIG] {
            let two_loops = law(rest, &format!("time = '{time}' | Kp = 2 | Ki = [0, 3]"));
            assert_eq!(two_loops.states(), 1);
            assert_response(&two_loops, |z| {
                let (zero, p, pi) = (C64::from(0.0), C64::from(2.0), 2.0 + 3.0 / s(z));
                [-p, zero, zero, -pi, p, zero, zero, pi]
            });
        }
    }
}

#[test]
fn each_method_puts_its_own_rule_for_s() {
    let backward = |z: C64| euler(z) / z;
    let warped = |z: C64| tustin(z) * 0.5 / 0.5_f64.tan();
    for (method, s) in [
        ("method = 'euler'", euler as fn(C64) -> C64),
        ("method = 'backward'", backward),
        ("prewarp = 50", warped),
    ] {
        let pid = |z| 2.0 * (1.0 + 1.0 / (4.0 * s(z)) + 0.5 * s(z) / (0.1 * s(z) + 1.0));
        for form in [
            "Kp = 2 | Ti = 4 | Td = 0.5 | N = 5",
            "num = [1.2, 2.05, 0.5] | den = [0.1, 1, 0] | feedback = 'error'",
        ] {
            let law = law(RIG, &format!("time = 'continuous' | {method} | {form}"));
            assert_response(&law, |z| [-pid(z), pid(z)]);
        }
    }
    let decay = (-10.0 * STEP).exp();
    let held = |z: C64| 2.0 + 0.5 / euler(z) + 10.0 * (z - 1.0) / (z - decay);
    for form in [
        "Kp = 2 | Ki = 0.5 | Kd = 1 | Tf = 0.1",
        "num = [12, 20.5, 5] | den = [1, 10, 0] | feedback = 'error'",
    ] {
        let law = law(RIG, &format!("time = 'continuous' | method = 'zoh' | {form}"));
        assert_response(&law, |z| [-held(z), held(z)]);
    }
}

#[test]
fn matrix_gains_take_no_more_integrators_than_their_rank() {
    let law =
        law(SQUARE, "time = 'continuous' | Kp = 1 | Ki = [[1, 2], [3, 6]] | Kd = [[0, 4], [0, 5]]");
    assert_eq!(law.states(), 2);
    assert_response(&law, |z| {
        let (i, d) = (1.0 / tustin(z), euler(z) / z);
        let gains = [1.0 + i, 2.0 * i + 4.0 * d, 3.0 * i, 1.0 + 6.0 * i + 5.0 * d];
        std::array::from_fn::<_, 8, _>(|at| if at < 4 { -gains[at] } else { gains[at - 4] })
    });
}

#[test]
fn a_transfer_matrix_shares_its_poles() {
    let law = law(
        RIG,
        "time = 'continuous' | num = [[[1, 2], [3], [0]]] | den = [1, 5, 0] | feedback = 'positive'",
    );
    assert_eq!(law.states(), 2);
    let law = ControlLaw { b: law.b.columns(0, 2).into(), d: law.d.columns(0, 2).into(), ..law };
    assert_response(&law, |z| {
        let s = tustin(z);
        [(s + 2.0) / (s * s + 5.0 * s), 3.0 / (s * s + 5.0 * s)]
    });
}

#[test]
fn roots_of_every_kind_keep_their_response() {
    let roots = "zeros = ['-1+3j', '-1-3j', '2j', '-2j', 0.5] | poles = [-4, 0, -7, '-2+9i', '-2-9i', -1] | gain = 3 | feedback = 'positive'";
    let product = |s: C64| {
        3.0 * (s * s + 2.0 * s + 10.0) * (s * s + 4.0) * (s - 0.5)
            / (s * (s + 4.0) * (s + 7.0) * (s + 1.0) * (s * s + 4.0 * s + 85.0))
    };
    assert_response(&law(RIG, &format!("time = 'continuous' | {roots}")), |z| [product(tustin(z))]);
    assert_response(&law(RIG, &format!("time = 'discrete' | {roots}")), |z| [product(z)]);
}

#[test]
fn a_high_order_keeps_its_digits_at_a_fast_rate() {
    // Twelve poles within 0.003 of z = 1, and a gain that falls by 24 decades.
    let (poles, zeros) = ((1..=12).map(|k| f64::from(k) / 100.0), (1..=12).map(f64::from));
    let expand = |roots: Vec<f64>| {
        roots.iter().fold(vec![1.0], |product: Vec<f64>, root| {
            let shifted = [0.0].into_iter().chain(product.iter().map(|value| value * root));
            product.iter().chain(&[0.0]).zip(shifted).map(|(high, low)| high + low).collect()
        })
    };
    let (num, den) = (expand(zeros.clone().collect()), expand(poles.clone().collect()));
    let keys =
        format!("time = 'continuous' | num = {num:?} | den = {den:?} | feedback = 'positive'");
    assert_response(&law(RIG, &keys), |z| {
        let s = tustin(z);
        [zeros.clone().zip(poles.clone()).map(|(zero, pole)| (s + zero) / (s + pole)).product()]
    });
    let whole = law(RIG, "time = 'discrete' | num = 1 | den = [1, -3, 3, -1] | feedback = 'error'");
    assert_eq!(whole.a, rows(&[[3.0, -3.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]));
}

#[test]
fn a_discrete_observer_follows_its_recursion() {
    let (k, l) = (rows(&[[4.0, 1.0]]), rows(&[[0.5], [2.0]]));
    for estimator in ["predictor", "current"] {
        let keys = format!(
            "time = 'discrete' | K = [4, 1] | L = [0.5, 2] | Kr = 6 | x0 = [1, -1] | estimator = '{estimator}'"
        );
        let Model { plant, controller: law, .. } = model(PLANT, &keys).unwrap();
        let plant = plant.unwrap();
        let (mut estimate, mut state) = (Vector::from_row_slice(&[1.0, -1.0]), law.x0.clone());
        for t in 0..30 {
            let [y, r] = [f64::sin, f64::cos].map(|wave| Vector::repeat(1, wave(t.into())));
            let correction = &l * (&y - &plant.c * &estimate);
            let current = estimator == "current";
            let used = if current { &estimate + &correction } else { estimate };
            let u = 6.0 * &r - &k * &used;
            estimate = &plant.a * used + &plant.b * &u + correction * f64::from(!current);
            assert!((&law.c * &state + &law.d * &y + &law.dr * &r - u).amax() < 1e-12);
            state = &law.a * state + &law.b * y + &law.br * r;
        }
    }
}

#[test]
fn a_continuous_observer_is_the_compensator_worked_out_by_hand() {
    // A - B K - L C = [-5 1; -8 -4].
    assert_response(&law(PLANT, "time = 'continuous' | K = [4, 1] | L = [5, 2]"), |z| {
        let s = tustin(z);
        [-(22.0 * s + 58.0) / (s * s + 9.0 * s + 28.0)]
    });
}

#[test]
fn a_controller_that_is_unclear_or_impossible_is_refused() {
    for (keys, parts) in [
        ("time = 'discrete'", "no control law"),
        ("D = 1 | Kp = 1", "controller.Kp does not go with controller.D"),
        ("Kp = 1 | x0 = 1", "controller.x0 does not go with controller.Kp"),
        ("D = 1 | Dr = 1 | feedback = 'error'", "gains of its own"),
        ("time = 'continuous' | A = 100 | B = 1 | C = 1", "pole at 2 / sample_time"),
        ("time = 'discrete' | num = 1 | den = [1, 2]", "controller.feedback is missing"),
        ("num = 1 | den = [1, 2]", "controller.time is missing"),
        ("time = 'discrete' | num = [1, 2] | den = [0, 1]", "controller.num has degree 1"),
        ("time = 'discrete' | num = 1 | den = [0, 0]", "controller.den is zero"),
        ("time = 'discrete' | num = 1e300 | den = 1e-300", "controller.den overflows"),
        ("time = 'continuous' | Kd = 1 | Tf = -1", "controller.Tf must be above 0 "),
        ("time = 'discrete' | Kd = 1 | Tf = 0.005", "controller.Tf must be above 0.01 "),
        ("time = 'discrete' | Kp = 1 | feedback = 'negative'", "already acts on r - y"),
        ("Kp = 1 | Ti = 2 | Ki = 3", "controller.Ti repeats controller.Ki"),
        ("Kp = 1 | Ti = 0", "controller.Ti holds 0…inf for no integral"),
        ("Ki = 1 | Td = 1", "controller.Kp is missing"),
        ("Kp = 1 | Kd = 2 | N = 3", "controller.N goes with Td…Simulink"),
        ("time = 'discrete' | Ki = 1 | Tt = -1", "controller.Tt holds -1"),
        ("time = 'discrete' | Ki = 1 | Baw = 1", "controller.Baw…can only be 0"),
        ("D = 1 | Tt = 1", "controller.Tt does not go with controller.D"),
        (
            "time = 'discrete' | A = 1 | B = 1 | C = 1 | Baw = [1, 2]",
            "controller.Baw is a flat list of 2",
        ),
        ("time = 'discrete' | Ki = 1 | method = 'zoh'", "controller.method…discrete"),
        ("time = 'continuous' | Ki = 1 | method = 'tustn'", "Did you mean `tustin`?"),
        ("time = 'continuous' | Ki = 1 | prewarp = 158", "controller.prewarp is 158…157.07"),
        ("time = 'continuous' | Ki = 1 | method = 'zoh' | prewarp = 1", "\"tustin\" only"),
        ("poles = ['-1+2j'] | gain = 1", "controller.poles holds -1+2j without its conjugate"),
        ("poles = [[-1, 0]] | gain = 1", "controller.poles…double brackets"),
        ("poles = ['1 2j'] | gain = 1", "controller.poles: found \"1 2j\""),
        ("poles = -1", "controller.gain is missing"),
        ("zeros = -1 | gain = 1", "controller.zeros has degree 1"),
        ("num = [[[1], [2]], [[3]]] | den = 1", "controller.num must have 2 rows of 2 lists"),
        ("num = [[[1], [2, 1]]] | den = 1", "has degree 1…row 1, column 2"),
        ("K = 1 | L = 1", "[plant] table is missing"),
    ] {
        refused(model(RIG, keys), parts);
    }
}

#[test]
fn a_controller_that_does_not_fit_its_plant_is_refused() {
    for (plant, keys, parts) in [
        (SQUARE, "num = 1 | den = 1", "1×1 controller, but the plant needs 2×2"),
        (
            PLANT,
            "time = 'discrete' | K = [1, 2] | L = [1, 2] | Ki = 1 | tracked = 2",
            "controller.tracked holds 2",
        ),
        (PLANT, "time = 'discrete' | Kp = [1, 2]", "controller.Kp has 2 numbers"),
        (PLANT, "time = 'discrete' | K = 1", "controller.L is missing…write D"),
        (PLANT, "time = 'discrete' | K = [1, 2] | L = [1, 2] | feedback = 'negative'", "u = -K x"),
        (SQUARE, "time = 'continuous' | K = 1 | L = 1", "plant that it observes is discrete"),
    ] {
        refused(model(plant, keys), parts);
    }
}

#[test]
fn every_controller_in_the_manual_brings_its_plant_to_the_set_point() {
    let manual = include_str!("../../../../docs/model-files.md");
    let blocks: Vec<_> =
        manual.split("```").filter_map(|block| block.strip_prefix("toml")).collect();
    let (head, _) = blocks[0].split_once("[controller]").unwrap();
    let (whole, controllers): (Vec<&str>, Vec<&str>) =
        blocks.iter().partition(|block| block.starts_with("\nsample_time"));
    assert!(whole.iter().all(|block| loop_radius(&model_file::parse(block).unwrap()) < 1.0));
    for block in controllers {
        let model =
            model_file::parse(&format!("{head}{}", block.trim_start_matches(head))).unwrap();
        let (plant, law, r) = (model.plant.unwrap(), model.controller, Vector::repeat(1, 1.0));
        let (mut x, mut state) = (plant.x0, law.x0);
        for _ in 0..1000 {
            let y = &plant.c * &x;
            x = &plant.a * x + &plant.b * (&law.c * &state + &law.d * &y + &law.dr * &r);
            state = &law.a * state + &law.b * y + &law.br * &r;
        }
        assert!((plant.c * x - r).amax() < 1e-6, "{block}");
    }
}
