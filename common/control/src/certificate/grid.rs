//! A first guess at the least level, from the lifted loop's frequency response.
//!
//! By the Kalman-Yakubovich-Popov lemma, the matrix inequality has a solution exactly if a small
//! Hermitian matrix is positive definite at every frequency. For a loop of many states, testing a
//! hundred frequencies costs far less than one Riccati equation. A grid is searched, its peaks are
//! refined, and the search is repeated until no peak is new. A missed peak makes the guess too low,
//! and then it fails its proof.

use std::cell::Cell;
use std::f64::consts::PI;

use nalgebra::Complex;

use super::response::{ComplexMatrix, Response};
use super::search::{LEAST_LEVEL, Point, Search};
use super::system::{Periodic, Uncertainty};
use crate::{Matrix, Vector};

/// A peak is found once its neighbours are within this share of it.
const FLAT: f64 = 2e-7;
/// So many of the highest peaks are refined.
const MOST_PEAKS: usize = 4;
/// A peak below this share of the highest is not refined.
const LOW_PEAK: f64 = 0.5;

/// The response from `(w, wu)` to `(z, zu)`, turned so that it has no more rows than columns.
struct Node {
    angle: f64,
    gain: ComplexMatrix,
    /// `G Gᴴ` for the performance columns and for the error columns.
    grams: [ComplexMatrix; 2],
}

/// Squared weights on the performance part and the error part, of the rows and of the columns.
#[derive(Clone, Copy)]
struct Weights {
    rows: [f64; 2],
    columns: [f64; 2],
}

/// A loop that is stable without its error, at a growing set of frequencies.
pub(super) struct Grid {
    response: Response,
    uncertainty: Uncertainty,
    transposed: bool,
    /// The performance rows and columns of each node.
    performance: (usize, usize),
    /// Each error channel is measured in this unit.
    units: Option<Vector>,
    /// By rising angle.
    nodes: Vec<Node>,
    /// The node that failed last, which is the likeliest to fail again.
    suspect: Cell<usize>,
}

impl Grid {
    /// The grid, if it is cheaper than Riccati equations for this loop.
    pub fn if_cheaper(system: &Periodic) -> Option<Self> {
        let (outputs, inputs) = system.stages[0].0.d.shape();
        let errors = system.stages[0].0.cu.nrows();
        let side = system.period() * inputs.min(outputs) + errors;
        let cheaper = system.states() > 12
            && side <= system.states().min(64)
            && 2 * errors <= system.states();
        (cheaper && side > 0).then(|| Self::new(system))
    }

    #[allow(clippy::toplevel_ref_arg)]
    pub fn new(system: &Periodic) -> Self {
        let lifted = system.lift();
        let unlinked = Matrix::zeros(lifted.cu.nrows(), lifted.bu.ncols());
        let b = nalgebra::stack![lifted.b, lifted.bu];
        let c = nalgebra::stack![lifted.c; lifted.cu];
        let d = nalgebra::stack![lifted.d, lifted.dpu; lifted.dup, unlinked];
        let (transposed, (outputs, inputs)) = (d.nrows() > d.ncols(), lifted.d.shape());
        let mut new = Self {
            response: Response::new(&lifted.a, &b, &c, &d),
            uncertainty: system.uncertainty,
            transposed,
            performance: if transposed { (inputs, outputs) } else { (outputs, inputs) },
            units: None,
            nodes: Vec::new(),
            suspect: Cell::new(0),
        };
        // Even steps at the top, and steps of 30 % below, since sampled loops are mostly slow.
        let lower = |angle: &f64| Some(angle - (0.25 * angle).min(PI / 24.0));
        let angles = std::iter::successors(Some(PI), lower).take_while(|angle| *angle > 1e-4);
        new.nodes = angles.chain([0.0]).map(|angle| new.node(angle)).collect();
        new.nodes.reverse();
        new
    }

    fn node(&self, angle: f64) -> Node {
        let gain = self.response.at(angle).gain;
        let gain = if self.transposed { gain.transpose() } else { gain };
        Node { angle, grams: self.grams(&gain), gain }
    }

    fn grams(&self, gain: &ComplexMatrix) -> [ComplexMatrix; 2] {
        let (rows, columns) = self.performance;
        let unit = |index: usize, first: usize| {
            self.units.as_ref().zip(index.checked_sub(first)).map_or(1.0, |(units, i)| units[i])
        };
        let scaled = gain.map_with_location(|i, j, x| {
            let ratio = unit(j, columns) / unit(i, rows);
            x * if self.transposed { ratio.recip() } else { ratio }
        });
        [0..columns, columns..gain.ncols()].map(|range| {
            let part = scaled.columns_range(range);
            let (re, im) = (part.map(|x| x.re), part.map(|x| x.im));
            let (re_t, im_t) = (re.transpose(), im.transpose());
            let mixed = &im * &re_t;
            (re * re_t + im * im_t).zip_map(&(&mixed - mixed.transpose()), Complex::new)
        })
    }

    /// Measures each channel of the error, and of its source, in its own unit.
    pub fn set_units(&mut self, units: &Vector) {
        self.units = Some(units.clone());
        for i in 0..self.nodes.len() {
            self.nodes[i].grams = self.grams(&self.nodes[i].gain);
        }
    }

