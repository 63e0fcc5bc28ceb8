//! One plant's exchange with whichever cloud answers.
//!
//! Each attempt at a step takes the open connection, or makes one with a fresh key and the
//! verifier's record of the state. It sends every request that this connection has not seen, and
//! reads the reply that is due. A failed attempt loses its connection, and the next begins anew.

use std::sync::Arc;
use std::time::{Duration, Instant};

use control::program::Sample;
use design::Design;
use keys::key_file::KeyFile;
use lattice::ckks::bootstrap::KeyFormat;
use protocol::Cause;

use crate::attempt::AttemptError;
use crate::cloud_list::CloudList;
use crate::connection::Connection;
use crate::notifier::Notifier;
use crate::outage::{self, Outage};
use crate::verifier::Verifier;
use crate::{CloudOptions, Cost, Counts, Error, Exchange};

/// A run stops for good at this many replies that decrypt wrongly. An honest value does so about
/// once in 10^15, and each one may answer a cheating cloud's guess about a secret.
pub const MOST_WRONG_REPLIES: u64 = 20;
/// A handshake takes several round trips, so it gets at least this long.
const GREETING: Duration = Duration::from_secs(1);
/// A cloud has stalled only when it takes this many times longer than it lately has.
const SLOWDOWN: u32 = 4;

/// A controller in a cloud, with the plant's own record of it. Dropping it says goodbye.
pub struct Client {
    connection: Option<Connection>,
    verifier: Verifier,
    cloud_list: CloudList,
    design: Arc<Design>,
    notifier: Arc<dyn Notifier>,
    key_file: Option<KeyFile>,
    retry_for: Duration,
    stall_timeout: Duration,
    last_exchange: Duration,
    reply: Vec<i128>,
    /// Whether any cloud has accepted this plant yet.
    reached: bool,
    /// The lean one, until a cloud is too old for it.
    key_format: KeyFormat,
    counts: Counts,
    wrong_replies: u64,
}

impl Client {
    /// Sets the controller up in the first cloud that takes it.
    pub fn connect(
        design: &Arc<Design>,
        options: &CloudOptions,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Self, Error> {
        let mut client = Self {
            connection: None,
            verifier: Verifier::new(Arc::clone(design)),
            cloud_list: CloudList::new(options)?,
            design: Arc::clone(design),
            notifier: Arc::clone(notifier),
            key_file: options
                .save_key
                .as_deref()
                .map(KeyFile::open)
                .transpose()
                .map_err(Error::usage)?,
            retry_for: options.retry_for,
            stall_timeout: options.stall_timeout.min(outage::LONGEST),
            last_exchange: Duration::ZERO,
            reply: Vec::new(),
            reached: false,
            key_format: KeyFormat::Lean,
            counts: Counts::default(),
            wrong_replies: 0,
        };
        client.attempt_until_done(0)?;
        Ok(client)
    }

    fn attempt_until_done(&mut self, step: u64) -> Result<Cost, Error> {
        let mut outage = None::<Outage>;
        loop {
            let is_new = self.connection.is_none();
            let failure = match self.attempt(outage.as_ref()) {
                Ok(cost) => {
                    if let Some(outage) = outage {
                        outage.end(self.cloud_list.address(), &*self.notifier);
                    }
                    return Ok(cost);
                }
                Err(AttemptError::Local(error)) => return Err(error),
                Err(failure) => failure,
            };
            if is_new && self.cloud_list.fall_back(&failure, &*self.notifier)? {
                continue;
            }
            if self.key_format == KeyFormat::Lean && failure.asks_for_full_keys() {
                self.key_format = KeyFormat::Full;
                self.notifier.note(&format!(
                    "the cloud at {} is of an earlier release, so it is sent larger bootstrapping keys; upgrade it",
                    self.cloud_list.address()
                ));
                continue;
            }
            self.check_trust()?;
            let outage = outage.get_or_insert_with(|| Outage::new(step, self.retry_for));
            outage.note_failure(failure, &self.cloud_list, self.reached, &*self.notifier)?;
            self.cloud_list.advance();
        }
    }

    fn attempt(&mut self, outage: Option<&Outage>) -> Result<Cost, AttemptError> {
        let usual = self.stall_timeout.max(SLOWDOWN * self.last_exchange);
        let patience = |usual| outage.map_or(usual, |outage| outage.patience(usual));
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.open(patience(usual.max(GREETING)))?,
        };
        let began = Instant::now();
        let cost = self.exchange(&mut connection, patience(usual)).inspect_err(|failure| {
            self.counts.unusable_replies += u64::from(failure.is_bad_answer());
            self.wrong_replies += u64::from(matches!(failure, AttemptError::Wrong(_)));
        })?;
        // Waiting for a bootstrap says nothing about the next step.
        if self.design.filter.state_gains.is_none() {
            self.last_exchange = began.elapsed();
        }
        self.connection = Some(connection);
        Ok(cost)
    }

