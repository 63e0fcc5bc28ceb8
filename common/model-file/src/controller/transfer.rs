//! A controller with one input and one output, given as a transfer function.

use super::{Context, without_setpoint};
use crate::section::Section;
use crate::shape::Size;
use crate::{MAX_STATES, ModelError};
use control::Matrix;
use control::model::ControlLaw;

pub(super) const KEYS: &[&str] = &["num", "den"];

pub(super) fn read(table: &Section, context: &Context) -> Result<ControlLaw, ModelError> {
    if context.loops().is_some_and(|shape| shape != (1, 1)) {
        return Err(table.error(
            "num",
            "gives a controller with one measurement and one input, but the plant has more; give A, B, C and D instead",
        ));
    }
    let (numerator, denominator) = (polynomial(table, "num")?, polynomial(table, "den")?);
    let time = table.time()?;
    let Some((leading, lower)) = denominator.split_first() else {
        return Err(table.error("den", "is zero; expected at least one coefficient that is not"));
    };
    let order = lower.len();
    if numerator.len() > denominator.len() {
        return Err(table.error(
            "num",
            format!(
                "has degree {}, above the {order} of controller.den, so the controller would need future measurements; add a filter pole",
                numerator.len() - 1
            ),
        ));
    }

    // Controllable canonical form.
    let mut padded = vec![0.0; denominator.len() - numerator.len()];
    padded.extend(numerator.iter().map(|coefficient| coefficient / leading));
    let direct = padded[0];
    let a = Matrix::from_fn(order, order, |row, column| match row {
        0 => -lower[column] / leading,
        _ => f64::from(row == column + 1),
    });
    let c = Matrix::from_fn(1, order, |_, column| padded[column + 1] + direct * a[(0, column)]);
    let law = without_setpoint(a, Matrix::identity(order, 1), c, Matrix::repeat(1, 1, direct));
    context.sample(table, law, time)
}

/// Coefficients from the highest power down, without leading zeros.
fn polynomial(table: &Section, key: &str) -> Result<Vec<f64>, ModelError> {
    let coefficients =
        table.vector(key, &Size::free(MAX_STATES + 1, "coefficient"))?.ok_or_else(|| {
            table.missing(
                key,
                "coefficients from the highest power of s or z down, such as [1, 0.5]",
            )
        })?;
    Ok(coefficients.iter().copied().skip_while(|coefficient| *coefficient == 0.0).collect())
}
