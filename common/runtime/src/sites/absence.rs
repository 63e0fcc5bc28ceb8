//! One step's wait for other sites: when to say whom it is for, and when to give up.

use std::time::{Duration, Instant};

use keys::sites::SiteFolder;

use crate::Error;
use crate::notifier::Notifier;

/// Sites sample at different moments, so a wait of up to this many samples, or seconds, is ordinary.
const ORDINARY: (f64, f64) = (2.0, 0.25);
/// No more sites are named in one message.
const NAMED: usize = 8;

pub struct Absence {
    step: u64,
    began: Instant,
    limit: Duration,
    /// The sites that the cloud last said it waits for, in words.
    awaited: String,
    is_announced: bool,
}

impl Absence {
    pub fn new(step: u64, limit: Duration) -> Self {
        Self { step, began: Instant::now(), limit, awaited: String::new(), is_announced: false }
    }

    /// Takes the cloud's word that it waits for these `sites`. Fails once the time is up.
    pub fn note(
        &mut self,
        sites: &[u16],
        folder: &SiteFolder,
        notifier: &dyn Notifier,
    ) -> Result<(), Error> {
        let (step, awaited) = (self.step, in_words(sites, folder));
        let ordinary = (ORDINARY.0 * folder.settings().sample_time).max(ORDINARY.1);
        let is_news = !self.is_announced || awaited != self.awaited;
        self.awaited = awaited;
        if self.began.elapsed().as_secs_f64() < ordinary {
            return Ok(());
        }
        if is_news {
            self.is_announced = true;
            notifier.warn(&format!(
                "step {step}: waiting for {}; the input is held meanwhile",
                self.awaited
            ));
        }
        self.check()
    }

    /// Fails once the time is up.
    pub fn check(&self) -> Result<(), Error> {
        let Self { step, limit, .. } = self;
        if self.began.elapsed() < Duration::from_secs_f64(ORDINARY.1).max(*limit) {
            return Ok(());
        }
        let awaited = if self.awaited.is_empty() { "the other sites" } else { &self.awaited };
        Err(Error::cloud(format!(
            "step {step} was given up after waiting {limit:?} for {awaited}; start every site with the same --cloud, or raise --retry-for"
        )))
    }

    pub fn end(&self, notifier: &dyn Notifier) {
        if self.is_announced {
            let (step, took) = (self.step, self.began.elapsed());
            notifier.note(&format!("step {step}: going on with every site, after {took:.1?}"));
        }
    }
}

fn in_words(sites: &[u16], folder: &SiteFolder) -> String {
    let known = sites.iter().filter_map(|&site| folder.seal().spec.sites.get(usize::from(site)));
    let names = Vec::from_iter(known.map(|site| site.name.as_str()));
    match &names[..] {
        [] => "the other sites".into(),
        [name] => format!("site {name}"),
        [most @ .., last] if names.len() <= NAMED => {
            format!("sites {} and {last}", most.join(", "))
        }
        _ => format!("sites {} and {} more", names[..NAMED].join(", "), names.len() - NAMED),
    }
}
