//! The plant's own record of the controller, which guards both ends of a step.
//!
//! Lattice schemes wrap around silently, and their ciphertexts are malleable. So from the values
//! that it has encrypted and decrypted, the plant predicts each reply one step ahead. A prediction
//! out of range stops the step before anything is sent; a reply away from its prediction never
//! reaches the actuator. The same record lets a new cloud resume where the last one stopped.

use std::collections::VecDeque;
use std::sync::Arc;

use control::program::{Memory, Sample};
use design::noise::Operands;
use design::{Design, WHITE_DEVIATIONS};

use crate::{Error, Range};

/// What an error suggests when a value inside the controller is too large.
const BOTH_KEYS: &str = "signals.y_max or signals.u_max";

/// The request of a step that has begun, and whose reply has not been accepted.
#[derive(Default)]
struct InFlight {
    /// In the signals' own units.
    values: Vec<f64>,
    integers: Vec<f64>,
}

/// A reply as its request leads one to expect it, in integers.
#[derive(Default)]
struct Expected {
    echo: Vec<f64>,
    outputs: Vec<f64>,
}

impl Expected {
    fn predict(&mut self, design: &Design, memory: &Memory, request: &[f64]) {
        design.filter.echo(memory, request, &mut self.echo);
        design.filter.output(memory, request, &self.echo, &mut self.outputs);
    }
}

pub struct Verifier {
    design: Arc<Design>,
    /// The filter's memory in integers, after every reply that has been accepted.
    memory: Memory,
    /// The oldest first.
    in_flight: VecDeque<InFlight>,
    /// The memory of a finished step, for the next one to take.
    spare: InFlight,
    fed_back: Vec<f64>,
    /// The largest that gains have multiplied so far.
    operands: Operands,
    expected: Expected,
    received: Vec<f64>,
    /// The controller's output in the last reply, and as it was predicted; both rounded.
    output: Vec<f64>,
    predicted: Vec<f64>,
}

impl Verifier {
    pub fn new(design: Arc<Design>) -> Self {
        let wiring = &design.program.wiring;
        Self {
            memory: design.filter.empty_memory(),
            in_flight: VecDeque::new(),
            spare: InFlight::default(),
            fed_back: wiring.initial_fed_back.clone(),
            operands: Operands::default(),
            expected: Expected::default(),
            received: Vec::new(),
            output: vec![0.0; wiring.inputs],
            predicted: vec![0.0; wiring.inputs],
            design,
        }
    }

    /// What a new cloud resumes from. Its step is the oldest in flight.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The number of the next step to begin.
    pub fn next_step(&self) -> u64 {
        self.memory.step + self.in_flight.len() as u64
    }

    /// The integers to encrypt for a `step` that is in flight.
    pub fn request(&self, step: u64) -> impl Iterator<Item = i128> {
        self.in_flight[(step - self.memory.step) as usize]
            .integers
            .iter()
            .map(|&value| value as i128)
    }

    /// Whether more steps are in flight than the delay allows, so that the oldest's reply is needed.
    pub fn is_reply_due(&self) -> bool {
        self.in_flight.len() > self.design.program.wiring.delay
    }

    /// The controller's output in the last reply; zero before the first.
    pub fn output(&self) -> &[f64] {
        &self.output
    }

    /// The same as it was predicted.
    pub fn predicted(&self) -> &[f64] {
        &self.predicted
    }

    /// Begins a step, unless some value in it would be out of range.
    pub fn begin(&mut self, sample: Sample) -> Result<(), Error> {
        let (design, step) = (&*self.design, self.next_step());
        let mut request = std::mem::take(&mut self.spare);
        design.program.wiring.request(step, step == 0, sample, &self.fed_back, &mut request.values);
        let scaled =
            request.values.iter().zip(&design.scales.columns).map(|(value, scale)| value * scale);
        request.integers.clear();
        request.integers.extend(scaled.map(f64::round));

        // The steps in flight are taken to get the replies that they should.
        let mut ahead = (!self.in_flight.is_empty()).then(|| self.memory.clone());
        if let Some(memory) = &mut ahead {
            for InFlight { integers, .. } in &self.in_flight {
                self.expected.predict(design, memory, integers);
                design.filter.remember(
                    memory,
                    integers,
                    &self.expected.echo,
                    &self.expected.outputs,
                );
            }
        }
        let memory = ahead.as_ref().unwrap_or(&self.memory);
        self.expected.predict(design, memory, &request.integers);
        check_ranges(design, memory, &request.integers, &self.expected)?;
        self.in_flight.push_back(request);
        Ok(())
    }

    /// Forgets the step that began last, which no cloud may then be left with.
    pub fn take_back(&mut self) {
        self.in_flight.pop_back();
    }

