//! Every site of a sealed controller, and their cloud, inside this process.
//!
//! Each site has its own thread, key and TLS connection, and is given only its own channels.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

use control::model::Site;
use control::program::Sample;
use keys::sites::SiteFolder;

use super::SiteClient;
use crate::notifier::Notifier;
use crate::{CloudOptions, Cost, Counts, Error, Exchange};

/// One site's `y`, `r` and excess.
type Share = [Vec<f64>; 3];

/// One site's step.
struct Outcome {
    site: usize,
    cost: Result<Cost, Error>,
    output: Vec<f64>,
    counts: Counts,
}

/// Puts a site's name before its notices, and ends its waits once another site has failed.
struct SiteNotifier {
    name: String,
    inner: Arc<dyn Notifier>,
    has_failed: Arc<AtomicBool>,
}

impl Notifier for SiteNotifier {
    fn warn(&self, message: &str) {
        self.inner.warn(&format!("{}: {message}", self.name));
    }

    fn note(&self, message: &str) {
        self.inner.note(&format!("{}: {message}", self.name));
    }

    fn is_interrupted(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed) || self.inner.is_interrupted()
    }
}

/// The sites as one [`Exchange`] of all the model's channels. A step costs what its slowest and
/// busiest site does. An error is final.
pub struct Ensemble {
    sites: Vec<Site>,
    shares: Vec<Sender<Share>>,
    outcomes: Receiver<Outcome>,
    threads: Vec<JoinHandle<()>>,
    has_failed: Arc<AtomicBool>,
    counts: Counts,
    _cloud: cloud::Server,
}

impl Ensemble {
    /// Starts the cloud and the `sites` that were sealed into `dir`.
    pub fn start(
        dir: &Path,
        sites: &[Site],
        options: &CloudOptions,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Self, Error> {
        let keys = Some(dir.join(link::folder::Role::Cloud.name()));
        let config = cloud::Config { keys, max_load: 100, ..cloud::Config::default() };
        let cloud = cloud::Server::start(&config).map_err(Error::cloud)?;
        let options = CloudOptions {
            clouds: vec![cloud.address().to_string()],
            local: false,
            ..options.clone()
        };
        let (done, outcomes) = channel();
        let (shares, threads, has_failed, counts) = Default::default();
        let mut ensemble = Self {
            sites: sites.into(),
            shares,
            outcomes,
            threads,
            has_failed,
            counts,
            _cloud: cloud,
        };
        for (index, site) in sites.iter().enumerate() {
            let (inner, has_failed) = (Arc::clone(notifier), Arc::clone(&ensemble.has_failed));
            let notifier: Arc<dyn Notifier> =
                Arc::new(SiteNotifier { name: site.name.clone(), inner, has_failed });
            let folder = Arc::new(SiteFolder::load(&dir.join(&site.name)).map_err(Error::usage)?);
            let mut client = SiteClient::connect(&folder, &options, &notifier)?;
            let ((share, shares), done, inputs) =
                (channel::<Share>(), done.clone(), site.inputs.len());
            let serve = move || {
                for [y, r, excess] in shares {
                    let mut output = vec![0.0; inputs];
                    let cost = client.step(Sample { y: &y, r: &r, excess: &excess }, &mut output);
                    // Nobody listens once the ensemble is being dropped.
                    let _ =
                        done.send(Outcome { site: index, cost, output, counts: client.counts() });
                }
            };
            ensemble.threads.push(thread::Builder::new().spawn(serve).map_err(Error::usage)?);
            ensemble.shares.push(share);
        }
        Ok(ensemble)
    }
}

impl Exchange for Ensemble {
    fn step(&mut self, sample: Sample, output: &mut [f64]) -> Result<Cost, Error> {
        let ended = || Error::cloud("a site has stopped");
        if self.has_failed.load(Ordering::Relaxed) {
            return Err(ended());
        }
        for (site, share) in self.sites.iter().zip(&self.shares) {
            let parts = [
                (sample.y, &site.measurements),
                (sample.r, &site.setpoints),
                (sample.excess, &site.inputs),
            ];
            let own =
                parts.map(|(all, own)| own.iter().filter_map(|&at| all.get(at).copied()).collect());
            share.send(own).map_err(|_| ended())?;
        }
        let (mut total, mut counts) = (Cost::default(), Counts::default());
        for _ in &self.sites {
            let outcome = self.outcomes.recv().map_err(|_| ended())?;
            let site = &self.sites[outcome.site];
            let cost = outcome.cost.map_err(|error| {
                self.has_failed.store(true, Ordering::Relaxed);
                match error {
                    Error::Unsafe(cause) => {
                        Error::Unsafe(format!("at site {}, {cause}", site.name))
                    }
                    error => error,
                }
            })?;
            site.inputs.iter().zip(outcome.output).for_each(|(&at, value)| output[at] = value);
            total = Cost {
                encrypt: total.encrypt.max(cost.encrypt),
                decrypt: total.decrypt.max(cost.decrypt),
                round_trip: total.round_trip.max(cost.round_trip),
                bytes_up: total.bytes_up.max(cost.bytes_up),
                bytes_down: total.bytes_down.max(cost.bytes_down),
                ..if site.measurements.contains(&0) { cost } else { total }
            };
            counts = Counts {
                setup_bytes: counts.setup_bytes.max(outcome.counts.setup_bytes),
                reconnects: counts.reconnects.max(outcome.counts.reconnects),
                unusable_replies: counts.unusable_replies + outcome.counts.unusable_replies,
            };
        }
        self.counts = counts;
        Ok(total)
    }

    fn counts(&self) -> Counts {
        self.counts
    }
}

impl Drop for Ensemble {
    /// The sites say goodbye before their cloud stops.
    fn drop(&mut self) {
        self.shares.clear();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
