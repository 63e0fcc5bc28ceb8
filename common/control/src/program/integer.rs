//! The two ways to make the state matrix integer by feedback through the plant.
//!
//! Both start from a recurrence of some length `H` that the controller's powers obey:
//!
//! ```text
//! observer:    Cc Ac^H = Σ Φ[j] Cc Ac^(H-j)          controller:    Ac^H Bc = Σ Ac^(H-j) Bc Φ[j]
//! ```
//!
//! In the basis of the last `H` values of each channel, the state matrix is the block companion
//! of `Φ`. Feedback with the gain `Φ[j] - a[j]`, which is `L` or `K` in that basis, leaves the
//! companion of the integers `a`. The least-squares `Φ` exists whether or not the controller is
//! minimal, and shrinks as `H` grows, where placing poles in the fewest states can need huge gains.

use std::iter::successors;

use super::driven::{Driven, ExactLaw};
use super::recurrence::Powers;
use super::wiring::numbered;
use super::{Filter, Program, Wiring};
use crate::Matrix;
use crate::dense::{beside, normalised, stacked};
use crate::ranges::Peaks;

/// Each recurrence that is tried is half as long again as the last, up to this length. A controller
/// that is sampled fast needs a long one, since its successive outputs say nearly the same.
const LONGEST: usize = 1024;
/// Recurrences with larger gains than this are passed over, if a longer one has none.
const MODEST: f64 = 5.0;

/// Which signal the plant feeds back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntegerForm {
    /// `u - Dc y`, beside the next `y`.
    Observer,
    /// `K xc`, added to the next `y`.
    Controller,
}

impl Program {
    /// Forms of the controller whose state matrix is integer, with the given non-zero `poles` on
    /// each channel, the smallest first. `sizes` are the signals of [`Program::reencrypt`].
    ///
    /// There must be no `poles` if the law has a delay.
    ///
    /// Returns `None` if the polynomial with these roots has a coefficient beyond 64 bits.
    pub fn integer<'a>(
        law: ExactLaw<'a>,
        form: IntegerForm,
        poles: &[i64],
        sizes: &Peaks,
    ) -> Option<impl Iterator<Item = Self> + use<'a>> {
        let (driven, factors) = (Driven::new(law, true), factors(poles)?);
        let (k, delay) = (law.controller, law.delay);
        let sensed = &sizes.columns[..driven.d.ncols() - usize::from(driven.extras.start)];
        let states = &sizes.columns[sizes.columns.len() - k.states()..];
        let a = normalised(&driven.a, states, states);
        let (a, b, channels) = match form {
            IntegerForm::Controller => {
                let channels = Vec::from_iter(
                    sensed.iter().copied().chain(driven.extras.start.then_some(1.0)),
                );
                (a, normalised(&driven.b, states, &channels), channels)
            }
            IntegerForm::Observer => {
                let channels = sizes.outputs[..k.inputs()].to_vec();
                (a.transpose(), normalised(&driven.c, &channels, states).transpose(), channels)
            }
        };
        let powers = Powers { a, b, delay };
        let shortest = powers.shortest(factors.len().max(1));
        let longer =
            |&length: &usize| (length < LONGEST).then(|| LONGEST.min(length + length.div_ceil(2)));
        let is_modest = |&length: &usize| {
            powers.recurrence(length).is_some_and(|phi| phi.iter().all(|phi| phi.amax() <= MODEST))
        };
        let first = successors(Some(shortest), longer).find(is_modest).unwrap_or(shortest);
        let lengths = successors(Some(first), longer);
        let inverses = Vec::from_iter(channels.iter().map(|size| size.recip()));
        Some(lengths.filter_map(move |length| {
            let in_own_units = |phi: &Matrix| match form {
                IntegerForm::Controller => normalised(phi, &inverses, &inverses),
                IntegerForm::Observer => normalised(&phi.transpose(), &inverses, &inverses),
            };
            let phi = powers.recurrence(length).filter(|phi| powers.has_stable_extra_roots(phi))?;
            let phi = Vec::from_iter(phi.iter().map(in_own_units));
            let (taps, wiring) = match form {
                IntegerForm::Observer => observer_form(&driven, &phi, &factors),
                IntegerForm::Controller => controller_form(&driven, &phi, &factors),
            };
            let filter = Filter {
                factors: factors.clone(),
                recurs_on_requests: form == IntegerForm::Controller && !factors.is_empty(),
                ..Filter::finite(beside(taps[0].nrows(), &taps), taps[0].ncols())
            };
            Some(Self { filter, wiring, is_stable_alone: driven.is_stable() })
        }))
    }
}

