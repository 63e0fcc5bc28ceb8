//! The questions that can be put to a loop, and the way from each to its outcome.

use super::fir::Fir;
use super::goal::{Effort, ErrorChannel, Goal};
use super::grid::Grid;
use super::index::Index;
use super::outcome::{Doubt, Outcome};
use super::proof::prove;
use super::search::{solvable, tolerates_error};
use super::system::{Periodic, Step, Uncertainty};
use crate::model::{ControlLaw, Plant};
use crate::spectrum::{decays, nearest_power_of_two, plainly_stable};
use crate::variant::Refresh;
use crate::{Matrix, Vector};

/// The multiplications that counting the poles of a long FIR loop may take: a few seconds.
const COUNTING_WORK: usize = 6_000_000_000;

/// The order of the largest loop whose stability is decided, apart from a long FIR law.
pub const MOST_STATES: usize = 1024;
/// Beyond this order, an FIR loop is analysed without writing out its shift register if it can be.
const LONG_REGISTER: usize = 140;

/// A way to run the controller, with the theorem that covers it.
#[derive(Clone, Debug, PartialEq)]
pub enum Approach {
    /// The controller itself (Theorem 1).
    Nominal,
    /// The state picks up a relative error once a period (Theorem 2).
    Bootstrap {
        /// When the refreshed state is first used.
        refresh: Refresh,
        /// The bound on the error, relative to the state.
        sector: f64,
        /// Error and state are measured as `xc[i] / scales[i]`. All are positive.
        scales: Vector,
    },
    /// The reset, taken for an error of minus the state (Theorem 3).
    ResetRobust,
    /// The reset itself (Theorem 4, with the reset in the lifted output matrix too).
    Reset,
    /// The impulse response cut off after a period (Theorem 1).
    Fir,
}

/// A plant in closed loop with a controller that is run in a certain way.
#[derive(Clone, Debug)]
pub struct Loop<'a> {
    /// The plant.
    pub plant: &'a Plant,
    /// The controller as designed.
    pub controller: &'a ControlLaw,
    /// How it is run.
    pub approach: Approach,
    /// Steps between resets or bootstraps, or the FIR horizon. Zero is taken for one.
    pub period: usize,
}

impl<'a> Loop<'a> {
    /// The loop as designed.
    pub fn nominal(plant: &'a Plant, controller: &'a ControlLaw) -> Self {
        Self { plant, controller, approach: Approach::Nominal, period: 1 }
    }

    /// The same plant and controller, run in another way.
    pub fn with(&self, approach: Approach, period: usize) -> Self {
        Self { approach, period, ..*self }
    }

    /// The least upper bound on the l2 gain from `(w, v)` to `z` that can be certified.
    pub fn gain(&self, effort: Effort) -> Outcome {
        self.decide(Goal::new(None, effort))
    }

    /// Whether the loop meets an index that was made for its model.
    pub fn meets(&self, index: &Index, effort: Effort) -> Outcome {
        self.decide(Goal::new(Some(index), effort))
    }

    /// Whether the loop is known to be stable; with bootstrapping, for every error in the sector.
    pub fn is_stable(&self) -> bool {
        self.is_stable_within(COUNTING_WORK)
    }

    /// The same, with at most `work` multiplications spent on counting poles.
    pub(crate) fn is_stable_within(&self, work: usize) -> bool {
        if self.instability(work).is_some() {
            return false;
        }
        let Approach::Bootstrap { .. } = self.approach else {
            return true;
        };
        let bare = self.system().without_performance();
        let proven = |system: &Periodic| prove(system, &system.unit_gain(), 1.0, false).is_some();
        proven(&bare) || bare.conditioned().is_some_and(|system| proven(&system))
    }

    /// Whether a stable loop, without any bootstrapping error, has a gain above `bound`. This is
    /// one solve and no proof; a loop too large for it gets the benefit of the doubt.
    pub(crate) fn gain_exceeds(&self, bound: f64) -> bool {
        if self.states() > Effort::Rough.most_states() {
            return false;
        }
        let exact = self.exact();
        let system = exact.conditioned().unwrap_or(exact);
        let index = system.unit_gain().at(bound * bound);
        !solvable(&system, &index, 0.0)
    }

    /// The largest sector for which a bootstrapped loop is certified stable, to within 1 %.
    /// `None` for another approach, or if it is below `1e-15`.
    pub fn tolerated_sector(&self) -> Option<f64> {
        let mut system = self.system();
        if system.uncertainty == Uncertainty::None || self.instability(COUNTING_WORK).is_some() {
            return None;
        }
        if let Some(mut grid) = Grid::if_cheaper(&system.without_performance()) {
            let sector = (0.995 / grid.error_gain()).min(1e3);
            system.uncertainty = Uncertainty::Sector(sector);
            if sector > 1e-15 && tolerates_error(&system) {
                return Some(sector);
            }
        }
        system = system.conditioned().unwrap_or(system);
        let (mut low, mut high) = (1e-15, 1e3);
        let mut found = None;
        while high > 1.01 * low {
            let middle = f64::sqrt(low * high);
            system.uncertainty = Uncertainty::Sector(middle);
            if tolerates_error(&system) {
                (low, found) = (middle, Some(middle));
            } else {
                high = middle;
            }
        }
        found
    }

