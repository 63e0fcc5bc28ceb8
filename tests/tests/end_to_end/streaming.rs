//! What `--scheme rgsw` adds: small steps, wide ranges, exact checks, and masks that serve once.

use std::collections::HashSet;

use control::Vector;
use lattice::eval::Role;
use lattice::rgsw::Cursor;
use plant::{Controller, Model, Options, Scheme, Variant};
use protocol::transcript::Reader;
use protocol::{ToCloud, frame};
use tests::cases::Case;
use tests::dialogue::until;
use tests::lab;
use tests::law::{Law, close_loop, relative_error};
use tests::proxy::{Fate, Proxy};
use tests::table::Table;

#[test]
fn a_step_takes_at_most_128_bytes_in_a_simulation_and_on_a_rig() {
    let lab = lab!();
    let run = lab.run("plant --scheme rgsw --local --steps 3000 --json").json();
    lab.feed("plant bridge --scheme rgsw --local --out o", &"0.5,1\n".repeat(3000)).ok();
    let bridged = tests::process::summary(&lab);
    for summary in [&run, &bridged] {
        let bytes = summary["bytes_up"].as_f64().unwrap() + summary["bytes_down"].as_f64().unwrap();
        assert!(bytes <= 128.0 && summary["within_tolerance"] == true, "{summary}");
    }
    for field in ["ring_dimension", "modulus_bits", "setup_bytes", "y_max", "predicted_error"] {
        assert_eq!(run[field], bridged[field], "{field}");
    }
}

#[test]
fn signals_may_be_a_hundred_times_larger_or_smaller_than_the_models() {
    for name in model_file::BUILT_IN_NAMES {
        for factor in [100.0, 0.01] {
            let mut model = model_file::load(name).unwrap();
            model.signals.disturbance_std *= factor;
            model.signals.setpoint *= factor;
            model.plant.as_mut().unwrap().x0 *= factor;
            let (r, options) =
                (&model.signals.setpoint, Options::new().scheme(Scheme::Rgsw).local());
            let mut controller =
                Controller::connect(&Model::load(name).unwrap(), &options).unwrap();
            controller.set_setpoint(r.as_slice()).unwrap();
            let found =
                close_loop(&model, 1000, |y| Vector::from(controller.step(y.as_slice()).unwrap()));
            let mut law = Law::new(&model.controller, Variant::IntegerObserver, 1);
            let error = relative_error(&found, &close_loop(&model, 1000, |y| law.step(y, r)));
            assert!(error <= 1e-4, "{name} at {factor}: {error:e}");
        }
    }
}

#[test]
fn ranges_that_the_model_gives_still_bind() {
    let lab = lab!();
    lab.write(
        "m.toml",
        model_file::built_in("batch-reactor").unwrap().to_owned() + "y_max = 20\nu_max = 50\n",
    );
    let line = "plant bridge m.toml --scheme rgsw --local";
    lab.feed(line, "0,20.5\n").fails(3, &["y2 is 20.5", "±20", "signals.y_max"]);
    lab.feed(line, "19,0\n").fails(3, &["input u2", "±50", "signals.u_max"]);
}

/// A block of the reactor serves about a thousand steps, so it is cut at each step near the first edge.
#[test]
fn no_seed_serves_twice_across_blocks_repeats_and_restarts() {
    let lab = lab!();
    let cloud = lab.cloud("--transcript t.bin");
    for cuts in [vec![0, 1, 5], vec![1018], vec![1019], vec![1020], vec![1021], vec![1022]] {
        let proxy = Proxy::at(&cloud.address, cuts, Fate::Cut);
        let line = format!("plant --scheme rgsw --steps 2200 --json --cloud {}", proxy.address);
        let summary = lab.run(&line).json();
        assert!(
            summary["max_input_error"].as_f64().unwrap()
                <= 1e-5 * summary["peak_input"].as_f64().unwrap()
        );
    }
    until(|| cloud.messages().matches("closed after").count() == 6);

    let bytes = std::fs::read(lab.path("t.bin")).unwrap();
    let (mut reader, mut cursors) =
        (Reader::new(&bytes[..]).unwrap(), std::collections::HashMap::new());
    let (mut seeds, mut edges) = (HashSet::new(), HashSet::new());
    while let Some(record) = reader.next_record().unwrap() {
        let seed = match frame::decode(record.frame).ok().filter(|_| record.direction as u8 == 0) {
            Some(ToCloud::Hello(hello)) => {
                let geometry = hello.spec.stream().unwrap().unwrap();
                cursors.insert(record.connection, Cursor::new(&geometry, hello.first_step));
                continue;
            }
            Some(ToCloud::Piece { role: Role::BlockSeed | Role::Gain, bytes }) => bytes,
            Some(ToCloud::Step { step, request }) => {
                if !cursors.get_mut(&record.connection).unwrap().advance().begins_block() {
                    continue;
                }
                edges.insert(step);
                request
            }
            _ => continue,
        };
        assert!(seeds.insert(seed[..32].to_vec()), "a seed was sent twice");
    }
    assert!(seeds.len() > 60 && edges.len() > 10, "{edges:?}");
}

