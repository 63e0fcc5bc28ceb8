//! A refusal, and the ways out that it names.

use std::fmt;

use crate::scaling::ScalingError;
use crate::variant::{Refresh, Variant};

/// Why a loop may not run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Rejection {
    /// The loop is unstable, or not known to be stable.
    #[error("{cause}; {}", sentence(ways_out))]
    Unsafe {
        /// What is wrong.
        cause: String,
        /// Changes that were each checked to give a stable loop, the smallest first.
        ways_out: Vec<WayOut>,
    },
    /// The model has no integer conversion.
    #[error(transparent)]
    Scaling(#[from] ScalingError),
}

/// A change that makes a refused loop stable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WayOut {
    /// The same variant with this period.
    Period(usize),
    /// The same period with this schedule.
    Refresh(Refresh),
    /// This variant.
    Variant(Variant),
    /// The other sign, with the edit of the model file that gives it.
    Sign(String),
    /// The largest delay that the loop survives.
    Delay(usize),
}

impl fmt::Display for WayOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Period(period) => write!(f, "--period {period}"),
            Self::Refresh(refresh) => write!(f, "--refresh {refresh}"),
            Self::Variant(variant) => write!(f, "--variant {variant}"),
            Self::Sign(edit) => f.write_str(edit),
            Self::Delay(steps) => {
                write!(f, "delay_steps = {steps}, the largest delay that it is known to survive")
            }
        }
    }
}

/// The second half of a refusal.
fn sentence(ways_out: &[WayOut]) -> String {
    if ways_out.is_empty() {
        return "check the model, or design a controller that stabilises this plant".into();
    }
    let names: Vec<String> = ways_out.iter().map(WayOut::to_string).collect();
    format!("it is stable with {}", names.join(", or with "))
}
