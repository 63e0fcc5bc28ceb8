//! What a cloud counts.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use protocol::Cause;

use crate::capacity::Usage;
use crate::histogram::Histogram;

pub struct Metrics {
    registry: Registry,
    pub connections: Counter,
    pub steps: Counter,
    pub received_bytes: Counter,
    pub sent_bytes: Counter,
    pub eval_seconds: Histogram,
    pub bootstrap_seconds: Histogram,
    refusals: Family<[(&'static str, String); 1], Counter>,
    plants: Gauge,
    reserved_bytes: Gauge,
    load_percent: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        fn add<M: prometheus_client::registry::Metric + Clone>(
            registry: &mut Registry,
            name: &str,
            help: &str,
            metric: M,
        ) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("cipherloop");
        let r = &mut registry;
        Self {
            connections: add(r, "connections", "Controllers opened", Counter::default()),
            steps: add(r, "steps", "Steps answered", Counter::default()),
            received_bytes: add(
                r,
                "received_bytes",
                "Bytes of frames from plants",
                Counter::default(),
            ),
            sent_bytes: add(r, "sent_bytes", "Bytes of frames to plants", Counter::default()),
            eval_seconds: add(
                r,
                "eval_seconds",
                "From a request to its reply",
                Histogram::new(Duration::from_nanos(1250), 21),
            ),
            bootstrap_seconds: add(
                r,
                "bootstrap_seconds",
                "One bootstrap",
                Histogram::new(Duration::from_millis(50), 8),
            ),
            refusals: add(r, "refusals", "Peers dropped, by cause", Family::default()),
            plants: add(r, "plants", "Controllers running now", Gauge::default()),
            reserved_bytes: add(r, "reserved_bytes", "Memory set aside for them", Gauge::default()),
            load_percent: add(r, "load_percent", "Their share of the processor", Gauge::default()),
            registry,
        }
    }

    pub fn count_refusal(&self, cause: Cause) {
        self.refusals.get_or_create(&[("cause", format!("{cause:?}").to_lowercase())]).inc();
    }

    /// In the OpenMetrics text format.
    pub fn render(&self, used: Usage, load_percent: u32) -> String {
        self.plants.set(used.controllers as i64);
        self.reserved_bytes.set(used.bytes as i64);
        self.load_percent.set(load_percent.into());
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("a string takes any text");
        text
    }
}
