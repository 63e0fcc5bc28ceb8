//! A cloud that changes its answers. The site that it cheats must give no wrong input.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use lattice::rgsw::DROPPED_BITS;
use plant::{Controller, ErrorKind};
use protocol::sites::{Roster, Tag, ToSite};
use tests::meddler::{Meddler, framed};
use tests::rig::LimitedLaw;
use tests::sites::{Controllers, Processes};

use super::{SMALL, Sealed, assert_near, central_law, options, sample};

/// A reply that a test can keep and change.
#[derive(Clone)]
struct Reply {
    step: u64,
    tag: Tag,
    forwarded: Vec<u8>,
    words: Vec<u64>,
}

impl Reply {
    fn of(message: &ToSite) -> Option<Self> {
        let &ToSite::Reply { step, tag, forwarded, words } = message else { return None };
        let words = words.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).collect();
        Some(Self { step, tag, forwarded: forwarded.into(), words })
    }

    fn framed(&self) -> Vec<u8> {
        let words = &Vec::from_iter(self.words.iter().flat_map(|word| word.to_le_bytes()));
        framed(ToSite::Reply { step: self.step, tag: self.tag, forwarded: &self.forwarded, words })
    }
}

/// Runs so many `steps` behind `judge`, with every input right, and returns the warnings of the site
/// `both` and how many answers it refused.
fn withstand(
    sealed: &Sealed,
    steps: usize,
    mut judge: impl FnMut(ToSite) -> Option<Vec<u8>> + Send + 'static,
) -> (String, u64) {
    let (model, cloud) = (&sealed.model, sealed.cloud(""));
    let meddler = Meddler::new(&sealed.lab.path("g"), &cloud.address, move |site, message| {
        if site == "both" { judge(message) } else { None }
    });
    let mut sites = Processes::start(
        &sealed.lab,
        model,
        &format!("--cloud {} --stall-timeout 60 --json", meddler.address),
    );
    let mut due = central_law(model);
    (0..=steps).for_each(|step| assert_near(&sites.step(&sample(step)), &due(step)));
    let said = sites.each.remove(0).close().ok().stderr;
    let (warnings, run) = said.split_at(said.find('{').unwrap());
    let run: serde_json::Value = serde_json::from_str(run).unwrap();
    (warnings.into(), run["unusable_replies"].as_u64().unwrap())
}

/// The bytes of each site's request in an ordinary step of [`SMALL`].
fn sizes(sealed: &Sealed) -> Vec<usize> {
    let folder = keys::sites::SiteFolder::load(&sealed.lab.path("g/both")).unwrap();
    folder.seal().spec.request_bytes(&folder.geometry, 1).collect()
}

#[test]
fn forwarded_requests_that_are_replayed_swapped_dropped_or_altered_are_caught() {
    let sealed = Sealed::new(SMALL, "");
    let [first, second, _] = sizes(&sealed)[..] else { panic!("three sites") };
    assert_eq!(first, second);
    let (mut before, mut next) = (None::<Reply>, 2);
    let (warnings, refused) = withstand(&sealed, 17, move |message| {
        let mut reply = Reply::of(&message)?;
        let earlier = before.replace(reply.clone()).filter(|_| reply.step == next)?;
        match std::mem::replace(&mut next, reply.step + 2) {
            2 => reply = Reply { step: reply.step, ..earlier },
            4 => reply.forwarded[first..].copy_from_slice(&earlier.forwarded[first..]),
            6 => reply.forwarded[..2 * first].rotate_left(first),
            8 => drop(reply.forwarded.drain(first..2 * first)),
            10 => reply.forwarded[first..2 * first].fill(0),
            12 => reply.forwarded[first] ^= 1,
            14 => reply.forwarded.push(0),
            _ => reply = earlier,
        }
        Some(reply.framed())
    });
    assert_eq!(refused, 8, "{warnings}");
    assert_eq!(warnings.matches("not the ones that the sites sent").count(), 6, "{warnings}");
    // None of that depends on a secret, so none uses up a set of checks.
    assert!(
        std::fs::read_to_string(sealed.lab.path("g/both/failures.txt")).unwrap().ends_with(" 0\n")
    );
}

#[test]
fn a_roster_that_is_replayed_or_altered_neither_restarts_nor_moves_the_controller() {
    let sealed = Sealed::new(SMALL, "");
    let (mut first, mut last_break, mut forgery) = (None::<Roster>, 0, None);
    let (warnings, refused) = withstand(&sealed, 11, move |message| match message {
        ToSite::Reply { step, .. } if step == last_break + 2 => {
            (last_break, forgery) = (step, Some(step));
            Some(framed(ToSite::Rejoin))
        }
        ToSite::Roster(mut roster) => {
            let first = first.get_or_insert_with(|| roster.clone());
            match forgery.take()? {
                2 => roster = first.clone(),
                4 => roster.0[1] = first.0[1],
                6 => roster.0[2].step -= 2,
                8 => roster.0[0].check_set = 1,
                _ => roster.0.truncate(2),
            }
            Some(framed(ToSite::Roster(roster)))
        }
        _ => None,
    });
    assert_eq!(refused, 5, "{warnings}");
    assert!(
        warnings.contains("list of the sites") && !warnings.contains("begins again"),
        "{warnings}"
    );
}

