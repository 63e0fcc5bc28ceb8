//! Integer conversion by scaling (Lee, Lee and Kim, arXiv:2505.00481), for one input and one output.
//!
//! With the plant `Dp y = Np u` and the controller `Dc u = Ny y + Nr r`, take a monic Schur `α`
//! and a `β` for which `γ = α Dc + β Np` has integer coefficients. The new controller is
//! `γ u = (α Ny + β Dp) y + α Nr r`. It differs from the old by `β (Dp y - Np u)`, which is zero
//! unless the plant is disturbed, and the loop gains the roots of `α` as poles. A delay of `d` steps
//! counts as part of the plant, and multiplies `Dp` by `zᵈ`.

mod lattice;
mod polynomial;
mod search;

use self::polynomial::{add, characteristic, multiply, numerator};
use self::search::{EXTRA_ORDER, LARGEST_COEFFICIENT, LARGEST_ROOT, Problem, Solution};
use crate::certificate::{Loop, certified_plant};
use crate::model::{ControlLaw, Model, Plant};
use crate::{Matrix, Vector};

/// The most states of plant and controller together. Polynomials of higher degree lose too many digits.
const LARGEST_DEGREE: usize = 20;

/// A controller with an integer denominator. With every signal zero before `t = 0`:
///
/// ```text
/// u(t) = Σ_{j≥1} a[j-1] u(t-j) + Σ_{j≥0} (by[j] y(t-j) + br[j] · r(t-j)) + start[t]
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Conversion {
    /// The weights of `u(t-1)`, `u(t-2)`, …: the negated coefficients of `γ` after its leading one.
    pub a: Vec<i64>,
    /// The weights of `y(t)`, `y(t-1)`, …; one more than `a`.
    pub by: Vec<f64>,
    /// The weights of `r(t)`, `r(t-1)`, …, an entry per set-point; one more than `a`.
    pub br: Vec<Vector>,
    /// As long as `a`, and zero from then on. It stands for the initial states of both the
    /// original controller and the plant.
    pub start: Vec<f64>,
    /// The coefficients of `α`, from the highest power down.
    pub alpha: Vec<f64>,
    /// The coefficients of `β`, from the highest power down.
    pub beta: Vec<f64>,
    /// The same law in observer canonical form: `A` is integer and `x0` is `start`.
    pub controller: ControlLaw,
}

impl Conversion {
    /// The coefficients of the denominator `γ`, from the highest power down.
    pub fn gamma(&self) -> Vec<i64> {
        std::iter::once(1).chain(self.a.iter().map(|a| -a)).collect()
    }
}

/// Why a model has no conversion.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ScalingError {
    /// The conversion is built on the plant's transfer function.
    #[error(
        "integer-scaling needs the plant's model, but there is no [plant]; add one, or use \
         --variant integer-observer"
    )]
    NoPlant,
    /// The method is for one input and one output.
    #[error(
        "integer-scaling is for one input and one output, but u has length {inputs} and y has \
         length {outputs}; use --variant integer-observer"
    )]
    NotSiso {
        /// Length of `u`.
        inputs: usize,
        /// Length of `y`.
        outputs: usize,
    },
    /// The method applies, but the search failed, for the reason given.
    #[error("no integer conversion was found: {0}; use --variant integer-observer")]
    NotFound(String),
}

/// Converts the model's controller, preferring a low order, small coefficients, roots of `α` near
/// zero, and a `γ` that keeps the controller's integrators. The same model gives the same result.
pub fn convert(model: &Model) -> Result<Conversion, ScalingError> {
    let k = &model.controller;
    let (inputs, outputs) = (k.inputs(), k.measurements());
    if (inputs, outputs) != (1, 1) {
        return Err(ScalingError::NotSiso { inputs, outputs });
    }
    let plant = &certified_plant(model).ok_or(ScalingError::NoPlant)?;
    let states = plant.a.nrows() + k.states();
    if states > LARGEST_DEGREE {
        return Err(ScalingError::NotFound(format!(
            "plant, delay and controller have {states} states together, and polynomials of a \
             degree above {LARGEST_DEGREE} lose too many digits"
        )));
    }
    let (dp, dc) = (characteristic(&plant.a), characteristic(&k.a));
    let np = numerator(&dp, &plant.a, plant.b.column(0).into(), &plant.c, 0.0);
    let solutions = Problem { np: &np, dp: &dp, dc: &dc }.solutions();
    if solutions.is_empty() {
        return Err(ScalingError::NotFound(format!(
            "no denominator of degree up to {} with coefficients up to {LARGEST_COEFFICIENT} keeps \
             the added poles within {LARGEST_ROOT}, which happens when a zero of the plant is at \
             or near a pole of the controller, or when several zeros lie near 1",
            states + EXTRA_ORDER
        )));
    }
    // An unstable loop stays unstable, which is for the gate to say.
    let stable = Loop::nominal(plant, k).is_stable();
    (solutions.into_iter().take(32))
        .map(|solution| assemble(plant, k, (&dp, &dc), solution))
        .find(|new| !stable || agrees(plant, k, &new.controller))
        .ok_or_else(|| {
            ScalingError::NotFound("rounding spoils every conversion of this loop".into())
        })
}

