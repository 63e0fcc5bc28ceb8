//! Clouds that die, and sites that are late, gone, restarted or started twice.

use std::time::{Duration, Instant};

use plant::ErrorKind;
use protocol::sites::ToSite;
use tests::dialogue::PATIENCE;
use tests::meddler::{Meddler, framed};
use tests::sites::{Controllers, Processes, start};
use tests::table::Table;

use super::{SMALL, Sealed, assert_near, central_law, copy, options, sample};

/// The replies to one site are lost for a step, so that it falls behind the others. Those get no
/// further sample until it has answered, as under a rig that simulates them all.
#[test]
fn sites_that_are_steps_apart_resume_from_the_earliest() {
    for delay in [0, 3] {
        let toml = format!("delay_steps = {delay}\n{SMALL}");
        let sealed = Sealed::new(&toml, "");
        let (model, cloud, mut lost) = (&sealed.model, sealed.cloud(""), vec![0, 11, 12]);
        let meddler = Meddler::new(&sealed.lab.path("g"), &cloud.address, move |site, message| {
            let ToSite::Reply { step, .. } = message else { return None };
            let is_lost = site == "valve" && lost.first() == Some(&step);
            is_lost.then(|| lost.remove(0)).map(|_| framed(ToSite::Rejoin))
        });
        let mut sites = Processes::start(
            &sealed.lab,
            model,
            &format!("--cloud {} --stall-timeout 60", meddler.address),
        );
        let mut due = central_law(model);
        (0..25).for_each(|step| assert_near(&sites.step(&sample(step)), &due(step)));
    }
}

#[test]
fn sites_move_to_a_stand_by_and_meet_again_if_they_are_split() {
    let sealed = Sealed::new(SMALL, "");
    let (model, first, second) = (&sealed.model, sealed.cloud(""), sealed.cloud(""));
    let switch = tests::switch::Switch::new(&first.address);
    let mut sites = Processes::start(
        &sealed.lab,
        model,
        &format!("--cloud {},{} --stall-timeout 60", switch.address, second.address),
    );
    let mut due = central_law(model);
    assert_near(&sites.step(&sample(0)), &due(0));
    drop(first);
    assert_near(&sites.step(&sample(1)), &due(1));
    sites.each[0].says(&format!("going on with the cloud at {}", second.address));

    // A site that restarts finds the first cloud back, and the others follow it there.
    let first = sealed.cloud("");
    switch.turn_to(&first.address);
    // The old process ends first, or the new one could be refused as a site that is started twice.
    sites.each.truncate(2);
    let flags = format!("--cloud {} --stall-timeout 60", switch.address);
    sites.each.push(start(&sealed.lab, "valve", &flags));
    let begun_again = central_law(model)(2);
    assert_near(&sites.step(&sample(2)), &begun_again);
}

#[test]
fn the_others_say_whom_they_wait_for_and_begin_again_when_it_restarts() {
    let sealed = Sealed::new(SMALL, "");
    let (model, cloud) = (&sealed.model, sealed.cloud(""));
    let flags = format!("--cloud {} --stall-timeout 60", cloud.address);
    let (mut sites, mut due) = (Processes::start(&sealed.lab, model, &flags), central_law(model));
    (0..5).for_each(|step| assert_near(&sites.step(&sample(step)), &due(step)));

    [0, 2].into_iter().for_each(|site| sites.tell(site, &sample(5)));
    sites.each[2].says("step 5: waiting for site sensor");
    sites.tell(1, &sample(5));
    assert_near(&sites.answers(), &due(5));
    sites.each[2].says("step 5: going on with every site");

    drop(sites.each.remove(1));
    sites.each.insert(1, start(&sealed.lab, "sensor", &flags));
    let mut due = central_law(model);
    (6..12).for_each(|step| assert_near(&sites.step(&sample(step)), &due(step)));
    sites.each[0].says("step 6: a site has restarted and lost its record");
}

#[test]
fn a_step_that_was_given_up_goes_on_with_the_measurement_that_was_sent() {
    let sealed = Sealed::new(SMALL, "");
    let (model, cloud) = (&sealed.model, sealed.cloud(""));
    let mut sites = Controllers::connect(
        &sealed.lab,
        model,
        &options(&cloud.address).retry_for(Duration::from_secs(2)),
    );
    let mut due = central_law(model);
    assert_near(&sites.step(&sample(0)), &due(0));
    let error = sites.each[0].step(&[sample(1)[1]]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cloud);
    assert!(error.to_string().contains("for sites sensor and valve"), "{error}");

    let mut later = sample(1);
    later[1] += 1.0;
    assert_near(&sites.step(&later), &due(1));
    assert_near(&sites.step(&sample(2)), &due(2));
}

