//! What a plant asks of a cloud, and what that costs.

use serde::{Deserialize, Serialize};

use crate::ckks::bootstrap;
use crate::rgsw::Geometry;
use crate::ring::MaskSeed;
use crate::split::{self, Plan};
use crate::{Error, FilterShape, Layout, Noise, Parameters, Recursion};

/// The public description of an encrypted controller.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FilterSpec {
    /// The scheme and its sizes.
    pub parameters: Parameters,
    /// The controller's shape.
    pub shape: FilterShape,
}

/// Upper bounds, known before anything is allocated. All but `modulus_bits` count bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// The largest modulus of any key or ciphertext.
    pub modulus_bits: u32,
    /// The ciphertext of one request.
    pub request: usize,
    /// The ciphertexts of one reply.
    pub reply: usize,
    /// Keys and gains together.
    pub setup: usize,
    /// All that the cloud holds for this controller.
    pub memory: usize,
}

impl FilterSpec {
    /// Checks every field, security included, and lays the filter out.
    pub fn layout(&self) -> Result<Layout, Error> {
        if let Some(geometry) = self.stream()? {
            return Ok(Layout::streamed(&geometry.shape, self.parameters.degree()));
        }
        if let Some(plan) = self.split()? {
            return Ok(plan.layout);
        }
        self.parameters.check()?;
        self.shape.check()?;
        let scheme = self.parameters.scheme();
        match (&self.parameters, &self.shape.recursion) {
            (Parameters::Ckks(_), Recursion::Public(_)) => {}
            (
                Parameters::Tfhe(_),
                Recursion::EncryptedOutputs(_) | Recursion::EncryptedRequests(_),
            ) => {}
            (_, Recursion::Public(factors)) if factors.is_empty() => {}
            _ => {
                return Err(Error::Parameters(format!("{scheme} cannot run this recursion")));
            }
        }
        let degree = self.parameters.degree();
        let widest = self.bootstrap()?.map_or(degree, |bootstrap| bootstrap.stride());
        Layout::new(&self.shape, degree, widest)
    }

    /// What encryption does to the integers of this filter.
    pub fn noise(&self) -> Noise {
        let noise = self.parameters.noise(self.shape.taps * self.shape.columns);
        if !self.shape.recurs_on_requests() {
            return noise;
        }
        // The high digit's result is scaled up with its noise, and the low digit's must not wrap.
        let (radix, columns) = (f64::from(1 << Layout::LOW_DIGIT_BITS), self.shape.columns as f64);
        Noise {
            wrap: noise.wrap * radix,
            request_wrap: noise.wrap / (radix / 2.0 * columns * self.shape.taps as f64),
            output: radix * noise.product.hypot(noise.operand * (columns / 2.0).sqrt()),
            ..noise
        }
    }

    /// The sizes of the stream, if the ciphertexts are streamed.
    pub fn stream(&self) -> Result<Option<Geometry>, Error> {
        let Parameters::Rgsw(parameters) = &self.parameters else {
            return Ok(None);
        };
        Geometry::new(parameters, &self.shape, self.shape.columns).map(Some)
    }

    /// What travels when, if this is the split form.
    pub fn split(&self) -> Result<Option<Plan>, Error> {
        let Parameters::Split(parameters) = &self.parameters else {
            return Ok(None);
        };
        Plan::new(parameters, &self.shape).map(Some)
    }

    /// If this is the split form, the same filter in whole ciphertexts, which every cloud can run.
    pub fn whole_form(&self) -> Option<Self> {
        let Parameters::Split(parameters) = &self.parameters else {
            return None;
        };
        Some(Self { parameters: Parameters::Ckks(parameters.state.clone()), ..self.clone() })
    }

    /// The bootstrapping parameters, if the filter has a state to bootstrap.
    pub fn bootstrap(&self) -> Result<Option<bootstrap::Parameters>, Error> {
        if self.shape.states == 0 {
            return Ok(None);
        }
        let bootstrap = bootstrap::Parameters::new(self.shape.states)?;
        match &self.parameters {
            Parameters::Ckks(ckks) | Parameters::Split(split::Parameters { state: ckks, .. })
                if ckks.degree == bootstrap.degree() && ckks.primes == bootstrap.loop_primes() =>
            {
                Ok(Some(bootstrap))
            }
            _ => Err(Error::Parameters(
                "bootstrapping needs CKKS on the lowest primes of its own chain".into(),
            )),
        }
    }

    /// Checks every field, and bounds the cost.
    pub fn footprint(&self) -> Result<Footprint, Error> {
        if let Some(geometry) = self.stream()? {
            return Ok(geometry.footprint());
        }
        if let Some(plan) = self.split()? {
            return Ok(plan.footprint());
        }
        let (layout, shape, sizes) = (self.layout()?, &self.shape, self.parameters.sizes());
        let (replies, registers) = (layout.results(), layout.tap_tiles().len());
        let mut gains = replies * registers + shape.encrypted_factors();
        let mut modulus_bits = self.parameters.modulus_bits();
        let (mut key_bytes, mut key_memory) = (0, 0);
        if let (Some(bootstrap), Some(restart)) = (self.bootstrap()?, shape.restart) {
            gains += layout.phase_tiles(restart.period, shape.states).len() + registers + 1;
            modulus_bits = bootstrap.modulus_bits();
            (key_bytes, key_memory) = (bootstrap.key_bytes(), bootstrap.memory_bytes());
        }
        let request = 2 * sizes.poly + MaskSeed::BYTES;
        let reply = (3 * replies + 2) * sizes.poly;
        let state = (2 * (shape.taps + registers + 4) + 3 * replies * (shape.past_outputs() + 1))
            * sizes.poly;
        Ok(Footprint {
            modulus_bits,
            request,
            reply,
            setup: key_bytes + gains * sizes.gain,
            memory: key_memory
                + sizes.fixed
                + (gains + 1) * sizes.gain
                + state
                + 2 * (request + reply),
        })
    }
}