/// What to add to a reply's word to move the `u` of the site `both` by so much.
fn words_for(sealed: &Sealed, u: f64) -> u64 {
    let folder = keys::sites::SiteFolder::load(&sealed.lab.path("g/both")).unwrap();
    (u * folder.settings().inputs[0].channel.scale / f64::from(DROPPED_BITS).exp2()).ceil() as u64
}

#[test]
fn a_forged_output_is_caught_even_far_below_the_tolerance() {
    let sealed = Sealed::new(SMALL, "");
    assert!(sealed.summary["forged_error"].as_f64().unwrap() < 1e-4);
    // The peak of this `u` is above 0.5, so this is the tolerance at most.
    let (added, mut next) = (words_for(&sealed, 5e-5), 2);
    let (warnings, refused) = withstand(&sealed, 6, move |message| {
        let mut reply = Reply::of(&message).filter(|reply| reply.step == next && next <= 4)?;
        // The second time, the check values are moved as far.
        let count = if next == 2 { 1 } else { reply.words.len() };
        reply.words[..count].iter_mut().for_each(|word| *word = word.wrapping_add(added));
        next += 2;
        Some(reply.framed())
    });
    assert_eq!(
        (refused, warnings.matches("check values do not agree").count()),
        (2, 2),
        "{warnings}"
    );
}

#[test]
fn after_three_failed_checks_a_site_stops_for_good_even_if_it_is_restarted() {
    let sealed = Sealed::new(SMALL, "");
    let (lab, cloud, sets) = (&sealed.lab, sealed.cloud(""), Arc::new(Mutex::new(Vec::new())));
    let (added, seen) = (words_for(&sealed, 1e-3), Arc::clone(&sets));
    let meddler = Meddler::new(&lab.path("g"), &cloud.address, move |site, message| {
        if let (ToSite::Roster(roster), "both") = (&message, site) {
            seen.lock().unwrap().push(roster.0[0].check_set);
        }
        let mut reply = Reply::of(&message).filter(|_| site == "both")?;
        reply.words[0] = reply.words[0].wrapping_sub(added);
        Some(reply.framed())
    });
    let flags = format!("--cloud {} --stall-timeout 60", meddler.address);
    let mut sites = Processes::start(lab, &sealed.model, &flags);
    (0..3).for_each(|site| sites.tell(site, &sample(0)));
    let ended = sites
        .each
        .remove(0)
        .ends()
        .fails(4, &["3 replies to site both", "stopped for good", "seal again"]);
    assert_eq!(ended.stdout, "");
    sets.lock().unwrap().dedup();
    assert_eq!(
        *sets.lock().unwrap(),
        [0, 1, 2],
        "each failure turns to checks that have never failed"
    );

    let error = Controller::site(lab.path("g/both"), &options(&cloud.address)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Cloud && error.to_string().contains("stopped for good"),
        "{error}"
    );
}

/// Every measurement jumps between the ends of its range, and no plant answers.
#[test]
fn the_worst_requests_give_the_right_input_or_a_stop_and_never_a_wrapped_one() {
    let sealed = Sealed::new(
        &SMALL.replace("[sites]", "[signals]\ny_max = 1000.0\nu_max = 300.0\n[sites]"),
        "",
    );
    let (model, cloud) = (&sealed.model, sealed.cloud(""));
    let mut sites = Controllers::connect(
        &sealed.lab,
        model,
        &options(&cloud.address).retry_for(Duration::from_secs(5)),
    );
    let refusal = sites.each[1].step(&[1000.5]).unwrap_err().to_string();
    assert!(refusal.contains("measurement y1 is 1000.5") && refusal.contains("y_max"), "{refusal}");
    let (mut law, y) = (LimitedLaw::new(model), control::Vector::repeat(2, 1000.0));
    loop {
        let (exact, found) = (law.step(&y, &model.signals.setpoint), sites.try_step(&y));
        if exact[0].abs() > 300.0 {
            let error = found[0].as_ref().unwrap_err();
            assert!(
                error.kind() == ErrorKind::Unsafe && error.to_string().contains("input u1"),
                "{error}"
            );
            return;
        }
        assert!((found[0].as_ref().unwrap()[0] - exact[0]).abs() < 1e-4);
    }
}
