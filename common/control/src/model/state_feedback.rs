//! State feedback, `u = -K x̂ + Kr r + Ki ∫(r - y)`, from a measured state or from an observer.
//!
//! An observer is driven by the applied input, so it cannot wind up. Behind a delay it also keeps
//! the inputs that are on their way, and the feedback acts on the state and the integral that the
//! plant will have when the new input arrives. The loop then keeps the poles of its design.
//!
//! The law's state is the estimate, the integrators, and the inputs on their way, oldest first.
//! Each signal below is a matrix that gives it from that state, `y` and `r`.

use super::integral::{Integrators, TrackingTimes};
use super::matrices::ControlLaw;
use super::sampling::{Hold, Method};
use super::state_space::StateSpace;
use crate::dense::stacked;
use crate::spectrum::finite;
use crate::{Matrix, Vector};

/// The gains of a state feedback, and where its state comes from.
#[derive(Clone, Debug, PartialEq)]
pub struct StateFeedback {
    /// From the plant's state, as the user wrote it, to `-u`.
    pub k: Matrix,
    /// From the set-points to `u`.
    pub kr: Matrix,
    /// From the integral of each tracking error to `u`.
    pub ki: Matrix,
    /// For each column of `ki`, the measurement that follows the set-point of that number.
    pub tracked: Vec<usize>,
    /// How the gains are sampled; `None` if they were designed in discrete time.
    pub method: Option<Method>,
    /// `Tt` for each input, if it is given; infinite for none.
    pub tracking_times: Option<Vector>,
    /// Whether `applied - wanted` is used at all.
    pub has_anti_windup: bool,
    /// Where the state comes from.
    pub source: StateSource,
}

/// Where a state feedback gets the plant's state.
#[derive(Clone, Debug, PartialEq)]
pub enum StateSource {
    /// It is this matrix times `y`.
    Measured(Matrix),
    /// It is estimated.
    Observed(Box<Observer>),
}

/// An observer of the plant.
#[derive(Clone, Debug, PartialEq)]
pub struct Observer {
    /// From the error of the estimated `y` to the plant's state, as the user wrote it.
    pub l: Matrix,
    /// What `l` was designed for.
    pub estimator: Estimator,
    /// The discrete plant. Past inputs follow its written states if it has dead time or `D`.
    pub plant: StateSpace,
    /// The whole samples of dead time that all of the plant's inputs share.
    pub dead_steps: usize,
    /// The first estimate.
    pub x0: Vector,
}

/// The equation that an observer's gain belongs to.
#[derive(Clone, Debug, PartialEq)]
pub enum Estimator {
    /// The estimate uses the measurements before this one.
    Predictor,
    /// It is corrected by this measurement too.
    Current,
    /// It observes this continuous plant.
    Continuous(StateSpace),
}

/// The gains from the innovation `y - C x̄` in a discrete observer, whose state is `x̄`.
struct Corrections {
    to_estimate: Matrix,
    to_next_state: Matrix,
}

impl Observer {
    fn corrections(&self, step: f64) -> Option<Corrections> {
        let StateSpace { a, c, .. } = &self.plant;
        let padded = |gain: Matrix| gain.resize_vertically(a.nrows(), 0.0);
        let l = padded(self.l.clone());
        Some(match &self.estimator {
            Estimator::Predictor => Corrections { to_estimate: &l * 0.0, to_next_state: l },
            Estimator::Current => Corrections { to_next_state: a * &l, to_estimate: l },
            Estimator::Continuous(written) => {
                // The plant moves exactly as sampled. The correction takes the trapezoidal rule:
                // half from the error at the start of a step, and half from that at its end.
                let half = padded(Hold::over(&written.a, step)?.integral * &self.l / 2.0);
                let implicit = Matrix::identity(c.nrows(), c.nrows()) + c * &half;
                let to_estimate = half * implicit.lu().try_inverse()?;
                Corrections { to_next_state: a * &to_estimate + &to_estimate, to_estimate }
            }
        })
    }
}

/// The lengths of the parts of `[state; y; r]`.
struct Layout {
    states: usize,
    measurements: usize,
    setpoints: usize,
}

