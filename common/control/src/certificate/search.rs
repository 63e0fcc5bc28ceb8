//! The search for the least level, and for the multiplier that gives it.

use super::index::Index;
use super::lmi::Inequality;
use super::riccati;
use super::system::{Periodic, Uncertainty};

/// Levels are sought between this and its inverse. For a gain, the level is its square.
pub(super) const LEAST_LEVEL: f64 = 1e-60;

/// A level at which the inequality can be solved, and the multiplier's `τ` there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub level: f64,
    pub tau: f64,
}

/// A search among the demands [`Index::at`], by any test of whether the loop meets one.
pub(super) struct Search<F> {
    /// Whether the inequality has a solution at a point.
    pub feasible: F,
    pub uncertainty: Uncertainty,
    /// Relative accuracy of the level.
    pub tolerance: f64,
}

/// Whether the Riccati equation has a solution.
pub(super) fn solvable(system: &Periodic, index: &Index, tau: f64) -> bool {
    riccati::solve(&Inequality::of_stages(system, index, tau)).is_some()
}

/// Whether the loop, stable without its error, passes the test of robust stability with it.
pub(super) fn tolerates_error(system: &Periodic) -> bool {
    solvable(&system.without_performance(), &Index::unit_gain(0, 0), 1.0)
}

/// About the least `τ` with which Theorem 3 meets the index. A larger one only adds rounding error.
pub(super) fn tau_for_reset(system: &Periodic, index: &Index) -> Option<f64> {
    let mut taus = (-4..24).map(|k| 0.5 * 4f64.powi(k));
    taus.find(|&tau| solvable(system, index, tau))
}

impl<F: Fn(Point) -> bool> Search<F> {
    fn feasible(&self, level: f64, tau: f64) -> bool {
        (self.feasible)(Point { level, tau })
    }

    /// The least level of at least `floor`, to the tolerance. With an error in a sector, `floor`
    /// should be the level without it. A `start` near the answer saves most of the work.
    pub fn least(&self, floor: f64, start: Option<Point>) -> Option<Point> {
        let near = start.and_then(|start| self.least_near(floor, start));
        match self.uncertainty {
            Uncertainty::Sector(sector) => self.least_in_sector(floor, sector, near),
            _ => near.or_else(|| self.least_without_multiplier(floor)),
        }
    }

    /// The least level for the `τ` of `start`, unless it is far above that of `start`.
    fn least_near(&self, floor: f64, Point { level, tau }: Point) -> Option<Point> {
        if self.feasible(level, tau) {
            return Some(Point { level: self.descend(floor, level, tau), tau });
        }
        let mut low = level;
        for stride in [4.0, 32.0, 256.0, 4096.0] {
            let high = level * (1.0 + stride * self.tolerance);
            if self.feasible(high, tau) {
                return Some(Point { level: self.bisect(low, high, tau), tau });
            }
            low = high;
        }
        None
    }

    /// As [`Self::bisect`], for an answer that is expected just below `high`.
    fn descend(&self, floor: f64, mut high: f64, tau: f64) -> f64 {
        let mut stride = 2.0 * self.tolerance;
        loop {
            let low = high / (1.0 + stride);
            if low <= floor || !self.feasible(low, tau) {
                return self.bisect(low.max(floor), high, tau);
            }
            (high, stride) = (low, 8.0 * stride);
        }
    }

    fn least_without_multiplier(&self, floor: f64) -> Option<Point> {
        let (mut low, mut high) = (floor, floor.max(1.0));
        let mut stride = 4.0;
        while !self.feasible(high, 0.0) {
            if high > LEAST_LEVEL.recip() {
                return None;
            }
            (low, high, stride) = (high, high * stride, stride * stride);
        }
        let level = self.bisect(low, high, 0.0);
        Some(Point { level, tau: 0.0 })
    }

    /// Narrows down from the feasible level `high` towards `low`.
    fn bisect(&self, mut low: f64, mut high: f64, tau: f64) -> f64 {
        while high > low * (1.0 + self.tolerance) {
            let middle = (low * high).sqrt();
            if self.feasible(middle, tau) {
                high = middle;
            } else {
                low = middle;
            }
        }
        high
    }

    /// The least level is convex in `τ`, and infinite below some `τ`.
    fn least_in_sector(&self, floor: f64, sector: f64, near: Option<Point>) -> Option<Point> {
        // Raising `τ` drowns the error's effect on `z`, and raising the level faster drowns the
        // effect of `w` on the error, so this ends for a loop that tolerates the error.
        let tau = floor / sector.max(1e-12);
        let mut ladder =
            (0..40).map(|k| Point { level: floor * 1.01 * 16f64.powi(k), tau: tau * 4f64.powi(k) });
        let mut best = near.or_else(|| {
            let Point { level, tau } = ladder.find(|point| (self.feasible)(*point))?;
            Some(Point { level: self.bisect(floor, level, tau), tau })
        })?;

        // One solve tells whether another `τ` is better; only then is its level sought.
        let improve = |best: &mut Point, log_tau: f64| {
            let (level, tau) = (best.level / (1.0 + self.tolerance), log_tau.exp());
            let better = level > floor && self.feasible(level, tau);
            if better {
                let level = match near {
                    Some(_) => self.descend(floor, level, tau),
                    None => self.bisect(floor, level, tau),
                };
                *best = Point { level, tau };
            }
            better
        };
        let mut ends = [best.tau.ln(); 2];
        let first: f64 = if near.is_some() { 0.05 } else { 2.0 };
        for (side, mut stride) in [(0, -first), (1, first)] {
            while ends[side] == best.tau.ln() {
                let from = ends[side];
                ends[side] += stride;
                if f64::abs(stride) < 100.0 && improve(&mut best, ends[side]) {
                    (ends[side], ends[1 - side]) = (best.tau.ln(), from);
                    stride *= if stride.abs() < 2.0 { 3.0 } else { 1.5 };
                }
            }
        }
        // Golden section. The minimum may be a corner, so the bracket must get as narrow as the
        // tolerance, relative to what the error costs.
        while (ends[1] - ends[0]) * (1.0 - floor / best.level) > 4.0 * self.tolerance {
            let middle = best.tau.ln();
            let side = usize::from(ends[1] - middle > middle - ends[0]);
            let probe = middle + 0.382 * (ends[side] - middle);
            if improve(&mut best, probe) {
                ends[1 - side] = middle;
            } else {
                ends[side] = probe;
            }
        }
        Some(best)
    }
}
