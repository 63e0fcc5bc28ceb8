//! One site's dealings with whichever cloud has all the sites.
//!
//! Each attempt at a step takes the open connection, or joins a new session. That resumes at the
//! earliest step that any site needs, so this site may send some requests again, under new masks.
//! If a site has lost its record, the controller begins again for all, from its initial state.

use std::sync::Arc;
use std::time::{Duration, Instant};

use control::program::Sample;
use keys::rgsw::Nonce;
use keys::sites::{Ledger, SiteFolder};
use lattice::rgsw::CHECK_SETS;
use protocol::Cause;
use protocol::sites::SessionId;

use super::absence::Absence;
use super::connection::{Connection, Heard};
use super::record::Record;
use crate::attempt::AttemptError;
use crate::cloud_list::CloudList;
use crate::notifier::{Notifier, POLL_INTERVAL};
use crate::outage::{self, Outage};
use crate::{CloudOptions, Cost, Counts, Error};

/// Until a session's first reply, the cloud may be silent for at least this long.
const GREETING: Duration = Duration::from_secs(2);
/// A cloud that waits for a site says so ten times a second, so no shorter silence is a stall.
const SHORTEST_STALL: Duration = Duration::from_millis(250);
/// A site that waits at a stand-by looks this often whether the others have an earlier cloud.
const LOOK_BACK: Duration = Duration::from_secs(1);
/// The most messages that are read at a time between two steps, since a step may be waiting.
const BATCH: usize = 64;

/// How far an attempt goes.
enum Goal<'a, 'b> {
    /// Until the cloud has answered at all.
    Admission,
    /// Until the reply that is due has come. The sample is that of the step which has begun.
    Step(Sample<'a>, &'b mut Absence),
    /// Until the cloud has nothing more to say for now.
    Quiet,
}

/// How an attempt ended in which nothing failed.
enum Progress {
    /// At its goal.
    Reached(Cost),
    /// With its session, so that this site has to join another.
    MustRejoin,
}

pub struct Member {
    connection: Option<Connection>,
    folder: Arc<SiteFolder>,
    ledger: Ledger,
    record: Record,
    /// Whether the record's newest step has been sent, and was given up before its end.
    is_step_open: bool,
    cloud_list: CloudList,
    /// The trouble since the last step, if there has been any.
    outage: Option<Outage>,
    /// When the last step ended; none after a failure, which only the next step takes up again.
    idle_since: Option<Instant>,
    /// Since when the cloud has said nothing but that it waits.
    waiting_since: Option<Instant>,
    notifier: Arc<dyn Notifier>,
    process: [u8; 16],
    retry_for: Duration,
    /// How long the first step waits for the other sites.
    pub first_wait: Duration,
    stall_timeout: Duration,
    /// Whether any cloud has admitted this site yet.
    reached: bool,
    /// The steps that this process has finished, through all new beginnings.
    steps: u64,
    pub counts: Counts,
}

