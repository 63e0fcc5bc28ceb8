//! What a run runs: one plant's controller, every site of a sealed one, or a single site.
//!
//! The loop, the logs and the report see only its [`Outline`]. A single site has no model, so it
//! has no [`Plaintext`] law to be compared with.

use std::sync::Arc;

use control::model::Model;
use control::program::Program;
use design::sites::SealedDesign;
use design::{Choices, Design};
use keys::key_file::Legend;
use keys::sites::{Signal, SiteFolder};
use runtime::notifier::Notifier;
use runtime::sites::{Ensemble, SiteClient};
use runtime::{Channels, Driver};
use tempfile::TempDir;

use super::outline::{ActuatorLimits, Origins, Outline, SiteChannels};
use crate::{Certificate, Error, Options, Refresh, Scheme, Variant, controller, sites};

pub enum Subject<'a> {
    Plant {
        model: &'a Model,
        choices: Choices,
        design: Arc<Design>,
    },
    AllSites {
        model: &'a Model,
        choices: Choices,
        design: Box<SealedDesign>,
        /// Where it is sealed for this run alone.
        dir: TempDir,
    },
    OneSite {
        folder: Arc<SiteFolder>,
        /// Whether its first step waits for the other sites without a limit.
        is_patient: bool,
    },
}

/// The whole law, as only a holder of the model knows it.
#[derive(Clone, Copy)]
pub struct Plaintext<'a> {
    pub model: &'a Model,
    pub choices: &'a Choices,
    pub program: &'a Program,
    pub legend: &'a Legend,
    /// For each channel of `u`, the peak that the tolerance was taken to refer to.
    pub reference: &'a [f64],
}

impl Subject<'_> {
    pub fn plaintext(&self) -> Option<Plaintext<'_>> {
        let (model, choices, program, legend, reference) = match self {
            Self::Plant { model, choices, design } => {
                (model, choices, &design.program, &design.legend, &design.reference)
            }
            Self::AllSites { model, choices, design, .. } => {
                (model, choices, &design.program, &design.legend, &design.reference)
            }
            Self::OneSite { .. } => return None,
        };
        Some(Plaintext { model, choices, program, legend, reference })
    }

    /// What the user should know before the first step.
    pub fn warnings(&self, options: &Options) -> Vec<String> {
        match self {
            Self::Plant { model, design, .. } => Certificate::new(model, design, options).warnings,
            Self::AllSites { design, .. } => design.clearance.warnings.clone(),
            Self::OneSite { .. } => Vec::new(),
        }
    }

    pub fn connect(
        &self,
        options: &Options,
        notifier: &Arc<dyn Notifier>,
    ) -> Result<Driver, Error> {
        match self {
            Self::Plant { model, design, .. } => {
                controller::connect_driver(model, design, options, notifier)
            }
            Self::AllSites { model, design, dir, .. } => {
                sites::write(design, dir.path(), options)?;
                let ensemble =
                    Ensemble::start(dir.path(), &design.sites, &options.cloud, notifier)?;
                let channels = Channels::within(model, &design.limits);
                Ok(Driver::new(channels, Box::new(ensemble), options.bad_samples, notifier))
            }
            Self::OneSite { folder, is_patient } => {
                let mut client = SiteClient::connect(folder, &options.cloud, notifier)?;
                if *is_patient {
                    client.be_patient_at_first();
                }
                Ok(sites::driver(client, options, notifier))
            }
        }
    }

    pub fn outline(&self) -> Outline {
        match self {
            Self::Plant { model, choices, design } => Outline {
                refresh: design.refresh.map(Refresh::name),
                ring_dimension: design.spec.parameters.degree(),
                modulus_bits: design.footprint.modulus_bits,
                predicted_error: design.predicted_error,
                certified_gain: design.clearance.certified_gain,
                ..Outline::of_law(model, choices, &design.program, &design.limits)
            },
            Self::AllSites { model, choices, design, .. } => Outline {
                ring_dimension: design.spec.parameters.degree,
                modulus_bits: lattice::security::modulus_bits(&design.spec.parameters.primes),
                predicted_error: design.predicted_error,
                certified_gain: design.clearance.certified_gain,
                sites: design.sites.iter().map(SiteChannels::of).collect(),
                ..Outline::of_law(model, choices, &design.program, &design.limits)
            },
            Self::OneSite { folder, .. } => outline_of_site(folder),
        }
    }
}

fn outline_of_site(folder: &SiteFolder) -> Outline {
    let (seal, settings) = (folder.seal(), folder.settings());
    let variant =
        Variant::ALL.iter().map(|variant| variant.name()).find(|name| *name == seal.variant);
    let outputs = Vec::from_iter(settings.inputs.iter().map(|input| input.signal));
    let origins = |signals: &[Signal]| signals.iter().map(|signal| signal.origin).collect();
    let limits = |signals: &[Signal]| signals.iter().map(|signal| signal.limit).collect();
    let actuator = ActuatorLimits {
        min: settings.inputs.iter().map(|input| input.min).collect(),
        max: settings.inputs.iter().map(|input| input.max).collect(),
        rate: settings.inputs.iter().map(|input| input.rate).collect(),
    };
    let has_limits =
        [&actuator.min, &actuator.max, &actuator.rate].into_iter().flatten().any(Option::is_some);
    Outline {
        model: settings.model.clone(),
        sample_time: settings.sample_time,
        variant: variant.unwrap_or("sealed"),
        scheme: Scheme::Rgsw.name(),
        period: settings.period,
        delay_steps: settings.delay_steps,
        operating_point: Origins {
            y: origins(&settings.measurements),
            r: origins(&settings.setpoints),
            u: origins(&outputs),
        },
        actuator: has_limits.then_some(actuator),
        ring_dimension: seal.spec.parameters.degree,
        modulus_bits: lattice::security::modulus_bits(&seal.spec.parameters.primes),
        tolerance: settings.tolerance,
        predicted_error: settings.predicted_error,
        y_max: limits(&settings.measurements),
        u_max: limits(&outputs),
        reset_period: seal.spec.restart.map(|restart| restart.period),
        site: Some(folder.name().into()),
        ..Outline::default()
    }
}
