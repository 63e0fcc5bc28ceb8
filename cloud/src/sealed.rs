//! The sealed controller that this cloud serves, and the one session that its sites are in.
//!
//! Each site's connection has a thread of its own, and holds that site's [`Seat`]. The threads meet
//! here: the last to bring its message of a round does the work, and wakes the others.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use protocol::sites::{CONTROLLER_FILE, FromSite, Join, SealedController, Session};
use protocol::{Cause, Refusal};

use crate::config::Error;

/// A site that was killed and started again may be here before its old connection is found dead.
const HAND_OVER: Duration = Duration::from_millis(700);

/// The connection that speaks for a site.
#[derive(Clone, Copy)]
struct Holder {
    connection: u64,
    process: [u8; 16],
}

struct State {
    session: Session,
    /// How many sessions came before this one.
    earlier_sessions: u64,
    holders: Vec<Option<Holder>>,
}

pub struct Sealed {
    pub controller: Arc<SealedController>,
    state: Mutex<State>,
    changed: Condvar,
}

/// One connection's place in one session, which is vacated when it is dropped.
pub struct Seat<'a> {
    sealed: &'a Sealed,
    site: usize,
    connection: u64,
    earlier_sessions: u64,
}

/// How a wait for the end of a round ended.
pub enum Round {
    /// With this frame for the site.
    Answered(Vec<u8>),
    /// These sites have yet to speak.
    Awaits(Vec<u16>),
    /// Another session has taken this one's place.
    Superseded,
}

impl Sealed {
    /// The controller in a cloud's `folder`, if there is one.
    pub fn load(folder: &Path) -> Result<Option<Self>, Error> {
        let path = folder.join(CONTROLLER_FILE);
        let fault = |problem: String| Error::File { path: path.clone(), problem };
        let (mut bytes, most) = (Vec::new(), SealedController::MOST_BYTES as u64);
        match File::open(&path).and_then(|file| file.take(most).read_to_end(&mut bytes)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| fault(format!("cannot be read: {error}")))?,
        };
        let controller =
            Arc::new(SealedController::read(bytes).map_err(|error| fault(error.to_string()))?);
        let (session, sites) =
            (Session::new(Arc::clone(&controller)), controller.seal.spec.sites.len());
        tracing::info!("serving the {sites} sites of the controller in {}", path.display());
        let state = Mutex::new(State { session, earlier_sessions: 0, holders: vec![None; sites] });
        Ok(Some(Self { controller, state, changed: Condvar::new() }))
    }

    /// Refuses a site from another seal, or one whose certificate bears another `name`.
    pub fn check(&self, join: &Join, name: Option<&str>) -> Result<(), Refusal> {
        let seal = &self.controller.seal;
        let reason = match seal.spec.sites.get(usize::from(join.site)) {
            _ if join.seal != *seal => {
                "it serves another sealed controller; the folders of the sites and the cloud must come from the same `plant seal`".into()
            }
            Some(site) if Some(site.name.as_str()) == name => return Ok(()),
            site => format!(
                "the identity of {} cannot speak for site {}; keep each site's folder as `plant seal` wrote it",
                name.unwrap_or("this peer"),
                site.map_or("?", |site| &site.name)
            ),
        };
        Err(Refusal::new(Cause::Unauthenticated, reason))
    }

    /// Gives a site that has been [checked](Self::check) its seat, in a new session if this one has
    /// begun. `None` if another process has that seat.
    pub fn seat(&self, join: &Join, connection: u64) -> Option<Seat<'_>> {
        let site = usize::from(join.site);
        let is_taken = |state: &mut State| {
            state.holders[site].is_some_and(|holder| holder.process != join.process)
        };
        let waited = self.changed.wait_timeout_while(self.lock(), HAND_OVER, is_taken);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_taken(&mut state) {
            return None;
        }
        if state.session.has_begun() {
            state.session = Session::new(Arc::clone(&self.controller));
            state.earlier_sessions += 1;
        }
        state.session.withdraw(site);
        state.holders[site] = Some(Holder { connection, process: join.process });
        self.changed.notify_all();
        Some(Seat { sealed: self, site, connection, earlier_sessions: state.earlier_sessions })
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat<'_> {
    /// Brings the site's message to the round. It is dropped if the session has been superseded.
    pub fn bring(&self, message: &FromSite) -> Result<(), Refusal> {
        let mut state = self.sealed.lock();
        if self.is_current(&state) && state.session.receive(self.site, message)? {
            drop(state);
            self.sealed.changed.notify_all();
        }
        Ok(())
    }

    /// Waits for the round to end, for so long at most.
    pub fn await_round(&self, timeout: Duration) -> Round {
        let mut answer = None;
        let waited = self.sealed.changed.wait_timeout_while(self.sealed.lock(), timeout, |state| {
            let is_current = self.is_current(state);
            if is_current && answer.is_none() {
                answer = state.session.take_answer(self.site);
            }
            is_current && answer.is_none()
        });
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        match answer {
            Some(frame) => Round::Answered(frame),
            None if self.is_current(&state) => Round::Awaits(state.session.awaited()),
            None => Round::Superseded,
        }
    }

    /// Whether another session has taken this one's place.
    pub fn is_superseded(&self) -> bool {
        !self.is_current(&self.sealed.lock())
    }

    /// Works ahead, if this site was the last to take its answer.
    pub fn prepare(&self) {
        self.sealed.lock().session.prepare();
    }

    fn is_held(&self, state: &State) -> bool {
        state.holders[self.site].is_some_and(|holder| holder.connection == self.connection)
    }

    fn is_current(&self, state: &State) -> bool {
        self.is_held(state) && state.earlier_sessions == self.earlier_sessions
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        let mut state = self.sealed.lock();
        if self.is_held(&state) {
            state.holders[self.site] = None;
            state.session.withdraw(self.site);
            self.sealed.changed.notify_all();
        }
    }
}