    fn weights(&self, outputs: [f64; 2], inputs: [f64; 2]) -> Weights {
        let (rows, columns) = if self.transposed { (inputs, outputs) } else { (outputs, inputs) };
        Weights { rows, columns }
    }

    /// The weights under which the inequality asks for a response below one.
    fn weights_at(&self, Point { level, tau }: Point) -> Weights {
        match self.uncertainty {
            Uncertainty::Sector(sector) => {
                self.weights([1.0, 2.0 * tau * sector * sector], [level.recip(), 0.5 / tau])
            }
            _ => self.weights([1.0, 0.0], [level.recip(), 0.0]),
        }
    }

    fn weighted(&self, node: &Node, Weights { rows, columns }: Weights) -> ComplexMatrix {
        let roots = rows.map(f64::sqrt);
        let root = |i: usize| roots[usize::from(i >= self.performance.0)];
        node.grams[0].map_with_location(|i, j, first| {
            (first * columns[0] + node.grams[1][(i, j)] * columns[1]) * (root(i) * root(j))
        })
    }

    /// Whether the weighted response is below one at every node.
    fn below_one(&self, weights: Weights) -> bool {
        let fails = |i: &usize| !below_identity(self.weighted(&self.nodes[*i], weights));
        let failed = std::iter::once(self.suspect.get()).chain(0..self.nodes.len()).find(fails);
        failed.inspect(|i| self.suspect.set(*i)).is_none()
    }

    /// The square of the weighted response's norm.
    fn height(&self, node: &Node, weights: Weights) -> f64 {
        let gram = self.weighted(node, weights);
        match gram.norm_squared() {
            0.0 => 0.0,
            size if size.is_finite() => gram.symmetric_eigenvalues().max(),
            _ => f64::INFINITY,
        }
    }

    /// Adds nodes about the highest peaks, by golden section. Returns the greatest height.
    fn refine(&mut self, weights: Weights) -> f64 {
        let curve = Vec::from_iter(self.nodes.iter().map(|s| (s.angle, self.height(s, weights))));
        let around = |i: usize| [i.saturating_sub(1), i, (i + 1).min(curve.len() - 1)];
        let mut peaks = Vec::from_iter((0..curve.len()).map(|i| around(i).map(|i| curve[i])));
        peaks.retain(|[left, peak, right]| peak.1 >= left.1.max(right.1));
        peaks.sort_by(|a, b| b[1].1.total_cmp(&a[1].1));
        let mut top = 0.0;
        for [left, mut peak, right] in peaks.into_iter().take(MOST_PEAKS) {
            let (mut ends, mut best) = ([left, right], None);
            // A peak that is nearly flat cannot rise to one that is clearly higher.
            let rise = |peak: f64, ends: &[(f64, f64); 2]| peak - ends[0].1.min(ends[1].1);
            while rise(peak.1, &ends) > (FLAT * peak.1).max((top - peak.1) / 4.0)
                && peak.1 >= LOW_PEAK * top
                && ends[1].0 - ends[0].0 > 1e-10
            {
                let side = usize::from(ends[1].0 - peak.0 > peak.0 - ends[0].0);
                let node = self.node(peak.0 + 0.382 * (ends[side].0 - peak.0));
                let probe = (node.angle, self.height(&node, weights));
                if probe.1 > peak.1 {
                    (ends[1 - side], peak) = (peak, probe);
                    best = Some(node);
                } else {
                    ends[side] = probe;
                }
            }
            self.nodes.extend(best);
            top = peak.1.max(top);
        }
        self.nodes.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        top
    }

    /// The gain from the error to its own source. The loop tolerates any sector below its inverse.
    pub fn error_gain(&mut self) -> f64 {
        self.refine(self.weights([0.0, 1.0], [0.0, 1.0])).sqrt()
    }

    /// The least level for an l2 gain, and its multiplier, if the loop tolerates its error.
    pub fn least(&mut self, tolerance: f64) -> Option<Point> {
        let floor = self.refine(self.weights([1.0, 0.0], [1.0, 0.0])).max(LEAST_LEVEL);
        if !matches!(self.uncertainty, Uncertainty::Sector(_)) {
            return floor.is_finite().then_some(Point { level: floor * (1.0 + FLAT), tau: 0.0 });
        }
        let mut start = None;
        for _ in 0..8 {
            let feasible = |point| self.below_one(self.weights_at(point));
            let search = Search { feasible, uncertainty: self.uncertainty, tolerance };
            let point = search.least(floor, start)?;
            let raised = Point { level: point.level * (1.0 + tolerance), ..point };
            if self.refine(self.weights_at(raised)) < 1.0 {
                return Some(raised);
            }
            start = Some(point);
        }
        None
    }
}

/// Whether `I - m` is positive definite for a Hermitian `m`, by elimination.
fn below_identity(mut m: ComplexMatrix) -> bool {
    let n = m.nrows();
    (0..n).all(|k| {
        let pivot = 1.0 - m[(k, k)].re;
        let (done, rest) = m.as_mut_slice().split_at_mut((k + 1) * n);
        let source = &done[k * n..];
        for (j, column) in (k + 1..).zip(rest.chunks_exact_mut(n)) {
            let factor = source[j].conj() / pivot;
            column[j..].iter_mut().zip(&source[j..]).for_each(|(x, y)| *x += factor * y);
        }
        pivot > 0.0
    })
}
