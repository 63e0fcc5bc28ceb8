//! The cloud as a step sees it: whichever one answers, brought to the right state.

use std::sync::Arc;
use std::time::{Duration, Instant};

use keys::key_file::KeyFile;

use crate::attempt::AttemptError;
use crate::cloud_list::CloudList;
use crate::connection::Connection;
use crate::connection::Cost;
use crate::notifier::Notifier;
use crate::outage::{self, Outage};
use crate::verifier::Verifier;
use crate::{CloudOptions, Error};
use design::Design;

/// A handshake takes several round trips, so it gets at least this long.
const GREETING: Duration = Duration::from_secs(1);
/// A cloud has stalled only when it takes this many times longer than it lately has.
const SLOWDOWN: u32 = 4;

pub struct Client {
    connection: Option<Connection>,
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
    /// The size of the first set-up.
    pub setup_bytes: usize,
    /// How many set-ups have followed it.
    pub reconnects: u64,
}

impl Client {
    /// Sets the controller up in the first cloud that takes it.
    pub fn connect(
        design: &Arc<Design>,
        verifier: &mut Verifier,
        options: &CloudOptions,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Self, Error> {
        let mut client = Self {
            connection: None,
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
            setup_bytes: 0,
            reconnects: 0,
        };
        client.persist(verifier, |_, _, _, _| Ok(()))?;
        Ok(client)
    }

    /// Runs the step that `verifier` has begun, until it accepts a reply.
    pub fn step(&mut self, verifier: &mut Verifier) -> Result<Cost, Error> {
        self.persist(verifier, |connection, verifier, reply, patience| {
            let mut cost =
                connection.exchange(verifier.memory().step, verifier.request(), reply, patience)?;
            let decrypted = Instant::now();
            verifier.finish(reply).map_err(AttemptError::Unusable)?;
            cost.decrypt += decrypted.elapsed();
            Ok(cost)
        })
    }

    /// Repeats `work`, each time on a new connection with a fresh key, until it succeeds.
    fn persist<T>(
        &mut self,
        verifier: &mut Verifier,
        work: impl Fn(
            &mut Connection,
            &mut Verifier,
            &mut Vec<i128>,
            Duration,
        ) -> Result<T, AttemptError>,
    ) -> Result<T, Error> {
        let (mut outage, step) = (None::<Outage>, verifier.memory().step);
        loop {
            let usual = self.stall_timeout.max(SLOWDOWN * self.last_exchange);
            let patience = outage.as_ref().map_or(usual, |outage| outage.patience(usual));
            let is_new = self.connection.is_none();
            let attempt =
                self.connection.take().map_or_else(|| self.open(verifier, patience), Ok).and_then(
                    |mut connection| {
                        let began = Instant::now();
                        let done = work(&mut connection, verifier, &mut self.reply, patience)?;
                        // Waiting for a bootstrap says nothing about the next step.
                        self.last_exchange = if self.design.filter.state_gains.is_some() {
                            Duration::ZERO
                        } else {
                            began.elapsed()
                        };
                        self.connection = Some(connection);
                        Ok(done)
                    },
                );
            match attempt {
                Ok(done) => {
                    outage.inspect(|outage| outage.end(self.cloud_list.address(), &*self.notifier));
                    return Ok(done);
                }
                Err(AttemptError::Local(error)) => return Err(error),
                Err(failure)
                    if is_new && self.cloud_list.fall_back(&failure, &*self.notifier)? => {}
                Err(failure) => {
                    let outage = outage.get_or_insert_with(|| Outage::new(step, self.retry_for));
                    outage.note_failure(
                        failure,
                        &self.cloud_list,
                        self.reached,
                        &*self.notifier,
                    )?;
                    self.cloud_list.advance();
                }
            }
        }
    }

    fn open(
        &mut self,
        verifier: &Verifier,
        patience: Duration,
    ) -> Result<Connection, AttemptError> {
        let (memory, patience) = (verifier.memory(), patience.max(GREETING));
        let mut connection = Connection::greet(
            self.cloud_list.connect(patience, &*self.notifier)?,
            &self.design,
            memory.step,
            &self.notifier,
            patience,
        )?;
        self.reached = true;
        if let Some(file) = &mut self.key_file {
            file.save(&connection.codec, &self.design.legend).map_err(Error::usage)?;
        }
        let bytes = connection.set_up(memory, patience)?;
        match self.setup_bytes {
            0 => self.setup_bytes = bytes,
            _ => self.reconnects += 1,
        }
        Ok(connection)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.close();
        }
    }
}
