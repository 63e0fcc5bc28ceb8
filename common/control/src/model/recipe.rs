//! What a model keeps of how its controller was written, to build it again for another delay or
//! with another sign.

use super::integral::TrackingTimes;
use super::matrices::ControlLaw;
use super::state_feedback::{StateFeedback, StateSource};
use super::{Model, anti_windup};
use crate::Matrix;

/// Where a controller's anti-windup gain comes from. For state feedback, the law does too.
#[derive(Clone, Debug, PartialEq)]
pub enum Recipe {
    /// There is no anti-windup.
    Off,
    /// The user gave this gain.
    Given(Matrix),
    /// The integrators of a PID track the applied input.
    Tracking {
        /// From a change of the integral terms to that of the state.
        to_state: Matrix,
        /// How fast they track.
        times: TrackingTimes,
    },
    /// The gain is derived from the law.
    Derived,
    /// The law and the gain are built from these gains.
    StateFeedback(Box<StateFeedback>),
}

impl Model {
    /// The same model with another delay, and with the law and the anti-windup gain for that.
    pub fn with_delay(&self, delay_steps: usize) -> Self {
        Self { delay_steps, ..self.clone() }.rebuilt()
    }

    /// Whether the controller predicts over the delay, so that its law depends on it.
    pub fn predicts(&self) -> bool {
        matches!(&self.recipe, Recipe::StateFeedback(gains) if matches!(gains.source, StateSource::Observed(_)))
    }

    /// Each likely mistake of sign, as words that can follow "it is stable with", and the model
    /// without that mistake.
    pub fn other_signs(&self) -> Vec<(String, Self)> {
        let edited = |edit: &SignEdit| {
            let mut model = self.clone();
            edit.signs.iter().for_each(|sign| sign.flip(&mut model.controller, &mut model.recipe));
            (edit.words.clone(), model.rebuilt())
        };
        self.sign_edits.iter().map(edited).collect()
    }

    fn rebuilt(self) -> Self {
        let (controller, anti_windup) =
            self.recipe.build(&self.controller, self.sample_time, self.delay_steps);
        Self { controller, anti_windup, ..self }
    }
}

impl Recipe {
    /// The law and the anti-windup gain behind `delay_steps`, given the `law` for any delay.
    fn build(&self, law: &ControlLaw, step: f64, delay_steps: usize) -> (ControlLaw, Matrix) {
        let none = Matrix::zeros(law.states(), law.inputs());
        let gain = match self {
            Self::Off => none,
            Self::Given(gain) => gain.clone(),
            Self::Tracking { to_state, times } => {
                to_state * Matrix::from_diagonal(&times.shares(step, delay_steps))
            }
            Self::Derived => anti_windup::derive(law, delay_steps),
            // A prediction overflows only for a plant so unstable that no law could hold it behind
            // this delay. The law that does not predict then shows that to the certificate.
            Self::StateFeedback(gains) => {
                let built = gains.build(step, delay_steps).or_else(|| gains.build(step, 0));
                return built.unwrap_or_else(|| (law.clone(), none));
            }
        };
        (law.clone(), gain)
    }
}

/// A sign that users often get wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// That of `y`.
    Measurement,
    /// That of `r - y`.
    Error,
    /// That of a state feedback's `K`.
    K,
    /// That of its observer's `L`.
    L,
    /// That of its `Ki`.
    Ki,
}

impl Sign {
    fn flip(self, law: &mut ControlLaw, recipe: &mut Recipe) {
        let mut gains = match (self, recipe) {
            (Self::Measurement, _) => vec![&mut law.b, &mut law.d],
            (Self::Error, _) => vec![&mut law.b, &mut law.d, &mut law.br, &mut law.dr],
            (Self::K, Recipe::StateFeedback(gains)) => vec![&mut gains.k],
            (Self::Ki, Recipe::StateFeedback(gains)) => vec![&mut gains.ki],
            (Self::L, Recipe::StateFeedback(gains)) => match &mut gains.source {
                StateSource::Observed(observer) => vec![&mut observer.l],
                StateSource::Measured(_) => Vec::new(),
            },
            _ => Vec::new(),
        };
        gains.iter_mut().for_each(|gain| gain.neg_mut());
    }
}

/// An edit of the model file that flips some signs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignEdit {
    /// The edit, in words that can follow "it is stable with".
    pub words: String,
    /// What it flips.
    pub signs: Vec<Sign>,
}