#[test]
fn a_site_that_is_started_twice_is_refused_and_the_others_carry_on() {
    let sealed = Sealed::new(SMALL, "");
    let (lab, model, cloud) = (&sealed.lab, &sealed.model, sealed.cloud(""));
    let mut sites = Controllers::connect(lab, model, &options(&cloud.address));
    copy(&lab.path("g/valve"), &lab.path("copy"));
    let mut due = central_law(model);
    for step in 0..2 {
        for (folder, words) in
            [("g/valve", "in another process"), ("copy", "the cloud has a connection")]
        {
            lab.run(&format!("plant site {folder} --cloud {}", cloud.address))
                .fails(2, &["already running", words]);
        }
        assert_near(&sites.step(&sample(step)), &due(step));
    }
    assert!(sites.each.iter().all(|site| site.statistics().reconnects == 0));
}

/// Without leaving samples out, the site that came first would stay behind by as long as it waited.
#[test]
fn in_real_time_a_site_holds_its_input_while_it_waits_and_is_then_on_time() {
    let sealed = Sealed::new(&SMALL.replace("time = 0.05", "time = 0.1"), "");
    let (lab, cloud) = (&sealed.lab, sealed.cloud(""));
    let flags =
        |name| format!("--cloud {} --stall-timeout 60 --realtime --out {name}", cloud.address);
    let mut early = start(lab, "valve", &flags("valve"));
    (0..8).for_each(|_| assert_eq!(early.ask(&[])[0], 0.0));
    early.says("waiting for sites both and sensor");
    let _others = ["both", "sensor"].map(|name| {
        let mut site = start(lab, name, &flags(name));
        (0..600).for_each(|_| site.tell(&[1.0]));
        site
    });
    let (mut last, mut changes) = (0.0, 0);
    for _ in 0..500 {
        let u = early.ask(&[])[0];
        changes = if std::mem::replace(&mut last, u) == u { 0 } else { changes + 1 };
        if changes == 4 {
            break;
        }
    }
    assert_eq!(changes, 4, "it never caught up");
    early.close().ok();
    let log = Table::read(lab.path("valve/steps.csv"));
    let (steps, missed) = (log.column("step"), log.column("missed_deadline"));
    assert!(steps.iter().enumerate().all(|(row, step)| row as f64 == *step));
    assert!(missed.starts_with(&[1.0; 8]) && missed.ends_with(&[0.0; 4]));
    assert!(std::fs::read_to_string(lab.path("valve/report.html")).unwrap().contains("Site valve"));
}

/// Step 0 ends after its deadline, so the sample of step 1 is left out.
#[test]
fn a_sample_that_is_left_out_keeps_to_the_rate_from_what_the_rig_applied() {
    let toml = SMALL.replace("time = 0.05", "time = 1") + "[actuator]\nrate = 0.25\n";
    let sealed = Sealed::new(&toml, "--applied");
    let (lab, cloud) = (&sealed.lab, sealed.cloud(""));
    let flags = format!("--cloud {} --stall-timeout 60", cloud.address);
    let [mut sensor, mut valve] = ["sensor", "valve"].map(|name| start(lab, name, &flags));
    let mut site = start(lab, "both", &format!("{flags} --realtime --applied --out o"));
    site.tell(&[0.0, 1.0]);
    site.tell(&[0.0, -1.0]);
    assert_eq!(site.answer()[0], 0.75);
    for _ in 0..2 {
        sensor.tell(&[0.0]);
        valve.tell(&[]);
    }
    assert_eq!(site.answer()[0], -0.75);
    site.close().ok();
    let log = Table::read(lab.path("o/steps.csv"));
    assert_eq!([log.column("u1"), log.column("twin_u1")], [[0.75, -0.75]; 2]);
}

#[test]
fn with_a_deadline_the_library_leaves_out_the_samples_that_it_held() {
    let sealed = Sealed::new(SMALL, "");
    let (model, cloud) = (&sealed.model, sealed.cloud(""));
    let mut sites = Controllers::connect(&sealed.lab, model, &options(&cloud.address));
    let mut due = central_law(model);
    let first = sites.step(&sample(0));
    assert_near(&first, &due(0));
    for step in [1, 77, 78] {
        let input = sites.each[0].step_by(&[sample(step)[1]], Instant::now()).unwrap();
        assert!(input.held && input.u == [first[0]]);
    }
    let [both, sensor, valve] = &mut sites.each[..] else { panic!("three sites") };
    std::thread::scope(|scope| {
        scope.spawn(|| sensor.step(&[sample(1)[0]]).unwrap());
        valve.step_by(&[], Instant::now() + PATIENCE).unwrap();
    });
    tests::dialogue::until(|| both.statistics().backlog == 0);
    due(1);
    assert_near(&sites.step(&sample(2)), &due(2));
}
