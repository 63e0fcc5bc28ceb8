//! A linear system as four matrices, before it has a part in a loop.

use nalgebra::{Complex, DMatrix};

use crate::spectrum::{balance, finite};
use crate::{Matrix, Vector};

/// `dx/dt = A x + B u` or `x(t+1) = A x + B u`, and `y = C x + D u`.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    /// State to state.
    pub a: Matrix,
    /// Input to state.
    pub b: Matrix,
    /// State to output.
    pub c: Matrix,
    /// Input to output.
    pub d: Matrix,
}

impl StateSpace {
    /// A static gain.
    pub fn gain(d: Matrix) -> Self {
        let (outputs, inputs) = d.shape();
        let zeros = Matrix::zeros;
        Self { a: zeros(0, 0), b: zeros(0, inputs), c: zeros(outputs, 0), d }
    }

    /// Length of `x`.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// Whether no entry has overflowed.
    pub fn is_finite(&self) -> bool {
        [&self.a, &self.b, &self.c, &self.d].into_iter().all(finite)
    }

    /// Both systems on the same input, with their outputs added.
    pub(super) fn plus(&self, other: &Self) -> Self {
        let (own, added) = (self.states(), other.states());
        let states = own + added;
        let mut a = self.a.clone().resize(states, states, 0.0);
        a.view_mut((own, own), (added, added)).copy_from(&other.a);
        let mut b = self.b.clone().resize_vertically(states, 0.0);
        b.rows_mut(own, added).copy_from(&other.b);
        let mut c = self.c.clone().resize_horizontally(states, 0.0);
        c.columns_mut(own, added).copy_from(&other.c);
        Self { a, b, c, d: &self.d + &other.d }
    }

    /// This system, with its output fed to `next`.
    ///
    /// The states of `next` come first, so `A` is block upper triangular, and solving with it keeps
    /// the zeros exact. A rounding error there would close a loop around the whole chain's gain.
    pub(super) fn then(&self, next: &Self) -> Self {
        let first = Self { c: &next.d * &self.c, d: &next.d * &self.d, ..self.clone() };
        let second = Self { b: &next.b * &self.d, d: &first.d * 0.0, ..next.clone() };
        let mut both = second.plus(&first);
        let (own, added) = (self.states(), next.states());
        both.a.view_mut((0, added), (added, own)).copy_from(&(&next.b * &self.c));
        both
    }

    /// The same system in other coordinates, or the part of it that they keep.
    pub(super) fn projected(&self, coordinates: &Coordinates) -> Self {
        let Coordinates { embed, extract } = coordinates;
        Self {
            a: extract * &self.a * embed,
            b: extract * &self.b,
            c: &self.c * embed,
            d: self.d.clone(),
        }
    }

    /// Units for the states in which their couplings to each other, to the inputs and to the
    /// outputs are of like size. `rest` is the pole that means no motion: 0 for `s`, or 1 for `z`.
    pub(super) fn balancing(&self, rest: f64) -> Coordinates {
        let n = self.states();
        let strengths = |gains: Matrix| {
            let mut sum = Vector::zeros(n);
            for column in gains.column_iter().filter(|column| column.amax() > 0.0) {
                sum += column.abs() / column.amax();
            }
            sum
        };
        let mut graph = (&self.a - Matrix::identity(n, n) * rest).resize(n + 1, n + 1, 0.0);
        graph.view_mut((0, n), (n, 1)).copy_from(&strengths(self.b.clone()));
        graph.view_mut((n, 0), (1, n)).copy_from(&strengths(self.c.transpose()).transpose());
        let (_, scales) = balance(&graph);
        let scales = scales.rows(0, n) / scales[n];
        Coordinates {
            embed: Matrix::from_diagonal(&scales),
            extract: Matrix::from_diagonal(&scales.map(f64::recip)),
        }
    }

    /// The transfer matrix at `z`, unless that is a pole.
    pub(super) fn response(&self, z: Complex<f64>) -> Option<DMatrix<Complex<f64>>> {
        let complex = |matrix: &Matrix| matrix.map(Complex::from);
        if self.states() == 0 {
            return Some(complex(&self.d));
        }
        let shifted = DMatrix::identity(self.states(), self.states()) * z - complex(&self.a);
        Some(complex(&self.c) * shifted.lu().solve(&complex(&self.b))? + complex(&self.d))
    }
}

/// New states for a system, which may be fewer than the old. `extract * embed` is the identity.
pub(super) struct Coordinates {
    /// From the new states to the old.
    pub embed: Matrix,
    /// From the old states to the new.
    pub extract: Matrix,
}

impl Coordinates {
    /// Along the orthonormal columns of `basis`.
    pub fn along(basis: Matrix) -> Self {
        Self { extract: basis.transpose(), embed: basis }
    }

    /// This change, and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self { embed: &self.embed * &next.embed, extract: &next.extract * &self.extract }
    }
}
