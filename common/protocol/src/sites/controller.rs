//! A sealed controller as the cloud holds it: the public half of every gain.
//!
//! Its file is an `envelope` around a frame with the [`Seal`], and then each site's gains.

use std::sync::{Arc, Mutex, PoisonError};

use lattice::rgsw::{Geometry, HalfGain};

use super::Seal;
use super::envelope::{self, Error};
use crate::{frame, limits};

/// Its name in the cloud's folder.
pub const CONTROLLER_FILE: &str = "controller.bin";
const KIND: &str = "controller";

/// The gains of all rows of all replies, while each site uses the set of checks given here.
struct InUse {
    check_sets: Vec<u8>,
    gains: Arc<[HalfGain]>,
}

/// The content of a cloud's file.
pub struct SealedController {
    /// Its public description.
    pub seal: Seal,
    /// The sizes of its stream.
    pub geometry: Geometry,
    file: Vec<u8>,
    /// Where the first gain begins in the file.
    offset: usize,
    in_use: Mutex<Option<InUse>>,
}

impl SealedController {
    /// No file of this kind is larger.
    pub const MOST_BYTES: usize = limits::SETUP + 2 * limits::SMALL_FRAME;

    /// The file that holds `seal`, and the gains that `append_gains` adds to the bytes it is given.
    pub fn write(seal: &Seal, append_gains: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
        let mut file = Vec::new();
        frame::encode(seal, &mut file);
        append_gains(&mut file);
        file.splice(..0, envelope::first_line(KIND, &file).into_bytes());
        file
    }

    /// Checks a file, and prepares its gains for the first session.
    pub fn read(file: Vec<u8>) -> Result<Self, Error> {
        let (line, body) = envelope::split(&file)?;
        envelope::check(KIND, line, body)?;
        let mut reader = frame::Reader::default();
        let head = reader.read(&mut &*body, limits::SMALL_FRAME).map_err(|_| Error::Damaged)?;
        let seal: Seal = frame::decode(head).map_err(|_| Error::Damaged)?;
        let geometry = seal.spec.geometry().map_err(|_| Error::Damaged)?;
        let offset = line.len() + head.len();
        if file.len() - offset != seal.spec.gain_bytes(&geometry) {
            return Err(Error::Damaged);
        }
        let check_sets = vec![0; seal.spec.sites.len()];
        let controller = Self { seal, geometry, file, offset, in_use: Mutex::default() };
        controller.gains(check_sets).map_err(|_| Error::Damaged)?;
        Ok(controller)
    }

    /// The gain of each row of each site's reply, given the set of checks that each site uses.
    pub(super) fn gains(&self, check_sets: Vec<u8>) -> Result<Arc<[HalfGain]>, lattice::Error> {
        let mut in_use = self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(in_use) = in_use.as_ref().filter(|in_use| in_use.check_sets == check_sets) {
            return Ok(Arc::clone(&in_use.gains));
        }
        let (spec, size) = (&self.seal.spec, HalfGain::wire_bytes(&self.geometry));
        let (mut gains, mut bytes) = (Vec::new(), &self.file[self.offset..]);
        for (site, &set) in check_sets.iter().enumerate() {
            for gain in spec.gains_in_use(site, set.into()) {
                gains.push(HalfGain::read(&self.geometry, &bytes[gain * size..][..size])?.0);
            }
            bytes = &bytes[spec.gains_of(site) * size..];
        }
        Ok(Arc::clone(&in_use.insert(InUse { check_sets, gains: gains.into() }).gains))
    }
}
