//! The encrypted part of a step, as the rig's side sees it.

use std::time::Duration;

use control::program::Sample;

use crate::Error;

/// A whole ciphertext has the low bytes of a coefficient here. A streamed request begins with some.
const SAMPLE_OFFSET: usize = 64;

/// What one step cost. With steps in flight, its request and its reply belong to different samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The time to encrypt the request.
    pub encrypt: Duration,
    /// The time to check and decrypt the reply.
    pub decrypt: Duration,
    /// From sending a request to reading its reply. A reply is not read before it is due.
    pub round_trip: Option<Duration>,
    /// The size of the frames sent.
    pub bytes_up: usize,
    /// The size of the frames received.
    pub bytes_down: usize,
    /// The cloud's time for the bootstrap whose result this step is the first to use.
    pub bootstrap: Option<Duration>,
    /// Two bytes of the ciphertext sent, as a number from -1 to 1: what the cloud saw.
    pub ciphertext_sample: f64,
}

impl Cost {
    /// Takes the [`ciphertext_sample`](Self::ciphertext_sample) from the `request` that was sent.
    pub(crate) fn sample_ciphertext(&mut self, request: &[u8]) {
        let at = if request.len() > 16 * SAMPLE_OFFSET { SAMPLE_OFFSET } else { 0 };
        let sample = request[at..].first_chunk().map_or(0, |bytes| i16::from_le_bytes(*bytes));
        self.ciphertext_sample = -f64::from(sample) / f64::from(i16::MIN);
    }
}

/// Totals since the first connection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The size of the first set-up.
    pub setup_bytes: usize,
    /// How many set-ups have followed it.
    pub reconnects: u64,
    /// Replies that failed their check.
    pub unusable_replies: u64,
}

impl Counts {
    /// Counts a set-up of so many bytes. Each one after the first is a reconnection.
    pub(crate) fn add_set_up(&mut self, bytes: usize) {
        match self.setup_bytes {
            0 => self.setup_bytes = bytes,
            _ => self.reconnects += 1,
        }
    }
}

/// Has a cloud compute the controller's output.
pub trait Exchange: Send {
    /// Sends this step's sample, and sets `output` to the one that is due now, `c(t - d)`, checked
    /// and rounded. After an error, the state is as it was before the call.
    fn step(&mut self, sample: Sample, output: &mut [f64]) -> Result<Cost, Error>;

    /// The last output as the plaintext gains predict it, rounded alike; `None` without the gains.
    fn predicted(&self) -> Option<&[f64]> {
        None
    }

    /// Whether each step waits for other sites' samples. A backlog could then never be caught up,
    /// so whoever keeps to a clock leaves late samples out.
    fn waits_for_others(&self) -> bool {
        false
    }

    /// The totals so far.
    fn counts(&self) -> Counts;
}
