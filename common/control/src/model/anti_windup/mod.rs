//! An anti-windup gain for a controller of no known structure, and the test of any such gain.
//!
//! While an input is at its limit, the loop is open and the controller's slow modes run away. The
//! gain is that of an observer of those modes, which takes the applied input for their output: a
//! Kalman filter, with the measurements as its noise. For a PI that is Hanus's conditioning, or
//! `Tt = Ti`. For a resonator or an unstable pole, the poles move to the controller's zeros, or to
//! their mirror images inside the unit circle. The fast modes stay as they are.
//!
//! Behind a delay the correction comes late, and a quick one rings. So the filter is given more and
//! more measurement noise, and the gain with which the saturated controller settles best is taken.

mod messages;

use super::matrices::ControlLaw;
use super::modes::{self, ChannelSizes};
use super::state_space::StateSpace;
use crate::dense::beside;
use crate::sparse::Sparse;
use crate::spectrum::{finite, radius};
use crate::{Matrix, Vector};

/// A mode of at least this modulus remembers for 100 steps or more, and can wind up.
const SLOW: f64 = 0.99;
/// Without a delay, no slow mode stays closer than this to the unit circle.
const MARGIN: f64 = 1e-3;
/// The set-points count as noise only so that modes which they alone drive are observed too.
const SETPOINT_WEIGHT: f64 = 1e-3;

/// `Baw` for `law` behind `delay_steps`. It is zero if the law cannot wind up.
pub(super) fn derive(law: &ControlLaw, delay_steps: usize) -> Matrix {
    let gain =
        slow_part(law).and_then(|(slow, embed)| Some(embed * best_gain(&slow, delay_steps)?));
    gain.unwrap_or_else(|| Matrix::zeros(law.states(), law.inputs()))
}

/// The slow modes that a signal drives and `u` shows, and the map from them to the law's state.
/// The fast modes count as settled, so their static gain joins `D`.
fn slow_part(law: &ControlLaw) -> Option<(StateSpace, Matrix)> {
    if law.states() == 0 {
        return None;
    }
    let system = StateSpace {
        a: law.a.clone(),
        b: beside(law.states(), [&law.b, &(&law.br * SETPOINT_WEIGHT)]),
        c: law.c.clone(),
        d: beside(law.inputs(), [&law.d, &(&law.dr * SETPOINT_WEIGHT)]),
    };
    let balancing = system.balancing(1.0);
    let system = system.projected(&balancing);
    let split = modes::split(&system.a, SLOW)?;
    let unit = ChannelSizes::of(&system).normalise(&system.projected(&split.slow));
    let kept = split.slow.then(&modes::minimal(&unit, 1e-11));
    if kept.embed.ncols() == 0 {
        return None;
    }
    let d = system.projected(&split.fast).response(1.0.into())?.map(|gain| gain.re);
    Some((StateSpace { d, ..system.projected(&kept) }, balancing.embed * kept.embed))
}

fn best_gain(slow: &StateSpace, delay_steps: usize) -> Option<Matrix> {
    let margin = MARGIN.min(0.05 / (delay_steps * slow.states()) as f64);
    // The correction is about the state of `delay_steps` ago, and is carried forward from there.
    let carried = |gain: Matrix| (0..delay_steps).fold(gain, |gain, _| &slow.a * gain);
    let noises = [1e-8].into_iter().chain((-3..24).map(|power| f64::from(power).exp2().powf(1.5)));
    let mut best: Option<(Matrix, f64)> = None;
    for noise in noises {
        let Some(gain) = kalman_gain(slow, noise, 1.0 - margin) else {
            continue;
        };
        let gain = carried(gain);
        let decay = -saturated_radius(&slow.a, &gain, &slow.c, delay_steps).ln();
        match best {
            // A gentler gain holds `wanted` further from the limit, so it must be clearly better.
            Some((_, most)) if most > 0.0 && decay < 0.5 * most => break,
            Some((_, most)) if decay <= most.max(1.2 * most) => {}
            _ => best = Some((gain, decay)),
        }
        if best.as_ref().is_some_and(|(_, most)| *most > 0.0 && noise > 1e3 / (most * most)) {
            break;
        }
    }
    best.map(|(gain, _)| gain)
}