    fn open(&mut self, patience: Duration) -> Result<Connection, AttemptError> {
        let mut connection = self.greet(patience)?;
        self.reached = true;
        if let Some(file) = &mut self.key_file {
            file.save(&connection.codec, &self.design.legend).map_err(Error::usage)?;
        }
        connection.codec.set_key_format(self.key_format);
        self.counts.add_set_up(connection.set_up(self.verifier.memory(), patience)?);
        Ok(connection)
    }

    /// Asks for the design's own form. A cloud that cannot read that is asked for the whole form.
    fn greet(&mut self, patience: Duration) -> Result<Connection, AttemptError> {
        let ask_for = |spec| {
            let link = self.cloud_list.connect(patience, &*self.notifier)?;
            let first_step = self.verifier.memory().step;
            Connection::greet(link, &self.design, spec, first_step, &self.notifier, patience)
        };
        let whole_form = self.design.spec.whole_form();
        let connection = match (ask_for(&self.design.spec), &whole_form) {
            (Err(AttemptError::Dropped(Cause::Malformed, _)), Some(spec)) => ask_for(spec)?,
            (greeted, _) => return greeted,
        };
        // No release has lean keys without the split form.
        self.key_format = KeyFormat::Full;
        self.notifier.note(&format!(
            "the cloud at {} is of an earlier release, so it is sent larger bootstrapping keys, and every step takes about 1 MB; upgrade it",
            self.cloud_list.address()
        ));
        Ok(connection)
    }

    fn exchange(
        &mut self,
        connection: &mut Connection,
        patience: Duration,
    ) -> Result<Cost, AttemptError> {
        let mut cost = Cost::default();
        for step in connection.next_step()..self.verifier.next_step() {
            connection.send(self.verifier.request(step), &mut cost, patience)?;
        }
        if self.verifier.is_reply_due() {
            let arrived = connection.receive(&mut self.reply, &mut cost, patience)?;
            self.verifier.finish(&self.reply).map_err(AttemptError::Wrong)?;
            cost.decrypt = arrived.elapsed();
        }
        Ok(cost)
    }

    fn check_trust(&self) -> Result<(), Error> {
        if self.wrong_replies < MOST_WRONG_REPLIES {
            return Ok(());
        }
        Err(Error::cloud(format!(
            "{MOST_WRONG_REPLIES} unusable answers have decrypted to the wrong values, the last from the cloud at {}. \
             A cloud can learn secrets from such failures, so this controller has stopped for good; \
             use another cloud, or --scheme rgsw, whose check tells it nothing",
            self.cloud_list.address()
        )))
    }
}

impl Exchange for Client {
    fn step(&mut self, sample: Sample, output: &mut [f64]) -> Result<Cost, Error> {
        self.check_trust()?;
        let step = self.verifier.next_step();
        self.verifier.begin(sample)?;
        let cost = self.attempt_until_done(step).inspect_err(|_| self.verifier.take_back())?;
        output.copy_from_slice(self.verifier.output());
        Ok(cost)
    }

    fn predicted(&self) -> Option<&[f64]> {
        Some(self.verifier.predicted())
    }

    fn counts(&self) -> Counts {
        self.counts
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.close();
        }
    }
}
