//! The user's choices, from which everything else is derived.

use std::fmt;

use control::variant::{Refresh, Variant};

/// A homomorphic encryption scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Approximate arithmetic: the default, and the only one that bootstraps.
    Ckks,
    /// Exact arithmetic on a quantised controller.
    Bfv,
    /// GLWE and GGSW ciphertexts, with which the integer state matrix is encrypted too.
    Tfhe,
    /// Streamed ciphertexts and RGSW gains: about a hundred bytes a step, and an exact check.
    Rgsw,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: &[Self] = &[Self::Ckks, Self::Bfv, Self::Tfhe, Self::Rgsw];

    /// The name that `--scheme` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ckks => "ckks",
            Self::Bfv => "bfv",
            Self::Tfhe => "tfhe",
            Self::Rgsw => "rgsw",
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a controller is connected to, and so how well its signals are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// The model's own plant and disturbance.
    Simulation,
    /// The same in real time, where the loop is open whenever an input is late.
    Rehearsal,
    /// A real plant, of which the model is only a description.
    Rig,
}

/// What to run, and how accurately.
#[derive(Clone, Debug)]
pub struct Choices {
    /// How the controller's state is kept going.
    pub variant: Variant,
    /// The encryption scheme.
    pub scheme: Scheme,
    /// The reset period, the FIR horizon, or the steps between two bootstraps.
    pub period: usize,
    /// The non-zero integer poles of an integer-feedback variant.
    pub poles: Vec<i64>,
    /// The bootstrapping schedule, unless the first that is certified will do.
    pub refresh: Option<Refresh>,
    /// The allowed error of `u` relative to its peak, unless the default will do.
    pub tolerance: Option<f64>,
    /// What the controller is connected to.
    pub setting: Setting,
    /// Whether the rig reports the input that it really applied.
    pub reports_applied: bool,
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            variant: Variant::IntegerObserver,
            scheme: Scheme::Ckks,
            period: 10,
            poles: Vec::new(),
            refresh: None,
            tolerance: None,
            setting: Setting::Rig,
            reports_applied: false,
        }
    }
}

impl Choices {
    /// The tolerance in force.
    pub fn allowed_error(&self) -> f64 {
        let coarse = self.variant == Variant::Bootstrap || self.scheme == Scheme::Tfhe;
        self.tolerance.unwrap_or(if coarse { 1e-3 } else { 1e-4 })
    }
}
