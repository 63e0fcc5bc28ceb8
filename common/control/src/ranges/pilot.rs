//! Plaintext runs that show how large each signal gets.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::limiter::{InputLimits, Limiter};
use crate::model::Plant;
use crate::program::{Executor, Program, Sample};
use crate::simulation::{Disturbance, Simulator};
use crate::{Matrix, Vector};

/// Any fixed seed serves: ranges must not depend on the seed of the run.
pub(super) const SEED: u64 = 0x70_696c_6f74;
/// A signal below this share of the largest of its kind never moved.
const DEAD: f64 = 1e-13;

/// A magnitude for every signal of a program.
#[derive(Clone, Debug, PartialEq)]
pub struct Peaks {
    /// `y`.
    pub measurements: Vec<f64>,
    /// `r`.
    pub setpoints: Vec<f64>,
    /// What the filter takes in.
    pub columns: Vec<f64>,
    /// What it puts out; `u` comes first.
    pub outputs: Vec<f64>,
    /// The bootstrapped state.
    pub states: Vec<f64>,
}

impl Peaks {
    fn zero(program: &Program) -> Self {
        let Program { filter, wiring, .. } = program;
        Self {
            measurements: vec![0.0; wiring.measurements],
            setpoints: vec![0.0; wiring.setpoints],
            columns: vec![0.0; filter.columns],
            outputs: vec![0.0; filter.rows()],
            states: vec![0.0; filter.states()],
        }
    }

    fn kinds(&mut self) -> [&mut Vec<f64>; 5] {
        [
            &mut self.measurements,
            &mut self.setpoints,
            &mut self.columns,
            &mut self.outputs,
            &mut self.states,
        ]
    }

    /// Each entry combined with the same entry of `other`.
    pub(super) fn merge(mut self, mut other: Self, combine: fn(f64, f64) -> f64) -> Self {
        for (own, other) in self.kinds().into_iter().zip(other.kinds()) {
            own.iter_mut().zip(other).for_each(|(own, other)| *own = combine(*own, *other));
        }
        self
    }

    pub(super) fn times(mut self, factor: f64) -> Self {
        self.kinds().into_iter().flatten().for_each(|peak| *peak *= factor);
        self
    }

    /// The largest ratio of an entry to the same one of `other`, infinite if one is not a number.
    pub(super) fn growth_over(&self, other: &Self) -> f64 {
        let ratio =
            |own: f64, other: f64| if own == 0.0 { 0.0 } else { (own / other).min(f64::INFINITY) };
        self.clone()
            .merge(other.clone(), ratio)
            .kinds()
            .into_iter()
            .flatten()
            .fold(0.0, |most, ratio| ratio.max(most))
    }

    /// With a size for each signal that never moved.
    pub(super) fn revived(mut self) -> Self {
        self.kinds().into_iter().for_each(|kind| revive(kind));
        self
    }

    /// Whether every entry, and its square, is an ordinary number.
    pub(super) fn is_bounded(&mut self) -> bool {
        self.kinds().into_iter().flatten().all(|peak| (1e-100..1e100).contains(peak))
    }

    fn record(&mut self, y: &[f64], r: &[f64], executor: &Executor, recurs_on_requests: bool) {
        raise(&mut self.measurements, y);
        raise(&mut self.setpoints, r);
        raise(&mut self.columns, &executor.request);
        raise(&mut self.outputs, &executor.outputs);
        raise(
            if recurs_on_requests { &mut self.columns } else { &mut self.states },
            &executor.echoed,
        );
    }
}

fn raise(peaks: &mut [f64], values: &[f64]) {
    for (peak, value) in peaks.iter_mut().zip(values) {
        *peak = peak.max(if value.is_nan() { f64::INFINITY } else { value.abs() });
    }
}

/// Gives each entry that never moved the size of the smallest that did, or one.
pub(super) fn revive(peaks: &mut [f64]) {
    let floor = DEAD * peaks.iter().copied().fold(0.0, f64::max);
    let smallest =
        peaks.iter().copied().filter(|peak| *peak > floor).reduce(f64::min).unwrap_or(1.0);
    peaks
        .iter_mut()
        .filter(|peak| **peak <= floor && peak.is_finite())
        .for_each(|peak| *peak = smallest);
}

