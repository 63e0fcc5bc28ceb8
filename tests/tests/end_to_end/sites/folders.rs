//! What `plant seal` writes and refuses, and what becomes of folders that are wrong.

use std::fs;
use std::path::Path;

use plant::Controller;
use tests::rig::LimitedLaw;
use tests::sites::Controllers;

use super::{SMALL, Sealed, assert_near, central_law, copy, options, sample};

fn names(folder: &Path) -> Vec<String> {
    let mut names = Vec::from_iter(
        fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap()),
    );
    names.sort();
    names
}

#[test]
fn each_folder_is_private_holds_only_its_own_and_is_never_overwritten() {
    let sealed = Sealed::new(&format!("{SMALL}[operating_point]\ny = [1234.5, 6789.5]\n"), "");
    let lab = &sealed.lab;
    assert_eq!(names(&lab.path("g")), ["authority", "both", "cloud", "sensor", "valve"]);
    assert_eq!(
        names(&lab.path("g/both")),
        ["authority.pem", "certificate.pem", "failures.txt", "format.txt", "key.pem", "site.txt"]
    );
    #[cfg(unix)]
    for folder in ["g/both", "g/cloud"].map(|folder| lab.path(folder)) {
        use std::os::unix::fs::PermissionsExt;
        let paths =
            names(&folder).into_iter().map(|name| folder.join(name)).chain([folder.clone()]);
        paths.for_each(|path| {
            assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o077, 0, "{path:?}")
        });
    }
    let text = |site: &str| fs::read_to_string(lab.path("g").join(site).join("site.txt")).unwrap();
    assert!(text("both").contains("6789.5") && !text("both").contains("1234.5"));
    let [both, valve] = ["both", "valve"].map(|site| {
        serde_json::from_str::<serde_json::Value>(text(site).lines().nth(1).unwrap()).unwrap()
    });
    let fields = Vec::from_iter(
        both.as_object()
            .unwrap()
            .keys()
            .map(String::as_str)
            .collect::<std::collections::BTreeSet<_>>(),
    );
    assert_eq!(fields, ["checks", "gain_seeds", "seal", "secret", "settings", "site", "tag_key"]);
    assert_ne!(both["secret"], valve["secret"]);

    let before = text("both");
    lab.run("plant seal power-grid g").fails(2, &["already exists", "give another folder"]);
    assert_eq!((text("both"), names(&lab.path("g")).len()), (before, 5));
}

#[test]
fn what_cannot_be_sealed_is_refused_by_name_and_leaves_nothing() {
    let lab = tests::lab!();
    for (from, to, words) in [
        ("sensor = { y = [1] }", "", "measurement 1 in no site"),
        ("y = [1]", "y = [1, 2]", "also in sites.both"),
        ("u = [2]", "u = [3]", "sites.valve.u"),
        ("valve", "cloud", "\"cloud\""),
        ("valve", "\"../up\"", "../up"),
    ] {
        lab.write("m.toml", SMALL.replace(from, to));
        lab.run("plant seal m.toml g").fails(2, &[words]);
    }
    lab.write("m.toml", SMALL);
    for (line, code, words) in [
        ("seal m.toml g --variant bootstrap", 2, "integer-observer, fir or reset"),
        ("seal m.toml g --tolerance 1e-13", 3, "cannot be met by sites"),
        ("run m.toml --sites --poles 2", 2, "cannot run --poles"),
        ("run m.toml --sites --scheme ckks", 2, "sites run on rgsw"),
        ("run m.toml --sites --cloud 127.0.0.1:1", 2, "`plant seal`"),
    ] {
        lab.run(&format!("plant {line}")).fails(code, &[words]);
    }
    lab.write("m.toml", SMALL.replace("D = [[-0.1,", "D = [[3.0,"));
    lab.run("plant seal m.toml g").fails(3, &["unstable"]);
    assert!(!lab.path("g").exists());
}

