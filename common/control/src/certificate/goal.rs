//! From a stable loop to a certificate: a search for the least level, then its proof.
//!
//! A large loop is searched on a `grid` of its frequency response first. If what that finds fails
//! its proof, or the loop is small, the search solves a Riccati equation at each point.

use std::cell::LazyCell;

use super::grid::Grid;
use super::index::Index;
use super::lmi::Inequality;
use super::outcome::{Certificate, Doubt, Outcome};
use super::proof::{prove, typical_diagonal};
use super::search::{LEAST_LEVEL, Point, Search, solvable, tau_for_reset, tolerates_error};
use super::system::{Periodic, Uncertainty};
use crate::Vector;

/// The shares by which a level is raised, in turn, until it passes its proof.
const SLACKS: [f64; 6] = [1e-5, 1e-4, 8e-4, 1.8e-3, 1e-2, 0.2];

/// How much work a loop may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// For one of many: a gain within about 0.1 %.
    Rough,
    /// About a second at most: [`Self::Full`] for a small loop, and [`Self::Rough`] for a large one.
    Quick,
    /// About a minute, for a gain within about 0.001 %.
    Full,
}

impl Effort {
    fn tolerance(self, states: usize) -> f64 {
        match (self, states) {
            (Self::Quick, ..=24) | (Self::Full, ..=160) => 2e-6,
            (Self::Full, _) => 1e-4,
            _ => 5e-4,
        }
    }

    pub(super) fn most_states(self) -> usize {
        match self {
            Self::Rough => 140,
            Self::Quick => 260,
            Self::Full => 480,
        }
    }
}

/// What disturbs a loop beside `w`.
#[derive(Clone, Copy)]
pub(super) enum ErrorChannel<'a> {
    None,
    /// An error in a sector; this is the loop with it.
    Sector(&'a Periodic),
    /// Theorem 3's error. This makes the loop with it from the diagonal of `X` without it.
    Reset(&'a dyn Fn(&Vector) -> Periodic),
}

/// What is to be shown, and how hard to try.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    /// `None` asks for the least l2 gain.
    pub index: Option<&'a Index>,
    pub effort: Effort,
    /// The answer for a similar loop, where the search starts.
    pub start: Option<Point>,
    /// The level without the error channel, if it is known.
    pub exact_level: Option<f64>,
}

impl<'a> Goal<'a> {
    pub fn new(index: Option<&'a Index>, effort: Effort) -> Self {
        Self { index, effort, start: None, exact_level: None }
    }

    /// Certifies a loop that is stable without its error, as `exact`.
    pub fn pursue(self, exact: &Periodic, error: ErrorChannel) -> Outcome {
        self.by_grid(exact, error).unwrap_or_else(|| self.by_riccati(exact, error))
    }

    fn by_grid(self, exact: &Periodic, error: ErrorChannel) -> Option<Outcome> {
        if self.index.is_some() {
            return None;
        }
        let searched = if let ErrorChannel::Sector(system) = error { system } else { exact };
        if let Uncertainty::Sector(sector) = searched.uncertainty
            && sector * Grid::if_cheaper(&searched.without_performance())?.error_gain() > 1.0
        {
            return Some(Outcome::NotCertified);
        }
        let mut grid = Grid::if_cheaper(searched)?;
        let point = grid.least(self.effort.tolerance(exact.states()))?;
        let index = exact.unit_gain();
        let system = with_error(exact, error, &index, point.level);
        self.conclude(&system, &index, point, &SLACKS[..3])
    }

    fn by_riccati(self, exact: &Periodic, error: ErrorChannel) -> Outcome {
        let unit_gain = exact.unit_gain();
        let index = self.index.unwrap_or(&unit_gain);
        let tolerance = self.effort.tolerance(exact.states());
        let steady = |system: &Periodic| system.conditioned().unwrap_or_else(|| system.clone());
        let least = |system: &Periodic, floor: f64, start: Option<Point>| {
            let feasible = |point: Point| solvable(system, &index.at(point.level), point.tau);
            Search { feasible, uncertainty: system.uncertainty, tolerance }.least(floor, start)
        };
        // An index only has to be met with a little to spare.
        let floor = if self.index.is_some() { 0.99 } else { LEAST_LEVEL };
        let point = if let ErrorChannel::Sector(system) = error {
            let system = steady(system);
            if !tolerates_error(&system) {
                return Outcome::NotCertified;
            }
            let floor =
                self.exact_level.or_else(|| Some(least(&steady(exact), floor, None)?.level));
            floor.and_then(|floor| least(&system, floor, self.start))
        } else {
            // Theorem 3 tends to Theorem 4 as `τ` grows, so it has the exact reset's level.
            least(&steady(exact), floor, self.start)
        };
        let Some(point) = point else {
            return Outcome::Undecided(Doubt::Rounding);
        };
        if self.index.is_some() && point.level > 1.0 + 100.0 * tolerance {
            return Outcome::NotCertified;
        }
        let slacks = if self.index.is_some() { &SLACKS[..1] } else { &SLACKS };
        self.conclude(&with_error(exact, error, index, point.level), index, point, slacks)
            .unwrap_or(Outcome::Undecided(Doubt::Rounding))
    }

    fn conclude(
        self,
        system: &Periodic,
        index: &Index,
        point: Point,
        slacks: &[f64],
    ) -> Option<Outcome> {
        let conditioned = LazyCell::new(|| system.conditioned());
        // The model's own basis comes first, so that its certificate is easiest to check.
        let certificate = slacks.iter().find_map(|&slack| {
            (self.certify(system, index, point, slack))
                .or_else(|| self.certify(conditioned.as_ref()?, index, point, slack))
        });
        certificate.map(Outcome::Certified)
    }

    fn certify(
        self,
        system: &Periodic,
        index: &Index,
        point: Point,
        slack: f64,
    ) -> Option<Box<Certificate>> {
        let gain = (self.index.is_none()).then(|| (point.level * (1.0 + slack)).sqrt());
        let level = gain.map_or(1.0, |gain| gain * gain);
        let tau = match system.uncertainty {
            Uncertainty::Reset => tau_for_reset(system, &index.at(level.midpoint(point.level)))?,
            // The level may be least where `τ` is only just large enough.
            _ => point.tau * (1.0 + slack / 2.0),
        };
        let index = index.at(level);
        let x = prove(system, &index, tau, self.effort == Effort::Full)?;
        let system = system.clone();
        Some(Box::new(Certificate { system, index, x, tau, gain }))
    }
}

/// The loop with its error channel, for about this `level`.
fn with_error(exact: &Periodic, error: ErrorChannel, index: &Index, level: f64) -> Periodic {
    match error {
        ErrorChannel::None => exact.clone(),
        ErrorChannel::Sector(system) => system.clone(),
        ErrorChannel::Reset(system) => {
            let relaxed = Inequality::of_stages(exact, &index.at(2.0 * level), 0.0);
            system(
                &typical_diagonal(&relaxed).unwrap_or_else(|| Vector::repeat(exact.states(), 1.0)),
            )
        }
    }
}
