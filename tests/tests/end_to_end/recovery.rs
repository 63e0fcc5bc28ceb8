//! Clouds that die, stall or stay away.

use std::time::Duration;

use plant::{Controller, ErrorKind, Model, Options, Refresh, Scheme, Variant};
use rand::SeedableRng;
use rand::seq::index::sample;
use rand_chacha::ChaCha8Rng;
use tests::cases::Case;
use tests::dialogue::Dialogue;
use tests::lab;
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

fn usual() -> Case {
    Case::new(Variant::IntegerObserver, Scheme::Ckks)
}

/// Kills the cloud, and starts another, before each of the steps `kills`.
fn survives(case: Case, steps: usize, kills: &[u64]) -> usize {
    let lab = lab!();
    let mut cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [], Fate::Pass);
    let found = case.run(Options::new().cloud(&proxy.address), steps, |step| {
        if kills.contains(&step) {
            cloud = lab.cloud("");
            proxy.retarget(Some(&cloud.address));
        }
    });
    case.check(&found);
    assert!(proxy.connections() > kills.len(), "{case:?}");
    kills.len()
}

#[test]
fn the_cloud_is_killed_a_hundred_times_at_random_steps() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    let killed = Case::all().into_iter().map(|case| {
        let count = if matches!(case.scheme, Scheme::Ckks | Scheme::Rgsw) { 10 } else { 4 };
        let kills = sample(&mut rng, 30, count).into_iter().map(|step| step as u64);
        survives(case, 40, &Vec::from_iter(kills))
    });
    assert!(killed.sum::<usize>() >= 100);
}

/// Before the first bootstrap is used, when it is, and at each phase of the next period.
#[test]
fn blocking_bootstraps_resume_at_every_phase() {
    survives(Case::bootstrap(Refresh::Blocking), 8, &[1, 2, 3, 4]);
}

#[test]
fn pipelined_bootstraps_resume_at_every_phase() {
    survives(Case::bootstrap(Refresh::Pipelined), 10, &[2, 3, 4, 6]);
}

/// The cloud has then taken a step that the plant has not.
#[test]
fn a_reply_is_lost_at_each_of_the_first_steps() {
    let lab = lab!();
    let cloud = lab.cloud("");
    for case in Case::all() {
        // The other schemes take longer to set up.
        let cuts = match case.scheme {
            Scheme::Ckks | Scheme::Rgsw => 0..8,
            Scheme::Tfhe => 0..4,
            _ => 3..5,
        };
        let proxy = Proxy::at(&cloud.address, cuts.clone(), Fate::Cut);
        case.check(&case.run(Options::new().cloud(&proxy.address), 16, |_| {}));
        assert!(proxy.connections() > cuts.count(), "{case:?}");
    }
}

#[test]
fn a_step_waits_for_a_cloud_to_restart_on_its_port() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let address = cloud.address.clone();
    let mut bridge = Dialogue::with(lab.spawn(&format!("plant bridge --cloud {address} --out o")));
    bridge.ask(&[0.0, 1.0]);
    drop(cloud);
    bridge.tell(&[1.0, 0.0]);
    bridge.says("reconnecting with a fresh key");
    let cloud = lab.cloud(&format!("--listen {address}"));
    let resumed = bridge.close().ok();
    let undisturbed = lab.feed("plant bridge --local", "0,1\n1,0\n").ok();
    let [found, due] = [resumed, undisturbed]
        .map(|ended| Table::parse(&format!("u1,u2\n{}", ended.stdout)).signal("u"));
    assert!((found.column(0) - due.column(1)).amax() <= 1e-4 * due.amax());
    assert!(cloud.messages().contains("from step 1"));
    let log = Table::read(lab.path("o/steps.csv"));
    assert_eq!(log.column("reconnects"), [0.0, 1.0]);
}

#[test]
fn a_stand_by_takes_over_even_with_no_time_to_retry() {
    let lab = lab!();
    let (mut first, second) = (lab.cloud(""), lab.cloud(""));
    let options = Options::new().cloud(&first.address).cloud(&second.address);
    usual().check(&usual().run(options.retry_for(Duration::ZERO), 30, |step| {
        if step == 11 {
            first.process.child().kill().unwrap();
            first.process.child().wait().unwrap();
        }
    }));
    assert!(second.messages().contains("from step 11"));
}

