//! The promises of `docs/sites.md`, recomputed from the integers that are sealed.

use model_file::built_in;

use super::*;

fn designs() -> impl Iterator<Item = SealedDesign> {
    let cases = [
        ("power-grid", Variant::IntegerObserver),
        ("batch-reactor", Variant::IntegerObserver),
        ("batch-reactor", Variant::Fir),
        ("batch-reactor", Variant::Reset),
    ];
    cases.into_iter().map(|(name, variant)| {
        let model = model_file::parse(built_in(name).unwrap()).unwrap();
        SealedDesign::new(&model, &Choices { variant, ..Choices::default() }).unwrap()
    })
}

#[test]
fn no_requests_within_their_ranges_wrap_an_output() {
    for design in designs() {
        let columns = design.plans.iter().flat_map(|plan| &plan.settings.columns);
        let largest = Vec::from_iter(columns.map(|column| column.limit * column.channel.scale));
        for taps in design.plans.iter().flat_map(|plan| &plan.taps) {
            let terms = taps.iter().zip(largest.iter().cycle());
            let worst: f64 = terms.map(|(tap, value)| tap.abs() as f64 * value).sum();
            assert!(worst < 0.96 * 2f64.powi(99), "2^{}", worst.log2());
        }
    }
}

/// A check value takes the errors through all of its site's gains, each at the largest weight.
#[test]
fn the_flooding_is_2_to_the_30_times_all_other_noise() {
    for design in designs() {
        let (spec, window) = (&design.spec, design.program.filter.taps.ncols());
        let digit = 2f64.powi(25) / 12f64.sqrt();
        let of_gains = 3.19 * digit * (4.0 * (spec.parameters.degree + window) as f64).sqrt();
        for plan in &design.plans {
            let norm = |taps: &Vec<i128>| taps.iter().map(|&tap| tap as f64).fold(0.0, f64::hypot);
            let of_requests =
                plan.taps.iter().map(norm).sum::<f64>() * 3.19f64.hypot(12f64.sqrt().recip());
            assert!(spec.flooding() as f64 >= 2f64.powi(30) * of_gains.hypot(of_requests));
        }
    }
}

/// Of `2 · 2^14 + 1` weights, those that pass lie in one stretch for each time that the forgery's
/// multiples go round the modulus.
#[test]
fn a_forgery_from_the_stated_size_up_to_the_whole_range_passes_within_the_stated_chance() {
    for design in designs() {
        assert!(design.predicted_error + design.forged_error <= 1e-4);
        let (weights, modulus) = (2f64.powi(15), 2f64.powi(100));
        for (site, plan) in design.sites.iter().zip(&design.plans) {
            let threshold = keys::sites::largest_threshold(&design.spec, site.inputs.len());
            for (input, &row) in plan.settings.inputs.iter().zip(&site.inputs) {
                for size in [design.forged_error * design.reference[row], 2.0 * input.signal.limit]
                {
                    let size = size * input.channel.scale;
                    let passing = (weights * size / modulus + 1.0) * (2.0 * threshold / size + 1.0);
                    assert!(
                        3.0 * (passing / weights).powi(design.spec.checks as i32) <= FORGERY_CHANCE
                    );
                }
            }
        }
    }
}

#[test]
fn a_variant_that_ignores_the_applied_input_says_so() {
    let model = model_file::parse(built_in("batch-reactor").unwrap()).unwrap();
    let warns = |variant, reports_applied| {
        let choices = Choices { variant, reports_applied, ..Choices::default() };
        let warnings = SealedDesign::new(&model, &choices).unwrap().clearance.warnings;
        warnings.iter().any(|warning| warning.contains("ignores --applied"))
    };
    assert!(warns(Variant::Fir, true));
    assert!(!warns(Variant::Fir, false));
    assert!(!warns(Variant::IntegerObserver, true));
}