#[test]
fn wrong_folders_are_refused_while_the_sites_and_an_ordinary_plant_carry_on() {
    let sealed = Sealed::new(SMALL, "");
    let (lab, model, cloud) = (&sealed.lab, &sealed.model, sealed.cloud(""));
    let mut sites = Controllers::connect(lab, model, &options(&cloud.address));
    let mut due = central_law(model);
    assert_near(&sites.step(&sample(0)), &due(0));

    lab.write("m.toml", SMALL);
    lab.run("plant seal m.toml h").ok();
    let site = |folder: &str| lab.run(&format!("plant site {folder} --cloud {}", cloud.address));
    site("h/both").fails(4, &["another authority", "same `plant seal`"]);
    site("g").fails(2, &["give one site's"]);
    site("g/cloud").fails(2, &["not a site's folder"]);
    let read = |name: &str| fs::read_to_string(lab.path(name)).unwrap();
    let own = read("g/both/site.txt");
    for (file, content, code, words) in [
        ("site.txt", read("h/both/site.txt"), 4, "another sealed controller"),
        ("site.txt", read("g/valve/site.txt"), 4, "identity of both cannot speak for site valve"),
        ("site.txt", own.replacen(",-1,", ",1,", 1), 2, "site.txt: is damaged"),
        ("site.txt", own[..own.len() / 2].into(), 2, "site.txt: is damaged"),
        ("site.txt", String::new(), 2, "site.txt: is damaged"),
        ("site.txt", own.replacen("site 1", "site 2", 1), 2, "has format 2"),
        ("site.txt", own.replace('\n', "\r\n"), 2, "already running"),
        ("failures.txt", String::new(), 2, "failures.txt: is damaged"),
        ("key.pem", "none".into(), 2, "key.pem"),
    ] {
        copy(&lab.path("g/both"), &lab.path("x"));
        lab.write(&format!("x/{file}"), content);
        site("x").fails(code, &[words]);
    }

    copy(&lab.path("g/cloud"), &lab.path("c"));
    let mut gains = fs::read(lab.path("c/controller.bin")).unwrap();
    gains[99_999] ^= 1;
    lab.write("c/controller.bin", gains);
    lab.run("cloud --listen 127.0.0.1:0 --keys c").fails(2, &["controller.bin: is damaged"]);
    fs::remove_file(lab.path("c/controller.bin")).unwrap();
    copy(&lab.path("g/both"), &lab.path("x"));
    let bare = lab.cloud("--keys c");
    lab.run(&format!("plant site x --cloud {}", bare.address))
        .fails(4, &["serves no sealed controller"]);

    lab.run("keys add g rig").ok();
    lab.run(&format!("plant run --scheme rgsw --steps 5 --cloud {} --keys g/rig", cloud.address))
        .ok();
    assert_near(&sites.step(&sample(1)), &due(1));
    assert!(sites.each.iter().all(|site| site.statistics().reconnects == 0));
}

#[test]
fn the_stored_seal_still_runs_and_its_transcript_still_opens() {
    let (lab, stored) =
        (tests::lab!(), Path::new(env!("CARGO_MANIFEST_DIR")).join("stored/sites-1"));
    ["cloud", "sensor", "valve"]
        .iter()
        .for_each(|name| copy(&stored.join(name), &lab.path("g").join(name)));
    let model = model_file::load(&stored.join("model.toml").to_string_lossy()).unwrap();
    let cloud = lab.cloud("--keys g/cloud");
    let (mut sites, mut law) =
        (Controllers::connect(&lab, &model, &options(&cloud.address)), LimitedLaw::new(&model));
    let y = [1.0, -0.5, 0.25].map(|y| control::Vector::repeat(1, y));
    let inputs = y.each_ref().map(|y| law.step(y, &model.signals.setpoint));
    y.iter().zip(&inputs).for_each(|(y, u)| assert_near(&sites.step(y), u));
    assert!(Controller::site(lab.path("g/valve"), &options(&cloud.address).local()).is_err());

    fs::copy(stored.join("sites.transcript"), lab.path("seen")).unwrap();
    let listing = lab.run("keys decrypt seen --key g/valve --json").json();
    let own = listing["connections"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["true_key"] == true)
        .unwrap();
    for (step, u) in inputs.iter().enumerate() {
        assert!((own["steps"][step]["reply"][0].as_f64().unwrap() - u[0]).abs() < 1e-6);
    }
}