/// What moves the loop in a pilot run.
#[derive(Clone, Debug)]
pub(super) enum Drive {
    /// As in a simulation: the initial state, white noise and a constant set-point.
    Noise { deviations: Vector, setpoint: Vec<f64> },
    /// Signals that jump between plus and minus these amplitudes, ever more rarely, so that fast
    /// and slow modes both reach their peak. An empty list stands for zeros.
    Jumps { disturbance: Vec<f64>, sensor: Vec<f64>, setpoint: Vec<f64> },
}

impl Drive {
    /// Jumps of the set-point, and of an error that is added to `y`.
    pub fn jumps(sensor: Vec<f64>, setpoint: Vec<f64>) -> Self {
        Self::Jumps { disturbance: Vec::new(), sensor, setpoint }
    }
}

/// A loop to try out.
#[derive(Clone, Copy)]
pub(super) struct Pilot<'a> {
    pub plant: &'a Plant,
    pub program: &'a Program,
    pub steps: usize,
    pub actuation: Actuation<'a>,
}

/// What the actuator does in a pilot run.
#[derive(Clone, Copy)]
pub(super) enum Actuation<'a> {
    /// It applies what is wanted.
    Linear,
    /// It keeps to these limits.
    Limited(&'a [InputLimits]),
    /// It ignores the controller, and stays at plus or minus these values.
    Stuck(&'a [f64]),
}

impl Pilot<'_> {
    pub fn peaks(&self, drive: &Drive) -> Peaks {
        let mut peaks = Peaks::zero(self.program);
        self.run(drive, |y, r, executor| {
            peaks.record(y, r, executor, self.program.filter.recurs_on_requests)
        });
        peaks
    }

    /// Every `u`, a column for each step.
    pub fn inputs(&self, drive: &Drive) -> Matrix {
        let (inputs, mut trace) = (self.program.wiring.inputs, Vec::new());
        self.run(drive, |_, _, executor| trace.extend(&executor.outputs[..inputs]));
        Matrix::from_vec(inputs, self.steps, trace)
    }

    fn run(&self, drive: &Drive, mut each_step: impl FnMut(&[f64], &[f64], &Executor)) {
        let (mut executor, mut y) = (Executor::new(self.program), Vec::new());
        let (mut applied, mut excess) = (Vec::new(), Vec::new());
        let mut limiter = match self.actuation {
            Actuation::Limited(limits) => Some(Limiter::new(limits.to_vec())),
            _ => None,
        };
        let mut step =
            |plant: &mut Simulator, w: &[f64], sensor: &[f64], r: &[f64], stuck: &[f64]| {
                plant.measure(w, &mut y);
                y.iter_mut().zip(sensor).for_each(|(y, error)| *y += error);
                let wanted = executor.step(Sample { y: &y, r, excess: &excess });
                applied.clear();
                if let Some(limiter) = &mut limiter {
                    limiter.step(wanted);
                    applied.extend(
                        limiter
                            .applied()
                            .iter()
                            .zip(limiter.limits())
                            .map(|(u, limits)| u - limits.origin),
                    );
                } else {
                    applied.extend(if stuck.is_empty() { wanted } else { stuck });
                }
                excess.clear();
                excess.extend(applied.iter().zip(wanted).map(|(applied, wanted)| applied - wanted));
                plant.apply(&applied);
                each_step(&y, r, &executor);
            };
        let stuck = match self.actuation {
            Actuation::Stuck(values) => values,
            _ => &[],
        };
        match drive {
            Drive::Noise { deviations, setpoint } => {
                let (mut plant, mut noise) =
                    (Simulator::new(self.plant), Disturbance::new(deviations, SEED));
                (0..self.steps).for_each(|_| step(&mut plant, noise.draw(), &[], setpoint, stuck));
            }
            Drive::Jumps { disturbance, sensor, setpoint } => {
                let (mut plant, mut rng, mut done) =
                    (Simulator::at_rest(self.plant), ChaCha8Rng::seed_from_u64(SEED), 0);
                while done < self.steps {
                    let [w, sensor, r, stuck] =
                        [disturbance, sensor, setpoint, stuck].map(|sizes| {
                            Vec::from_iter(
                                sizes.iter().map(|&size| if rng.random() { size } else { -size }),
                            )
                        });
                    let held = (1 + done / 8).min(self.steps - done);
                    (0..held).for_each(|_| step(&mut plant, &w, &sensor, &r, &stuck));
                    done += held;
                }
            }
        }
    }
}
