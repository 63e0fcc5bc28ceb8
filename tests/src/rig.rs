//! A rig with an operating point, limits and a delay, and the law that it is promised. Both are
//! written from the manual's equations, and use none of the product's programs or limiters.

use std::collections::VecDeque;

use control::model::Model;
use control::{Matrix, Vector};

use crate::law::close_loop;

/// The controller itself, between its operating point and its actuator.
pub struct LimitedLaw<'a> {
    model: &'a Model,
    state: Vector,
    in_flight: VecDeque<Vector>,
    wanted: Option<Vector>,
    applied: Vector,
}

impl<'a> LimitedLaw<'a> {
    /// Before step 0.
    pub fn new(model: &'a Model) -> Self {
        let in_flight = vec![Vector::zeros(model.controller.inputs()); model.delay_steps].into();
        let mut applied = model.operating_point.u.clone();
        if let Some(actuator) = &model.actuator {
            applied = applied.sup(&actuator.min).inf(&actuator.max);
        }
        Self { model, state: model.controller.x0.clone(), in_flight, wanted: None, applied }
    }

    /// Says that the last step's input was really this one.
    pub fn really_applied(&mut self, applied: &Vector) {
        self.applied = applied.clone();
    }

    /// The input for this absolute `y` and `r`.
    pub fn step(&mut self, y: &Vector, r: &Vector) -> Vector {
        let Model { controller: k, operating_point: origin, .. } = self.model;
        if let Some(wanted) = &self.wanted {
            self.state += &self.model.anti_windup * (&self.applied - wanted);
        }
        let (y, r) = (y - &origin.y, r - &origin.r);
        self.in_flight.push_back(&k.c * &self.state + &k.d * &y + &k.dr * &r);
        self.state = &k.a * &self.state + &k.b * y + &k.br * r;
        let wanted = &origin.u + self.in_flight.pop_front().expect("one was added");
        self.applied = match &self.model.actuator {
            Some(actuator) => {
                let most = &actuator.rate * self.model.sample_time;
                let moved = wanted.sup(&(&self.applied - &most)).inf(&(&self.applied + most));
                moved.sup(&actuator.min).inf(&actuator.max)
            }
            None => wanted.clone(),
        };
        self.wanted = Some(wanted);
        self.applied.clone()
    }
}

/// Closes the model's loop around a controller of absolute values. Returns the inputs less their
/// operating point, a column for each step.
pub fn close_about_origin(
    model: &Model,
    steps: usize,
    mut controller: impl FnMut(&Vector) -> Vector,
) -> Matrix {
    let origin = &model.operating_point;
    close_loop(model, steps, |y| controller(&(y + &origin.y)) - &origin.u)
}

/// The same under the law itself.
pub fn exact_inputs(model: &Model, steps: usize) -> Matrix {
    let (mut law, r) = (LimitedLaw::new(model), &model.operating_point.r + &model.signals.setpoint);
    close_about_origin(model, steps, |y| law.step(y, &r))
}