/// The `a` of `Π (z - pole) = z^n - a[0] z^(n-1) - …`.
fn factors(poles: &[i64]) -> Option<Vec<i64>> {
    let mut negated = vec![-1i64];
    for &pole in poles {
        negated.push(0);
        for power in (1..negated.len()).rev() {
            negated[power] = negated[power].checked_sub(pole.checked_mul(negated[power - 1])?)?;
        }
    }
    Some(negated.split_off(1))
}

/// `Φ[lag + 1] - a[lag + 1]`, and zero past the recurrence's end.
fn feedback_gain(phi: &[Matrix], factors: &[i64], lag: usize) -> Matrix {
    let size = phi[0].nrows();
    let integer = Matrix::from_diagonal_element(
        size,
        size,
        factors.get(lag).map_or(0.0, |&factor| factor as f64),
    );
    phi.get(lag).map_or_else(|| Matrix::zeros(size, size), |phi| phi - integer)
}

/// With `p = u - D m = C x`, the recurrence gives `p(t) = Σ Φ[j] p(t-j) + Σ N[j] m(t-j)`.
fn observer_form(driven: &Driven, phi: &[Matrix], factors: &[i64]) -> (Vec<Matrix>, Wiring) {
    let (inputs, sensed) = driven.d.shape();
    let markov = driven.taps(phi.len() + 1);
    let taps = (0..=phi.len()).map(|lag| {
        let mut from_sensed = markov[lag].clone();
        for (phi, earlier) in phi.iter().zip(markov[1..lag.max(1)].iter().rev()) {
            from_sensed -= phi * earlier;
        }
        // The recursion runs on `u`, so it takes the feedthrough back out.
        if let Some(&factor) = lag.checked_sub(1).and_then(|index| factors.get(index)) {
            from_sensed -= &driven.d * factor as f64;
        }
        beside(inputs, [&from_sensed, &feedback_gain(&phi[driven.law.delay..], factors, lag)])
    });
    let names = numbered("last u", inputs).map(|name| name + " - Dy").collect();
    let mut wiring = driven.wiring(names, Vec::new());
    wiring.from_outputs.rows_mut(sensed, inputs).fill_with_identity();
    wiring.from_request.view_mut((sensed, 0), (inputs, sensed)).copy_from(&-&driven.d);
    (taps.collect(), wiring)
}

/// With `w(t) = m(t) + Σ Φ[j] w(t-j)`, the state is `Σ M[j] w(t-j)`, where `M[1] = B` and
/// `M[j+1] = A M[j] - B Φ[j]`. The recurrence makes `M[H+1]` vanish.
fn controller_form(driven: &Driven, phi: &[Matrix], factors: &[i64]) -> (Vec<Matrix>, Wiring) {
    let (inputs, sensed) = driven.d.shape();
    let (mut to_u, mut to_state) = (vec![driven.d.clone()], driven.b.clone());
    for phi in phi {
        to_u.push(&driven.c * &to_state - &driven.d * phi);
        to_state = &driven.a * to_state - &driven.b * phi;
    }
    let taps = to_u
        .iter()
        .enumerate()
        .map(|(lag, to_u)| stacked(to_u, &feedback_gain(&phi[driven.law.delay..], factors, lag)));
    let mut wiring = driven.wiring(Vec::new(), numbered("next Kx", sensed).collect());
    wiring.request_names.iter_mut().for_each(|name| name.push_str(" + Kx"));
    wiring.from_outputs.columns_mut(inputs, sensed).fill_with_identity();
    (taps.collect(), wiring)
}

#[cfg(test)]
mod tests {
    use super::factors;

    #[test]
    fn poles_become_a_recursion() {
        assert_eq!(factors(&[2, -1]), Some(vec![1, 2]));
        assert_eq!(factors(&[]), Some(vec![]));
        assert_eq!(factors(&[i64::MAX, 3]), None);
    }
}