/// `(y, u)` at each step of the undisturbed loop, for a constant set-point on every channel.
fn response(plant: &Plant, k: &ControlLaw, setpoint: f64) -> impl Iterator<Item = (f64, f64)> {
    let (mut x, mut xc) = (plant.x0.clone(), k.x0.clone());
    let r = Vector::repeat(k.setpoints(), setpoint);
    std::iter::repeat_with(move || {
        let y = &plant.c * &x;
        let u = &k.c * &xc + &k.d * &y + &k.dr * &r;
        xc = &k.a * &xc + &k.b * &y + &k.br * &r;
        x = &plant.a * &x + &plant.b * &u;
        (y[0], u[0])
    })
}

/// Whether the new loop, in floating point, is stable and gives the old `u`.
fn agrees(plant: &Plant, old: &ControlLaw, new: &ControlLaw) -> bool {
    let pairs = response(plant, old, 1.0).zip(response(plant, new, 1.0)).take(500);
    let (peak, error) = pairs.fold((0.0, 0.0), |(peak, error), ((_, old), (_, new))| {
        (old.abs().max(peak), (old - new).abs().max(error))
    });
    error <= 1e-6 * peak && Loop::nominal(plant, new).is_stable()
}

fn assemble(
    plant: &Plant,
    k: &ControlLaw,
    (dp, dc): (&[f64], &[f64]),
    solution: Solution,
) -> Conversion {
    let Solution { alpha, beta, gamma, .. } = solution;
    let n = gamma.len() - 1;
    // A column of weights for each channel of an input.
    let scaled = |b: &Matrix, d: &Matrix| {
        let channel = |j| multiply(&alpha, &numerator(dc, &k.a, b.column(j).into(), &k.c, d[j]));
        Matrix::from_iterator(n + 1, d.ncols(), (0..d.ncols()).flat_map(channel))
    };
    let mut by = scaled(&k.b, &k.d).as_slice().to_vec();
    if !beta.is_empty() {
        by = add(&by, 1.0, &multiply(&beta, dp));
    }
    let (br, bv) = (scaled(&k.br, &k.dr), scaled(&k.b2, &k.f2));

    // What the difference equation lacks in its first steps, where its history is cut off.
    let (y, u): (Vec<f64>, Vec<f64>) = response(plant, k, 0.0).take(n + 1).unzip();
    let mut start = add(&multiply(&gamma, &u), -1.0, &multiply(&by, &y));
    start.truncate(n);

    let feedback = Vector::from_fn(n, |i, _| -gamma[i + 1]);
    let realise = |weights: &Matrix| -> (Matrix, Matrix) {
        (weights.rows(1, n) + &feedback * weights.row(0), weights.rows(0, 1).into())
    };
    let (b, d) = realise(&Matrix::from_column_slice(n + 1, 1, &by));
    let ((state_r, dr), (b2, f2)) = (realise(&br), realise(&bv));
    let controller = ControlLaw {
        a: Matrix::from_fn(n, n, |i, j| if j == 0 { feedback[i] } else { f64::from(j == i + 1) }),
        b,
        c: Matrix::identity(1, n),
        d,
        br: state_r,
        dr,
        b2,
        f2,
        x0: Vector::from_column_slice(&start),
    };
    Conversion {
        a: feedback.iter().map(|x| *x as i64).collect(),
        by,
        br: br.row_iter().map(|row| row.transpose()).collect(),
        start,
        alpha,
        beta,
        controller,
    }
}
