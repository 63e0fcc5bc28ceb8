//! One site as an [`Exchange`], which stays in touch with its cloud between two steps.
//!
//! A site that has lost a reply can get it again only in a new session, which needs every other
//! site. Those may be done with that step, and their next sample may depend on this site's input.
//! So a thread of each site's own joins new sessions while no step is under way.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use control::limiter::InputLimits;
use control::program::Sample;
use keys::sites::{Signal, SiteFolder};

use super::member::Member;
use crate::notifier::{Notifier, POLL_INTERVAL};
use crate::{Channels, CloudOptions, Cost, Counts, Error, Exchange, Range};

/// One site of a sealed controller. Dropping it says goodbye.
pub struct SiteClient {
    member: Arc<Mutex<Member>>,
    folder: Arc<SiteFolder>,
    /// As of the last step.
    counts: Counts,
    /// The thread, which ends when the sender is dropped.
    watcher: Option<(Sender<()>, JoinHandle<()>)>,
}

impl SiteClient {
    /// Returns once a cloud has admitted this site. The first step waits for the others.
    pub fn connect(
        folder: &Arc<SiteFolder>,
        options: &CloudOptions,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Self, Error> {
        let member = Arc::new(Mutex::new(Member::connect(folder, options, notifier)?));
        let ((stop, stopped), shared) = (channel(), Arc::clone(&member));
        let watch = move || {
            while stopped.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Ok(mut member) = shared.try_lock() {
                    member.keep_in_touch();
                }
            }
        };
        let watcher = thread::Builder::new().spawn(watch);
        let watcher =
            watcher.map_err(|error| Error::usage(format!("a site needs a thread: {error}")))?;
        Ok(Self {
            member,
            folder: Arc::clone(folder),
            counts: Counts::default(),
            watcher: Some((stop, watcher)),
        })
    }

    /// Lets the first step wait for the other sites without a limit, as when people start them.
    pub fn be_patient_at_first(&mut self) {
        self.lock().first_wait = std::time::Duration::MAX;
    }

    /// The ranges and limits of this site's signals.
    pub fn channels(&self) -> Channels {
        let settings = self.folder.settings();
        let range = |&Signal { origin, limit }: &Signal| Range { origin, limit };
        let inputs = settings.inputs.iter().map(|input| InputLimits {
            origin: input.signal.origin,
            min: input.min.unwrap_or(f64::NEG_INFINITY),
            max: input.max.unwrap_or(f64::INFINITY),
            max_move: input.rate.unwrap_or(f64::INFINITY) * settings.sample_time,
        });
        Channels {
            measurements: settings.measurements.iter().map(range).collect(),
            setpoints: settings.setpoints.iter().map(range).collect(),
            applied: settings.inputs.iter().map(|input| range(&input.signal)).collect(),
            inputs: inputs.collect(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Member> {
        self.member.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Exchange for SiteClient {
    /// A step that failed after its request had left is tried again with that request, since other
    /// sites may have acted on it. The new sample is then not used.
    fn step(&mut self, sample: Sample, output: &mut [f64]) -> Result<Cost, Error> {
        let mut member = self.lock();
        let (cost, counts) = (member.step(sample, output), member.counts);
        drop(member);
        self.counts = counts;
        cost
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn waits_for_others(&self) -> bool {
        self.folder.seal().spec.sites.len() > 1
    }
}

impl Drop for SiteClient {
    fn drop(&mut self) {
        if let Some((stop, watcher)) = self.watcher.take() {
            drop(stop);
            // A panic there has been printed already.
            let _ = watcher.join();
        }
    }
}
