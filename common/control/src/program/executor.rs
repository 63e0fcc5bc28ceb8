//! Runs a program in plaintext: the twin that an encrypted run is measured against.

use super::{Memory, Program};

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
            fed_back: vec![0.0; program.filter.columns],
            request: Vec::new(),
            echoed: Vec::new(),
            outputs: Vec::new(),
        }
    }

    /// Takes a measurement and a set-point, and returns `u`.
    pub fn step(&mut self, y: &[f64], r: &[f64]) -> &[f64] {
        self.step_with_error(y, r, None)
    }

    /// The same with an error of one at `source`.
    pub(crate) fn step_with_error(
        &mut self,
        y: &[f64],
        r: &[f64],
        source: Option<ErrorSource>,
    ) -> &[f64] {
        let Program { filter, wiring, .. } = self.program;
        wiring.request(std::mem::take(&mut self.first), y, r, &self.fed_back, &mut self.request);
        filter.echo(&self.memory, &self.request, &mut self.echoed);
        if let Some(ErrorSource::Echo(entry)) = source {
            self.echoed[entry] += 1.0;
        }
        filter.output(&self.memory, &self.request, &self.echoed, &mut self.outputs);
        if let Some(ErrorSource::Output(row)) = source {
            self.outputs[row] += 1.0;
        }
        filter.remember(&mut self.memory, &self.request, &self.echoed, &self.outputs);
        wiring.feed_back(&self.request, &self.outputs, &mut self.fed_back);
        if let Some(ErrorSource::Actuator(channel)) = source {
            self.outputs[channel] += 1.0;
        }
        &self.outputs[..wiring.inputs]
    }
}
