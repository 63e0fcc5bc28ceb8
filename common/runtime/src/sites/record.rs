//! A site's own part of the controller's state: its latest requests, and its last output.
//!
//! The sites' records together are the whole state, so any cloud can resume from them. A request
//! that has once been sent is never changed, since another site may already have acted on it.

use std::collections::VecDeque;
use std::sync::Arc;

use control::program::Sample;
use keys::sites::{SiteFolder, Source};
use protocol::sites::SessionId;

use crate::{Error, Range};

pub struct Record {
    folder: Arc<SiteFolder>,
    /// The session in which the controller last began at step 0; none before the first.
    pub began_in: Option<SessionId>,
    /// The integers of the latest requests, the newest first.
    requests: VecDeque<Vec<i128>>,
    /// How many steps have begun, have been sent at least once, and have had their reply accepted.
    begun: u64,
    sent: u64,
    answered: u64,
    /// The rounded outputs in those replies that are not due yet, the oldest first.
    early_outputs: VecDeque<Vec<f64>>,
    /// The one that was due in the last step.
    output: Vec<f64>,
}

impl Record {
    /// Before step 0.
    pub fn new(folder: &Arc<SiteFolder>) -> Self {
        Self {
            output: vec![0.0; folder.settings().inputs.len()],
            folder: Arc::clone(folder),
            began_in: None,
            requests: VecDeque::new(),
            begun: 0,
            early_outputs: VecDeque::new(),
            sent: 0,
            answered: 0,
        }
    }

    /// The number of the next step to begin.
    pub fn next_step(&self) -> u64 {
        self.begun
    }

    /// The first step whose reply has not been accepted.
    pub fn answered(&self) -> u64 {
        self.answered
    }

    /// Whether more steps are in flight than the delay allows, so that the oldest's reply is needed.
    pub fn is_reply_due(&self) -> bool {
        self.begun - self.answered > self.folder.settings().delay_steps as u64
    }

    /// Ends a step in which no reply is due any more, and returns its output, `c(t - d)`.
    pub fn end_step(&mut self) -> &[f64] {
        if self.begun > self.folder.settings().delay_steps as u64 {
            self.output = self.early_outputs.pop_front().expect("the reply that is due has come");
        }
        &self.output
    }

    /// Begins a step, unless one of its values is out of range.
    pub fn begin(&mut self, sample: Sample) -> Result<(), Error> {
        let (settings, step) = (self.folder.settings(), self.begun);
        let integers = settings.columns.iter().map(|column| {
            let entry = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(0.0);
            let value = match column.source {
                Source::Measurement(index) => entry(sample.y, index),
                Source::Setpoint(index) => entry(sample.r, index),
                // After a new beginning, the excess would be that of the controller that has ended.
                Source::Excess(_) if step == 0 => 0.0,
                Source::Excess(index) => entry(sample.excess, index),
                Source::Start => f64::from(step == 0),
                Source::Output(index) => self.output[index],
            };
            let range = Range { origin: 0.0, limit: column.limit };
            if !range.contains(value) {
                return Err(Error::out_of_range(
                    &column.channel.name,
                    value,
                    step,
                    range,
                    "signals.u_max",
                ));
            }
            Ok((value * column.channel.scale).round() as i128)
        });
        self.requests.push_front(integers.collect::<Result<_, _>>()?);
        // A site has at most `delay + 1` steps in flight, and is answered only for what all have sent.
        self.requests.truncate(self.folder.seal().spec.taps + 2 * (settings.delay_steps + 1));
        self.begun += 1;
        Ok(())
    }

    /// Forgets the step that began last, if it has never been sent. Returns whether it did.
    pub fn take_back(&mut self) -> bool {
        let is_unsent = self.sent < self.begun;
        if is_unsent {
            self.requests.pop_front();
            self.begun -= 1;
        }
        is_unsent
    }

    /// The integers to send for a `step` from which [`past`](Self::past) can resume, or a later one.
    pub fn request_to_send(&mut self, step: u64) -> &[i128] {
        self.sent = self.sent.max(step + 1);
        &self.requests[(self.begun - 1 - step) as usize]
    }

    /// The requests that the filter remembers before `step`, the newest first, if they are all kept.
    pub fn past(&self, step: u64) -> Option<Vec<Vec<i128>>> {
        let spec = &self.folder.seal().spec;
        let since_restart =
            spec.restart.and_then(|restart| Some(restart.phase(step)? + restart.keep));
        let remembered = since_restart.unwrap_or(usize::MAX).min(spec.taps - 1);
        let remembered = step.min(remembered as u64) as usize;
        let later = usize::try_from(self.begun.checked_sub(step)?).ok()?;
        (later.checked_add(remembered)? <= self.requests.len())
            .then(|| self.requests.range(later..later + remembered).cloned().collect())
    }

    /// Takes the checked outputs of `step`, unless it has had them before, or one is out of range.
    pub fn accept(&mut self, step: u64, integers: &[i128]) -> Result<(), Error> {
        if step < self.answered {
            return Ok(());
        }
        let inputs = self.folder.settings().inputs.iter().zip(integers);
        let outputs = inputs.map(|(input, &integer)| {
            let value = input.channel.decode(integer as f64);
            let range = Range { origin: 0.0, limit: input.signal.limit };
            let name = || format!("input {}", input.channel.name);
            let refusal = || Error::out_of_range(&name(), value, step, range, "signals.u_max");
            range.contains(value).then_some(value).ok_or_else(refusal)
        });
        self.early_outputs.push_back(outputs.collect::<Result<_, _>>()?);
        self.answered += 1;
        Ok(())
    }
}
