//! How far an error inside a program moves `u`, once the loop has answered it.

use crate::Matrix;
use crate::model::Plant;
use crate::program::{ErrorSource, Executor, Program, Sample};
use crate::simulation::Simulator;

/// A response has ended when a block of steps adds less than this share to its sum.
const NEGLIGIBLE: f64 = 1e-4;
/// A periodic loop is probed at this many of its phases at most.
const PHASES: usize = 8;

/// Norms of the impulse responses to `u`: a row for each channel, a column for each source.
#[derive(Clone, Debug, PartialEq)]
pub struct Norms {
    /// The largest effect of errors of magnitude one.
    pub l1: Matrix,
    /// The standard deviation under white errors of variance one.
    pub l2: Matrix,
}

/// The closed loop's response to each kind of error.
#[derive(Clone, Debug, PartialEq)]
pub struct Sensitivity {
    /// To errors in the filter's outputs.
    pub outputs: Norms,
    /// To errors in the state that replies echo.
    pub echoed: Norms,
    /// To errors between the decrypted `u` and the actuator.
    pub actuator: Norms,
    /// The length of the longest response.
    pub(super) settling: usize,
}

impl Sensitivity {
    /// Follows each response until it ends, or for `patience` steps.
    pub(super) fn new(plant: &Plant, program: &Program, patience: usize) -> Self {
        let filter = &program.filter;
        let mut probe = Probe { plant, program, patience, settling: 0 };
        // A bootstrapped state makes up for each restart, so only its own errors see the period.
        let period = filter
            .restart
            .filter(|_| filter.state_gains.is_none())
            .map_or(1, |restart| restart.period);
        let mut phases = Vec::from_iter((0..period).step_by(period.div_ceil(PHASES)));
        if program.wiring.is_lifted {
            // The state is fed back at the last phase, which must be among them.
            phases.iter_mut().for_each(|phase| *phase = period - 1 - *phase);
        }
        let weight = period as f64 / phases.len() as f64;
        Self {
            outputs: probe.respond(
                (0..filter.rows()).map(ErrorSource::Output),
                &phases,
                period,
                weight,
            ),
            actuator: probe.respond(
                (0..program.wiring.inputs).map(ErrorSource::Actuator),
                &phases,
                period,
                weight,
            ),
            echoed: match filter.restart {
                Some(restart) => probe.respond(
                    (0..filter.states()).map(ErrorSource::Echo),
                    &[restart.keep],
                    restart.period,
                    1.0,
                ),
                None => {
                    let entries = if filter.recurs_on_requests { filter.columns } else { 0 };
                    probe.respond((0..entries).map(ErrorSource::Echo), &[0], 1, 1.0)
                }
            },
            settling: probe.settling,
        }
    }
}

struct Probe<'a> {
    plant: &'a Plant,
    program: &'a Program,
    patience: usize,
    settling: usize,
}

impl Probe<'_> {
    /// Errors enter at the steps `starts` of each period, and each stands for `weight` steps. The
    /// result is that of the worst step of the period.
    fn respond(
        &mut self,
        sources: impl ExactSizeIterator<Item = ErrorSource>,
        starts: &[usize],
        period: usize,
        weight: f64,
    ) -> Norms {
        let inputs = self.program.wiring.inputs;
        let blank = |columns| Norms {
            l1: Matrix::zeros(inputs, columns),
            l2: Matrix::zeros(inputs, columns),
        };
        let mut response = blank(sources.len());
        for (column, source) in sources.enumerate() {
            let mut by_phase = blank(period);
            starts.iter().for_each(|&start| self.follow(source, start, &mut by_phase));
            for channel in 0..inputs {
                response.l1[(channel, column)] = weight * by_phase.l1.row(channel).max();
                response.l2[(channel, column)] = (weight * by_phase.l2.row(channel).max()).sqrt();
            }
        }
        response
    }

    /// Adds one response's magnitudes and squares to the sums for each phase.
    fn follow(&mut self, source: ErrorSource, start: usize, sums: &mut Norms) {
        let (mut plant, mut executor) =
            (Simulator::at_rest(self.plant), Executor::at_rest(self.program));
        let block = 64
            + 2 * self.program.filter.lags()
            + self.plant.a.nrows()
            + 2 * self.program.wiring.delay;
        let (mut y, mut step) = (Vec::new(), 0);
        let mut totals = vec![0.0; self.program.wiring.inputs];
        loop {
            let before = totals.clone();
            for _ in 0..block {
                plant.measure(&[], &mut y);
                let u = executor.step_with_error(
                    Sample { y: &y, ..Sample::default() },
                    (step == start).then_some(source),
                );
                plant.apply(u);
                for (channel, value) in u.iter().enumerate() {
                    // An overflow counts as a response that no tolerance admits.
                    let (size, place) = (value.abs().min(1e100), (channel, step % sums.l1.ncols()));
                    totals[channel] += size;
                    sums.l1[place] += size;
                    sums.l2[place] += size * size;
                }
                step += 1;
            }
            let ended = totals
                .iter()
                .zip(before)
                .all(|(total, before)| total - before <= NEGLIGIBLE * total);
            if ended || step >= self.patience {
                self.settling = self.settling.max(step);
                return;
            }
        }
    }
}
