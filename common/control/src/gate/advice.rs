//! Causes and ways out. Every way out is checked before it is named.

use nalgebra::Complex;

use super::delay::largest_delay;
use super::rejection::{Rejection, WayOut};
use crate::Matrix;
use crate::certificate::{Approach, Effort, Loop, Outcome, certified_plant, unseen_motion};
use crate::model::Model;
use crate::spectrum::{decays, modulus, poles, radius};
use crate::variant::{Refresh, Variant};
use crate::wording::pole_name;

/// The longest period that is suggested.
const LONGEST_PERIOD: usize = 1000;
/// A period that multiplies the gain by more than this is no way out, even if it is stable.
const WORST_LOSS: f64 = 5.0;
/// The sum of the cubed orders of the loops tried in search of a period: about half a second.
const SEARCH_WORK: usize = 8_000_000;
/// The multiplications that counting the poles of one long FIR loop among them may take.
const TRIAL_WORK: usize = 100_000_000;

/// Explains the outcome of a loop that may not run.
pub(super) fn refuse(
    model: &Model,
    refused: &Loop,
    variant: Variant,
    outcome: &Outcome,
) -> Rejection {
    let nominal = refused.with(Approach::Nominal, 1);
    if !nominal.is_stable() {
        return refuse_design(model, &nominal);
    }
    let mut ways_out = Vec::from_iter(other_schedule(refused).map(WayOut::Refresh));
    ways_out.extend(stable_period(refused).map(WayOut::Period));
    ways_out.push(WayOut::Variant(Variant::IntegerObserver));
    Rejection::Unsafe { cause: fault_of_variant(refused, variant, outcome), ways_out }
}

/// Explains a loop that is unstable as designed. A variant that happens to be stable is another
/// controller, so none is offered.
pub(super) fn refuse_design(model: &Model, nominal: &Loop) -> Rejection {
    let closed = nominal.state_matrix();
    let growth = growth(&Outcome::Unstable { radius: Some(radius(&closed)) });
    let delay = model.delay_steps;
    if let Some(largest) =
        (delay > 0).then(|| largest_delay(model)).flatten().filter(|d| *d < delay)
    {
        let cause = format!("delay_steps = {delay} makes the loop unstable{growth}");
        return Rejection::Unsafe { cause, ways_out: vec![WayOut::Delay(largest)] };
    }
    let mut cause = format!("the loop is unstable even without encryption{growth}");
    let sign = other_sign(model);
    if sign.is_none() {
        let tried = if model.sign_edits.is_empty() { "" } else { ", and with the other sign too" };
        cause += &fixed_mode(nominal, &poles(&closed)).unwrap_or(tried.into());
    }
    Rejection::Unsafe { cause, ways_out: Vec::from_iter(sign.map(WayOut::Sign)) }
}

fn growth(outcome: &Outcome) -> String {
    match outcome {
        Outcome::Unstable { radius: Some(radius) } if *radius < 1.000_05 => {
            " (it has a pole on or just outside the unit circle)".into()
        }
        Outcome::Unstable { radius: Some(radius) } if *radius < 1e6 => {
            format!(" (it grows by a factor of {radius:.4} per step)")
        }
        _ => String::new(),
    }
}

fn fault_of_variant(refused: &Loop, variant: Variant, outcome: &Outcome) -> String {
    let period = refused.period;
    match (&refused.approach, outcome) {
        (Approach::Bootstrap { refresh, sector, .. }, _) => {
            let tolerated = (refused.tolerated_sector())
                .map_or("none".into(), |sector| format!("{sector:.1e}"));
            format!(
                "{refresh} bootstrapping with period {period} is not certified to keep the loop \
                 stable: its relative error is up to {sector:.1e}, and the loop tolerates {tolerated}"
            )
        }
        (_, Outcome::Undecided(doubt)) => format!("{variant} with period {period}: {doubt}"),
        _ => format!("{variant} with period {period} makes the loop unstable{}", growth(outcome)),
    }
}

