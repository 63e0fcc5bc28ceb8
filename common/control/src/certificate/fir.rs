//! The loop with the controller's impulse response cut off after `T` steps.

use super::nyquist;
use super::system::{Periodic, Step, Uncertainty};
use crate::model::{ControlLaw, Plant};
use crate::spectrum::{self, flush, power};
use crate::{Matrix, Vector};

/// `H1` to `HT` for the input matrix `b`.
fn taps(controller: &ControlLaw, b: &Matrix, horizon: usize) -> Vec<Matrix> {
    let next = |state: &Matrix| Some(flush(&controller.a * state));
    let states = std::iter::successors(Some(b.clone()), next).take(horizon);
    states.map(|state| &controller.c * state).collect()
}

/// The FIR law of one controller and horizon.
pub(super) struct Fir<'a> {
    controller: &'a ControlLaw,
    horizon: usize,
    /// Whether `Ac` is stable, so that the paper's realisation hides no unstable mode.
    stable: bool,
}

impl<'a> Fir<'a> {
    pub fn new(controller: &'a ControlLaw, horizon: usize) -> Self {
        Self {
            controller,
            horizon: if controller.states() == 0 { 0 } else { horizon },
            stable: spectrum::decays(spectrum::radius(&controller.a)),
        }
    }

    /// How many channels of `v` are cut off like `y`. In the paper `v` keeps its whole response,
    /// which is only bounded for a stable `Ac`.
    pub fn cut_channels(&self) -> usize {
        if self.stable { 0 } else { self.controller.b2.ncols() }
    }

    /// The states that carry the whole response to `v`.
    fn filter_states(&self) -> usize {
        let needed = self.stable && self.controller.b2.iter().any(|x| *x != 0.0);
        if needed { self.controller.states() } else { 0 }
    }

    /// Numbers per slot of the register: it holds past `y` or future `u`, whichever is shorter.
    fn width(&self) -> usize {
        (self.controller.inputs()).min(self.controller.measurements() + self.cut_channels())
    }

    /// The order of [`Self::register`].
    pub fn states(&self) -> usize {
        self.horizon * self.width() + self.filter_states()
    }

    /// `H1` to `HT`, from `y` and then the channels of `v` that are cut off.
    pub fn taps(&self) -> Vec<Matrix> {
        let (k, cut) = (self.controller, self.cut_channels());
        let mut sources = k.b.clone().resize_horizontally(k.measurements() + cut, 0.0);
        sources.columns_mut(k.measurements(), cut).copy_from(&k.b2.columns(0, cut));
        taps(k, &sources, self.horizon)
    }

    /// The law as a shift register, which has no mode but zero whatever `Ac` is.
    pub fn register(&self) -> ControlLaw {
        let k = self.controller;
        let (nu, ny, nv) = (k.inputs(), k.measurements(), k.b2.ncols());
        let (n, width) = (self.states(), self.width());
        let slots = self.horizon * width;

        let mut a = Matrix::from_fn(n, n, |i, j| f64::from(j == i + width && j < slots));
        let (mut b, mut c) = (Matrix::zeros(n, ny + nv), Matrix::zeros(nu, n));
        for (j, tap) in self.taps().iter().enumerate() {
            if width == nu {
                b.view_mut((j * nu, 0), tap.shape()).copy_from(tap);
                c.columns_mut(0, nu).fill_with_identity();
            } else {
                c.columns_mut(slots - (j + 1) * width, width).copy_from(tap);
                b.view_mut((slots - width, 0), (width, width)).fill_with_identity();
            }
        }
        if n > slots {
            a.view_mut((slots, slots), k.a.shape()).copy_from(&k.a);
            b.view_mut((slots, ny), k.b2.shape()).copy_from(&k.b2);
            c.columns_mut(slots, k.states()).copy_from(&k.c);
        }
        ControlLaw {
            a,
            b: b.columns(0, ny).into(),
            b2: b.columns(ny, nv).into(),
            c,
            br: Matrix::zeros(n, k.setpoints()),
            x0: Vector::zeros(n),
            ..k.clone()
        }
    }

    /// The paper's realisation, `xc⁺ = Ac xc + Bc y - Ac^T Bc y(t-T)`, with the delay taken for an
    /// error that keeps the norm of `y`. Its order does not grow with `T`, and it is tight once
    /// `Ac^T` is small.
    pub fn with_unknown_delay(&self, plant: &Plant) -> Option<Periodic> {
        let k = self.controller;
        let tail = self.stable.then(|| -power(&k.a, self.horizon) * &k.b)?;
        // Sharing the tail's size between both ends keeps the best multiplier in the usual range.
        let size = (tail.norm() / k.b.norm()).max(1e-12);
        let mut step = Step::closed_loop(plant, k).with_error_input(&(tail / size));
        step.cu = plant.c.clone().resize_horizontally(step.a.ncols(), 0.0);
        step.dup = plant.f1.clone().resize_horizontally(step.b.ncols(), 0.0);
        Some(Periodic::new(vec![(step, 1)], Uncertainty::Sector(size)))
    }

    /// Whether the loop is stable, for a register too long for eigenvalues. `None` if counting its
    /// poles takes more than `work` multiplications as well.
    pub fn stabilises(&self, plant: &Plant, work: usize) -> Option<bool> {
        let k = self.controller;
        let mut taps = taps(k, &k.b, self.horizon);
        taps.insert(0, k.d.clone());
        nyquist::is_stable(plant, &taps, work)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::built_in;

    #[test]
    fn counting_poles_agrees_with_eigenvalues() {
        let mut seen = [0; 2];
        for name in ["batch-reactor", "four-tank", "pendulum", "dc-motor"] {
            let (ref plant, mut controller) = built_in(name);
            for _ in 0..4 {
                for horizon in [1, 2, 3, 7, 20, 45] {
                    let fir = Fir::new(&controller, horizon);
                    let radius = Periodic::nominal(plant, &fir.register()).radius();
                    assert_eq!(
                        fir.stabilises(plant, usize::MAX),
                        Some(radius < 1.0),
                        "{name} {horizon}"
                    );
                    seen[usize::from(radius < 1.0)] += 1;
                }
                controller.c *= -2.5;
            }
        }
        assert!(seen[0] > 10 && seen[1] > 10, "{seen:?}");
    }
}
