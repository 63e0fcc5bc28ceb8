//! Takes in the evaluation keys, part by part, in either format.

use super::bootstrapper::Bootstrapper;
use super::key_list::{KeyFormat, KeyUse};
use super::moduli::{BOTTOM, TOP};
use super::parameters::Parameters;
use crate::Error;
use crate::ckks::leveled::{Chain, LinearMap, SwitchingKey};

/// A [`Bootstrapper`] whose keys are still arriving.
pub struct KeyLoader {
    parameters: Parameters,
    chain: Chain,
    /// How many parts it has accepted, spare ones included.
    parts: usize,
    keys: Vec<(KeyUse, SwitchingKey)>,
}

impl KeyLoader {
    /// A loader that has no key yet. Memory is taken as the parts arrive.
    pub fn new(parameters: Parameters) -> Result<Self, Error> {
        Ok(Self { chain: parameters.chain()?, parameters, parts: 0, keys: Vec::new() })
    }

    /// Checks and keeps the next part. The first one sets the format. A part that is refused
    /// changes nothing.
    pub fn load(&mut self, part: &[u8]) -> Result<(), Error> {
        let parameters = match KeyFormat::of(part) {
            Some(format) if self.parts == 0 => self.parameters.with_key_format(format)?,
            _ => self.parameters.clone(),
        };
        let (number, parts) = (self.parts + 1, parameters.key_parts());
        let Some(&spec) = parameters.keys().nth(self.parts) else {
            return Err(Error::Malformed(format!("the evaluation keys have only {parts} parts")));
        };
        let Some(bytes) = part.strip_prefix(&spec.header) else {
            return Err(Error::Malformed(format!(
                "expected part {number} of {parts} of the evaluation keys for {} states, in \
                 format {}; the cloud must be of the same version as the plant, or newer",
                parameters.states(),
                spec.header[0]
            )));
        };
        match spec.used_for {
            KeyUse::Spare => SwitchingKey::check(&self.chain, spec.shape, bytes)?,
            used_for => {
                self.keys.push((used_for, SwitchingKey::read(&self.chain, spec.shape, bytes)?))
            }
        }
        (self.parameters, self.parts) = (parameters, number);
        Ok(())
    }

    /// Encodes the constants, once every part has arrived.
    pub fn finish(self) -> Result<Bootstrapper, Error> {
        let Self { parameters, chain, parts, mut keys } = self;
        if parts < parameters.key_parts() {
            return Err(Error::Malformed(format!(
                "the evaluation keys end after {parts} of {} parts",
                parameters.key_parts()
            )));
        }
        let mut take = |wanted: KeyUse| -> Vec<_> {
            let taken = keys.extract_if(.., |(used_for, _)| *used_for == wanted);
            taken.map(|(_, key)| key).collect()
        };
        let maps = parameters.maps();
        Ok(Bootstrapper {
            relinearisation: take(KeyUse::Relinearise).remove(0),
            to_sparse: take(KeyUse::ToSparse).remove(0),
            from_sparse: take(KeyUse::FromSparse),
            trace: take(KeyUse::Trace),
            to_slots: LinearMap::new(
                &chain,
                TOP,
                &maps.to_slots(),
                maps.baby_steps_to_slots(),
                take(KeyUse::ToSlots),
            ),
            conjugation: take(KeyUse::Conjugate).remove(0),
            to_coefficients: LinearMap::new(
                &chain,
                BOTTOM,
                &maps.to_coefficients(),
                maps.baby_steps_to_coefficients(),
                take(KeyUse::ToCoefficients),
            ),
            parameters,
            chain,
        })
    }
}
