//! Both ends of a bootstrap in one process, under a secret that serves nothing else.

use lattice::Error;
use lattice::ckks::bootstrap::{Bootstrapper, KeyLoader, Parameters};
use lattice::ckks::{Ciphertext, Quadratic};
use lattice::ring::Ring;
use rand::Rng;

use super::evaluation_keys;
use crate::ckks::SecretKey;
use crate::sample::Sampler;

/// Makes the inputs of a refresh and reads its results, for tests and benchmarks.
pub struct Rehearsal {
    parameters: Parameters,
    ring: Ring,
    secret: SecretKey,
}

impl Rehearsal {
    /// Draws a secret.
    pub fn new(parameters: Parameters) -> Result<Self, Error> {
        Ok(Self {
            ring: Ring::new(parameters.degree(), &parameters.loop_primes())?,
            secret: SecretKey::generate(parameters.degree(), &mut Sampler::from_os()),
            parameters,
        })
    }

    /// Generates the evaluation keys and loads them, showing each part to `inspect` on its way.
    pub fn set_up(&self, mut inspect: impl FnMut(&[u8])) -> Result<Bootstrapper, Error> {
        let mut loader = KeyLoader::new(self.parameters.clone())?;
        evaluation_keys(&self.parameters, &self.secret, |part| {
            inspect(part);
            loader.load(part)
        })?;
        loader.finish()
    }

    /// An encryption of `state` of degree two, whose other coefficients are as large as can be.
    pub fn encrypt(&self, state: &[f64]) -> Quadratic {
        let (ring, mut sampler) = (&self.ring, Sampler::from_os());
        let mut body = ring.zero();
        for (prime, residues) in ring.primes().into_iter().zip(body.limbs_mut()) {
            residues.fill_with(|| sampler.random_range(0..prime));
            let places = residues.iter_mut().step_by(self.parameters.stride());
            for (residue, x) in places.zip(state) {
                let scaled = (x * self.parameters.input_scale()) as i128;
                *residue = scaled.rem_euclid(prime.into()) as u64;
            }
        }
        let mut parts = [ring.forward(body), ring.zero(), ring.zero()];
        let mut error = vec![0; ring.degree()];
        sampler.gaussian(&mut error);
        let [body, linear, square] = &mut parts;
        ring.encode(linear, &error, &[]);
        ring.add(body, linear);

        let secret = self.secret.in_ring(ring);
        ring.expand(sampler.mask_seed(), linear);
        ring.sub_product(body, linear, &secret);
        ring.expand(sampler.mask_seed(), square);
        ring.sub_product(linear, square, &secret);
        Quadratic(parts)
    }

    /// Every coefficient of a refreshed state, in the units of the state.
    pub fn decrypt(&self, refreshed: &Ciphertext) -> Vec<f64> {
        let ring = &self.ring;
        let mut phase = refreshed.body.clone();
        ring.add_product(&mut phase, &refreshed.mask, &self.secret.in_ring(ring));
        let phase = ring.inverse(phase);
        let coefficient = |power| ring.centre(phase.limbs().map(|limb| limb[power])) as f64;
        (0..ring.degree())
            .map(|power| coefficient(power) / self.parameters.output_scale())
            .collect()
    }
}
