//! A plant, its controller and their signals, in discrete time.
//!
//! ```text
//! x(t+1) = A x + B u + B1 w          xc(t+1) = Ac xc + Bc y + Br r + B2 v
//! y      = C x + F1 w                u       = Cc xc + Dc y + Dr r + F2 v
//! z      = C1 x + E u + D1 w
//! ```
//!
//! The other modules bring what users write to this form: `transfer` realises a transfer function,
//! `dead_time` and [`sampling`] bring a system to discrete time, and `pid` and `state_feedback` build
//! those laws. A [`Recipe`] then gives the law and its anti-windup gain for any delay.

mod actuator;
mod anti_windup;
mod dead_time;
mod delay;
mod distortion;
mod integral;
mod matrices;
mod modes;
mod pid;
mod recipe;
pub mod sampling;
mod state_feedback;
mod state_space;
mod transfer;

pub use actuator::{Actuator, OperatingPoint};
pub use dead_time::{DeadTime, Lagged, Path, PathError, Timing};
pub use delay::MAX_DELAY_STEPS;
pub use integral::TrackingTimes;
pub use matrices::{ControlLaw, Plant};
pub use pid::Pid;
pub use recipe::{Recipe, Sign, SignEdit};
pub use state_feedback::{Estimator, Observer, StateFeedback, StateSource};
pub use state_space::StateSpace;
pub use transfer::{Domain, Transfer};

use crate::{Matrix, Vector};

/// A checked model: every entry is finite and every shape agrees with the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    /// What people call it.
    pub name: String,
    /// Seconds between two steps.
    pub sample_time: f64,
    /// Absent when the file only describes a controller for a real rig.
    pub plant: Option<Plant>,
    /// The control law for `delay_steps`, with the feedback sign already applied.
    pub controller: ControlLaw,
    /// What drives the loop, and how large its signals may get.
    pub signals: Signals,
    /// The values about which the model is linear.
    pub operating_point: OperatingPoint,
    /// The limits of the applied input, if it has any.
    pub actuator: Option<Actuator>,
    /// `Baw`, from `applied - wanted` to the controller's next state. It is zero if anti-windup is
    /// off, or if the controller cannot wind up.
    pub anti_windup: Matrix,
    /// Whole samples between a measurement and the input computed from it.
    pub delay_steps: usize,
    /// The parties that share the channels; none if one plant has them all.
    pub sites: Vec<Site>,
    /// What the user should know about how the model was read, a sentence each.
    pub warnings: Vec<String>,
    /// What [`with_delay`](Self::with_delay) builds `anti_windup` from, and for state feedback
    /// `controller` too.
    pub recipe: Recipe,
    /// The edits that [`other_signs`](Self::other_signs) tries.
    pub sign_edits: Vec<SignEdit>,
}

impl Model {
    /// A model about zero, with no limits, no anti-windup, no delay and no sites.
    pub fn new(
        name: String,
        sample_time: f64,
        plant: Option<Plant>,
        controller: ControlLaw,
        signals: Signals,
    ) -> Self {
        Self {
            name,
            sample_time,
            plant,
            signals,
            operating_point: OperatingPoint::zero(&controller),
            actuator: None,
            anti_windup: Matrix::zeros(controller.states(), controller.inputs()),
            delay_steps: 0,
            sites: Vec::new(),
            warnings: Vec::new(),
            recipe: Recipe::Off,
            sign_edits: vec![SignEdit {
                words: "the other sign of the feedback".into(),
                signs: vec![Sign::Measurement],
            }],
            controller,
        }
    }
}

/// One party's channels, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    /// The name of its folder and of its identity.
    pub name: String,
    /// Its entries of `y`.
    pub measurements: Vec<usize>,
    /// Its entries of `r`.
    pub setpoints: Vec<usize>,
    /// Its entries of `u`.
    pub inputs: Vec<usize>,
}

/// The `[signals]` table, with one entry per channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Signals {
    /// Standard deviation of each channel of `w`.
    pub disturbance_std: Vector,
    /// Whether the file gives that. If not, it is one, and says nothing about a rig's signals.
    pub disturbance_is_given: bool,
    /// The constant `r` of a simulation, less its operating point; zero where the file gives none.
    pub setpoint: Vector,
    /// Largest allowed magnitude of each measurement, where the file gives it.
    pub y_max: Option<Vector>,
    /// Largest allowed magnitude of each input, where the file gives it.
    pub u_max: Option<Vector>,
    /// Largest allowed magnitude of each set-point, where the file gives it.
    pub r_max: Option<Vector>,
}
