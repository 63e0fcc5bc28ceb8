//! The model's plant, twice: under the encrypted controller, and under its plaintext twin.

use std::time::Instant;

use control::model::{Model, Plant};
use control::program::Program;
use control::simulation::{Disturbance, Simulator};
use control::twin::Twin;
use runtime::Driver;
use runtime::notifier::Notifier;

use super::clock::Clock;
use super::rig::Rig;
use super::row::StepSignals;
use crate::Error;

pub struct Simulated<'a> {
    model: &'a Model,
    notifier: &'a dyn Notifier,
    disturbance: Disturbance,
    plant: Simulator<'a>,
    twin_plant: Simulator<'a>,
    twin: Twin<'a>,
    /// An input less its operating point, as the linear plant takes it.
    deviation: Vec<f64>,
    realtime: bool,
    clock: Option<Clock>,
    step: u64,
    /// The sums of the squares of `w` and of `z`.
    w_energy: f64,
    z_energy: f64,
    /// The square of this step's `w`.
    w_squared: f64,
}

impl<'a> Simulated<'a> {
    pub fn new(
        model: &'a Model,
        plant: &'a Plant,
        program: &'a Program,
        seed: u64,
        realtime: bool,
        notifier: &'a dyn Notifier,
    ) -> Self {
        Self {
            model,
            notifier,
            disturbance: Disturbance::new(&model.signals.disturbance_std, seed),
            plant: Simulator::new(plant),
            twin_plant: Simulator::new(plant),
            twin: Twin::new(model, program),
            deviation: Vec::new(),
            realtime,
            clock: None,
            step: 0,
            w_energy: 0.0,
            z_energy: 0.0,
            w_squared: 0.0,
        }
    }

    fn take_off_origin(&mut self, u: &[f64]) {
        self.deviation.clear();
        self.deviation.extend(
            u.iter().zip(self.model.operating_point.u.as_slice()).map(|(u, origin)| u - origin),
        );
    }
}

impl Rig for Simulated<'_> {
    fn sense(&mut self, signals: &mut StepSignals) -> Result<Option<Instant>, Error> {
        let w = self.disturbance.draw();
        self.w_squared = w.iter().map(|value| value * value).sum();
        self.plant.measure(w, &mut signals.y);
        self.twin_plant.measure(w, &mut signals.twin_y);
        self.model.signals.setpoint.as_slice().clone_into(&mut signals.r);
        let origin = &self.model.operating_point;
        for (values, origin) in [
            (&mut signals.y, &origin.y),
            (&mut signals.twin_y, &origin.y),
            (&mut signals.r, &origin.r),
        ] {
            values.iter_mut().zip(origin.as_slice()).for_each(|(value, origin)| *value += origin);
        }
        if !self.realtime {
            return Ok(Some(Instant::now()));
        }
        // A sample that was taken while the loop was busy has been waiting since.
        let clock = self.clock.get_or_insert_with(|| Clock::start(self.model.sample_time));
        if clock.instant(self.step) < Instant::now() {
            return Ok(Some(clock.instant(self.step)));
        }
        Ok(clock.wait_for(self.step, self.notifier).then(Instant::now))
    }

    fn actuate(&mut self, driver: &Driver, signals: &mut StepSignals) {
        self.step += 1;
        signals.missed = self.clock.is_some_and(|clock| Instant::now() > clock.instant(self.step));
        // The twin holds its input at the same steps, so that its difference stays encryption's.
        let twin_u = self.twin.step(&signals.twin_y, &signals.r);
        if !signals.missed {
            signals.u.copy_from_slice(driver.u());
            signals.twin_u.copy_from_slice(twin_u);
        }
        self.w_energy += self.w_squared;
        self.twin.limiter.correct(&signals.twin_u);
        self.take_off_origin(&signals.u);
        self.z_energy += self.plant.performance(&self.deviation);
        self.plant.apply(&self.deviation);
        self.take_off_origin(&signals.twin_u);
        self.twin_plant.apply(&self.deviation);
    }

    fn l2_gain(&self) -> Option<f64> {
        Some((self.z_energy / self.w_energy).sqrt()).filter(|gain| gain.is_finite())
    }

    fn may_wait(&self) -> bool {
        self.realtime
    }
}
