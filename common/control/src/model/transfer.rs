//! From a transfer function with one input and one output to state space.
//!
//! The companion form holds the coefficients as they are written, which suits a low order or poles
//! that lie apart. Sampled fast, the poles of a high order crowd near 1, and that form loses every
//! digit. Such a function is factored instead: each zero joins its nearest poles in a section of
//! order one or two, and the sections are chained.

use nalgebra::{Complex, ComplexField};

use super::state_space::StateSpace;
use crate::Matrix;
use crate::spectrum::{eigenvalues, modulus};

type Root = Complex<f64>;

/// The variable that a system is written in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    /// `s`, for a system that will be sampled with this step.
    Continuous(f64),
    /// `z`.
    Discrete,
}

impl Domain {
    /// The pole of a state that does not move.
    pub(super) fn rest(self) -> f64 {
        f64::from(self == Self::Discrete)
    }
}

/// A proper transfer function.
#[derive(Clone, Debug, PartialEq)]
pub enum Transfer {
    /// Two polynomials from the highest power down, without leading zeros.
    Coefficients {
        /// The numerator; empty for zero.
        num: Vec<f64>,
        /// The denominator.
        den: Vec<f64>,
    },
    /// `gain ∏(s - zero) / ∏(s - pole)`. Both roots of each complex pair are listed.
    Roots {
        /// The roots of the numerator.
        zeros: Vec<Complex<f64>>,
        /// The roots of the denominator.
        poles: Vec<Complex<f64>>,
        /// The ratio of the leading coefficients.
        gain: f64,
    },
}

impl Transfer {
    /// The number of poles.
    pub fn order(&self) -> usize {
        match self {
            Self::Coefficients { den, .. } => den.len() - 1,
            Self::Roots { poles, .. } => poles.len(),
        }
    }

    /// Whether the output is always zero.
    pub fn is_zero(&self) -> bool {
        match self {
            Self::Coefficients { num, .. } => num.is_empty(),
            Self::Roots { gain, .. } => *gain == 0.0,
        }
    }

    /// A system with this response and a state for each pole.
    pub fn realise(&self, domain: Domain) -> StateSpace {
        match self {
            Self::Roots { zeros, poles, gain } => chain(zeros, poles, *gain, domain),
            Self::Coefficients { num, den } => {
                factored(num, den, domain).unwrap_or_else(|| companion(num, den))
            }
        }
    }
}

/// The controllable canonical form.
fn companion(num: &[f64], den: &[f64]) -> StateSpace {
    let (leading, order) = (den[0], den.len() - 1);
    let mut padded = vec![0.0; den.len() - num.len()];
    padded.extend(num.iter().map(|coefficient| coefficient / leading));
    let direct = padded[0];
    let a = Matrix::from_fn(order, order, |row, column| match row {
        0 => -den[column + 1] / leading,
        _ => f64::from(row == column + 1),
    });
    let c = Matrix::from_fn(1, order, |_, column| padded[column + 1] + direct * a[(0, column)]);
    StateSpace { a, b: Matrix::identity(order, 1), c, d: Matrix::repeat(1, 1, direct) }
}

/// A chain of sections, if the companion form would be poor and the roots can be found.
fn factored(num: &[f64], den: &[f64], domain: Domain) -> Option<StateSpace> {
    let order = den.len() - 1;
    if order <= 2 {
        return None;
    }
    let poles = roots(den)?;
    let is_poor = match domain {
        // Whole coefficients are exact, as the roots of a repeated integrator would not be.
        Domain::Discrete => are_crowded(&poles) && den.iter().any(|a| (a / den[0]).fract() != 0.0),
        Domain::Continuous(step) => {
            let sampled: Vec<Root> = poles.iter().map(|pole| (pole * step).exp()).collect();
            order > 4 || are_crowded(&sampled)
        }
    };
    is_poor.then(|| Some(chain(&roots(num)?, &poles, num.first()? / den[0], domain)))?
}

/// Whether the other poles make the denominator small on the unit circle beside some pair.
fn are_crowded(poles: &[Root]) -> bool {
    poles.iter().any(|pole| {
        let beside = Root::new(0.0, pole.argument()).exp();
        let mut distances: Vec<f64> = poles.iter().map(|other| modulus(other - beside)).collect();
        distances.sort_by(f64::total_cmp);
        distances[2..].iter().product::<f64>() < 1e-2
    })
}

/// The roots of a polynomial, if multiplying them out gives it back.
fn roots(polynomial: &[f64]) -> Option<Vec<Root>> {
    let degree = polynomial.iter().rposition(|coefficient| *coefficient != 0.0)?;
    let core = &polynomial[..=degree];
    let mut found = Vec::new();
    if degree > 0 {
        // In units of their geometric mean, the roots are near 1 and no coefficient is huge.
        let unit = (((core[degree] / core[0]).abs().log2()) / degree as f64).round().exp2();
        let scaled: Vec<f64> =
            (0..).zip(core).map(|(power, value)| value / core[0] / unit.powi(power)).collect();
        found = eigenvalues(&companion(&[], &scaled).a)?;
        if !multiply_out_to(&found, &scaled) {
            found.iter_mut().for_each(|root| *root = polished(*root, &scaled));
            multiply_out_to(&found, &scaled).then_some(())?;
        }
        found.iter_mut().for_each(|root| *root *= unit);
    }
    found.resize(polynomial.len() - 1, Root::default());
    Some(found)
}

