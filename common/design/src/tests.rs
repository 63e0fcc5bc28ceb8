//! Ciphertexts against the same controller in plain integers, with no network and no verifier.

use std::collections::VecDeque;

use control::program::Sample;
use control::simulation::{Disturbance, Simulator};
use control::variant::Variant;
use keys::{Codec, IntegerMemory};
use lattice::eval::evaluator;

use crate::noise::Operands;
use crate::{Choices, Design, Scheme, Setting, encoding};

/// Closes the loop, and returns each output's distance from the integer one, with the standard
/// deviation that the noise model gives it.
fn errors(name: &str, choices: &Choices, steps: u64) -> Vec<(i128, f64)> {
    let model = model_file::load(name).unwrap();
    let choices = &Choices { setting: Setting::Simulation, ..choices.clone() };
    let Design { program, spec, filter, scales, noise, .. } = Design::new(&model, choices).unwrap();
    let (gains, wiring) = (encoding::gains(&filter), &program.wiring);
    let (mut codec, mut cloud) = (Codec::generate(&spec, 0).unwrap(), evaluator(&spec, 0).unwrap());
    codec.set_up(&gains, &IntegerMemory::default(), |role, bytes| cloud.load(role, bytes)).unwrap();
    cloud.start().unwrap();

    let mut plant = Simulator::new(model.plant.as_ref().unwrap());
    let mut disturbance = Disturbance::new(&model.signals.disturbance_std, 1);
    let (mut requests, mut outputs) = (VecDeque::<Vec<i128>>::new(), VecDeque::<Vec<i128>>::new());
    let (mut fed_back, mut errors) = (wiring.initial_fed_back.clone(), Vec::new());
    for step in 0..steps {
        let (mut request, mut bytes, mut reply, mut found) = Default::default();
        let mut y = Vec::new();
        plant.measure(disturbance.draw(), &mut y);
        let sample = Sample { y: &y, r: model.signals.setpoint.as_slice(), excess: &[] };
        wiring.request(step, step == 0, sample, &fed_back, &mut request);
        let sent = Vec::from_iter(
            request
                .iter()
                .zip(&scales.columns)
                .map(|(value, scale)| (value * scale).round() as i128),
        );
        codec.encrypt_request(sent.iter().copied(), &mut bytes).unwrap();
        cloud.step(&bytes, &mut reply).unwrap();
        codec.decrypt_reply(step, &reply, &mut found).unwrap();

        let recur = |past: &VecDeque<Vec<i128>>, entry: usize| -> i128 {
            gains
                .factors
                .iter()
                .zip(past)
                .map(|(&factor, past)| i128::from(factor) * past[entry])
                .sum()
        };
        let echoed = found.split_off(filter.rows());
        let echo_errors = Vec::from_iter(
            echoed.iter().enumerate().map(|(entry, w)| w - sent[entry] - recur(&requests, entry)),
        );
        requests.push_front(if echoed.is_empty() { sent } else { echoed });
        requests.truncate(filter.lags());
        let squared = |past: &VecDeque<Vec<i128>>| {
            past.iter().flatten().map(|&value| (value as f64).powi(2)).sum()
        };
        let operands =
            Operands { window: squared(&requests), refreshed: 0.0, outputs: squared(&outputs) };
        errors.extend(
            echo_errors.into_iter().map(|error| (error, noise.echoed(operands).of_encryption())),
        );
        for (row, taps) in gains.taps.iter().enumerate() {
            let due: i128 =
                taps.iter().zip(requests.iter().flatten()).map(|(gain, entry)| gain * entry).sum();
            errors.push((
                found[row] - due - recur(&outputs, row),
                noise.output(row, operands).of_encryption(),
            ));
        }
        if choices.variant == Variant::Reset && step.is_multiple_of(choices.period as u64) {
            requests.truncate(1);
        }

        let values = Vec::from_iter(
            found.iter().zip(&scales.outputs).map(|(&value, scale)| value as f64 / scale),
        );
        wiring.feed_back(step, &request, &values, &mut fed_back);
        plant.apply(&values[..wiring.inputs]);
        outputs.push_front(found);
        outputs.truncate(if filter.recurs_on_requests { 0 } else { gains.factors.len() });
    }
    errors
}

const DEPTH_ONE: [Variant; 5] = [
    Variant::Reencrypt,
    Variant::Reset,
    Variant::Fir,
    Variant::IntegerController,
    Variant::IntegerObserver,
];

#[test]
fn bfv_agrees_bit_for_bit_with_plain_integers() {
    let steps = std::env::var("CIPHERLOOP_STEPS").map_or(60, |steps| steps.parse().unwrap());
    for variant in DEPTH_ONE {
        let errors = errors(
            "batch-reactor",
            &Choices { variant, scheme: Scheme::Bfv, ..Choices::default() },
            steps,
        );
        assert!(
            errors.len() as u64 >= 2 * steps && errors.iter().all(|(error, _)| *error == 0),
            "{variant}"
        );
    }
}

/// A model that only overstates the noise would pass the first bound, and waste rings.
#[test]
fn measured_noise_stays_within_the_prediction_and_near_it() {
    let poles = Choices { poles: vec![2, -1], ..Choices::default() };
    let tfhe = [Variant::IntegerController, Variant::IntegerObserver]
        .map(|variant| (Choices { variant, scheme: Scheme::Tfhe, ..poles.clone() }, 100));
    let ckks = DEPTH_ONE
        .map(|variant| Choices { variant, ..Choices::default() })
        .into_iter()
        .chain([poles.clone(), Choices { tolerance: Some(1e-7), ..Choices::default() }]);
    let rgsw = ckks.clone().map(|choices| (Choices { scheme: Scheme::Rgsw, ..choices }, 2500));
    for (choices, steps) in ckks.map(|choices| (choices, 1000)).chain(tfhe).chain(rgsw) {
        for name in ["batch-reactor", "four-tank"] {
            let ratios = Vec::from_iter(
                errors(name, &choices, steps)
                    .into_iter()
                    .map(|(error, std)| (error as f64 / std).abs()),
            );
            let worst = ratios.iter().copied().fold(0.0, f64::max);
            let rms = (ratios.iter().map(|ratio| ratio * ratio).sum::<f64>() / ratios.len() as f64)
                .sqrt();
            println!(
                "{name}, {} on {}: rms {rms:.2}, worst {worst:.2}",
                choices.variant, choices.scheme
            );
            assert!(
                worst < 6.5 && (0.2..1.5).contains(&rms),
                "{name}: rms {rms}, worst {worst}, {choices:?}"
            );
        }
    }
}

/// While the input is held, the integrator follows `z⁵ - z⁴ + 0.5`, whose largest root is 1.0601.
#[test]
fn anti_windup_that_diverges_under_a_reported_input_draws_a_warning() {
    let text = "name = 'lag'\nsample_time = 0.1\n[plant]\ntime = 'discrete'\nA = 0.95\nB = 0.05\nC = 1\n\
        [controller]\ntime = 'discrete'\nKp = 1\nKi = 1\nTt = 0.2";
    let model = model_file::parse(text).unwrap().with_delay(4);
    for variant in [Variant::Reencrypt, Variant::Bootstrap] {
        for reports_applied in [false, true] {
            let choices = Choices { variant, reports_applied, ..Choices::default() };
            let warnings = Design::new(&model, &choices).unwrap().clearance.warnings.concat();
            let warns = warnings.contains("grows by a factor of 1.060");
            assert_eq!(warns, reports_applied, "{variant}: {warnings}");
        }
    }
}
