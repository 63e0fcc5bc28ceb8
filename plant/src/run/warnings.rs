//! What a finished run has to tell its user, beyond its figures.

use control::model::MAX_DELAY_STEPS;
use design::sites::SealedDesign;
use design::{Design, Scheme, support};

use super::outline::Outline;
use super::row::{Incidents, micros};
use super::subject::{Plaintext, Subject};
use super::tally::Tally;
use crate::holding::CURE;
use crate::units::{bound, count, figure, time};

/// The share of round trips that a suggested delay covers, and the room that it leaves beyond them.
const COVERED: f64 = 0.95;
const ROOM: f64 = 1.1;

/// A finished run, with what it was asked to do.
pub struct Review<'a> {
    pub subject: &'a Subject<'a>,
    pub outline: &'a Outline,
    pub tally: &'a Tally,
    pub incidents: Incidents,
    /// The warnings that it began with.
    pub earlier: &'a [String],
}

impl Review<'_> {
    /// Whether `u` kept to the tolerance, taken of the signals that were really seen.
    pub fn is_within_tolerance(&self) -> bool {
        let (tally, allowed) = (self.tally, self.outline.tolerance * self.tally.peak_deviation);
        if let Subject::OneSite { folder, .. } = self.subject {
            // A site has no twin, and knows only how finely its `u` is rounded.
            let grids = folder.settings().inputs.iter().map(|input| input.channel.grid);
            return tally.peak_deviation == 0.0
                || grids.fold(f64::INFINITY, f64::min) / 2.0 <= allowed;
        }
        tally.max_input_error <= allowed
            && !self.subject.plaintext().is_some_and(|law| self.is_below_resolution(law))
    }

    /// Whether the signals moved so little that rounding alone exceeds the tolerance: that of `y` to
    /// integers, or that of `u` to its grid. A twin computed from the same integers would hide it.
    fn is_below_resolution(&self, law: Plaintext) -> bool {
        let (tally, legend, tolerance) = (self.tally, law.legend, self.outline.tolerance);
        let mut sensed = tally.peak_sensed.iter().zip(&legend.request);
        let resolves_y = sensed.any(|(peak, channel)| tolerance * peak * channel.scale >= 0.5);
        let grids = legend.reply.iter().take(law.program.wiring.inputs).map(|channel| channel.grid);
        let resolves_u =
            tolerance * tally.peak_deviation >= grids.fold(f64::INFINITY, f64::min) / 2.0;
        let has_moved = tally.peak_sensed.iter().any(|peak| *peak > 0.0);
        let is_truly_zero = tally.peak_deviation == 0.0 && !self.may_hide_a_small_input(law);
        has_moved && !(resolves_y && (resolves_u || is_truly_zero))
    }

    /// Whether an input of exactly zero may be a small one that was rounded away. It is not if the
    /// run has a twin, which would show the difference, or if nearly every step was in flight, held
    /// or at a limit.
    fn may_hide_a_small_input(&self, law: Plaintext) -> bool {
        let Tally { steps, missed_deadlines, saturated_steps, .. } = *self.tally;
        let free = steps
            .saturating_sub(missed_deadlines + saturated_steps + self.outline.delay_steps as u64);
        !law.program.is_stable_alone && free > 1
    }

    pub fn warnings(&self) -> Vec<String> {
        let (Tally { steps, missed_deadlines: missed, .. }, incidents) =
            (self.tally, self.incidents);
        let mut warnings = self.earlier.to_vec();
        if *missed > 0 {
            let cures = match self.subject.plaintext() {
                Some(law) => Vec::from_iter(self.streaming(law).into_iter().chain(self.delay(law)).chain([CURE.into()])),
                None => vec!["each step waits for the last site's sample and one round trip, so keep the sites' clocks together, use a nearer cloud, or seal with --delay-steps".into()],
            };
            warnings.push(format!(
                "{missed} of {steps} steps missed their deadline and held the last input; {}",
                cures.join("; or ")
            ));
        }
        if incidents.unusable_replies > 0 {
            warnings.push(format!(
                "{} from the cloud failed the check, and reached no actuator; over TLS, that is the sign of a faulty or cheating cloud",
                count(incidents.unusable_replies, "unusable answer")
            ));
        }
        if incidents.bad_samples > 0 {
            warnings.push(format!(
                "the last good value took the place of {}; check the sensors",
                count(incidents.bad_samples, "bad sample")
            ));
        }
        warnings.extend((!self.is_within_tolerance()).then(|| self.inaccuracy()));
        warnings
    }

    fn inaccuracy(&self) -> String {
        let Some(law) = self.subject.plaintext() else {
            return "u was too small for the scale that it was sealed with, so it is not within the tolerance; seal again, with signals.y_max set to the largest measurement".into();
        };
        let expected = law.reference.iter().copied().fold(0.0, f64::max);
        if self.tally.peak_deviation >= expected {
            return "u strayed from its plaintext twin by more than the tolerance; give a smaller --tolerance, or describe the signals under [signals]".into();
        }
        format!(
            "the signals are too small for their scale, so u is not within the tolerance: it reached {}, where {} was expected; set signals.y_max to the largest measurement, or give a smaller --tolerance",
            figure(self.tally.peak_deviation, 2),
            figure(expected, 2)
        )
    }

    /// The scheme that sends less, unless an earlier warning has named it.
    fn streaming(&self, Plaintext { model, choices, .. }: Plaintext) -> Option<String> {
        let is_news = !self.earlier.iter().any(|warning| warning.contains("--scheme rgsw"));
        let sends_more = choices.scheme != Scheme::Rgsw && support::could_stream(model, choices);
        (is_news && sends_more)
            .then(|| "use --scheme rgsw, whose steps are far smaller and quicker".into())
    }

    /// The delay that would fit the measured round trips, if they are what is too long.
    fn delay(&self, Plaintext { model, choices, .. }: Plaintext) -> Option<String> {
        let round_trip = self.tally.round_trips.quantile(COVERED);
        let samples = ROOM * round_trip.as_secs_f64() / model.sample_time;
        if samples <= model.delay_steps as f64 + 1.0 {
            return None;
        }
        let (steps, took) = (samples.ceil() as usize, time(micros(round_trip)));
        let verdict = if steps > MAX_DELAY_STEPS {
            format!("but the limit is {MAX_DELAY_STEPS}")
        } else {
            let delayed = model.with_delay(steps);
            let clearance = match self.subject {
                Subject::Plant { .. } => {
                    Design::new(&delayed, choices).map(|design| design.clearance)
                }
                _ => SealedDesign::new(&delayed, choices).map(|design| design.clearance),
            };
            match clearance.map(|clearance| clearance.certified_gain) {
                Ok(gain @ Some(_)) => {
                    format!("and the loop is certified with it, at a gain of {}", bound(gain))
                }
                Ok(None) if model.plant.is_none() => {
                    "but without a [plant] the loop cannot be certified with it".into()
                }
                Ok(None) => "and the loop is stable with it".into(),
                Err(error) => format!("but the loop is not certified with it ({error})"),
            }
        };
        Some(format!("delay_steps = {steps} would fit the round trip of {took}, {verdict}"))
    }
}
