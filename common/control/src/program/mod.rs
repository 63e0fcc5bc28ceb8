//! The one form that every variant takes: a filter for the cloud, and the wiring around it.
//!
//! ```text
//!  y, r ──▶ (+) ── v ──▶ Filter ── out ──┬──▶ u
//!            ▲      │                    │
//!            └── Wiring ◀────────────────┘
//! ```

mod build;
mod driven;
mod executor;
mod filter;
mod integer;
mod recurrence;
mod wiring;

pub use driven::ExactLaw;
pub(crate) use executor::ErrorSource;
pub use executor::Executor;
pub use filter::{Filter, Memory, Restart, StateGains};
pub use integer::IntegerForm;
pub use wiring::{Sample, Wiring};

/// A variant of one controller, in plaintext.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    /// What the cloud computes.
    pub filter: Filter,
    /// What the plant does with it.
    pub wiring: Wiring,
    /// Whether bounded measurements give bounded inputs with no plant in the loop.
    pub is_stable_alone: bool,
}
