//! What the forms of controller share: the plant to fit, sampling, the sign and anti-windup.

use std::f64::consts::PI;

use control::Vector;
use control::model::sampling::Method;
use control::model::{ControlLaw, Recipe, Sign, SignEdit};
use matrix_file::message::count;

use crate::error::ModelError;
use crate::limits::MAX_CHANNELS;
use crate::plant::DescribedPlant;
use crate::section::{Section, Time};
use crate::shape::Size;

/// A controller as the file describes it.
pub(crate) struct DescribedController {
    /// The discrete law without a delay.
    pub law: ControlLaw,
    pub recipe: Recipe,
    pub sign_edits: Vec<SignEdit>,
    pub warnings: Vec<String>,
}

/// The `[controller]` table, and what it must fit.
pub(crate) struct Context<'a> {
    pub table: &'a Section<'a>,
    pub plant: Option<&'a DescribedPlant>,
    pub step: f64,
}

/// What a law's matrices take as their input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Feedback {
    /// `y`.
    Positive,
    /// `-y`.
    Negative,
    /// `r - y`.
    Error,
}

fn of_plant(length: usize, noun: &str) -> Size {
    Size::fixed(length, format!("the plant has {}", count(length, noun)))
}

impl Context<'_> {
    pub(super) fn measurements(&self) -> Size {
        match self.plant {
            None => Size::free(MAX_CHANNELS, "measurement"),
            Some(DescribedPlant { written: Some(plant), .. }) => Size::rows_of("plant.C", &plant.c),
            Some(plant) => of_plant(plant.sampled.c.nrows(), "measurement"),
        }
    }

    pub(super) fn inputs(&self) -> Size {
        match self.plant {
            None => Size::free(MAX_CHANNELS, "input"),
            Some(DescribedPlant { written: Some(plant), .. }) => {
                Size::columns_of("plant.B", &plant.b)
            }
            Some(plant) => of_plant(plant.sampled.b.ncols(), "input"),
        }
    }

    /// The plant's numbers of inputs and of measurements.
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        self.inputs().known().zip(self.measurements().known())
    }

    /// Refuses a controller under `key` that has other numbers of inputs and of measurements.
    pub(super) fn check_shape(&self, key: &str, found: (usize, usize)) -> Result<(), ModelError> {
        let Some((inputs, measurements)) = self.shape().filter(|shape| *shape != found) else {
            return Ok(());
        };
        Err(self.table.error(
            key,
            format!(
                "gives a {}×{} controller, but the plant needs {inputs}×{measurements}: a row for \
                 each input, and in it an entry for each measurement",
                found.0, found.1
            ),
        ))
    }

    /// How a controller that is written in `time` is sampled; `None` if it is discrete already.
    pub(super) fn method(&self, time: Time) -> Result<Option<Method>, ModelError> {
        let table = self.table;
        if time == Time::Discrete {
            return match table.first_of(&["method", "prewarp"]) {
                Some(key) => Err(table.error(
                    key,
                    "says how a continuous controller is sampled, but this one is discrete; remove it",
                )),
                None => Ok(None),
            };
        }
        let options = [
            ("tustin", Method::Tustin),
            ("zoh", Method::Hold),
            ("euler", Method::Euler),
            ("backward", Method::Backward),
        ];
        let method = table.choice("method", &options)?.unwrap_or(Method::Tustin);
        let nyquist = PI / self.step;
        match table.number("prewarp")? {
            Some(_) if method != Method::Tustin => {
                Err(table
                    .error("prewarp", "applies to method = \"tustin\" only; remove one of them"))
            }
            Some(frequency) if !(0.0..nyquist).contains(&frequency) => Err(table.error(
                "prewarp",
                format!(
                    "is {frequency}; expected a frequency in rad/s from 0 to below π / \
                     sample_time, which is {nyquist:.6}"
                ),
            )),
            Some(frequency) if frequency * self.step > 1e-9 => {
                Ok(Some(Method::Prewarped(frequency)))
            }
            _ => Ok(Some(method)),
        }
    }

    /// `law` in discrete time.
    pub(super) fn sample(
        &self,
        law: &ControlLaw,
        method: Option<Method>,
    ) -> Result<ControlLaw, ModelError> {
        let Some(method) = method else {
            return Ok(law.clone());
        };
        method.sample(law, self.step).ok_or_else(|| {
            let cause = match method {
                Method::Hold | Method::Euler => "the controller overflows when sampled",
                Method::Backward => "the backward rule cannot sample a pole at 1 / sample_time",
                _ => "Tustin's rule cannot sample a pole at 2 / sample_time",
            };
            let key = self.table.first_of(&["time"]).unwrap_or("system");
            self.table.error(key, format!("is \"continuous\", but {cause}; shorten sample_time"))
        })
    }

    pub(super) fn feedback(&self) -> Result<Option<Feedback>, ModelError> {
        let options = [
            ("positive", Feedback::Positive),
            ("negative", Feedback::Negative),
            ("error", Feedback::Error),
        ];
        self.table.choice("feedback", &options)
    }

    /// Refuses `feedback` in a form that has its sign; `law` says which.
    pub(super) fn refuse_feedback(&self, law: &str) -> Result<(), ModelError> {
        match self.feedback()? {
            Some(_) => {
                Err(self.table.error("feedback", format!("does not apply: {law}; remove it")))
            }
            None => Ok(()),
        }
    }

    /// The controller whose `law` acts on `feedback`. `gains` names the keys that carry its sign.
    pub(super) fn apply_feedback(
        &self,
        law: ControlLaw,
        recipe: Recipe,
        feedback: Feedback,
        gains: &str,
    ) -> Result<DescribedController, ModelError> {
        let other = |word| {
            let words = format!("the other sign, feedback = \"{word}\" under [controller]");
            SignEdit { words, signs: vec![Sign::Measurement] }
        };
        let (law, edit) = match feedback {
            Feedback::Positive => (law, other("negative")),
            Feedback::Negative => (ControlLaw { b: -law.b, d: -law.d, ..law }, other("positive")),
            Feedback::Error if law.setpoints() > 0 => {
                return Err(self.table.error(
                    "feedback",
                    "is \"error\", but the set-point already has gains of its own; remove those, \
                     or write feedback = \"negative\"",
                ));
            }
            Feedback::Error => (
                ControlLaw { b: -&law.b, d: -&law.d, br: law.b, dr: law.d, ..law },
                SignEdit {
                    words: format!("the other sign of controller.{gains}"),
                    signs: vec![Sign::Error],
                },
            ),
        };
        Ok(DescribedController { law, recipe, sign_edits: vec![edit], warnings: Vec::new() })
    }

    /// Whether `Baw` is there and all zero.
    pub(super) fn is_anti_windup_off(&self) -> Result<bool, ModelError> {
        Ok(self.table.array("Baw")?.is_some_and(|gain| gain.matrix.amax() == 0.0))
    }

    /// Whether anti-windup is on, in a form whose states the file does not choose.
    pub(super) fn has_own_anti_windup(&self) -> Result<bool, ModelError> {
        if self.table.has("Baw") && !self.is_anti_windup_off()? {
            return Err(self.table.error(
                "Baw",
                "is a gain on the states of controller.A, and in this form can only be 0, which \
                 turns anti-windup off. Remove it for the default, or set Tt beside Ki",
            ));
        }
        Ok(!self.table.has("Baw"))
    }

    /// `Tt` for each of `inputs`, with infinity for no tracking.
    pub(super) fn tracking_times(&self, inputs: usize) -> Result<Option<Vector>, ModelError> {
        let times =
            self.table.with_infinities().per_channel("Tt", &Size::channels(inputs, "input"))?;
        let times =
            times.map(|times| times.map(|time| if time == 0.0 { f64::INFINITY } else { time }));
        let half = self.step / 2.0;
        let expected =
            format!("seconds above {half}, which is half of sample_time, or 0 for no anti-windup");
        self.table.check_each("Tt", times.iter().flatten(), |time| time > half, expected)?;
        Ok(times)
    }
}
