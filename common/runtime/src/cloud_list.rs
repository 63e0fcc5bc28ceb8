//! The clouds that a plant may use, in turn.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use link::{Link, PlantIdentity};

use crate::attempt::AttemptError;
use crate::notifier::{Notifier, POLL_INTERVAL};
use crate::{CloudOptions, Error};

pub struct CloudList {
    addresses: Vec<String>,
    current: usize,
    identity: Option<Arc<PlantIdentity>>,
    /// Whether the user named no cloud, so that one in this process will do.
    may_fall_back: bool,
    /// Whether only a cloud with the sealed controller will do.
    is_for_site: bool,
    #[cfg(feature = "local")]
    own: Option<cloud::Server>,
}

impl CloudList {
    pub fn new(options: &CloudOptions) -> Result<Self, Error> {
        let identity = options
            .keys
            .as_deref()
            .map(PlantIdentity::load)
            .transpose()
            .map_err(Error::usage)?
            .map(Arc::new);
        for address in &options.clouds {
            link::check_address(address, identity.is_some()).map_err(Error::usage)?;
        }
        let may_fall_back = options.clouds.is_empty();
        let addresses = if may_fall_back {
            vec![protocol::DEFAULT_ADDRESS.into()]
        } else {
            options.clouds.clone()
        };
        let mut cloud_list = Self {
            addresses,
            current: 0,
            identity,
            may_fall_back: may_fall_back && cfg!(feature = "local"),
            is_for_site: false,
            #[cfg(feature = "local")]
            own: None,
        };
        if options.local {
            cloud_list.start_own()?;
        }
        Ok(cloud_list)
    }

    /// For the site whose identity is in `folder`.
    pub fn for_site(options: &CloudOptions, folder: &Path) -> Result<Self, Error> {
        if options.local || options.save_key.is_some() {
            return Err(Error::usage(
                "a site takes neither `local` nor `save_key`: its key is in its folder, and its cloud is `cloud --keys DIR/cloud`",
            ));
        }
        let list = Self::new(&CloudOptions { keys: Some(folder.into()), ..options.clone() })?;
        Ok(Self { may_fall_back: false, is_for_site: true, ..list })
    }

    pub fn len(&self) -> usize {
        self.addresses.len()
    }

    /// The address whose turn it is.
    pub fn address(&self) -> &str {
        &self.addresses[self.current]
    }

    /// Dialling and the handshake cannot be interrupted, so they run where they can be left behind.
    pub fn connect(
        &self,
        timeout: Duration,
        notifier: &dyn Notifier,
    ) -> Result<Link, AttemptError> {
        let (address, identity) = (self.address().to_owned(), self.identity.clone());
        let (sender, receiver) = channel();
        std::thread::Builder::new()
            .spawn(move || drop(sender.send(Link::connect(&address, identity.as_deref(), timeout))))
            .map_err(|error| AttemptError::Lost(error.to_string()))?;
        while !notifier.is_interrupted() {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(connected) => return Ok(connected?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(error) => return Err(AttemptError::Lost(error.to_string())),
            }
        }
        Err(AttemptError::Interrupted)
    }

    /// The end of a message that says that no cloud is there.
    pub fn cure_for_absence(&self) -> String {
        let keys = if self.identity.is_some() { " --keys DIR/cloud" } else { "" };
        let own = ", or leave --cloud out to use one inside this process";
        let (address, own) = (self.address(), if self.is_for_site { "" } else { own });
        format!("; if none runs there, start one with `cloud --listen {address}{keys}`{own}")
    }

    /// What follows a failure, in words, once some cloud has been `reached` or before.
    pub fn next_move(&self, reached: bool) -> &'static str {
        match reached {
            true if self.is_for_site => "reconnecting",
            true => "reconnecting with a fresh key",
            false if self.len() > 1 => "trying the next",
            false => "trying again",
        }
    }

    /// Gives the next cloud its turn.
    pub fn advance(&mut self) {
        self.current = (self.current + 1) % self.addresses.len();
    }

    /// Turns to the first cloud before the current one that answers, if there is one. Sites that
    /// have ended up at different clouds meet again that way.
    pub fn turn_to_an_earlier(&mut self, timeout: Duration, notifier: &dyn Notifier) -> bool {
        let later = self.current;
        for earlier in 0..later {
            self.current = earlier;
            if let Ok(link) = self.connect(timeout, notifier) {
                link.close();
                return true;
            }
        }
        self.current = later;
        false
    }

    /// Turns to a cloud in this process, if that is allowed and no cloud answers at the default address.
    pub fn fall_back(
        &mut self,
        failure: &AttemptError,
        notifier: &dyn Notifier,
    ) -> Result<bool, Error> {
        if !self.may_fall_back || !failure.is_absence() {
            return Ok(false);
        }
        let tried = self.address().to_owned();
        self.start_own()?;
        notifier.note(&format!(
            "no cloud answers at {tried}, so this process runs its own, on loopback TCP"
        ));
        Ok(true)
    }

    #[cfg(not(feature = "local"))]
    fn start_own(&mut self) -> Result<(), Error> {
        Err(Error::usage(
            "this build has no cloud of its own; name one, or turn on the `local` feature",
        ))
    }

    #[cfg(feature = "local")]
    fn start_own(&mut self) -> Result<(), Error> {
        // The user's own memory is the only limit that makes sense here.
        let config = cloud::Config { max_memory: usize::MAX, ..cloud::Config::default() };
        let own = self.own.insert(cloud::Server::start(&config).map_err(Error::cloud)?);
        (self.addresses, self.current) = (vec![own.address().to_string()], 0);
        (self.identity, self.may_fall_back) = (None, false);
        Ok(())
    }
}
