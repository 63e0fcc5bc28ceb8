//! Leads those who send whole ciphertexts to another host to the scheme that does not.

use control::model::Model;
use design::{Choices, Design, support};

use crate::CloudOptions;
use crate::digits::brief;

const SECONDS_IN_A_DAY: f64 = 86_400.0;

/// A warning if this CKKS controller would exchange a gigabyte a day or more with another host.
pub fn traffic_warning(
    model: &Model,
    choices: &Choices,
    design: &Design,
    options: &CloudOptions,
) -> Option<String> {
    // Without an identity, only loopback addresses pass.
    let is_remote =
        options.clouds.iter().any(|address| link::check_address(address, false).is_err());
    let gigabytes = design.ckks_step_bytes()? * SECONDS_IN_A_DAY / model.sample_time / 1e9;
    (is_remote && options.keys.is_some() && gigabytes >= 1.0 && support::could_stream(model, choices)).then(|| {
        format!(
            "at its sample time this loop exchanges about {} GB a day with the cloud; --scheme rgsw runs the same controller on a small fraction of that",
            brief(gigabytes, 2)
        )
    })
}