/// Newton's method, for a root that is many decades smaller than the others.
fn polished(mut root: Root, polynomial: &[f64]) -> Root {
    for _ in 0..4 {
        let (value, slope) = polynomial
            .iter()
            .fold((Root::default(), Root::default()), |(value, slope), coefficient| {
                (value * root + coefficient, slope * root + value)
            });
        root -= value / slope;
    }
    root
}

fn multiply_out_to(roots: &[Root], monic: &[f64]) -> bool {
    // Each coefficient, and the sum of the magnitudes of its terms.
    let mut product = vec![(Root::from(1.0), 1.0)];
    for root in roots {
        product.push((Root::default(), 0.0));
        for power in (1..product.len()).rev() {
            let (value, size) = product[power - 1];
            product[power].0 -= value * root;
            product[power].1 += size * modulus(*root);
        }
    }
    product.iter().zip(monic).all(|((value, size), given)| modulus(value - given) <= 1e-12 * size)
}

/// One or two poles, and no more zeros. Two roots are both real, or a complex pair.
struct Section {
    poles: Vec<Root>,
    zeros: Vec<Root>,
}

fn chain(zeros: &[Root], poles: &[Root], mut gain: f64, domain: Domain) -> StateSpace {
    let speed = |root: &Root| modulus(root - domain.rest());
    // An integrator has no speed of its own, so it takes that of the slowest root that has one.
    let speeds = zeros.iter().chain(poles).map(speed);
    let least = 1e-6 * speeds.clone().fold(0.0, f64::max);
    let slowest = speeds.filter(|speed| *speed > least).reduce(f64::min).unwrap_or(1.0);
    let mut system = StateSpace::gain(Matrix::identity(1, 1));
    for section in sections(zeros, poles) {
        let speed = section.poles.iter().map(speed).fold(slowest, f64::max);
        // With a factor of `speed` for each zero that it lacks, a section has a gain near 1.
        let factor = speed.powi((section.poles.len() - section.zeros.len()) as i32);
        system = system.then(&section.realise(speed, factor));
        gain /= factor;
    }
    system.then(&StateSpace::gain(Matrix::repeat(1, 1, gain)))
}

/// Deals the zeros to their nearest poles: first the complex pairs, which need two poles each.
fn sections(zeros: &[Root], poles: &[Root]) -> Vec<Section> {
    let factors = |roots: &[Root]| -> Vec<Vec<Root>> {
        let pairs = roots.iter().filter(|root| root.im > 0.0).map(|root| vec![*root, root.conj()]);
        pairs.chain(roots.iter().filter(|root| root.im == 0.0).map(|root| vec![*root])).collect()
    };
    let mut sections: Vec<Section> =
        factors(poles).into_iter().map(|poles| Section { poles, zeros: Vec::new() }).collect();
    let nearest = |sections: &[Section], zero: Root, fits: &dyn Fn(&Section) -> bool| {
        let distance = |index: &usize| modulus(sections[*index].poles[0] - zero);
        let fitting = (0..sections.len()).filter(|index| fits(&sections[*index]));
        fitting.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    for factor in factors(zeros) {
        let has_room =
            |section: &Section| section.zeros.len() + factor.len() <= section.poles.len();
        if let Some(index) = nearest(&sections, factor[0], &has_room) {
            sections[index].zeros.extend(factor);
            continue;
        }
        let mut poles = Vec::new();
        while poles.len() < factor.len()
            && let Some(index) = nearest(&sections, factor[0], &|section| section.zeros.is_empty())
        {
            poles.extend(sections.remove(index).poles);
        }
        sections.push(Section { poles, zeros: factor });
    }
    sections
}

impl Section {
    /// `factor` times this section, with states about as large as its input at `speed`.
    fn realise(&self, speed: f64, factor: f64) -> StateSpace {
        let first = self.poles[0];
        let is_biproper = self.zeros.len() == self.poles.len();
        let d = Matrix::repeat(1, 1, f64::from(is_biproper) * factor);
        let at_first = self.zeros.iter().map(|zero| first.re - zero).product::<Root>().re;
        let Some(second) = self.poles.get(1) else {
            let [a, b, c] = [first.re, speed, at_first * factor / speed];
            let [a, b, c] = [a, b, c].map(|entry| Matrix::repeat(1, 1, entry));
            return StateSpace { a, b, c, d };
        };
        // The states are `speed² / den` and `speed (s - first.re) / den`.
        let square = first.im * first.im;
        let (constant, slope) = match self.zeros.as_slice() {
            [one, other] => (at_first - square, (first - one + second - other).re),
            zeros => (at_first, zeros.len() as f64),
        };
        StateSpace {
            a: Matrix::from_row_slice(2, 2, &[first.re, speed, -square / speed, second.re]),
            b: Matrix::from_row_slice(2, 1, &[0.0, speed]),
            c: Matrix::from_row_slice(1, 2, &[constant / speed, slope]) * (factor / speed),
            d,
        }
    }
}
