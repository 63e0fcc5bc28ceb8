//! Why a search found nothing that may run, and what would.

use control::variant::Variant;

use super::{Search, fits};
use crate::aim::STREAM_SPAN;
use crate::candidate::{Candidate, unbounded};
use crate::fit::Fit;
use crate::{Choices, Error, Scheme, support};

/// Why no program fits any parameters.
pub enum Miss {
    /// The variant has no program for this controller.
    NoProgram(Error),
    /// The variant has no form whose signals stay bounded.
    Unbounded,
    /// The gains or the ranges are too large; the limit, if one can be named.
    TooLarge(Option<lattice::Error>),
}

impl Search<'_> {
    /// `reencrypt`, on this scheme or on one of those that suit most controllers, if that works.
    fn reencrypt_cure(self) -> Option<String> {
        let asked = (self.choices.variant, self.choices.scheme);
        let variant = Variant::Reencrypt;
        let works = |&scheme: &Scheme| {
            let choices = &Choices { variant, scheme, poles: Vec::new(), ..self.choices.clone() };
            (variant, scheme) != asked
                && support::check(self.model, choices).is_ok()
                && matches!(Search { choices, ..self }.cheapest(), Ok((_, fit)) if fit.error <= choices.allowed_error())
        };
        let scheme = [asked.1, Scheme::Rgsw].into_iter().find(works)?;
        Some(if scheme == asked.1 {
            format!("use --variant {variant}")
        } else {
            format!("use --variant {variant} on --scheme {scheme}")
        })
    }

    /// The refusal of a fit that misses the tolerance. Each other variant or scheme that it names
    /// has been tried.
    pub fn too_coarse(self, candidate: &Candidate, fit: &Fit) -> Error {
        let (choices, signals) = (self.choices, &self.model.signals);
        let mut cures = vec![looser(fit.error)];
        let bounded = signals.y_max.is_some() || signals.u_max.is_some();
        cures.extend(bounded.then(|| "narrow the ranges under [signals]".into()));
        let works = |&scheme: &Scheme| {
            let other = Choices { scheme, ..choices.clone() };
            let span = if scheme == Scheme::Rgsw { STREAM_SPAN } else { 1.0 };
            let candidate = candidate.widened(self.model, span);
            scheme != choices.scheme
                && support::check(self.model, &other).is_ok()
                && fits(&candidate, scheme, self.aim)
                    .is_ok_and(|fits| fits.iter().any(|fit| fit.error <= other.allowed_error()))
        };
        cures.extend(
            [Scheme::Ckks, Scheme::Rgsw]
                .into_iter()
                .find(works)
                .map(|scheme| format!("use --scheme {scheme}")),
        );
        cures.extend((!choices.poles.is_empty()).then(|| "choose smaller --poles".into()));
        cures.extend(support::integer_form(choices.variant).and_then(|_| self.reencrypt_cure()));
        Error::unsafe_(format!("{}; {}", missed(choices, fit), cures.join(", or ")))
    }

    /// The refusal when nothing fits at all.
    pub fn explain(self, miss: Miss) -> Error {
        let (&Choices { variant, scheme, .. }, delay) = (self.choices, self.model.delay_steps);
        let limit = match miss {
            Miss::NoProgram(error) => return error,
            Miss::TooLarge(Some(fault @ lattice::Error::Arithmetic(_))) => {
                return Error::usage(fault);
            }
            Miss::TooLarge(limit) => limit,
            Miss::Unbounded => {
                let Some(other) = self.reencrypt_cure().filter(|_| delay > 0) else {
                    return unbounded();
                };
                return Error::unsafe_(format!(
                    "with delay_steps = {delay}, {variant} has no form of this controller that keeps its own noise from growing; {other}"
                ));
            }
        };
        let mut cures = Vec::from_iter(
            matches!(variant, Variant::Reset | Variant::Fir).then(|| "shorten --period".into()),
        );
        cures.extend(limit.is_none().then(|| "narrow the ranges under [signals]".into()));
        cures.extend(self.reencrypt_cure());
        cures.push("reduce the controller's order".into());
        let cause =
            limit.map_or("its gains or ranges are too large".into(), |limit| limit.to_string());
        Error::usage(format!(
            "the controller does not fit {variant} on {scheme}: {cause}; {}",
            cures.join(", or ")
        ))
    }
}

fn missed(choices: &Choices, fit: &Fit) -> String {
    let (tolerance, Choices { variant, scheme, .. }) = (choices.allowed_error(), choices);
    format!(
        "a tolerance of {tolerance:e} cannot be met: with {variant} on {scheme}, the predicted error of u is {:.1e} of its peak at best",
        fit.error
    )
}

/// The cure for a predicted `error` beyond the tolerance.
pub fn looser(error: f64) -> String {
    let decade = error.log10().floor();
    let enough = (error * 1.05 / 10f64.powf(decade)).ceil() * 10f64.powf(decade);
    if enough <= 0.5 {
        format!("allow that with --tolerance {enough:.0e}")
    } else {
        "make the loop less sensitive to noise".into()
    }
}
