//! Stability and performance certificates: Theorems 1 to 4 of Schlor and Allgöwer, *Comparison and
//! performance analysis of dynamic encrypted control approaches*.
//!
//! Each approach is a periodic loop (`system`) around the plant that the outputs show (`hidden`),
//! and so is the loop with a saturating actuator (`saturation`). A `search` over the gain and the
//! multiplier tests each point by a Riccati equation (`riccati`), or for a large loop on a `grid`
//! of its frequency response. The result counts once its `X` has passed substitution into the
//! matrix inequality (`proof`, `lmi`).

mod basis;
mod delays;
mod export;
mod fir;
mod goal;
mod grid;
mod hidden;
mod index;
mod lmi;
mod nyquist;
mod outcome;
mod proof;
mod question;
mod response;
mod riccati;
mod saturation;
mod search;
mod simulate;
mod sweep;
mod system;
mod table;

pub(crate) use delays::Delays;
pub use goal::Effort;
pub(crate) use hidden::unseen_motion;
pub use hidden::{VisiblePlant, certified_plant};
pub use index::{Index, IndexError};
pub use outcome::{Certificate, Doubt, Outcome};
pub use question::{Approach, Loop, MOST_STATES};
pub use saturation::{Obstacle, Saturation};
pub use sweep::{Sweep, SweepPoint};
pub use table::Row;
