//! The library's models from matrices, deadlines, cancelling, warnings and statistics.

use std::error::Error as _;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread;
use std::time::{Duration, Instant};

use control::Vector;
use plant::{Canceller, Controller, Error, ErrorKind, Model, Options, Scheme, Table, Value};
use tests::lab;
use tests::proxy::{Fate, Proxy};
use tests::rig::LimitedLaw;

/// Far longer than any step takes.
const AMPLE: Duration = Duration::from_secs(60);

const PI: &str = r#"
sample_time = 0.1
[plant]
time = "discrete"
A = 0.9
B = 0.1
C = 1
[controller]
time = "discrete"
A = 1
B = 0.1
C = 1
D = 0.8
feedback = "error"
Baw = 0.2
[actuator]
min = 0.25
max = 1.2
rate = 3
[signals]
setpoint = 1
disturbance_std = 0.05
"#;

fn connect(options: Options) -> Controller {
    Controller::connect(&Model::parse(PI).unwrap(), &options.scheme(Scheme::Rgsw)).unwrap()
}

fn vector(value: f64) -> Vector {
    Vector::from_element(1, value)
}

fn measurement(step: u32) -> f64 {
    0.9 + 0.3 * f64::from(step).sin()
}

#[test]
fn a_table_gives_the_model_of_the_same_file() {
    let system = |a: f64| {
        let c = Value::matrix(1, 1, |_, _| 1.0);
        Table::new().with("time", "discrete").with("A", [[a]]).with("B", vec![0.1]).with("C", c)
    };
    let top = Table::new()
        .with("sample_time", 0.1)
        .with("plant", system(0.9))
        .with("controller", system(1.0).with("D", 0.8).with("feedback", "error").with("Baw", 0.2))
        .with("actuator", Table::new().with("min", 0.25).with("max", 1.2).with("rate", 3))
        .with("signals", Table::new().with("setpoint", 1).with("disturbance_std", 0.05));
    let options = Options::new().scheme(Scheme::Rgsw).local();
    let certificate = Model::from_table(&top).unwrap().certify(&options).unwrap();
    assert_eq!(connect(options).certificate(), Some(&certificate));
    assert!(certificate.l2_gain.is_some() && certificate.predicted_error <= certificate.tolerance);

    let error = Model::from_table(&top.with("plant", system(f64::NAN))).unwrap_err();
    assert!(error.to_string().contains("plant.A"), "{error}");
    assert!(error.source().unwrap().is::<model_file::ModelError>());
}

#[test]
fn an_outage_holds_the_input_and_the_controller_catches_up_on_the_law() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [10], Fate::Cut);
    let mut controller = connect(Options::new().cloud(&proxy.address));
    let model = model_file::parse(PI).unwrap();
    let (mut law, mut last) = (LimitedLaw::new(&model), f64::NAN);
    for step in 0..60 {
        let (y, is_lost) = (measurement(step), (10..30).contains(&step));
        proxy.retarget(Some(&*cloud.address).filter(|_| !is_lost));
        let exact = law.step(&vector(y), &vector(1.0))[0];
        if is_lost {
            let input = controller.step_by(&[y], Instant::now() + AMPLE / 60_000).unwrap();
            assert_eq!((input.u, input.held), (vec![last], true));
            assert_eq!(controller.statistics().backlog, step as usize - 9);
            law.really_applied(&vector(last));
            continue;
        }
        // The two kinds of step may be mixed.
        last = match step % 3 {
            0 => controller.step(&[y]).unwrap()[0],
            _ => controller.step_by(&[y], Instant::now() + AMPLE).unwrap().u[0],
        };
        assert!((last - exact).abs() < 1e-4, "step {step}: {last} for {exact}");
    }
    let statistics = controller.statistics();
    assert_eq!((statistics.steps, statistics.missed_deadlines), (60, 20));
    assert_eq!((statistics.backlog, statistics.reconnects), (0, 1));
    assert!(statistics.bytes_up > 0 && statistics.mean_latency() < statistics.max_latency);
    let warnings = controller.take_warnings().join("\n");
    assert!(warnings.contains("reconnecting") && warnings.contains("loop is open"), "{warnings}");
    assert!(controller.take_warnings().is_empty());
}

#[test]
fn a_held_step_that_fails_is_reported_by_the_next_call_and_loses_no_good_sample() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [0], Fate::Swallow);
    let options = Options::new().cloud(&proxy.address).retry_for(Duration::ZERO);
    let mut controller = connect(options.stall_timeout(Duration::from_secs(1)));
    for y in [0.5, f64::NAN, 0.7] {
        assert_eq!(controller.step_by(&[y], Instant::now()).unwrap().u, [0.25]);
    }
    let wrong = controller.step_by(&[0.0, 0.0], Instant::now()).unwrap_err();
    assert!(wrong.to_string().starts_with("y has 2 entries"), "{wrong}");
    for (kind, cause) in [(ErrorKind::Cloud, "was silent"), (ErrorKind::Usage, "y1 is NaN")] {
        let error = controller.step_by(&[0.9], Instant::now() + AMPLE).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().starts_with("an earlier step"), "{error}");
        assert!(error.source().unwrap().to_string().contains(cause), "{error}");
    }

    let model = model_file::parse(PI).unwrap();
    let mut law = LimitedLaw::new(&model);
    for y in [0.5, 0.7] {
        law.step(&vector(y), &vector(1.0));
        law.really_applied(&vector(0.25));
    }
    let exact = law.step(&vector(0.6), &vector(1.0))[0];
    assert!((controller.step(&[0.6]).unwrap()[0] - exact).abs() < 1e-4 && exact < 0.54);
    assert_eq!(controller.statistics().steps, 3);
}

#[test]
fn a_held_input_keeps_to_the_rate_from_what_the_rig_applied() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [0], Fate::Swallow);
    let mut controller =
        connect(Options::new().cloud(&proxy.address).applied().stall_timeout(AMPLE));
    let input = controller.step_applied_by(&[0.5], &[1.0], Instant::now()).unwrap();
    assert!(input.held && (input.u[0] - 0.7).abs() < 1e-12, "{input:?}");
}

#[test]
fn another_thread_cancels_a_step_or_a_connection() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    type Wait = fn(Options) -> Error;
    let waits: [Wait; 2] = [
        |options| connect(options).step(&[0.0]).unwrap_err(),
        |options| connect(options).step_by(&[0.0], Instant::now() + AMPLE).unwrap_err(),
    ];
    for wait in waits {
        let canceller = Canceller::new();
        let options = Options::new().canceller(&canceller).stall_timeout(AMPLE);
        let proxy = Proxy::new(&cloud.address, move |_, _| {
            canceller.cancel();
            Fate::Swallow
        });
        assert_eq!(wait(options.cloud(&proxy.address)).kind(), ErrorKind::Cancelled);
    }
    let canceller = Canceller::new();
    let options = Options::new().cloud(silent.local_addr().unwrap().to_string());
    let options = options.canceller(&canceller).stall_timeout(AMPLE);
    let connecting =
        thread::spawn(move || Controller::connect(&Model::parse(PI).unwrap(), &options));
    let _accepted = silent.accept().unwrap();
    canceller.cancel();
    assert_eq!(connecting.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
}

/// Programs may rely on these, so losing one must not compile.
const _: fn() = || {
    fn shared<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    fn sent<T: Send + Sync>() {}
    let _ = (shared::<Error>, shared::<Options>, shared::<Model>, sent::<Controller>);
};
