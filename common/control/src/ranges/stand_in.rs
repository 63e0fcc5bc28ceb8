//! Plants to try a controller on when the model has none.

use crate::dense::normalised;
use crate::model::{ControlLaw, Plant};
use crate::spectrum::finite;
use crate::{Matrix, Vector};

/// A plant that does not answer `u`.
pub(super) fn deaf(k: &ControlLaw) -> Plant {
    assemble(Matrix::zeros(0, 0), Matrix::zeros(0, k.inputs()), Matrix::zeros(k.measurements(), 0))
}

/// A plant that keeps an unstable controller's `y` and `u` small, as the real one must: the LQG
/// regulator of the controller, with each channel weighted by its range. Its disturbance is an
/// offset on `u`, such as a load that an integrator has to carry.
pub(super) fn stabilising(k: &ControlLaw, y_max: &[f64], u_max: &[f64]) -> Option<Plant> {
    let ones = vec![1.0; k.states()];
    let (b, c) = (normalised(&k.b, &ones, y_max), normalised(&k.c, u_max, &ones));
    let feedback = regulator(&k.a, &b, &c)?;
    let observer = regulator(&k.a.transpose(), &c.transpose(), &b.transpose())?.transpose();
    let feedback = Matrix::from_diagonal(&Vector::from_row_slice(y_max)) * feedback;
    let observer = observer * Matrix::from_diagonal(&Vector::from_row_slice(u_max).map(f64::recip));
    let a = &k.a - &observer * &k.c - (&k.b - &observer * &k.d) * &feedback;
    Some(assemble(a, observer, -feedback))
}

/// The controller with its output `steps` late. Only its path from `y` to `u` is kept.
pub(super) fn delayed(k: &ControlLaw, steps: usize) -> ControlLaw {
    if steps == 0 {
        return k.clone();
    }
    // A delay after a system is a delay before its transpose.
    let dual = Plant {
        c1: k.b.transpose(),
        e: k.d.transpose(),
        ..assemble(k.a.transpose(), k.c.transpose(), k.b.transpose())
    }
    .delayed(steps);
    let d = Matrix::zeros(k.inputs(), k.measurements());
    ControlLaw {
        a: dual.a.transpose(),
        b: dual.c1.transpose(),
        c: dual.b.transpose(),
        d,
        ..k.clone()
    }
}

/// The gain that minimises `Σ |C x|² + |u|²`, by the doubling algorithm for its Riccati equation.
fn regulator(a: &Matrix, b: &Matrix, c: &Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(a.nrows(), a.nrows());
    let (mut power, mut g, mut x) = (a.clone(), b * b.transpose(), c.transpose() * c);
    for _ in 0..20 {
        let inverse = (&identity + &g * &x).try_inverse()?;
        x += power.transpose() * &x * &inverse * &power;
        g += &power * &inverse * &g * power.transpose();
        power = &power * inverse * &power;
        if power.amax() < 1e-12 {
            break;
        }
    }
    let cost = Matrix::identity(b.ncols(), b.ncols()) + b.transpose() * &x * b;
    Some(cost.try_inverse()? * b.transpose() * x * a).filter(finite)
}

fn assemble(a: Matrix, b: Matrix, c: Matrix) -> Plant {
    let (states, inputs) = b.shape();
    Plant {
        b1: b.clone(),
        f1: Matrix::zeros(c.nrows(), inputs),
        c1: Matrix::zeros(0, states),
        e: Matrix::zeros(0, inputs),
        d1: Matrix::zeros(0, inputs),
        x0: Vector::zeros(states),
        a,
        b,
        c,
    }
}
