//! Warns of a controller whose poles its sampling method moves too far.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::sampling::Method;
use crate::Matrix;
use crate::spectrum::{eigenvalues, modulus};
use crate::wording::rounded;

impl Method {
    /// A warning, if sampling the continuous state matrix `a` detunes a resonance, or makes a
    /// stable pole unstable.
    pub fn distortion(self, a: &Matrix, step: f64) -> Option<String> {
        if a.is_empty() {
            return None;
        }
        let poles = eigenvalues(a)?;
        let image = |pole: &Complex<f64>| self.sampled_pole(*pole, step).ln() / step;
        // A shift matters beside the width of the peak, which is its damping. An undamped peak has
        // no width, and gets the tolerance of a good frequency source.
        let shift = |pole: &Complex<f64>| {
            modulus(image(pole) - pole) / (pole.re.abs() / 2.0).max(2e-4 * pole.im)
        };
        let resonances = poles.iter().filter(|pole| pole.im > 10.0 * pole.re.abs());
        // Rounding turns a repeated integrator into a very slow resonance.
        let resonances: Vec<_> = resonances.filter(|pole| pole.im * step > 1e-6).collect();
        let worst = resonances.iter().max_by(|a, b| shift(a).total_cmp(&shift(b)));
        if let Some(pole) = worst.filter(|pole| shift(pole) > 1.0) {
            return Some(self.detuning(**pole, image(pole), resonances.len(), step));
        }
        let unsettled = |pole: &&Complex<f64>| pole.re * step < -1e-6 && image(pole).re >= 0.0;
        poles.iter().find(unsettled).map(|pole| {
            format!(
                "sampling makes the controller's stable pole at {} rad/s unstable; remove `method` \
                 under [controller], or shorten sample_time",
                rounded(modulus(*pole), 4)
            )
        })
    }

    fn sampled_pole(self, pole: Complex<f64>, step: f64) -> Complex<f64> {
        let rule = self.quadrature(step);
        match self {
            Self::Hold => (pole * step).exp(),
            _ => (1.0 + pole * rule.earlier) / (1.0 - pole * rule.later),
        }
    }

    fn detuning(
        self,
        from: Complex<f64>,
        to: Complex<f64>,
        resonances: usize,
        step: f64,
    ) -> String {
        let hertz = |pole: Complex<f64>| rounded(pole.im.abs() / TAU, 4);
        let damping = |pole: Complex<f64>| rounded(-pole.re / modulus(pole), 2);
        let prewarp = format!("prewarp = {}", rounded(from.im, 7));
        let cure = match self {
            _ if from.im * step >= TAU / 2.0 => {
                "it is above half the sample rate, so shorten sample_time".into()
            }
            _ if resonances > 1 => format!(
                "under [controller], method = \"zoh\" keeps every pole in place, and Tustin's rule \
                 with {prewarp} keeps this one"
            ),
            Self::Tustin | Self::Prewarped(_) => {
                format!("{prewarp} under [controller] keeps it in place, as does method = \"zoh\"")
            }
            _ => format!("method = \"tustin\" with {prewarp} under [controller] keeps it in place"),
        };
        let damped = match self {
            Self::Euler | Self::Backward => format!(", with a damping ratio of {}", damping(to)),
            _ => String::new(),
        };
        format!(
            "sampling moves the controller's lightly damped pole from {} Hz to {} Hz{damped}; {cure}",
            hertz(from),
            hertz(to)
        )
    }
}
