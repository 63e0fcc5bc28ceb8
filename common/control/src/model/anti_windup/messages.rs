//! What the user is told of a model's anti-windup: where it comes from, and when it fails.

use super::{SLOW, saturated_radius};
use crate::model::{Model, Recipe, TrackingTimes};
use crate::spectrum::radius;
use crate::wording::rounded;

impl Model {
    /// Where `anti_windup` comes from, as a phrase.
    pub fn anti_windup_origin(&self) -> String {
        let is_zero = self.anti_windup.iter().all(|gain| *gain == 0.0);
        let is_off = match &self.recipe {
            Recipe::Off => true,
            Recipe::Given(_) => is_zero,
            Recipe::Tracking { times, .. } => is_zero && times.are_given,
            Recipe::Derived => false,
            Recipe::StateFeedback(gains) => {
                !gains.has_anti_windup || is_zero && gains.tracking_times.is_some()
            }
        };
        match &self.recipe {
            _ if is_off => "turned off".into(),
            Recipe::Derived if is_zero && radius(&self.controller.a) >= SLOW => {
                "none was derived for the controller's slow poles; controller.Baw gives one".into()
            }
            _ if is_zero => "none, since the controller cannot wind up".into(),
            Recipe::Tracking { times, .. } => self.tracking_phrase(times),
            Recipe::StateFeedback(gains) => {
                let times = gains.tracking(self.sample_time);
                let (fed, tracking) =
                    ("the observer is fed the applied input", self.tracking_phrase(&times));
                match self.predicts() {
                    false => tracking,
                    true if gains.ki.amax() == 0.0 => fed.into(),
                    true => format!("{fed}, and the integral has {tracking}"),
                }
            }
            Recipe::Derived => "derived, so that the controller settles while saturated".into(),
            Recipe::Off | Recipe::Given(_) => "given by controller.Baw".into(),
        }
    }

    fn tracking_phrase(&self, times: &TrackingTimes) -> String {
        let shares = times.shares(self.sample_time, self.delay_steps);
        let seconds = shares.iter().map(|share| rounded(self.sample_time / share, 4).to_string());
        let kind = if times.are_given { "given" } else { "default" };
        format!("the {kind} tracking time, Tt = {} s", seconds.collect::<Vec<_>>().join(", "))
    }

    /// A warning, if the controller's state grows without bound while its inputs are at a limit,
    /// although it has anti-windup.
    pub fn anti_windup_caution(&self) -> Option<String> {
        let law = &self.controller;
        let has_gain = self.anti_windup.iter().any(|gain| *gain != 0.0);
        let growth = (has_gain || self.recipe == Recipe::Derived)
            .then(|| saturated_radius(&law.a, &self.anti_windup, &law.c, self.delay_steps))
            .filter(|growth| *growth > 1.0 + 1e-4)?;
        let shorter = if self.delay_steps > 0 { ", or shorten the delay" } else { "" };
        let cure = match &self.recipe {
            Recipe::Given(_) => "check the sign and the size of controller.Baw",
            Recipe::Tracking { .. } => "lengthen controller.Tt",
            Recipe::StateFeedback(gains) if gains.tracking_times.is_some() => {
                "lengthen controller.Tt"
            }
            _ => "keep the inputs within their limits",
        };
        Some(format!(
            "while its inputs are at a limit, the controller's state grows by a factor of {} each \
             step in spite of anti-windup; {cure}{shorter}",
            rounded(growth, 5)
        ))
    }
}