#[cfg(unix)]
#[test]
fn a_frozen_cloud_is_left_for_a_stand_by() {
    let lab = lab!();
    let (mut first, second) = (lab.cloud(""), lab.cloud(""));
    let options = Options::new().cloud(&first.address).cloud(&second.address);
    let options = options.stall_timeout(Duration::from_millis(300));
    usual().check(&usual().run(options, 30, |step| {
        if step == 11 {
            first.process.signal(tests::process::Signal::STOP);
        }
    }));
    assert!(second.messages().contains("runs integer-observer"));
}

#[test]
fn a_silent_stall_is_mended_by_a_new_connection() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [7], Fate::Swallow);
    let options = Options::new().stall_timeout(Duration::from_millis(200));
    usual().check(&usual().run(options.cloud(&proxy.address), 30, |_| {}));
    assert!(cloud.messages().contains("from step 7"));
}

#[test]
fn a_cloud_that_stays_away_ends_the_run_with_whole_logs() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::new(&cloud.address, |step, _| match step {
        ..25 => Fate::Pass,
        _ => Fate::Cut,
    });
    let line = format!("plant --cloud {} --retry-for 0.2 --out o", proxy.address);
    lab.run(&line).fails(4, &[&proxy.address, "step 25 was given up", "--retry-for"]);
    assert_eq!(Table::read(lab.path("o/steps.csv")).rows.len(), 25);
    let summary = tests::process::summary(&lab);
    assert!(summary["status"] == "failed" && summary["steps"] == 25);
}

#[test]
fn a_step_that_was_given_up_can_be_tried_again() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [1], Fate::Cut);
    let model = Model::load("batch-reactor").unwrap();
    let options = Options::new().retry_for(Duration::from_millis(50));
    let [mut controller, mut undisturbed] = [&proxy.address, &cloud.address]
        .map(|address| Controller::connect(&model, &options.clone().cloud(address)).unwrap());
    controller.step(&[0.0, 1.0]).unwrap();
    undisturbed.step(&[0.0, 1.0]).unwrap();
    proxy.retarget(None);
    let error = controller.step(&[5.0, 5.0]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cloud);
    proxy.retarget(Some(&cloud.address));
    for y in [[1.0, 0.0], [0.0, 2.0], [1.0, 1.0]] {
        let (found, due) = (controller.step(&y).unwrap(), undisturbed.step(&y).unwrap());
        assert!((0..2).all(|input| (found[input] - due[input]).abs() < 1e-3));
    }
}

#[test]
fn a_named_cloud_that_is_absent_is_not_replaced() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [], Fate::Pass);
    proxy.retarget(None);
    lab.run(&format!("plant --cloud {}", proxy.address))
        .fails(4, &[&proxy.address, "cloud --listen"]);
    let both = format!("plant --json --cloud {},{}", proxy.address, cloud.address);
    assert_eq!(lab.run(&both).json()["steps"], 200);
}

/// Each new connection's first answer takes longer than a first attempt waits.
#[test]
fn a_slow_handshake_gets_more_time_on_a_retry() {
    let lab = lab!();
    lab.run("keys init lab").ok();
    let cloud = lab.cloud("--keys lab/cloud");
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, target) = (listener.local_addr().unwrap(), cloud.address.clone());
    std::thread::spawn(move || {
        for mut plant in listener.incoming().flatten() {
            let Ok(mut cloud) = std::net::TcpStream::connect(&target) else { return };
            let (mut from, mut to) = (plant.try_clone().unwrap(), cloud.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            std::thread::spawn(move || {
                std::thread::sleep(Duration::from_millis(1400));
                std::io::copy(&mut cloud, &mut plant)
            });
        }
    });
    let line = format!("plant --steps 2 --stall-timeout 0.5 --keys lab/plant --cloud {address}");
    lab.run(&line).fails(0, &["did not answer in time; trying again"]);
}
