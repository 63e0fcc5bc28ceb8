//! What the cloud's transcript gives away, with one site's folder or with none.

use std::collections::HashSet;

use protocol::sites::{FromSite, ToSite};
use protocol::transcript::{Direction, Reader};
use protocol::{ToCloud, ToPlant, frame};
use serde_json::Value;
use tests::sites::Controllers;
use tests::switch::Switch;

use super::{SMALL, Sealed, options, sample};

/// One entry of each step's `part`.
fn series(connection: &Value, part: &str, entry: usize) -> Vec<f64> {
    connection["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| step[part][entry].as_f64().unwrap())
        .collect()
}

fn deviation(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64 / deviation(a) / deviation(b)
}

fn connection_of<'a>(listing: &'a Value, site: &str) -> &'a Value {
    listing["connections"]
        .as_array()
        .unwrap()
        .iter()
        .find(|connection| connection["site"] == site)
        .unwrap()
}

#[test]
fn one_folder_opens_its_own_signals_and_no_others() {
    const STEPS: usize = 600;
    let sealed = Sealed::new(SMALL, "");
    let (lab, cloud) = (&sealed.lab, sealed.cloud("--transcript seen"));
    let mut sites = Controllers::connect(lab, &sealed.model, &options(&cloud.address));
    let inputs = Vec::from_iter((0..STEPS).map(|step| sites.step(&sample(step))));
    drop(sites);
    let y = [0, 1].map(|channel| Vec::from_iter((0..STEPS).map(|step| sample(step)[channel])));
    let u = [0, 1].map(|channel| Vec::from_iter(inputs.iter().map(|u| u[channel])));

    let listing = lab.run("keys decrypt seen --key g/both --json").json();
    let own = connection_of(&listing, "both");
    assert_eq!(own["request_names"], serde_json::json!(["y1", "last u1"]));
    for (found, due) in [(series(own, "request", 0), &y[1]), (series(own, "reply", 0), &u[0])] {
        assert!(
            found.len() == STEPS
                && found.iter().zip(due).all(|(found, due)| (found - due).abs() < 1e-6)
        );
    }
    let blind = lab.run("keys decrypt seen --json").json();
    for (listing, site, part, signal) in [
        (&listing, "sensor", "request", &y[0]),
        (&listing, "valve", "reply", &u[1]),
        (&blind, "both", "request", &y[1]),
    ] {
        let noise = series(connection_of(listing, site), part, 0);
        assert!((deviation(&noise) * 3f64.sqrt() - 1.0).abs() < 0.1, "{site} is not uniform");
        assert!(correlation(&noise, signal).abs() < 0.2, "{site}");
    }
    let text = lab.run("keys decrypt seen --key g/both").ok().stdout;
    assert!(text.contains("site valve: integer-observer on rgsw, under another key"));
}

/// With every signal zero, what a site decrypts is the flooding. The rest of the noise is what
/// `docs/sites.md` gives for this ring, with the gains' share at its bound.
#[test]
fn each_reply_carries_the_flooding_that_the_manual_states() {
    const STEPS: usize = 1000;
    let sealed = Sealed::new(SMALL, "--variant fir --period 3");
    let (lab, cloud) = (&sealed.lab, sealed.cloud("--transcript seen"));
    let mut sites = Controllers::connect(lab, &sealed.model, &options(&cloud.address));
    (0..STEPS).for_each(|_| assert_eq!(sites.step(&control::Vector::zeros(2)).amax(), 0.0));
    drop(sites);
    let other_noise =
        2f64.sqrt() * 3.19 * (2f64.powi(25) / 12f64.sqrt()) * (4.0 * (4096.0 + 8.0f64)).sqrt();
    let noises = [("both", 0), ("valve", 1)].map(|(site, input)| {
        let listing = lab.run(&format!("keys decrypt seen --key g/{site} --json")).json();
        let noise = series(connection_of(&listing, site), "reply", 0);
        let folder = keys::sites::SiteFolder::load(&lab.path("g").join(site)).unwrap();
        let bits =
            (deviation(&noise) * folder.settings().inputs[0].channel.scale / other_noise).log2();
        assert!((bits - 30.0).abs() < 0.2, "{site}: {bits}");
        let stated = sealed.summary["flooding"][input].as_f64().unwrap();
        assert!((deviation(&noise) / stated - 1.0).abs() < 0.15);
        assert!(correlation(&noise, &noise[1..]).abs() < 0.2, "it is fresh at each step");
        noise
    });
    assert!(correlation(&noises[0], &noises[1]).abs() < 0.2, "it is fresh for each site");
}

/// The sensor sends the same value again and again. Under a position that was used before, its
/// coefficient would differ from the earlier one only by two small errors.
#[test]
fn no_position_of_a_mask_serves_twice_through_reconnections_and_restarts() {
    let sealed = Sealed::new(SMALL, "--variant fir --period 3");
    let (lab, cloud) = (&sealed.lab, sealed.cloud("--transcript seen"));
    let switch = Switch::new(&cloud.address);
    for _ in 0..2 {
        let mut sites = Controllers::connect(lab, &sealed.model, &options(&switch.address));
        for step in 0..9 {
            sites.step(&control::Vector::zeros(2));
            if step % 3 == 1 {
                switch.turn_to(&cloud.address);
            }
        }
    }
    let geometry = keys::sites::SiteFolder::load(&lab.path("g/sensor")).unwrap().geometry;
    let mut reader = Reader::new(std::fs::File::open(lab.path("seen")).unwrap()).unwrap();
    let (mut sensors, mut rosters, mut residues) = (HashSet::new(), HashSet::new(), Vec::new());
    while let Some(record) = reader.next_record().unwrap() {
        if record.direction == Direction::ToPlant {
            if let Ok(ToPlant::Site(ToSite::Roster(roster))) = frame::decode(record.frame) {
                rosters.insert(roster.0[1].nonce);
            }
            continue;
        }
        match frame::decode(record.frame).unwrap() {
            ToCloud::Site(FromSite::Join(join)) if join.site == 1 => {
                sensors.extend([record.connection])
            }
            ToCloud::Site(FromSite::Step { request, .. })
                if sensors.contains(&record.connection) =>
            {
                let (count, mut coefficients) = (request.len() * 8 / 100, Vec::new());
                geometry.ring.read(request, count, &mut Vec::new(), &mut coefficients).unwrap();
                residues.extend(coefficients.iter().map(|coefficient| coefficient.0[0]));
            }
            _ => {}
        }
    }
    residues.sort_unstable();
    assert!(
        rosters.len() >= 8 && residues.len() >= 18 + 3 * 8,
        "{} {}",
        rosters.len(),
        residues.len()
    );
    assert!(residues.windows(2).all(|pair| pair[1] - pair[0] > 1000));
}
