//! Gains and responses measured in plaintext, from rest. Each gain is a lower bound on what a
//! certificate may claim.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::question::{Approach, Loop};
use crate::dense::{beside, stacked};
use crate::model::{ControlLaw, Plant};
use crate::sparse::Sparse;
use crate::spectrum::{power, radius};
use crate::variant::Refresh;
use crate::{Matrix, Vector};

/// Takes the step's number, `y` and `v`, and returns `u`.
type Law<'a> = Box<dyn FnMut(usize, &Vector, &Vector) -> Vector + 'a>;

/// The shortest and the longest response to a set-point that is compared.
const RESPONSE_STEPS: (f64, f64) = (200.0, 20_000.0);

impl Loop<'_> {
    /// The norm of `z` over the norm of `(w, v)`, for unit Gaussian noise on every channel. `None`
    /// if the loop overflows or nothing drives it.
    pub fn simulated_gain(&self, steps: usize, seed: u64) -> Option<f64> {
        let channels = self.plant.b1.ncols() + self.controller.b2.ncols();
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let noise =
            (0..steps).map(|_| Vector::from_fn(channels, |_, _| rng.sample(StandardNormal)));
        self.gain_on(noise, seed)
    }

    /// The same for given values of `(w, v)`. A bootstrapping error fills its sector, with signs
    /// drawn from `seed`.
    pub fn gain_on(&self, inputs: impl IntoIterator<Item = Vector>, seed: u64) -> Option<f64> {
        let (mut supplied, mut respond) = (0.0, self.response(seed));
        let mut seen = 0.0;
        for input in inputs {
            seen += respond(&input).norm_squared();
            supplied += input.norm_squared();
        }
        Some(f64::sqrt(seen / supplied)).filter(|gain| gain.is_finite())
    }

    /// How far `y` strays from that of the loop as designed after a step in a set-point, as a share
    /// of its peak, for the worst set-point. It is zero for a controller without any.
    pub fn setpoint_departure(&self) -> f64 {
        // With `r` as the disturbance, measured beside `y`, and with `y` as the performance output.
        let (p, k) = (self.plant, self.controller);
        let (n, ny, nr, nu) = (p.a.nrows(), k.measurements(), k.setpoints(), k.inputs());
        let plant = Plant {
            b1: Matrix::zeros(n, nr),
            c: stacked(&p.c, &Matrix::zeros(nr, n)),
            f1: stacked(&Matrix::zeros(ny, nr), &Matrix::identity(nr, nr)),
            c1: p.c.clone(),
            e: Matrix::zeros(ny, nu),
            d1: Matrix::zeros(ny, nr),
            ..p.clone()
        };
        let controller = ControlLaw {
            b: beside(k.states(), [&k.b, &k.br]),
            d: beside(nu, [&k.d, &k.dr]),
            b2: Matrix::zeros(k.states(), 0),
            f2: Matrix::zeros(nu, 0),
            ..k.clone()
        };
        let designed = Loop::nominal(&plant, &controller);
        let changed = designed.with(self.approach.clone(), self.period);
        let departure = |steps: f64, channel: usize| {
            let r = Vector::from_fn(nr, |i, _| f64::from(i == channel));
            let (mut wanted, mut found) = (designed.response(0), changed.response(0));
            let (mut peak, mut error) = (f64::MIN_POSITIVE, 0.0);
            for _ in 0..steps as usize + 3 * self.period {
                let y = wanted(&r);
                (peak, error) = (y.norm().max(peak), (found(&r) - y).norm().max(error));
            }
            error / peak
        };
        let settling = 10.0 / (1.0 - radius(&self.state_matrix()));
        let steps = settling.clamp(RESPONSE_STEPS.0, RESPONSE_STEPS.1);
        (0..nr).map(|channel| departure(steps, channel)).fold(0.0, f64::max)
    }

    /// Takes each step's `(w, v)`, and returns its `z`.
    fn response(&self, seed: u64) -> impl FnMut(&Vector) -> Vector {
        let (p, a) = (self.plant, Sparse::new(&self.plant.a));
        let mut law =
            if self.approach == Approach::Fir { self.fir_law() } else { self.state_law(seed) };
        let (mut x, mut t) = (Vector::zeros(p.a.nrows()), 0);
        move |input| {
            let (w, v) = input.rows_range_pair(..p.b1.ncols(), p.b1.ncols()..);
            let u = law(t, &(&p.c * &x + &p.f1 * w), &v.into());
            let z = &p.c1 * &x + &p.e * &u + &p.d1 * w;
            (x, t) = (a.times(&x) + &p.b * u + &p.b1 * w, t + 1);
            z
        }
    }

    fn state_law(&self, seed: u64) -> Law<'_> {
        let (k, period) = (self.controller, self.period.max(1));
        let mut signs = ChaCha8Rng::seed_from_u64(seed);
        signs.set_stream(1);
        // How an error reaches the state, and in which step of the period.
        let (entry, phase, sector) = match self.approach {
            Approach::Bootstrap { refresh: Refresh::Pipelined, sector, .. } => {
                (power(&k.a, period), period - 1, sector)
            }
            Approach::Bootstrap { sector, .. } => (k.a.clone(), 0, sector),
            _ => (k.a.clone(), 0, 0.0),
        };
        let resets = matches!(self.approach, Approach::Reset | Approach::ResetRobust);
        let (mut xc, mut error) = (Vector::zeros(k.states()), Vector::zeros(k.states()));
        let a = Sparse::new(&k.a);
        Box::new(move |t, y, v| {
            let u = &k.c * &xc + &k.d * y + &k.f2 * v;
            if t % period == 0 {
                error = xc.map(|x| x * if signs.random() { sector } else { -sector });
                if resets {
                    xc.fill(0.0);
                }
            }
            xc = a.times(&xc) + &k.b * y + &k.b2 * v;
            if t % period == phase {
                xc += &entry * &error;
            }
            u
        })
    }

    fn fir_law(&self) -> Law<'_> {
        let (k, fir) = (self.controller, self.fir());
        let taps = fir.taps();
        let (width, ny) = (k.measurements() + fir.cut_channels(), k.measurements());
        let row =
            Matrix::from_iterator(k.inputs(), taps.len() * width, taps.iter().flatten().copied());
        // The newest first, and the part of the response to `v` that is not cut off.
        let (mut past, mut rest) = (Vector::zeros(row.ncols()), Vector::zeros(k.states()));
        Box::new(move |_, y, v| {
            let u = &row * &past + &k.c * &rest + &k.d * y + &k.f2 * v;
            if width == ny {
                rest = &k.a * &rest + &k.b2 * v;
            }
            if !past.is_empty() {
                past.as_mut_slice().rotate_right(width);
                past.rows_mut(0, ny).copy_from(y);
                past.rows_mut(ny, width - ny).copy_from(&v.rows(0, width - ny));
            }
            u
        })
    }
}