impl Layout {
    fn part(&self, first: usize, length: usize) -> Matrix {
        let width = self.states + self.measurements + self.setpoints;
        Matrix::from_fn(length, width, |row, column| f64::from(column == first + row))
    }

    fn y(&self) -> Matrix {
        self.part(self.states, self.measurements)
    }

    fn r(&self) -> Matrix {
        self.part(self.states + self.measurements, self.setpoints)
    }

    /// The law with this input, whose next state is `parts`, one below the other.
    fn law(&self, parts: &[Matrix], input: &Matrix, x0: &Vector) -> ControlLaw {
        let mut next = Matrix::zeros(self.states, input.ncols());
        let mut row = 0;
        for part in parts {
            next.rows_mut(row, part.nrows()).copy_from(part);
            row += part.nrows();
        }
        let gains = |first, length| [&next, input].map(|m| m.columns(first, length).into_owned());
        let ([a, c], [b, d]) = (gains(0, self.states), gains(self.states, self.measurements));
        let [br, dr] = gains(self.states + self.measurements, self.setpoints);
        let x0 = x0.clone().resize_vertically(self.states, 0.0);
        ControlLaw { br, dr, x0, ..StateSpace { a, b, c, d }.into() }
    }
}

impl StateFeedback {
    /// The discrete law behind `delay_steps` and its anti-windup gain, unless they overflow.
    pub fn build(&self, step: f64, delay_steps: usize) -> Option<(ControlLaw, Matrix)> {
        let integrators = Integrators::new(&self.ki);
        let shares = self.tracking(step).shares(step, delay_steps);
        let tracking = &integrators.from_input * Matrix::from_diagonal(&shares);
        let (law, mut gain) = match (&self.source, self.method, self.continuous_law()) {
            (StateSource::Measured(from_y), ..) => {
                (self.measured_law(from_y, &integrators, step), tracking)
            }
            (_, Some(method), Some((law, b))) if delay_steps == 0 => {
                let gain = stacked(b, &(tracking / step));
                (method.sample(&law, step)?, method.sample_anti_windup(&law, &gain, step)?)
            }
            (StateSource::Observed(observer), ..) => {
                let law = self.predicting_law(observer, &integrators, step, delay_steps)?;
                let gain =
                    stacked(&observer.plant.b, &tracking).resize_vertically(law.states(), 0.0);
                (law, gain)
            }
        };
        if !self.has_anti_windup {
            gain.fill(0.0);
        }
        (law.is_finite() && finite(&gain)).then_some((law, gain))
    }

    /// The law of a continuous observer, and its gain from `u`. There is none if the plant has dead
    /// time or feedthrough, which only the sampled plant describes.
    pub fn continuous_law(&self) -> Option<(ControlLaw, &Matrix)> {
        let StateSource::Observed(observer) = &self.source else {
            return None;
        };
        let Estimator::Continuous(StateSpace { a, b, c, .. }) = &observer.estimator else {
            return None;
        };
        if a.nrows() < observer.plant.states() {
            return None;
        }
        let integrators = Integrators::new(&self.ki);
        let (estimated, integrated) = (a.nrows(), integrators.errors.len());
        let layout = self.layout(estimated + integrated, c.nrows());
        let (estimate, integral) = (layout.part(0, estimated), layout.part(estimated, integrated));
        let input = self.input(&layout, &estimate, &(&integrators.to_input * integral));
        let motion = a * &estimate + b * &input + &observer.l * (layout.y() - c * &estimate);
        let error = &integrators.from_error * self.error(&layout, &layout.y());
        Some((layout.law(&[motion, error], &input, &observer.x0), b))
    }

    fn measured_law(&self, from_y: &Matrix, integrators: &Integrators, step: f64) -> ControlLaw {
        let rule = self.method.unwrap_or(Method::Euler).quadrature(step);
        let layout = self.layout(integrators.errors.len(), from_y.ncols());
        let integral = layout.part(0, layout.states);
        let error = &integrators.from_error * self.error(&layout, &layout.y());
        let term = &integrators.to_input * (&integral + &error * rule.later);
        let input = self.input(&layout, &(from_y * layout.y()), &term);
        layout.law(&[integral + error * rule.step()], &input, &Vector::zeros(0))
    }

