//! What a cloud writes down about one connection.

use std::io::Write;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use protocol::Hello;
use protocol::sites::Join;
use protocol::transcript::{Direction, Record};

use crate::shared::Shared;

/// What one step took.
pub struct StepCost {
    /// The work ahead of the request, with any wait for a bootstrap.
    pub prepared: Duration,
    /// From the request to its reply, with what was left of that wait.
    pub evaluated: Duration,
    /// The bootstrap whose result this step is the first to use.
    pub bootstrap: Option<Duration>,
    pub bytes_up: usize,
    pub bytes_down: usize,
}

pub struct ConnectionLog {
    shared: Arc<Shared>,
    number: u64,
    peer: SocketAddr,
    plant: String,
    /// The variant and the scheme, as two cells of the log.
    controller: String,
    began: Instant,
    steps: u64,
    bootstraps: u64,
    evaluating: Duration,
    slowest: Duration,
    /// Received, and sent.
    bytes: [u64; 2],
    entry: Vec<u8>,
}

impl ConnectionLog {
    pub fn new(number: u64, peer: SocketAddr, plant: Option<&str>, shared: Arc<Shared>) -> Self {
        Self {
            shared,
            number,
            peer,
            plant: plant.map_or_else(|| peer.to_string(), Into::into),
            controller: String::new(),
            began: Instant::now(),
            steps: 0,
            bootstraps: 0,
            evaluating: Duration::ZERO,
            slowest: Duration::ZERO,
            bytes: [0; 2],
            entry: Vec::new(),
        }
    }

    /// Counts a frame, and adds it to any transcript.
    pub fn record(&mut self, direction: Direction, frame: &[u8]) {
        let Shared { metrics, transcript, .. } = &*self.shared;
        self.bytes[direction as usize] += frame.len() as u64;
        [&metrics.received_bytes, &metrics.sent_bytes][direction as usize]
            .inc_by(frame.len() as u64);
        if let Some(transcript) = transcript.as_ref().filter(|_| !frame.is_empty()) {
            self.entry.clear();
            if (Record { connection: self.number, direction, frame }).write(&mut self.entry).is_ok()
            {
                transcript.append(&self.entry);
            }
        }
    }

    pub fn open(&mut self, hello: &Hello) {
        let Hello { variant, first_step, spec, .. } = hello;
        self.begin(variant, spec.parameters.scheme(), spec.parameters.degree(), *first_step);
    }

    pub fn open_site(&mut self, Join { seal, standing, .. }: &Join) {
        self.begin(&seal.variant, "rgsw", seal.spec.parameters.degree, standing.step);
    }

    /// The cloud's number for this connection.
    pub fn number(&self) -> u64 {
        self.number
    }

    fn begin(&mut self, variant: &str, scheme: &str, degree: usize, first_step: u64) {
        self.controller = format!("{variant},{scheme}");
        self.shared.metrics.connections.inc();
        tracing::info!("{self} runs {variant} on {scheme}, ring {degree}, from step {first_step}");
    }

    pub fn step(&mut self, step: u64, cost: &StepCost) {
        let &StepCost { prepared, evaluated, bootstrap, bytes_up: up, bytes_down: down } = cost;
        let Shared { metrics, log, .. } = &*self.shared;
        self.steps += 1;
        self.evaluating += evaluated;
        self.slowest = self.slowest.max(evaluated);
        metrics.steps.inc();
        metrics.eval_seconds.observe(evaluated);
        if let Some(took) = bootstrap {
            self.bootstraps += 1;
            metrics.bootstrap_seconds.observe(took);
        }
        if let Some(log) = log {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
            let [eval, prepare] = [evaluated, prepared].map(micros);
            let bootstrap =
                bootstrap.map_or(String::new(), |took| format!("{:.1}", micros(took) / 1e3));
            let Self { number, plant, controller, entry, .. } = self;
            entry.clear();
            // Writing to a vector cannot fail.
            let _ = writeln!(
                entry,
                "{now:.6},{number},{plant},{controller},{step},{eval:.1},{prepare:.1},{up},{down},{bootstrap}"
            );
            log.append(entry);
        }
    }

    /// The connection's summary. Without `failure`, the plant said goodbye.
    pub fn close(&self, failure: Option<&str>) {
        let Self { steps, bootstraps, bytes: [up, down], .. } = self;
        let summary = format!(
            "{steps} steps and {bootstraps} bootstraps in {:.1} s; evaluation {:.0} µs mean, {:.0} µs max; {up} bytes up, {down} down",
            self.began.elapsed().as_secs_f64(),
            micros(self.evaluating) / (*steps).max(1) as f64,
            micros(self.slowest),
        );
        match failure {
            None => tracing::info!("{self} closed after {summary}"),
            Some(failure) if self.controller.is_empty() => tracing::warn!("{self} is {failure}"),
            Some(failure) => tracing::warn!("{self} ended after {summary}; {failure}"),
        }
    }
}

impl std::fmt::Display for ConnectionLog {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "connection {} from {}", self.number, self.peer)?;
        self.shared.identity.as_ref().map_or(Ok(()), |_| write!(f, " ({})", self.plant))
    }
}

fn micros(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e6
}
