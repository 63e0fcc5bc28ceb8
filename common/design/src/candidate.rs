//! The programs that a variant offers, and their ranges.

use std::iter::once;

use control::model::Model;
use control::program::{ExactLaw, Program};
use control::ranges::{Headroom, Ranges};
use control::scaling;
use control::variant::Variant;

use crate::support::integer_form;
use crate::{Choices, Error};

/// The variant's programs, the smallest first. A program that bootstraps comes from `schedule`.
pub fn programs<'a>(
    model: &'a Model,
    choices: &Choices,
) -> Result<Box<dyn Iterator<Item = Program> + 'a>, Error> {
    let &Choices { variant, period, ref poles, reports_applied, .. } = choices;
    let law = ExactLaw::of(model, reports_applied);
    if let Some(form) = integer_form(variant) {
        let ranges = Ranges::new(model, &Program::reencrypt(law), Headroom::Modest);
        let sizes = ranges.ok_or_else(unbounded)?.typical;
        let too_large =
            || Error::usage("--poles are too large for 64-bit integers; choose smaller ones");
        return Ok(Box::new(Program::integer(law, form, poles, &sizes).ok_or_else(too_large)?));
    }
    Ok(Box::new(once(match variant {
        Variant::Reset => Program::reset(law, period),
        Variant::Fir => Program::fir(law, period),
        Variant::IntegerScaling => {
            Program::integer_scaling(&scaling::convert(model).map_err(Error::usage)?, law.delay)
        }
        _ => Program::reencrypt(law),
    })))
}

/// The refusal of a controller that has no ranges.
pub fn unbounded() -> Error {
    Error::unsafe_(
        "a signal of the controller grows without bound, so it has no range to encrypt it in; remove any unstable state that u does not show or y does not reach",
    )
}

/// A program with its ranges.
pub struct Candidate {
    pub program: Program,
    pub ranges: Ranges,
    /// The error of the program itself, relative to the peak of `u`.
    pub departure: f64,
}

impl Candidate {
    /// `None` if some signal of `program` grows without bound.
    pub fn new(
        model: &Model,
        choices: &Choices,
        program: Program,
        headroom: Headroom,
    ) -> Option<Self> {
        let ranges = Ranges::new(model, &program, headroom)?;
        let departure = integer_form(choices.variant).map_or(0.0, |_| {
            let exact = Program::reencrypt(ExactLaw::of(model, choices.reports_applied));
            ranges.departure(model, &program, &exact)
        });
        Some(Self { program, ranges, departure })
    }

    /// The same with `factor` times the room for every signal that the model gives no bound for.
    pub fn widened(&self, model: &Model, factor: f64) -> Self {
        Self { program: self.program.clone(), ranges: self.ranges.widened(model, factor), ..*self }
    }
}