    fn predicting_law(
        &self,
        observer: &Observer,
        integrators: &Integrators,
        step: f64,
        delay_steps: usize,
    ) -> Option<ControlLaw> {
        let StateSpace { a, b, c, .. } = &observer.plant;
        let rule = self.method.unwrap_or(Method::Euler).quadrature(step);
        let ((estimated, inputs), integrated) = (b.shape(), integrators.errors.len());
        let first_sent = estimated + integrated;
        let layout = self.layout(first_sent + delay_steps * inputs, c.nrows());
        let error = |y: &Matrix| &integrators.from_error * self.error(&layout, y);
        let (prior, integral) = (layout.part(0, estimated), layout.part(estimated, integrated));
        let mut sent: Vec<Matrix> = (0..delay_steps)
            .map(|place| layout.part(first_sent + place * inputs, inputs))
            .collect();

        let corrections = observer.corrections(step)?;
        let innovation = layout.y() - c * &prior;
        let mut state = &prior + corrections.to_estimate * &innovation;
        let (mut y, mut sum) = (layout.y(), integral.clone());
        // Over the plant's own dead time, the inputs that act are already among its states.
        for ahead in 0..delay_steps + observer.dead_steps {
            sum += error(&y) * rule.step();
            state = a * state;
            if let Some(input) = sent.get(ahead) {
                state += b * input;
            }
            y = c * &state;
        }
        let term = &integrators.to_input * (sum + error(&y) * rule.later);
        let input = self.input(&layout, &state.rows(0, self.k.ncols()).into_owned(), &term);

        sent.push(input.clone());
        let wanted = sent.remove(0);
        let mut next = vec![
            a * prior + b * wanted + corrections.to_next_state * innovation,
            integral + error(&layout.y()) * rule.step(),
        ];
        next.append(&mut sent);
        Some(layout.law(&next, &input, &observer.x0))
    }

    fn layout(&self, states: usize, measurements: usize) -> Layout {
        Layout { states, measurements, setpoints: self.kr.ncols() }
    }

    fn input(&self, layout: &Layout, state: &Matrix, integral_term: &Matrix) -> Matrix {
        &self.kr * layout.r() - &self.k * state + integral_term
    }

    fn error(&self, layout: &Layout, y: &Matrix) -> Matrix {
        layout.r().rows(0, self.tracked.len()) - y.select_rows(&self.tracked)
    }

    /// Unless `Tt` is given, the geometric mean of `Ti` and one step. `Ti` itself would be too slow,
    /// since no proportional term pulls the input off its limit when the set-point changes.
    pub(super) fn tracking(&self, step: f64) -> TrackingTimes {
        if let Some(seconds) = self.tracking_times.clone() {
            return TrackingTimes { seconds, are_given: true };
        }
        let kp = self.steady_estimate(step).map(|x| &self.k * x.select_columns(&self.tracked));
        let seconds = Vector::from_fn(self.ki.nrows(), |input, _| {
            let ki = self.ki.row(input).norm();
            let kp = kp.as_ref().map_or(0.0, |kp| kp.row(input).norm());
            if ki > 0.0 { (kp / ki * step).sqrt() } else { f64::INFINITY }
        });
        TrackingTimes { seconds, are_given: false }
    }

    /// From a constant `y` to the state that the feedback sees, while the input is held.
    fn steady_estimate(&self, step: f64) -> Option<Matrix> {
        match &self.source {
            StateSource::Measured(from_y) => Some(from_y.clone()),
            StateSource::Observed(observer) => {
                let StateSpace { a, c, .. } = &observer.plant;
                let gain = observer.corrections(step)?.to_next_state;
                let settling = Matrix::identity(a.nrows(), a.nrows()) - a + &gain * c;
                Some(settling.lu().solve(&gain)?.rows(0, self.k.ncols()).into_owned())
            }
        }
    }
}
