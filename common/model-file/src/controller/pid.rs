//! PID gains in parallel form, with a first-order filter on the derivative:
//!
//! ```text
//! u = Kp (p_weight r - y) + Ki / s (r - y) + Kd s / (Tf s + 1) (d_weight r - y)
//! ```
//!
//! With several channels, each measurement drives the input of the same number.

use super::{Context, without_setpoint};
use crate::section::{Section, Time};
use crate::shape::Size;
use crate::{MAX_CHANNELS, ModelError};
use control::model::ControlLaw;
use control::{Matrix, Vector};
use matrix_file::message::count;

pub(super) const KEYS: &[&str] = &["Kp", "Ki", "Kd", "Tf", "p_weight", "d_weight", "Tt"];

pub(super) fn read(table: &Section, context: &Context) -> Result<ControlLaw, ModelError> {
    if table.first_of(&["Kp", "Ki", "Kd"]).is_none() {
        return Err(table.missing("Kp", "at least one of Kp, Ki and Kd"));
    }
    let loops = loops(table, context)?;
    let size = Size::fixed(
        loops,
        format!("the controller has {} (one number also serves for all)", count(loops, "loop")),
    );
    let gain = |key, default| -> Result<Vector, ModelError> {
        Ok(table.per_channel(key, &size)?.unwrap_or_else(|| Vector::repeat(loops, default)))
    };
    let (kp, ki, kd, tf) = (gain("Kp", 0.0)?, gain("Ki", 0.0)?, gain("Kd", 0.0)?, gain("Tf", 0.0)?);
    let (p_weight, d_weight) = (gain("p_weight", 1.0)?, gain("d_weight", 1.0)?);
    let time = table.time()?;
    let shortest_filter = if time == Time::Discrete { context.sample_time / 2.0 } else { 0.0 };
    if kd.iter().zip(&tf).any(|(kd, tf)| *kd != 0.0 && *tf <= shortest_filter) {
        return Err(table.error(
            "Tf",
            format!("must be above {shortest_filter} where Kd is not zero: it is the time constant of the derivative's filter, in seconds"),
        ));
    }

    // An integrator or a filter with no gain would be a state that nothing holds in range.
    let states = ki.iter().chain(&kd).filter(|gain| **gain != 0.0).count();
    let zeros = Matrix::zeros;
    let mut law = ControlLaw {
        br: zeros(states, loops),
        dr: Matrix::from_diagonal(&kp.component_mul(&p_weight)),
        ..without_setpoint(
            zeros(states, states),
            zeros(states, loops),
            zeros(loops, states),
            Matrix::from_diagonal(&-kp),
        )
    };
    let mut state = 0;
    for channel in 0..loops {
        if ki[channel] != 0.0 {
            law.b[(state, channel)] = -1.0;
            law.br[(state, channel)] = 1.0;
            law.c[(channel, state)] = ki[channel];
            state += 1;
        }
        if kd[channel] != 0.0 {
            let rate = tf[channel].recip();
            let peak = kd[channel] * rate;
            law.a[(state, state)] = -rate;
            law.b[(state, channel)] = -rate;
            law.br[(state, channel)] = rate * d_weight[channel];
            law.c[(channel, state)] = -peak;
            law.d[(channel, channel)] -= peak;
            law.dr[(channel, channel)] += peak * d_weight[channel];
            state += 1;
        }
    }
    if time == Time::Discrete {
        // Forward Euler, the default of MATLAB's `pid` and of Simulink's discrete PID block.
        law.a = Matrix::identity(states, states) + law.a * context.sample_time;
        law.b *= context.sample_time;
        law.br *= context.sample_time;
    }
    context.sample(table, law, time)
}

/// How many loops the plant has, or else the longest list of gains.
fn loops(table: &Section, context: &Context) -> Result<usize, ModelError> {
    match context.loops() {
        Some((inputs, measurements)) if inputs == measurements => Ok(inputs),
        Some((inputs, measurements)) => Err(ModelError::new(format!(
            "[controller] holds PID gains, which pair each measurement with one input, but the plant has {} and {}; give A, B, C and D instead",
            count(measurements, "measurement"),
            count(inputs, "input")
        ))),
        None => KEYS.iter().try_fold(1, |longest, key| {
            let gains = table.vector(key, &Size::free(MAX_CHANNELS, "loop"))?;
            Ok(gains.map_or(longest, |gains| gains.len().max(longest)))
        }),
    }
}
