//! A Prometheus histogram of durations that takes no lock, since every plant's step adds to it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use prometheus_client::encoding::{EncodeMetric, MetricEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType;

/// Each bucket's bound is twice the one before, and the last has none. Clones share their counts.
#[derive(Clone, Debug)]
pub struct Histogram {
    first_bound_ns: u64,
    buckets: Arc<[AtomicU64]>,
    sum_ns: Arc<AtomicU64>,
}

impl Histogram {
    pub fn new(first_bound: Duration, bounds: usize) -> Self {
        Self {
            first_bound_ns: first_bound.as_nanos() as u64,
            buckets: (0..=bounds).map(|_| AtomicU64::new(0)).collect(),
            sum_ns: Arc::default(),
        }
    }

    pub fn observe(&self, duration: Duration) {
        let nanos = duration.as_nanos() as u64;
        let doublings = nanos.div_ceil(self.first_bound_ns).next_power_of_two().ilog2();
        self.buckets[(doublings as usize).min(self.buckets.len() - 1)].fetch_add(1, Relaxed);
        self.sum_ns.fetch_add(nanos, Relaxed);
    }
}

impl EncodeMetric for Histogram {
    fn encode(&self, mut encoder: MetricEncoder) -> std::fmt::Result {
        let bounds = (0..self.buckets.len() - 1).map(|at| (self.first_bound_ns << at) as f64 / 1e9);
        let counts = self.buckets.iter().map(|count| count.load(Relaxed));
        // The encoder writes the largest number as `+Inf`.
        let buckets = Vec::from_iter(bounds.chain([f64::MAX]).zip(counts));
        let count = buckets.iter().map(|(_, count)| count).sum();
        let sum = self.sum_ns.load(Relaxed) as f64 / 1e9;
        encoder.encode_histogram::<NoLabelSet>(sum, count, &buckets, None)
    }

    fn metric_type(&self) -> MetricType {
        MetricType::Histogram
    }
}

#[cfg(test)]
mod tests {
    use prometheus_client::metrics::histogram as library;
    use prometheus_client::registry::{Metric, Registry};

    use super::*;

    fn text(metric: impl Metric) -> String {
        let (mut registry, mut text) = (Registry::default(), String::new());
        registry.register("time", "", metric);
        prometheus_client::encoding::text::encode(&mut text, &registry).unwrap();
        text
    }

    #[test]
    fn it_reads_like_the_librarys_own() {
        let ours = Histogram::new(Duration::from_millis(250), 4);
        let theirs = library::Histogram::new(library::exponential_buckets(0.25, 2.0, 4));
        for duration in [0, 125, 250, 375, 500, 750, 2000, 2125, 64_000].map(Duration::from_millis)
        {
            ours.observe(duration);
            theirs.observe(duration.as_secs_f64());
        }
        assert_eq!(text(ours), text(theirs));
    }
}
