//! Sites against the centralised textbook law. `CIPHERLOOP_STEPS=10000` lengthens the runs.

use model_file::built_in;
use plant::{Controller, Variant};
use tests::cases::steps;
use tests::law::{Law, close_loop, relative_error};
use tests::loops::Lqg;
use tests::process::summary;
use tests::rig::{LimitedLaw, close_about_origin, exact_inputs};
use tests::sites::{Controllers, Processes};
use tests::switch::Switch;

use super::{SMALL, Sealed, assert_near, options, sample};

/// Closes the loop around site processes, kills their cloud three times, and returns the error.
fn error_through_kills(sealed: &Sealed, steps: usize) -> f64 {
    let (model, mut cloud) = (&sealed.model, sealed.cloud(""));
    let switch = Switch::new(&cloud.address);
    let mut sites = Processes::start(
        &sealed.lab,
        model,
        &format!("--cloud {} --stall-timeout 60 --json", switch.address),
    );
    let mut step = 0;
    let found = close_about_origin(model, steps, |y| {
        step += 1;
        if [3, steps / 3, steps - 9].contains(&step) {
            let next = sealed.cloud("");
            switch.turn_to(&next.address);
            cloud = next;
        }
        sites.step(y)
    });
    for site in sites.each {
        let said = site.close().ok().stderr;
        let run: serde_json::Value =
            serde_json::from_str(&said[said.find('{').unwrap()..]).unwrap();
        assert!(run["reconnects"].as_u64().unwrap() >= 3 && run["unusable_replies"] == 0, "{said}");
        assert!(!said.contains("begins again"), "{said}");
    }
    relative_error(&found, &exact_inputs(model, steps))
}

#[test]
fn three_processes_follow_the_central_law_through_kills_of_the_cloud() {
    // Between two kills, this many steps fill a block.
    let error = error_through_kills(&Sealed::new(built_in("power-grid").unwrap(), ""), steps(2200));
    println!("power-grid: {error:e}");
    assert!(error < 1e-4, "{error}");
}

#[test]
fn so_do_random_loops_whose_channels_are_dealt_unevenly() {
    let cases = [
        (
            Lqg::new(5, 3, 4),
            0,
            "a = { y = [4, 1, 2] }\nb = { u = [3, 1], r = [1] }\nc = { y = [3], u = [2] }",
        ),
        (
            Lqg { units: 1e3, ..Lqg::new(6, 2, 3) },
            0,
            "a = { y = [1, 2, 3], u = [2] }\nb = { u = [1] }\nc = { r = [1] }",
        ),
        (
            Lqg { radius: 0.5, ..Lqg::new(4, 2, 2) },
            2,
            "a = { y = [2], u = [2, 1], r = [1] }\nb = { y = [1] }",
        ),
    ];
    for (seed, (lqg, delay, sites)) in (1..).zip(cases) {
        let sealed =
            Sealed::new(&format!("delay_steps = {delay}\n{}[sites]\n{sites}", lqg.draw(seed)), "");
        let error = error_through_kills(&sealed, steps(150));
        println!("{lqg:?}: {error:e}");
        assert!(error < 1e-4, "{lqg:?}: {error}");
    }
}

/// The cloud changes before every step of a period, so each phase of a reset is resumed at.
#[test]
fn fir_and_reset_follow_their_laws_and_resume_at_any_phase() {
    for variant in [Variant::Fir, Variant::Reset] {
        let sealed = Sealed::new(SMALL, &format!("--variant {variant} --period 4"));
        let (model, clouds) = (&sealed.model, [sealed.cloud(""), sealed.cloud("")]);
        let switch = Switch::new(&clouds[0].address);
        let (mut sites, mut step) =
            (Controllers::connect(&sealed.lab, model, &options(&switch.address)), 0);
        let found = close_loop(model, 40, |y| {
            step += 1;
            if (2..12).contains(&step) {
                switch.turn_to(&clouds[step % 2].address);
            }
            sites.step(y)
        });
        let mut law = Law::new(&model.controller, variant, 4);
        let exact = close_loop(model, 40, |y| law.step(y, &model.signals.setpoint));
        assert!(relative_error(&found, &exact) < 1e-4, "{variant}");
        assert!(sites.each[0].statistics().reconnects >= 9);
    }
}

#[test]
fn limits_anti_windup_operating_points_and_delay_work_at_each_site() {
    let rig = "[operating_point]\ny = [20.0, -3.0]\nu = [50.0, 5.0]\n[actuator]\nmin = [49.7, 4.0]\nmax = [50.2, 5.1]\nrate = [100.0, 2.0]\n";
    for delay in [0, 2] {
        let toml = SMALL.replace("x0 =", "Baw = [[-0.5, 0.1], [0.0, -0.4]]\nx0 =");
        let sealed = Sealed::new(&format!("delay_steps = {delay}\n{toml}{rig}"), "");
        let (model, cloud) = (&sealed.model, sealed.cloud(""));
        let mut sites = Controllers::connect(&sealed.lab, model, &options(&cloud.address));
        let found = close_about_origin(model, 300, |y| sites.step(y));
        assert!(relative_error(&found, &exact_inputs(model, 300)) < 1e-4, "delay {delay}");
        assert!([0, 2].iter().all(|&site| sites.each[site].statistics().saturated_steps > 30));
    }
}

#[test]
fn a_model_without_sites_seals_as_one_whose_rig_may_report_what_it_applied() {
    let toml = SMALL[..SMALL.find("[sites]").unwrap()]
        .replace("x0 =", "Baw = [[-0.5, 0.1], [0.0, -0.4]]\nx0 =");
    let (lab, model) = (tests::lab!(), model_file::parse(&toml).unwrap());
    let seal = |dir, options| {
        plant::seal(&plant::Model::parse(&toml).unwrap(), lab.path(dir), &options).unwrap()
    };
    let sealed = seal("g", plant::Options::new().applied());
    assert_eq!(sealed.sites(), ["plant"]);
    let cloud = lab.cloud(&format!("--keys {}", sealed.cloud_folder().display()));
    let mut site =
        Controller::site(sealed.site_folder("plant"), &options(&cloud.address).applied()).unwrap();
    let mut law = LimitedLaw::new(&model);
    for step in 0..20 {
        let (y, applied) = (sample(step), 0.1 * sample(step + 7));
        law.really_applied(&applied);
        let u = site.step_applied(y.as_slice(), applied.as_slice()).unwrap();
        assert_near(&u.into(), &law.step(&y, &model.signals.setpoint));
    }
    seal("h", plant::Options::new());
    lab.run("plant site h/plant --applied").fails(2, &["seal it again with --applied"]);
}

#[test]
fn one_command_runs_every_site_and_reports_what_each_party_sees() {
    let lab = tests::lab!();
    let run = lab.run("plant run power-grid --sites --steps 60 --json --out o").json();
    assert_eq!(run, summary(&lab));
    assert_eq!((&run["scheme"], &run["within_tolerance"]), (&"rgsw".into(), &true.into()));
    assert_eq!(
        run["sites"][1],
        serde_json::json!({"name": "east", "y": [3, 4], "r": [], "u": [2]})
    );
    assert!(run["bytes_up"].as_f64().unwrap() + run["bytes_down"].as_f64().unwrap() < 1e3);
    let report = std::fs::read_to_string(lab.path("o/report.html")).unwrap();
    for words in ["What each party can see", "y5, y6, u3", "Site north saw y1"] {
        assert!(report.contains(words), "{words}");
    }
    assert!(lab.run("plant run power-grid --local --steps 5 --json").json().get("sites").is_none());
}
