//! Runs a program in plaintext, with its steps in flight.

use super::{Memory, Program, Sample};

/// Where an error enters a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ErrorSource {
    /// An entry of the state that a reply echoes.
    Echo(usize),
    /// An output, as both the cloud and the plant see it.
    Output(usize),
    /// An entry of `u`, as only the actuator sees it.
    Actuator(usize),
}

/// A program at work.
#[derive(Clone, Debug)]
pub struct Executor<'a> {
    program: &'a Program,
    pub(crate) memory: Memory,
    first: bool,
    fed_back: Vec<f64>,
    /// The outputs that the actuator has yet to get, and the one that it has; the oldest first.
    in_flight: Vec<f64>,
    pub(crate) request: Vec<f64>,
    pub(crate) echoed: Vec<f64>,
    pub(crate) outputs: Vec<f64>,
}

impl<'a> Executor<'a> {
    /// At the controller's initial state.
    pub fn new(program: &'a Program) -> Self {
        Self {
            first: true,
            fed_back: program.wiring.initial_fed_back.clone(),
            ..Self::at_rest(program)
        }
    }

    /// With every state zero.
    pub(crate) fn at_rest(program: &'a Program) -> Self {
        Self {
            program,
            memory: program.filter.empty_memory(),
            first: false,
            fed_back: vec![0.0; program.wiring.initial_fed_back.len()],
            in_flight: vec![0.0; (program.wiring.delay + 1) * program.wiring.inputs],
            request: Vec::new(),
            echoed: Vec::new(),
            outputs: Vec::new(),
        }
    }

    /// Takes this step's sample, and returns the output that is due now: `c(t - d)`.
    pub fn step(&mut self, sample: Sample) -> &[f64] {
        self.step_with_error(sample, None)
    }

    /// The same with an error of one at `source`.
    pub(crate) fn step_with_error(
        &mut self,
        sample: Sample,
        source: Option<ErrorSource>,
    ) -> &[f64] {
        let (Program { filter, wiring, .. }, step) = (self.program, self.memory.step);
        wiring.request(
            step,
            std::mem::take(&mut self.first),
            sample,
            &self.fed_back,
            &mut self.request,
        );
        filter.echo(&self.memory, &self.request, &mut self.echoed);
        if let Some(ErrorSource::Echo(entry)) = source {
            self.echoed[entry] += 1.0;
        }
        filter.output(&self.memory, &self.request, &self.echoed, &mut self.outputs);
        if let Some(ErrorSource::Output(row)) = source {
            self.outputs[row] += 1.0;
        }
        filter.remember(&mut self.memory, &self.request, &self.echoed, &self.outputs);
        wiring.feed_back(step, &self.request, &self.outputs, &mut self.fed_back);
        if let Some(ErrorSource::Actuator(channel)) = source {
            self.outputs[channel] += 1.0;
        }
        let newest = wiring.delay * wiring.inputs;
        self.in_flight.copy_within(wiring.inputs.., 0);
        self.in_flight[newest..].copy_from_slice(&self.outputs[..wiring.inputs]);
        &self.in_flight[..wiring.inputs]
    }
}
