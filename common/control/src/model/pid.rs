//! A PID controller in parallel form, with a first-order filter on the derivative:
//!
//! ```text
//! u = Kp (p_weight r - y) + Ki / s (r - y) + Kd s / (Tf s + 1) (d_weight r - y)
//! ```

use super::integral::{Integrators, TrackingTimes};
use super::matrices::ControlLaw;
use super::recipe::Recipe;
use super::sampling::Method;
use super::state_space::StateSpace;
use crate::{Matrix, Vector};

/// Each matrix has a row for each input and a column for each measurement.
#[derive(Clone, Debug, PartialEq)]
pub struct Pid {
    /// The proportional gain.
    pub kp: Matrix,
    /// The integral gain.
    pub ki: Matrix,
    /// The derivative gain.
    pub kd: Matrix,
    /// The time constant of each derivative's filter. Zero gives the backward difference.
    pub tf: Matrix,
    /// The share of each set-point in the proportional term.
    pub p_weight: Vector,
    /// The share of each set-point in the derivative term.
    pub d_weight: Vector,
    /// How the integral is sampled.
    pub integral_method: Method,
    /// How the derivative is sampled.
    pub derivative_method: Method,
    /// `Tt` for each input, if it is given; infinite for no anti-windup.
    pub tracking_times: Option<Vector>,
}

/// The filter of one measurement's derivative, for the inputs that share its time constant.
struct DerivativeFilter {
    measurement: usize,
    time: f64,
}

impl Pid {
    /// The number of states of its law.
    pub fn states(&self) -> usize {
        Integrators::new(&self.ki).errors.len() + self.filters().len()
    }

    /// The discrete law, and the recipe for its anti-windup.
    pub fn sample(&self, step: f64) -> (ControlLaw, Recipe) {
        let (inputs, measurements) = self.kp.shape();
        let (integrators, filters) = (Integrators::new(&self.ki), self.filters());
        let (rule, states) = (self.integral_method.quadrature(step), self.states());
        let zeros = Matrix::zeros;
        let mut law = ControlLaw {
            br: zeros(states, measurements),
            dr: &self.kp * Matrix::from_diagonal(&self.p_weight) + &self.ki * rule.later,
            ..ControlLaw::from(StateSpace {
                a: Matrix::identity(states, states),
                b: zeros(states, measurements),
                c: zeros(inputs, states),
                d: -&self.kp - &self.ki * rule.later,
            })
        };
        let mut to_state = zeros(states, inputs);
        let mut state = 0;
        for measurement in 0..measurements {
            if let Some(index) = integrators.errors.iter().position(|e| *e == measurement) {
                let gains = integrators.from_error.row(index) * rule.step();
                law.b.set_row(state, &-&gains);
                law.br.set_row(state, &gains);
                law.c.set_column(state, &integrators.to_input.column(index));
                to_state.set_row(state, &integrators.from_input.row(index));
                state += 1;
            }
            for filter in filters.iter().filter(|filter| filter.measurement == measurement) {
                self.add_derivative(&mut law, state, filter, step);
                state += 1;
            }
        }
        let times = TrackingTimes {
            seconds: self.tracking_times.clone().unwrap_or_else(|| self.usual_tracking_times()),
            are_given: self.tracking_times.is_some(),
        };
        (law, Recipe::Tracking { to_state, times })
    }

    /// A filter with no gain would be a state that nothing holds in range, so there is none.
    fn filters(&self) -> Vec<DerivativeFilter> {
        let mut filters = Vec::new();
        for measurement in 0..self.kd.ncols() {
            let inputs = (0..self.kd.nrows()).filter(|&input| self.kd[(input, measurement)] != 0.0);
            let mut times: Vec<f64> = inputs.map(|input| self.tf[(input, measurement)]).collect();
            times.sort_by(f64::total_cmp);
            times.dedup();
            filters.extend(times.into_iter().map(|time| DerivativeFilter { measurement, time }));
        }
        filters
    }

    /// Makes `state` follow the error; the derivative is the error less that state, over `span`.
    fn add_derivative(
        &self,
        law: &mut ControlLaw,
        state: usize,
        filter: &DerivativeFilter,
        step: f64,
    ) {
        let DerivativeFilter { measurement, time } = *filter;
        let rule = self.derivative_method.quadrature(step);
        let (share, span) = match self.derivative_method {
            _ if time == 0.0 => (1.0, step),
            Method::Hold => (-(-step / time).exp_m1(), time),
            _ => (rule.step() / (time + rule.later), time + rule.later),
        };
        let weight = self.d_weight[measurement];
        law.a[(state, state)] = 1.0 - share;
        law.b[(state, measurement)] = -share;
        law.br[(state, measurement)] = share * weight;
        for input in (0..law.inputs()).filter(|&input| self.tf[(input, measurement)] == time) {
            let peak = self.kd[(input, measurement)] / span;
            law.c[(input, state)] = -peak;
            law.d[(input, measurement)] -= peak;
            law.dr[(input, measurement)] += peak * weight;
        }
    }

    /// Åström and Hägglund's rule: `Ti` for a PI, and `√(Ti Td)` for a PID.
    ///
    /// At a limit, `wanted` settles `Ki Tt e` beyond it. A change of the set-point takes back
    /// `p_weight Kp e` as the error passes zero. So with `Tt` at most `p_weight Ti`, the input
    /// leaves its limit as soon as the error changes sign.
    fn usual_tracking_times(&self) -> Vector {
        let weighted = &self.kp * Matrix::from_diagonal(&self.p_weight.map(|b| b.clamp(0.0, 1.0)));
        Vector::from_fn(self.kp.nrows(), |input, _| {
            let [kp, ki, kd] = [&weighted, &self.ki, &self.kd].map(|gain| gain.row(input).norm());
            match (ki > 0.0, kd > 0.0) {
                (false, _) => f64::INFINITY,
                (true, false) => kp / ki,
                (true, true) => (kp / ki).min((kd / ki).sqrt()),
            }
        })
    }
}
