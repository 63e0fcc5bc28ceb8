//! The plant's own record of the controller, which guards both ends of a step.
//!
//! Lattice schemes wrap around silently, and their ciphertexts are malleable. So from the values
//! that it has encrypted and decrypted, the plant predicts each reply one step ahead. A prediction
//! out of range stops the step before anything is sent; a reply away from its prediction never
//! reaches the actuator. The same record lets a new cloud resume where the last one stopped.

use std::sync::Arc;

use control::program::Memory;

use crate::Error;
use crate::digits::rounded;
use design::noise::Operands;
use design::{Design, WHITE_DEVIATIONS};

/// What an error suggests when a value inside the controller is too large.
const BOTH_KEYS: &str = "signals.y_max or signals.u_max";

/// Everything but `fed_back`, `request` and `u` is in the integers that ciphertexts carry.
pub struct Verifier {
    design: Arc<Design>,
    memory: Memory,
    fed_back: Vec<f64>,
    /// The largest that gains have multiplied so far.
    operands: Operands,
    request: Vec<f64>,
    sent: Vec<f64>,
    expected_echo: Vec<f64>,
    expected: Vec<f64>,
    received: Vec<f64>,
    u: Vec<f64>,
}

impl Verifier {
    pub fn new(design: Arc<Design>) -> Self {
        Self {
            memory: design.filter.empty_memory(),
            fed_back: design.program.wiring.initial_fed_back.clone(),
            operands: Operands::default(),
            request: Vec::new(),
            sent: Vec::new(),
            expected_echo: Vec::new(),
            expected: Vec::new(),
            received: Vec::new(),
            u: Vec::new(),
            design,
        }
    }

    /// What the cloud's controller holds before the coming step.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The integers to encrypt for the step that has begun.
    pub fn request(&self) -> impl Iterator<Item = i128> {
        self.sent.iter().map(|&value| value as i128)
    }

    /// The last step's `u`, rounded.
    pub fn u(&self) -> &[f64] {
        &self.u
    }

    /// The last step's `u` as it was predicted.
    pub fn predicted_u(&self) -> impl Iterator<Item = f64> {
        self.expected
            .iter()
            .zip(&self.design.scales.outputs)
            .map(|(value, scale)| value / scale)
            .take(self.u.len())
    }

    /// Begins a step, unless some value in it would be out of range. Nothing is remembered yet.
    pub fn begin(&mut self, y: &[f64], r: &[f64]) -> Result<(), Error> {
        let Design { program, limits, scales, filter, .. } = &*self.design;
        let (wiring, step) = (&program.wiring, self.memory.step);
        let refuse = |name: &str, value: f64, limit: f64, key: &str| {
            Error::unsafe_(format!(
                "{name} is {} at step {step}, outside its range of ±{}; to allow it, raise {key} in the model file",
                brief(value, 6),
                brief(limit, 4)
            ))
        };
        if let Some((index, value, limit)) = outside(y.iter().copied(), &limits.measurements) {
            return Err(refuse(
                &format!("measurement y{}", index + 1),
                value,
                limit,
                "signals.y_max",
            ));
        }
        if let Some((index, value, limit)) = outside(r.iter().copied(), &limits.setpoints) {
            return Err(refuse(
                &format!("set-point r{}", index + 1),
                value,
                limit,
                "signals.r_max",
            ));
        }
        if let Some((index, value, limit)) =
            outside(unscaled(self.memory.pending.iter().flatten(), &scales.pending), &limits.states)
        {
            return Err(refuse(
                &format!("controller state x{}, which is to be bootstrapped,", index + 1),
                value,
                limit,
                BOTH_KEYS,
            ));
        }

        wiring.request(step == 0, y, r, &self.fed_back, &mut self.request);
        self.sent.clear();
        self.sent.extend(
            self.request.iter().zip(&scales.columns).map(|(value, scale)| (value * scale).round()),
        );
        filter.echo(&self.memory, &self.sent, &mut self.expected_echo);
        filter.output(&self.memory, &self.sent, &self.expected_echo, &mut self.expected);

        if let Some((index, value, limit)) =
            outside(unscaled(&self.expected, &scales.outputs), &limits.outputs)
        {
            let name = &wiring.output_names[index];
            return Err(match index < wiring.inputs {
                true => refuse(&format!("input {name}"), value, limit, "signals.u_max"),
                false => refuse(&format!("the controller's {name}"), value, limit, BOTH_KEYS),
            });
        }
        let taken_in = if filter.recurs_on_requests { &self.expected_echo } else { &self.sent };
        if let Some(index) = taken_in.iter().position(|value| value.abs() > scales.largest_request)
        {
            let (name, scale) = (
                format!("the controller's {}", wiring.request_names[index]),
                scales.columns[index],
            );
            return Err(refuse(
                &name,
                taken_in[index] / scale,
                scales.largest_request / scale,
                BOTH_KEYS,
            ));
        }
        Ok(())
    }

    /// Ends the step with a decrypted reply, or says why it is unusable and remembers nothing.
    pub fn finish(&mut self, reply: &[i128]) -> Result<(), String> {
        self.note_operands();
        let Design { program, scales, filter, noise, legend, .. } = &*self.design;
        self.received.clear();
        self.received.extend(reply.iter().map(|&value| value as f64));
        let (outputs, echoed) = self.received.split_at_mut(filter.rows());
        if !echoed.is_empty() {
            let allowed = WHITE_DEVIATIONS * noise.echoed(self.operands).of_encryption();
            if echoed
                .iter()
                .zip(&self.expected_echo)
                .any(|(found, due)| (found - due).abs() > allowed + noise.sector * due.abs())
            {
                return Err("the controller's state is not what the earlier steps lead to".into());
            }
            filter.output(&self.memory, &self.sent, echoed, &mut self.expected);
        }
        for (row, (found, due)) in outputs.iter().zip(&self.expected).enumerate() {
            if (found - due).abs()
                > WHITE_DEVIATIONS * noise.output(row, self.operands).of_encryption()
            {
                return Err(format!(
                    "{} does not decrypt to what the request leads to",
                    program.wiring.output_names[row]
                ));
            }
        }

        filter.remember(&mut self.memory, &self.sent, echoed, outputs);
        self.u.clear();
        let inputs = outputs
            .iter()
            .zip(&legend.reply)
            .zip(&self.design.limits.outputs)
            .take(program.wiring.inputs);
        self.u.extend(
            inputs
                .map(|((&integer, channel), &limit)| channel.decode(integer).clamp(-limit, limit)),
        );
        outputs.iter_mut().zip(&scales.outputs).for_each(|(value, scale)| *value /= scale);
        program.wiring.feed_back(&self.request, outputs, &mut self.fed_back);
        Ok(())
    }

    fn note_operands(&mut self) {
        let squared = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let (memory, most, echoed) =
            (&self.memory, &mut self.operands, squared(&self.expected_echo));
        let (newest, refreshed) = if self.design.filter.recurs_on_requests {
            (echoed, 0.0)
        } else {
            (squared(&self.sent), echoed)
        };
        most.window = most.window.max(newest + squared(&memory.requests));
        most.refreshed = most.refreshed.max(refreshed);
        most.outputs = most.outputs.max(squared(&memory.outputs));
    }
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

/// `value` to so many significant digits, without trailing zeros.
fn brief(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits);
    if (1e-4..1e15).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
