//! The split form of `bootstrap`, in which the large ring travels once in a period.

use std::io::{self, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use control::Vector;
use design::{Choices, Design};
use model_file::built_in;
use plant::{Controller, Options, Refresh, Variant};
use protocol::{Cause, Refusal, ToCloud, ToPlant, frame, limits};
use tests::dialogue::until;
use tests::lab;
use tests::law::{Law, close_loop, relative_error};
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

/// Three polynomials of 32768 coefficients of 80 bits.
const READOUT: usize = 3 * 32768 * 10;

#[test]
fn the_reactor_takes_under_160_kb_a_step_and_its_transcript_shows_y_and_u() {
    let lab = lab!();
    let cloud = lab.cloud("--transcript t.bin");
    let flags = "--variant bootstrap --steps 31 --save-key k --out o --json --stall-timeout 60";
    let summary = lab.run(&format!("plant {flags} --cloud {}", cloud.address)).json();
    assert!(summary["within_tolerance"] == true && summary["bootstraps"] == 3, "{summary}");
    assert!(
        summary["bytes_up"].as_f64().unwrap() + summary["bytes_down"].as_f64().unwrap() <= 160e3,
        "{summary}"
    );

    until(|| cloud.messages().contains("closed after 31 steps and 3 bootstraps"));
    let log = Table::read(lab.path("o/steps.csv"));
    let opened = Table::parse(&lab.run("keys decrypt t.bin --key k").ok().stdout);
    assert_eq!(opened.signal("u"), log.signal("u"));
    assert!(relative_error(&opened.signal("y"), &log.signal("y")) < 1e-6);
}

#[test]
fn a_readout_that_is_ready_early_comes_in_slices_and_a_spoilt_one_is_refused() {
    const PERIOD: usize = 60;
    let lab = lab!();
    let (cloud, first_slice) = (lab.cloud(""), Arc::new(AtomicUsize::new(0)));
    let seen = Arc::clone(&first_slice);
    let proxy = Proxy::new(&cloud.address, move |_, reply| {
        if reply.len() > 5000 && seen.load(Ordering::SeqCst) == 0 {
            seen.store(reply.len(), Ordering::SeqCst);
            reply[5000] ^= 1;
        }
        Fate::Pass
    });
    let toml = built_in("batch-reactor").unwrap();
    let options = Options::new().variant(Variant::Bootstrap).period(PERIOD).cloud(&proxy.address);
    let options = options.stall_timeout(Duration::from_secs(60));
    let mut controller =
        Controller::connect(&plant::Model::parse(toml).unwrap(), &options).unwrap();
    let (model, mut connections) = (model_file::parse(toml).unwrap(), Vec::new());
    let found = close_loop(&model, 2 * PERIOD + 5, |y| {
        // The first bootstrap is given as long as it needs.
        if first_slice.load(Ordering::SeqCst) == 0 {
            thread::sleep(Duration::from_millis(400));
        }
        let u = controller.step(y.as_slice()).unwrap();
        connections.push(proxy.connections());
        Vector::from(u)
    });
    assert!(first_slice.load(Ordering::SeqCst) < READOUT / 2);
    assert_eq!(connections, [vec![1; PERIOD], vec![2; PERIOD + 5]].concat());
    let mut law = Law::new(&model.controller, Variant::Bootstrap, PERIOD);
    let exact = close_loop(&model, found.ncols(), |y| law.step(y, &model.signals.setpoint));
    assert!(relative_error(&found, &exact) <= 1e-3);
}

/// Stands before `cloud`, and answers a greeting in the split form as an earlier release does.
fn earlier_release(cloud: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let relay = |mut from: TcpStream, mut to: TcpStream| {
        thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)))
    };
    thread::spawn(move || {
        for mut plant in listener.incoming().flatten() {
            let mut greeting =
                frame::Reader::default().read(&mut plant, limits::SMALL_FRAME).unwrap().to_vec();
            let Ok(ToCloud::Hello(hello)) = frame::decode(&greeting) else { panic!("no greeting") };
            if hello.spec.whole_form().is_some() {
                let refusal = Refusal::new(Cause::Malformed, "a frame holds no valid message");
                frame::encode(&ToPlant::Refused(refusal), &mut greeting);
                plant.write_all(&greeting).unwrap();
                continue;
            }
            let mut cloud = TcpStream::connect(&cloud).unwrap();
            cloud.write_all(&greeting).unwrap();
            relay(plant.try_clone().unwrap(), cloud.try_clone().unwrap());
            relay(cloud, plant);
        }
    });
    address
}

/// The second connection resumes between two restarts, with both states and a part of a period.
#[test]
fn a_cloud_of_an_earlier_release_runs_the_whole_form() {
    let lab = lab!();
    let cloud = lab.cloud("");
    let proxy = Proxy::at(&cloud.address, [7], Fate::Cut);
    let address = earlier_release(proxy.address.clone());
    let flags = "--variant bootstrap --period 3 --steps 13 --json --stall-timeout 60";
    let ended = lab.run(&format!("plant {flags} --cloud {address}"));
    assert!(ended.stderr.contains("is of an earlier release"), "{}", ended.stderr);
    let summary = ended.json();
    assert!(summary["within_tolerance"] == true && summary["reconnects"] == 1, "{summary}");
    assert!(summary["bytes_down"].as_f64().unwrap() > 600e3, "{summary}");
}

#[test]
fn the_whole_form_is_kept_where_splitting_saves_nothing_or_does_not_fit() {
    let is_split = |toml: &str, period, refresh| {
        let (variant, refresh, tolerance) = (Variant::Bootstrap, Some(refresh), Some(0.5));
        let choices = Choices { variant, period, refresh, tolerance, ..Choices::default() };
        let design = Design::new(&model_file::parse(toml).unwrap(), &choices).unwrap();
        design.spec.whole_form().is_some()
    };
    let reactor = built_in("batch-reactor").unwrap();
    assert!(is_split(reactor, 2, Refresh::Pipelined) && is_split(reactor, 2, Refresh::Blocking));
    assert!(!is_split(reactor, 1, Refresh::Pipelined));
    // With 17 states a batch has room for 1024 values, and a request has at least 4.
    let large = tests::loops::Lqg::new(17, 1, 4).draw(1);
    assert!(is_split(&large, 100, Refresh::Blocking) && !is_split(&large, 257, Refresh::Blocking));
}
