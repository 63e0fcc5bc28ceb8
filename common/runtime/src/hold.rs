//! The input that a rig gets while its controller is late.

use control::limiter::InputLimits;

use crate::Range;

/// The limits of a held input, for the thread that answers in the driver's place.
#[derive(Clone, Debug)]
pub struct Hold(pub(crate) Vec<(InputLimits, Range)>);

impl Hold {
    /// Keeps the `last` input, but within its rate of what the rig says that it really `applied`.
    /// That list is empty if the rig does not say, and a bad sample in it moves nothing.
    pub fn apply(&self, last: &mut [f64], applied: &[f64]) {
        for ((last, &applied), (limits, range)) in last.iter_mut().zip(applied).zip(&self.0) {
            if range.contains(applied) {
                *last = limits.apply(*last, applied);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_held_input_keeps_to_its_rate_and_ignores_a_bad_sample() {
        let limits = InputLimits { origin: 0.0, min: 0.0, max: 100.0, max_move: 2.0 };
        let hold = Hold(vec![(limits, Range { origin: 0.0, limit: 500.0 }); 4]);
        let mut last = [10.0; 4];
        hold.apply(&mut last, &[9.0, 40.0, 1e9, f64::NAN]);
        assert_eq!(last, [10.0, 38.0, 10.0, 10.0]);
    }
}