/// The steady gain of a Kalman predictor of `system`, whose input is white noise, with all its
/// poles within `reach`. Each output has `noise` times the variance that a step adds to it.
fn kalman_gain(system: &StateSpace, noise: f64, reach: f64) -> Option<Matrix> {
    let (states, outputs) = (system.states(), system.c.nrows());
    let (mut variances, mut moved) = (Vector::zeros(outputs), system.b.clone());
    let steady = &system.a / radius(&system.a).max(1.0);
    for _ in 0..states {
        variances += (&system.c * &moved).map(|gain| gain * gain).column_sum() / states as f64;
        moved = &steady * moved;
    }
    // In these units each output's own noise is one. An output that shows no slow mode is ignored.
    let weights = Vector::from_fn(outputs, |output, _| {
        let direct = system.d.row(output).norm_squared();
        match variances[output] > 1e-28 * direct {
            true => (noise * variances[output] + 1e-10 * direct).sqrt().recip(),
            false => 0.0,
        }
    });
    let weights = Matrix::from_diagonal(&weights);
    let (a, b) = (&system.a / reach, &system.b / reach);
    let (c, d) = (&weights * &system.c, &weights * &system.d);
    let identity = |size| Matrix::identity(size, size);
    let output_noise = &d * d.transpose() + identity(outputs);
    let inverse = output_noise.clone().cholesky()?.inverse();
    let unseen = (d.transpose() * &d + identity(d.ncols())).cholesky()?.solve(&b.transpose());
    let cross = &b * d.transpose();
    let covariance = riccati(
        (&a - &cross * &inverse * &c).transpose(),
        c.transpose() * inverse * &c,
        &b * unseen,
    )?;
    let innovation = (&c * &covariance * c.transpose() + output_noise).lu().try_inverse()?;
    let gain = (a * covariance * c.transpose() + cross) * innovation * weights * reach;
    finite(&gain).then_some(gain)
}

/// Solves `X = H + Aᵀ X (I + G X)⁻¹ A` by doubling.
fn riccati(mut a: Matrix, mut g: Matrix, mut h: Matrix) -> Option<Matrix> {
    for _ in 0..40 {
        let coupling = (Matrix::identity(a.nrows(), a.nrows()) + &g * &h).lu();
        let damped = coupling.solve(&a)?;
        h += a.transpose() * &h * &damped;
        g += &a * coupling.solve(&g)? * a.transpose();
        a *= damped;
        if a.norm() < 1e-9 {
            return finite(&h).then_some(h);
        }
    }
    None
}

/// The growth per step of `x(t+1) = A x(t) - gain C x(t - delay_steps)`, which is the controller
/// while every input is held at a limit.
fn saturated_radius(a: &Matrix, gain: &Matrix, c: &Matrix, delay_steps: usize) -> f64 {
    let (states, inputs) = gain.shape();
    if states == 0 {
        return 0.0;
    }
    if delay_steps == 0 {
        return radius(&(a - gain * c));
    }
    // The queue would make the eigenvalues slow to find, so the recursion is run.
    let [a, gain, c] = [a, &-gain, c].map(Sparse::new);
    let mut state: Vec<f64> = (0..states).map(|index| (1.0 + index as f64).sin()).collect();
    let (mut next, mut queue) = (state.clone(), vec![0.0; delay_steps * inputs]);
    let (rounds, mut sizes) = (256 + 2 * delay_steps, Vec::new());
    let (mut logarithm, mut slot) = (0.0, 0);
    for _ in 0..rounds {
        for _ in 0..32 {
            let wanted = &mut queue[slot * inputs..][..inputs];
            next.fill(0.0);
            a.accumulate(&mut next, &state);
            gain.accumulate(&mut next, wanted);
            wanted.fill(0.0);
            c.accumulate(wanted, &state);
            std::mem::swap(&mut state, &mut next);
            slot = (slot + 1) % delay_steps;
        }
        let size: f64 = state.iter().chain(&queue).map(|entry| entry.abs()).sum();
        if !size.is_normal() {
            return if size < 1.0 { 0.0 } else { f64::INFINITY };
        }
        state.iter_mut().chain(&mut queue).for_each(|entry| *entry /= size);
        logarithm += size.ln();
        sizes.push(logarithm);
    }
    // Means over the last two quarters smooth out the beats between modes.
    let quarter = rounds / 4;
    let mean = |sizes: &[f64]| sizes.iter().sum::<f64>() / quarter as f64;
    let (earlier, later) = sizes[rounds - 2 * quarter..].split_at(quarter);
    ((mean(later) - mean(earlier)) / (32 * quarter) as f64).exp()
}
