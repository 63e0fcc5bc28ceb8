//! `plant run`, `compare`, `analyze` and `example`: their output, logs and exit codes.

use model_file::built_in;
use serde_json::Value;
use tests::lab;
use tests::law::{Law, relative_error};
use tests::table::Table;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn reactor_with(signals: &str) -> String {
    format!("{}{signals}\n", built_in("batch-reactor").unwrap())
}

#[test]
fn the_main_job_regulates_the_reactor_as_in_the_paper() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let run = lab.run(&format!("plant --cloud {} --steps 10000 --json", cloud.address)).json();
    assert_eq!(
        (&run["variant"], &run["scheme"], &run["steps"]),
        (&"integer-observer".into(), &"ckks".into(), &10_000.into())
    );
    assert!((number(&run["l2_gain"]) - 1.033).abs() < 0.015);
    assert!((number(&run["certified_gain"]) / 1.84634 - 1.0).abs() < 1e-3);
    assert!(run["ring_dimension"] == 2048 && number(&run["modulus_bits"]) <= 53.0);
    assert!(
        run["missed_deadlines"] == 0 && run["bootstraps"] == 0 && run["bootstrap_ms"].is_null()
    );
    let [p50, p99, max] = ["p50", "p99", "max"].map(|key| number(&run["latency_us"][key]));
    assert!(0.0 < p50 && p50 <= p99 && p99 <= max);

    let folder = lab.path(run["out"].as_str().unwrap());
    assert!(folder.starts_with(lab.path("runs")));
    assert_eq!(
        serde_json::from_slice::<Value>(&std::fs::read(folder.join("summary.json")).unwrap())
            .unwrap(),
        run
    );
    let log = Table::read(folder.join("steps.csv"));
    let (y, u, twin) = (log.signal("y"), log.signal("u"), log.signal("twin_u"));
    assert_eq!(
        (u.ncols(), u.amax(), (&u - twin).amax()),
        (10_000, number(&run["peak_input"]), number(&run["max_input_error"]))
    );
    assert!(
        0.0 < number(&run["max_input_error"])
            && number(&run["max_input_error"]) < number(&run["predicted_error"]) * u.amax()
    );
    assert!(log.column("bytes_up").iter().all(|bytes| *bytes == number(&run["bytes_up"])));

    let model = model_file::load("batch-reactor").unwrap();
    let mut law = Law::new(&model.controller, plant::Variant::Reencrypt, 1);
    let exact =
        Vec::from_iter(y.column_iter().map(|y| law.step(&y.into(), &model.signals.setpoint)));
    assert!(relative_error(&u, &control::Matrix::from_columns(&exact)) < 1e-4);
}

#[test]
fn the_seed_sets_the_disturbance() {
    let lab = lab!();
    let gain = |seed| {
        number(&lab.run(&format!("plant run --local --json --seed {seed}")).json()["l2_gain"])
    };
    let (first, again, other) = (gain(1), gain(1), gain(2));
    assert!(first != again && (first - again).abs() < 1e-4 && (first - other).abs() > 1e-3);
}

#[test]
fn compare_runs_what_applies_and_says_why_it_skips_the_rest() {
    let lab = lab!();
    let comparison =
        lab.run("plant compare --local --steps 25 --scheme all --json --out out").json();
    let runs = comparison["runs"].as_array().unwrap();
    let count = |scheme: &str| runs.iter().filter(|run| run["scheme"] == scheme).count();
    assert_eq!([count("ckks"), count("bfv"), count("tfhe")], [6, 5, 2]);
    for run in runs {
        assert!(
            number(&run["max_input_error"])
                <= number(&run["tolerance"]) * number(&run["peak_input"]),
            "{run}"
        );
        assert_eq!(
            Table::read(lab.path(run["out"].as_str().unwrap()).join("steps.csv")).rows.len(),
            25
        );
    }
    let bootstrap = runs.iter().find(|run| run["variant"] == "bootstrap").unwrap();
    assert!(
        bootstrap["bootstraps"] == 2
            && bootstrap["refresh"] == "pipelined"
            && number(&bootstrap["bootstrap_ms"]["p50"]) > 0.0
    );
    assert!(
        number(&bootstrap["setup_bytes"]) <= 250e6 && number(&bootstrap["modulus_bits"]) <= 868.0
    );

    let text = lab.run("plant compare pendulum --local --steps 5").ok().stdout;
    assert!(
        ["integer-observer", "l2 gain", "skipped", "unstable"]
            .iter()
            .all(|word| text.contains(word)),
        "{text}"
    );
}

#[test]
fn an_example_is_a_model_to_start_from() {
    let lab = lab!();
    lab.write("mine.toml", lab.run("plant example dc-motor").ok().stdout);
    let ended = lab.run("plant mine.toml --local --variant reset").ok();
    assert!(
        ended.stderr.contains("integral action") && ended.stdout.contains("certified"),
        "{ended:?}"
    );
    let gains = |model| {
        lab.run(&format!("plant analyze {model} --json --steps 10 --sweep 1")).json()["l2_gains"]
            .clone()
    };
    assert_eq!(gains("mine.toml"), gains("dc-motor"));
    lab.run("plant example reactor").fails(2, &["batch-reactor"]);
}