impl Member {
    pub fn connect(
        folder: &Arc<SiteFolder>,
        options: &CloudOptions,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Self, Error> {
        let mut member = Self {
            connection: None,
            cloud_list: CloudList::for_site(options, &folder.path)?,
            ledger: Ledger::open(&folder.path).map_err(Error::usage)?,
            record: Record::new(folder),
            folder: Arc::clone(folder),
            is_step_open: false,
            outage: None,
            idle_since: None,
            waiting_since: None,
            notifier: Arc::clone(notifier),
            process: *Nonce::draw().public().first_chunk().expect("a nonce is longer"),
            retry_for: options.retry_for,
            first_wait: options.retry_for,
            stall_timeout: options.stall_timeout.clamp(SHORTEST_STALL, outage::LONGEST),
            reached: false,
            steps: 0,
            counts: Counts::default(),
        };
        member.attempt_until_done(Goal::Admission)?;
        Ok(member)
    }

    pub fn step(&mut self, sample: Sample, output: &mut [f64]) -> Result<Cost, Error> {
        if !std::mem::take(&mut self.is_step_open) {
            self.record.begin(sample)?;
        }
        let limit = if self.steps == 0 { self.first_wait } else { self.retry_for };
        let mut absence = Absence::new(self.steps, limit);
        let cost = self.attempt_until_done(Goal::Step(sample, &mut absence)).inspect_err(|_| {
            self.is_step_open = self.record.next_step() > 0 && !self.record.take_back();
        })?;
        absence.end(&*self.notifier);
        output.copy_from_slice(self.record.end_step());
        self.steps += 1;
        Ok(cost)
    }

    /// Between two steps: acts on what the cloud has said, and makes one attempt to replace a lost one.
    pub fn keep_in_touch(&mut self) {
        if self.idle_since.is_none_or(|since| since.elapsed() < POLL_INTERVAL) {
            return;
        }
        let attempted = self.attempt(&mut Goal::Quiet);
        if attempted.map(drop).or_else(|failure| self.note_failure(failure)).is_err() {
            (self.idle_since, self.outage) = (None, None);
        } else if self.connection.as_ref().is_some_and(Connection::is_running) {
            self.end_outage();
        }
    }

    fn attempt_until_done(&mut self, mut goal: Goal) -> Result<Cost, Error> {
        self.idle_since = None;
        loop {
            let may_go_on = match (self.attempt(&mut goal), &goal) {
                (Ok(Progress::Reached(cost)), _) => {
                    self.end_outage();
                    self.idle_since = Some(Instant::now());
                    return Ok(cost);
                }
                (Ok(Progress::MustRejoin), Goal::Step(_, absence)) => absence.check(),
                // It has been admitted, and joins the next session when it gets round to that.
                (Ok(Progress::MustRejoin), _) => {
                    self.idle_since = Some(Instant::now());
                    return Ok(Cost::default());
                }
                (Err(failure), _) => self.note_failure(failure),
            };
            may_go_on.inspect_err(|_| self.outage = None)?;
        }
    }

    /// Turns to the next cloud, unless there is no hope left.
    fn note_failure(&mut self, failure: AttemptError) -> Result<(), Error> {
        let failure = match failure {
            AttemptError::Local(error) => return Err(error),
            // A cloud that cannot read a site's first message does not know of sites.
            AttemptError::Dropped(Cause::Malformed, _) if !self.reached => AttemptError::Refused(
                "it does not know of sites, which need a later release; upgrade the cloud first"
                    .into(),
            ),
            failure => failure,
        };
        self.counts.unusable_replies += u64::from(failure.is_bad_answer());
        self.check_set()?;
        let outage = self.outage.get_or_insert_with(|| Outage::new(self.steps, self.retry_for));
        outage.note_failure(failure, &self.cloud_list, self.reached, &*self.notifier)?;
        self.cloud_list.advance();
        Ok(())
    }

    fn end_outage(&mut self) {
        if let Some(outage) = self.outage.take() {
            outage.end(self.cloud_list.address(), &*self.notifier);
        }
    }

    fn attempt(&mut self, goal: &mut Goal) -> Result<Progress, AttemptError> {
        let patience = |usual| self.outage.as_ref().map_or(usual, |outage| outage.patience(usual));
        let (usual, greeting) =
            (patience(self.stall_timeout), patience(self.stall_timeout.max(GREETING)));
        let mut connection = self.connection.take().map_or_else(|| self.join(greeting), Ok)?;
        let mut cost = Cost::default();
        for messages in 0.. {
            let patience = if connection.has_had_reply { usual } else { greeting };
            connection.send(&mut self.record, &mut cost, patience)?;
            let is_done = match goal {
                Goal::Admission => messages > 0,
                Goal::Step(..) => connection.is_running() && !self.record.is_reply_due(),
                Goal::Quiet => messages == BATCH || !connection.has_news()?,
            };
            if is_done {
                break;
            }
            let heard =
                connection.receive(&mut self.record, &mut self.ledger, &mut cost, patience)?;
            self.reached = true;
            let waiting_since = self.waiting_since.take();
            match heard {
                Heard::Answer => {}
                Heard::Rejoin => return Ok(Progress::MustRejoin),
                Heard::Confirmed { begins } => {
                    self.enter_session(connection.setup_bytes, begins, goal)?
                }
                Heard::Waiting(sites) => {
                    if !self.keep_waiting(&sites, waiting_since, goal)? {
                        return Ok(Progress::MustRejoin);
                    }
                }
            }
        }
        self.connection = Some(connection);
        Ok(Progress::Reached(cost))
    }

    fn join(&mut self, patience: Duration) -> Result<Connection, AttemptError> {
        let (check_set, notifier) = (self.check_set()?, &self.notifier);
        let link = self.cloud_list.connect(patience, &**notifier)?;
        Connection::join(
            link,
            &self.folder,
            self.process,
            &self.record,
            check_set,
            notifier,
            patience,
        )
    }

    /// Whether to go on waiting for these `sites` here, and not at an earlier cloud of the list.
    fn keep_waiting(
        &mut self,
        sites: &[u16],
        since: Option<Instant>,
        goal: &mut Goal,
    ) -> Result<bool, AttemptError> {
        if self.notifier.is_interrupted() {
            return Err(AttemptError::Interrupted);
        }
        if let Goal::Step(_, absence) = goal {
            absence.note(sites, &self.folder, &*self.notifier)?;
        }
        if since.is_some_and(|since| since.elapsed() >= LOOK_BACK) {
            return Ok(!self.cloud_list.turn_to_an_earlier(LOOK_BACK, &*self.notifier));
        }
        self.waiting_since = since.or_else(|| Some(Instant::now()));
        Ok(true)
    }

    /// If the controller `begins` in this session, drops the record, as every other site does. The
    /// sample of any step that is under way becomes that of step 0.
    fn enter_session(
        &mut self,
        setup_bytes: usize,
        begins: Option<SessionId>,
        goal: &Goal,
    ) -> Result<(), Error> {
        self.counts.add_set_up(setup_bytes);
        if begins.is_none() {
            return Ok(());
        }
        if self.record.answered() > 0 {
            self.notifier.warn(&format!(
                "step {}: a site has restarted and lost its record, so the controller begins again from its initial state, at every site",
                self.steps
            ));
        }
        (self.record, self.is_step_open) = (Record::new(&self.folder), false);
        self.record.began_in = begins;
        if let Goal::Step(sample, _) = goal { self.record.begin(*sample) } else { Ok(()) }
    }

    /// The set of checks to use, unless this site has stopped for good.
    fn check_set(&self) -> Result<usize, Error> {
        self.ledger.check_set().ok_or_else(|| {
            Error::cloud(format!(
                "{CHECK_SETS} replies to site {} have failed their checks, which is the sign of a cheating cloud. \
                 It learns a little from each failure, so this site has stopped for good; seal again, and use another cloud",
                self.folder.name()
            ))
        })
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.close();
        }
    }
}