    /// Ends the oldest step with its decrypted reply, or says why that is unusable and remembers nothing.
    pub fn finish(&mut self, reply: &[i128]) -> Result<(), String> {
        if self.in_flight.len() > 1 {
            self.expected.predict(&self.design, &self.memory, &self.in_flight[0].integers);
        }
        self.note_operands();
        self.received.clear();
        self.received.extend(reply.iter().map(|&value| value as f64));
        self.check_reply()?;

        let Design { program, scales, filter, legend, limits, .. } = &*self.design;
        let (request, step) = (self.in_flight.pop_front().unwrap_or_default(), self.memory.step);
        let (outputs, echo) = self.received.split_at_mut(filter.rows());
        filter.remember(&mut self.memory, &request.integers, echo, outputs);
        for (rounded, integers) in
            [(&mut self.output, &*outputs), (&mut self.predicted, &self.expected.outputs)]
        {
            for (row, value) in rounded.iter_mut().enumerate() {
                *value = legend.reply[row]
                    .decode(integers[row])
                    .clamp(-limits.outputs[row], limits.outputs[row]);
            }
        }
        outputs.iter_mut().zip(&scales.outputs).for_each(|(value, scale)| *value /= scale);
        program.wiring.feed_back(step, &request.values, outputs, &mut self.fed_back);
        self.spare = request;
        Ok(())
    }

    /// Holds first any echoed state, and then the outputs that follow from it, to their noise.
    fn check_reply(&mut self) -> Result<(), String> {
        let Design { program, filter, noise, .. } = &*self.design;
        let (outputs, echo) = self.received.split_at(filter.rows());
        if !echo.is_empty() {
            let allowed = WHITE_DEVIATIONS * noise.echoed(self.operands).of_encryption();
            let is_off = |(found, due): (&f64, &f64)| {
                (found - due).abs() > allowed + noise.sector * due.abs()
            };
            if echo.iter().zip(&self.expected.echo).any(is_off) {
                return Err("the controller's state is not what the earlier steps lead to".into());
            }
            filter.output(
                &self.memory,
                &self.in_flight[0].integers,
                echo,
                &mut self.expected.outputs,
            );
        }
        for (row, (found, due)) in outputs.iter().zip(&self.expected.outputs).enumerate() {
            if (found - due).abs()
                > WHITE_DEVIATIONS * noise.output(row, self.operands).of_encryption()
            {
                let name = &program.wiring.output_names[row];
                return Err(format!("{name} does not decrypt to what the request leads to"));
            }
        }
        Ok(())
    }

    fn note_operands(&mut self) {
        let squared = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let (memory, most, echoed) =
            (&self.memory, &mut self.operands, squared(&self.expected.echo));
        let (newest, refreshed) = if self.design.filter.recurs_on_requests {
            (echoed, 0.0)
        } else {
            (squared(&self.in_flight[0].integers), echoed)
        };
        most.window = most.window.max(newest + squared(&memory.requests));
        most.refreshed = most.refreshed.max(refreshed);
        most.outputs = most.outputs.max(squared(&memory.outputs));
    }
}

/// Refuses a step in which the filter would take in, hold or put out more than its ciphertexts can.
fn check_ranges(
    design: &Design,
    memory: &Memory,
    request: &[f64],
    expected: &Expected,
) -> Result<(), Error> {
    let Design { program, limits, scales, filter, .. } = design;
    let refuse = |name: String, value: f64, limit: f64, key: &str| {
        Err(Error::out_of_range(&name, value, memory.step, Range { origin: 0.0, limit }, key))
    };
    let pending = unscaled(memory.pending.iter().flatten(), &scales.pending);
    if let Some((index, value, limit)) = outside(pending, &limits.states) {
        let name = format!("controller state x{}, which is to be bootstrapped,", index + 1);
        return refuse(name, value, limit, BOTH_KEYS);
    }
    if let Some((index, value, limit)) =
        outside(unscaled(&expected.outputs, &scales.outputs), &limits.outputs)
    {
        let name = &program.wiring.output_names[index];
        return match index < program.wiring.inputs {
            true => refuse(format!("input {name}"), value, limit, "signals.u_max"),
            false => refuse(format!("the controller's {name}"), value, limit, BOTH_KEYS),
        };
    }
    let taken_in = if filter.recurs_on_requests { &expected.echo } else { request };
    if let Some(index) = taken_in.iter().position(|value| value.abs() > scales.largest_request) {
        let (name, scale) = (&program.wiring.request_names[index], scales.columns[index]);
        let limit = scales.largest_request / scale;
        return refuse(
            format!("the controller's {name}"),
            taken_in[index] / scale,
            limit,
            BOTH_KEYS,
        );
    }
    Ok(())
}

fn unscaled<'a>(
    integers: impl IntoIterator<Item = &'a f64>,
    scales: &[f64],
) -> impl Iterator<Item = f64> {
    integers.into_iter().zip(scales).map(|(integer, scale)| integer / scale)
}

/// The first value beyond its limit: its index, itself, and the limit.
fn outside(values: impl Iterator<Item = f64>, limits: &[f64]) -> Option<(usize, f64, f64)> {
    let mut entries =
        values.zip(limits).enumerate().map(|(index, (value, &limit))| (index, value, limit));
    entries.find(|(_, value, limit)| value.is_nan() || value.abs() > *limit)
}