/// Names a pole of one part that does not decay, and is among the `closed` loop's poles too.
fn fixed_mode(nominal: &Loop, closed: &[Complex<f64>]) -> Option<String> {
    let (plant, k) = (nominal.plant, nominal.controller);
    let fixed = |a: &Matrix| {
        let stays = |pole: &Complex<f64>| closed.iter().any(|p| modulus(p - pole) < 1e-7);
        (poles(a).into_iter()).find(|pole| !decays(modulus(*pole)) && stays(pole)).map(pole_name)
    };
    // Both parts may have the pole, so one that hides it from feedback is blamed first.
    let hidden = |a: &Matrix, b: &Matrix, c: &Matrix| {
        fixed(&unseen_motion(a, c))
            .or_else(|| fixed(&unseen_motion(&a.transpose(), &b.transpose())))
    };
    let (owner, pole, reason) = if let Some(pole) = hidden(&plant.a, &plant.b, &plant.c) {
        ("plant", pole, "which y does not show or u does not reach")
    } else if let Some(pole) = hidden(&k.a, &k.b, &k.c) {
        (
            "controller",
            pole,
            "which u does not show or y does not reach, so that a minimal realisation drops it",
        )
    } else if let Some(pole) = fixed(&k.a) {
        ("controller", pole, "which is hidden, or cancelled by a zero of the plant")
    } else {
        ("plant", fixed(&plant.a)?, "which is hidden, or cancelled by a zero of the controller")
    };
    Some(format!(": feedback does not move the {owner}'s mode at {pole}, {reason}"))
}

/// The edit of a sign that makes the loop stable, if one does, if need be with a shorter delay.
fn other_sign(model: &Model) -> Option<String> {
    let edits = model.other_signs();
    let stable = |edited: &Model| {
        certified_plant(edited)
            .is_some_and(|plant| Loop::nominal(&plant, &edited.controller).is_stable())
    };
    if let Some((words, _)) = edits.iter().find(|(_, edited)| stable(edited)) {
        return Some(words.clone());
    }
    edits.iter().filter(|_| model.delay_steps > 0).find_map(|(words, edited)| {
        Some(format!("{words} and {}", WayOut::Delay(largest_delay(edited)?)))
    })
}

fn other_schedule(refused: &Loop) -> Option<Refresh> {
    let mut other = refused.clone();
    let Approach::Bootstrap { refresh, .. } = &mut other.approach else {
        return None;
    };
    let schedule = *Refresh::ALL.iter().find(|other| *other != refresh)?;
    *refresh = schedule;
    other.is_stable().then_some(schedule)
}

/// A stable period near the refused one, going outwards in both directions in growing strides.
fn stable_period(refused: &Loop) -> Option<usize> {
    let from = refused.period.max(1);
    let stride = |period: usize| 1 + period.abs_diff(from).min(period) / 4;
    let longer = |&period: &usize| Some(period + stride(period)).filter(|&p| p <= LONGEST_PERIOD);
    let shorter = |&period: &usize| period.checked_sub(stride(period)).filter(|&p| p > 0);
    let mut periods: Vec<usize> = (std::iter::successors(Some(from), longer).skip(1))
        .chain(std::iter::successors(Some(from), shorter).skip(1))
        .collect();
    periods.sort_by_key(|&period| 1000 * period.max(from) / period.min(from));
    let candidates =
        (periods.into_iter()).map(|period| refused.with(refused.approach.clone(), period));
    // A large loop can afford only a few tries, so they are spread over the whole range.
    let work = |candidate: &Loop| candidate.states().min(100).pow(3);
    let total: usize = candidates.clone().map(|candidate| work(&candidate)).sum();
    let mut tries = candidates.step_by(total.div_ceil(SEARCH_WORK).max(1));
    let nominal = refused.with(Approach::Nominal, 1).gain(Effort::Rough).gain();
    let poor =
        |candidate: &Loop| nominal.is_some_and(|gain| candidate.gain_exceeds(WORST_LOSS * gain));
    let found = tries.find(|candidate| candidate.is_stable_within(TRIAL_WORK) && !poor(candidate));
    found.map(|candidate| candidate.period)
}
