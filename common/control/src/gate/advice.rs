//! Causes and ways out. Every way out is checked before it is named.

use std::fmt;

use nalgebra::Complex;

use super::{Rejection, WayOut};
use crate::Matrix;
use crate::certificate::spectrum::{decays, eigenvalues, modulus};
use crate::certificate::{Approach, Effort, Loop, Outcome};
use crate::model::ControlLaw;
use crate::variant::{Refresh, Variant};

/// The longest period that is suggested.
const LONGEST_PERIOD: usize = 1000;
/// A period that multiplies the gain by more than this is no way out, even if it is stable.
const WORST_LOSS: f64 = 5.0;
/// The sum of the cubed orders of the loops tried in search of a period: about half a second.
const SEARCH_WORK: usize = 8_000_000;
/// The multiplications that counting the poles of one long FIR loop among them may take.
const COUNTING_WORK: usize = 100_000_000;

impl fmt::Display for WayOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Period(period) => write!(f, "--period {period}"),
            Self::Refresh(refresh) => write!(f, "--refresh {refresh}"),
            Self::Variant(variant) => write!(f, "--variant {variant}"),
            Self::Sign => f.write_str(
                "the other feedback sign (add or remove feedback = \"negative\" under [controller])",
            ),
        }
    }
}

/// The second half of a refusal.
pub(super) fn sentence(ways_out: &[WayOut]) -> String {
    if ways_out.is_empty() {
        return "check the model, or design a controller that stabilises this plant".into();
    }
    let names: Vec<String> = ways_out.iter().map(WayOut::to_string).collect();
    format!("it is stable with {}", names.join(", or with "))
}

pub(super) fn poles(a: &Matrix) -> Vec<Complex<f64>> {
    eigenvalues(a).unwrap_or_default()
}

/// Explains the outcome of a loop that may not run.
pub(super) fn refuse(refused: &Loop, variant: Variant, outcome: &Outcome) -> Rejection {
    let nominal = refused.with(Approach::Nominal, 1);
    let (cause, ways_out) = if nominal.is_stable() {
        let mut ways_out = Vec::from_iter(other_schedule(refused).map(WayOut::Refresh));
        ways_out.extend(stable_period(refused).map(WayOut::Period));
        ways_out.push(WayOut::Variant(Variant::IntegerObserver));
        (fault_of_variant(refused, variant, outcome), ways_out)
    } else {
        (fault_of_design(&nominal), cures_of_design(refused))
    };
    Rejection::Unsafe { cause, ways_out }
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

fn fault_of_design(nominal: &Loop) -> String {
    let outcome = nominal.gain(Effort::Quick);
    let mut cause = format!("the loop is unstable even without encryption{}", growth(&outcome));
    let closed = poles(&nominal.state_matrix());
    // A pole of one part that closing the loop does not move.
    let fixed = |a: &Matrix| {
        let stays = |pole: &Complex<f64>| closed.iter().any(|p| modulus(p - pole) < 1e-7);
        let pole = (poles(a).into_iter()).find(|pole| !decays(modulus(*pole)) && stays(pole))?;
        Some(match pole.im.abs() {
            ..1e-6 => format!("{:.4}", pole.re),
            im => format!("{:.4} ± {im:.4}i", pole.re),
        })
    };
    if let Some(pole) = fixed(&nominal.controller.a) {
        cause += &format!(
            ": feedback does not move the controller's mode at {pole}, which is hidden \
             (unobservable or uncontrollable, so that a minimal realisation drops it) or cancelled \
             by a zero of the plant"
        );
    } else if let Some(pole) = fixed(&nominal.plant.a) {
        cause += &format!(
            ": feedback does not move the plant's mode at {pole}, which is hidden (unobservable or \
             uncontrollable) or cancelled by a zero of the controller"
        );
    }
    cause
}

/// The other sign, or else a variant that forgets the state, and a hidden mode with it.
fn cures_of_design(refused: &Loop) -> Vec<WayOut> {
    let k = refused.controller;
    let flipped = ControlLaw { b: -&k.b, d: -&k.d, ..k.clone() };
    if Loop::nominal(refused.plant, &flipped).is_stable() {
        return vec![WayOut::Sign];
    }
    [(Approach::Reset, Variant::Reset), (Approach::Fir, Variant::Fir)]
        .into_iter()
        .filter(|(approach, _)| refused.with(approach.clone(), refused.period).is_stable())
        .map(|(_, variant)| WayOut::Variant(variant))
        .collect()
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
    let found =
        tries.find(|candidate| candidate.is_stable_within(COUNTING_WORK) && !poor(candidate));
    found.map(|candidate| candidate.period)
}