#[test]
fn what_cannot_work_exits_2_with_the_nearest_that_does() {
    let lab = lab!();
    lab.write("typo.toml", reactor_with("y_mx = 3"));
    lab.write("bare.toml", "sample_time = 1\n[controller]\nD = 1\n[signals]\ny_max = 1\nu_max = 1");
    for (flags, words) in [
        ("--scheme bfv --poles 2,-1", &["BFV", "--scheme tfhe"][..]),
        ("--scheme tfhe --variant bootstrap", &["--scheme ckks"]),
        ("--scheme tfhe --variant fir", &["integer-observer"]),
        ("--variant integer-controller --poles -1", &["--scheme tfhe"]),
        ("--variant fir --poles 2", &["--poles is for"]),
        ("--poles 1,2,3,4,5", &["4 states"]),
        ("--poles 0.5", &["integers"]),
        ("--variant integer-scaling", &["one input and one output", "integer-observer"]),
        ("dc-motor --variant integer-scaling --scheme bfv", &["--scheme ckks"]),
        ("--period 0", &["between 1 and"]),
        ("--tolerance -1", &["above 0"]),
        ("--tolerance nan", &["above 0"]),
        ("--retry-for -3", &["seconds"]),
        ("typo.toml", &["typo.toml", "y_mx", "y_max"]),
        ("absent.toml", &["absent.toml"]),
        ("bare.toml", &["plant bridge"]),
        ("--out typo.toml/logs", &["cannot write"]),
    ] {
        assert_eq!(lab.run(&format!("plant run --local {flags}")).fails(2, words).stdout, "");
    }
    assert!(!lab.path("runs").exists());
}

#[test]
fn what_is_unsafe_exits_3_with_a_way_out() {
    let lab = lab!();
    lab.write(
        "flipped.toml",
        reactor_with("").replace("[controller]", "[controller]\nfeedback = \"negative\""),
    );
    for (line, words) in [
        ("run pendulum --variant fir", &["unstable", "integer-observer"][..]),
        ("bridge pendulum --variant reset", &["unstable"]),
        ("run pendulum --variant bootstrap", &["pipelined", "blocking", "integer-observer"]),
        ("run flipped.toml", &["sign"]),
        ("compare flipped.toml", &["sign"]),
        ("run --tolerance 1e-18", &["cannot be met", "--tolerance"]),
    ] {
        lab.run(&format!("plant {line} --local")).fails(3, words);
    }
}

#[test]
fn a_signal_out_of_range_stops_the_run_with_whole_logs() {
    let lab = lab!();
    for (bound, signal, limit) in
        [("y_max = [100, 2.5]", "y2", 2.5), ("u_max = [100, 12]", "u2", 12.0)]
    {
        lab.write("tight.toml", reactor_with(bound));
        let ended = lab
            .run("plant tight.toml --local --steps 5000 --out out")
            .fails(3, &[signal, &format!("signals.{}", &bound[..5])]);
        let values = Table::read(lab.path("out/steps.csv")).column(signal);
        assert!(
            ended.stderr.contains(&format!("at step {}", values.len()))
                && values.iter().all(|value| value.abs() <= limit)
        );
        let summary: Value =
            serde_json::from_slice(&std::fs::read(lab.path("out/summary.json")).unwrap()).unwrap();
        assert!(summary["status"] == "failed" && summary["steps"] == values.len());
    }
}

#[test]
fn each_program_has_a_version_and_help_with_examples() {
    let lab = lab!();
    for program in ["plant", "cloud", "keys"] {
        assert_eq!(
            lab.run(&format!("{program} --version")).ok().stdout,
            format!("{program} {}\n", env!("CARGO_PKG_VERSION"))
        );
    }
    for command in [
        "plant",
        "cloud",
        "keys",
        "plant run",
        "plant bridge",
        "plant compare",
        "plant analyze",
        "keys decrypt",
    ] {
        assert!(lab.run(&format!("{command} --help")).ok().stdout.contains("Example"), "{command}");
    }
}

#[test]
fn the_cloud_links_no_secret_and_no_control_theory() {
    let lock =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../Cargo.lock")).unwrap();
    let mut reached = vec!["cloud"];
    for index in 0.. {
        let Some(name) = reached.get(index).map(|name| format!("name = \"{name}\"")) else {
            break;
        };
        for package in lock.split("[[package]]").filter(|package| package.contains(&name)) {
            let dependencies = package
                .lines()
                .filter_map(|line| line.strip_prefix(" \"")?.split([' ', '"']).next());
            let new =
                Vec::from_iter(dependencies.filter(|dependency| !reached.contains(dependency)));
            reached.extend(new);
        }
    }
    assert!(reached.contains(&"tfhe-ntt"));
    assert!(
        !["keys", "control", "model-file", "design", "plant"]
            .iter()
            .any(|name| reached.contains(name)),
        "{reached:?}"
    );
}