    fn period(&self) -> usize {
        self.period.max(1)
    }

    pub(super) fn fir(&self) -> Fir<'a> {
        Fir::new(self.controller, self.period())
    }

    /// The order of the loop.
    pub(crate) fn states(&self) -> usize {
        self.plant.a.nrows()
            + match self.approach {
                Approach::Fir => self.fir().states(),
                _ => self.controller.states(),
            }
    }

    /// The state matrix of the loop as designed.
    pub(crate) fn state_matrix(&self) -> Matrix {
        Step::closed_loop(self.plant, self.controller).a
    }

    /// The loop with every bootstrapping error at zero.
    pub(super) fn exact(&self) -> Periodic {
        let (plant, controller) = (self.plant, self.controller);
        match self.approach {
            Approach::Nominal | Approach::Bootstrap { .. } => Periodic::nominal(plant, controller),
            Approach::Reset | Approach::ResetRobust => {
                Periodic::reset(plant, controller, self.period())
            }
            Approach::Fir => Periodic::nominal(plant, &self.fir().register()),
        }
    }

    /// The loop as it runs.
    pub(super) fn system(&self) -> Periodic {
        match &self.approach {
            Approach::Bootstrap { refresh, sector, scales } => {
                self.refreshed(*refresh, scales, Uncertainty::Sector(*sector))
            }
            _ => self.exact(),
        }
    }

    fn refreshed(&self, refresh: Refresh, scales: &Vector, uncertainty: Uncertainty) -> Periodic {
        let pair = (self.plant, self.controller);
        Periodic::refreshed(pair, self.period(), refresh, scales, uncertainty)
    }

    /// The outcome, unless the loop is stable without error.
    fn instability(&self, work: usize) -> Option<Outcome> {
        if self.approach == Approach::Fir && self.states() > LONG_REGISTER {
            let fir = self.fir();
            let nominal = || Self::nominal(self.plant, self.controller).is_stable();
            let delayed = fir.with_unknown_delay(self.plant);
            if delayed.is_some_and(|system| nominal() && tolerates_error(&system)) {
                return None;
            }
            return match fir.stabilises(self.plant, work) {
                Some(true) => None,
                Some(false) => Some(Outcome::Unstable { radius: None }),
                None => Some(Outcome::Undecided(Doubt::Stability)),
            };
        }
        if self.states() > MOST_STATES {
            return Some(Outcome::Undecided(Doubt::Stability));
        }
        let exact = self.exact();
        if plainly_stable(&exact.monodromy()) {
            return None;
        }
        let radius = exact.radius();
        let finite = radius.is_finite().then_some(radius);
        (!decays(radius)).then_some(Outcome::Unstable { radius: finite })
    }

    pub(super) fn decide(&self, goal: Goal) -> Outcome {
        if let Some(outcome) = self.instability(COUNTING_WORK) {
            return outcome;
        }
        let too_large = self.states() > goal.effort.most_states();
        if self.approach == Approach::Fir && self.states() > LONG_REGISTER {
            let nominal = Self::nominal(self.plant, self.controller);
            let delayed = self.fir().with_unknown_delay(self.plant);
            let fits = nominal.states() <= goal.effort.most_states();
            if let Some(system) = delayed.filter(|_| fits && nominal.is_stable()) {
                let outcome = goal.pursue(&nominal.exact(), ErrorChannel::Sector(&system));
                // The FIR gain is at least about the nominal one, so only a close bound is final.
                let close = |gain| nominal.decide(goal).gain().is_some_and(|g| gain < 1.0003 * g);
                if outcome.certificate().is_some()
                    && (too_large || outcome.gain().is_none_or(close))
                {
                    return outcome;
                }
            }
        }
        if too_large {
            return Outcome::Undecided(Doubt::Size);
        }
        // The reset's error is `-xc` in any units. In those that give `X` a unit diagonal, one
        // moderate `τ` suits every state.
        let with_reset = |diagonal: &Vector| {
            let weights = diagonal.rows(self.plant.a.nrows(), self.controller.states());
            let scales = weights.map(|x| nearest_power_of_two(x.sqrt().recip()));
            self.refreshed(Refresh::Blocking, &scales, Uncertainty::Reset)
        };
        let error = match self.approach {
            _ if self.controller.states() == 0 => ErrorChannel::None,
            Approach::Bootstrap { .. } => ErrorChannel::Sector(&self.system()),
            Approach::ResetRobust => ErrorChannel::Reset(&with_reset),
            _ => ErrorChannel::None,
        };
        goal.pursue(&self.exact(), error)
    }
}