/// Each variant loses a connection and has a reply damaged, both at the step that begins a block.
#[test]
fn a_block_may_begin_with_a_lost_or_damaged_reply() {
    let lab = lab!();
    for case in Case::all().into_iter().filter(|case| case.scheme == Scheme::Rgsw) {
        let cloud = lab.cloud("--transcript edge.bin");
        case.run(Options::new().cloud(&cloud.address), 1, |_| {});
        let bytes = std::fs::read(lab.path("edge.bin")).unwrap();
        std::fs::remove_file(lab.path("edge.bin")).unwrap();
        let mut reader = Reader::new(&bytes[..]).unwrap();
        let Ok(ToCloud::Hello(hello)) = frame::decode(reader.next_record().unwrap().unwrap().frame)
        else {
            panic!("no greeting");
        };
        let geometry = hello.spec.stream().unwrap().unwrap();
        let next_edge = |first| {
            let mut cursor = Cursor::new(&geometry, first);
            std::iter::repeat_with(|| cursor.advance())
                .skip(1)
                .find(|place| place.begins_block())
                .unwrap()
                .step
        };
        let (cut, damaged, mut seen) = (next_edge(0), next_edge(next_edge(0)), HashSet::new());
        let proxy = Proxy::new(&cloud.address, move |step, reply| {
            let is_first = seen.insert(step);
            *reply.last_mut().unwrap() ^= u8::from(is_first && step == damaged);
            if is_first && step == cut { Fate::Cut } else { Fate::Pass }
        });
        case.check(&case.run(
            Options::new().cloud(&proxy.address),
            next_edge(damaged) as usize + 20,
            |_| {},
        ));
        assert_eq!(proxy.connections(), 3, "{case:?}");
    }
}

#[test]
fn a_transcript_is_decrypted_across_blocks_and_a_resumed_recursion() {
    let lab = lab!();
    let cloud = lab.cloud("--transcript t.bin");
    let proxy = Proxy::at(&cloud.address, [30], Fate::Cut);
    let flags = "--scheme rgsw --poles 2,-1 --steps 1200 --save-key k --out o";
    lab.run(&format!("plant {flags} --cloud {}", proxy.address)).ok();
    until(|| cloud.messages().contains("closed after"));
    let listing = lab.run("keys decrypt t.bin --key k").ok().stdout;
    let (resumed, log) = (
        Table::parse(&listing[listing.rfind('#').unwrap()..]),
        Table::read(lab.path("o/steps.csv")),
    );
    assert_eq!(resumed.signal("u"), log.signal("u").columns(30, 1170));
    assert!((resumed.signal("y") - log.signal("y").columns(30, 1170)).amax() < 1e-6);
}

#[test]
fn whole_ciphertexts_to_another_host_bring_a_warning() {
    let model = model_file::load("batch-reactor").unwrap();
    let warning = |scheme, address: &str| {
        let choices = design::Choices { scheme, ..Default::default() };
        let options = runtime::CloudOptions {
            clouds: vec![address.into()],
            keys: Some("lab".into()),
            ..Default::default()
        };
        runtime::traffic_warning(
            &model,
            &choices,
            &design::Design::new(&model, &choices).unwrap(),
            &options,
        )
    };
    let words = warning(Scheme::Ckks, "192.0.2.10:7700").unwrap();
    assert!(words.contains("130 GB a day") && words.contains("--scheme rgsw"), "{words}");
    assert_eq!(
        [warning(Scheme::Ckks, "127.0.0.1:7700"), warning(Scheme::Rgsw, "192.0.2.10:7700")],
        [None, None]
    );
}
