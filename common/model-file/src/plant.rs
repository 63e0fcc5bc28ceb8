//! The `[plant]` table.

use super::section::{Section, Time};
use super::shape::Size;
use super::{MAX_CHANNELS, MAX_STATES, ModelError};
use control::Matrix;
use control::model::{Plant, sampling};
use matrix_file::MAX_SIDE;

/// A plant as the loop runs it, and as the file gave it.
pub(super) struct Described {
    pub sampled: Plant,
    pub continuous: Option<Plant>,
}

pub(super) fn read(table: &Section, sample_time: f64) -> Result<Described, ModelError> {
    let time = table.time()?;
    let a = table.square("A", &Size::free(MAX_STATES, "state"))?;
    let states = Size::rows_of("plant.A", &a);
    let b = table.required("B", &states, &Size::free(MAX_CHANNELS, "input"))?;
    let c = table.required("C", &Size::free(MAX_CHANNELS, "measurement"), &states)?;
    let inputs = Size::columns_of("plant.B", &b);
    let measurements = Size::rows_of("plant.C", &c);
    if table.or_zeros("D", &measurements, &inputs)?.iter().any(|entry| *entry != 0.0) {
        return Err(table.error(
            "D",
            "must be zero, because y is measured before u is computed; model the feedthrough \
             with a state that holds the last input",
        ));
    }

    let named = |key: &str, default: &str| match table.has(key) {
        true => format!("plant.{key}"),
        false => format!("plant.{key}, left at its default {default},"),
    };
    let b1 = table.optional("B1", &states, &Size::free(MAX_SIDE, "disturbance"))?;
    let b1 = b1.unwrap_or_else(|| Matrix::identity(a.nrows(), a.nrows()));
    let c1 = table.optional("C1", &Size::free(MAX_SIDE, "performance output"), &states)?;
    let c1 = c1.unwrap_or_else(|| c.clone());
    let disturbances = Size::columns_of(&named("B1", "I"), &b1);
    let performance = Size::rows_of(&named("C1", "C"), &c1);
    let written = Plant {
        f1: table.or_zeros("F1", &measurements, &disturbances)?,
        e: table.or_zeros("E", &performance, &inputs)?,
        d1: table.or_zeros("D1", &performance, &disturbances)?,
        x0: table.initial_state(&states)?,
        a,
        b,
        c,
        b1,
        c1,
    };

    Ok(match time {
        Time::Discrete => Described { sampled: written, continuous: None },
        Time::Continuous => Described {
            sampled: sampling::zero_order_hold(&written, sample_time).ok_or_else(|| {
                table.error(
                    "A",
                    format!("overflows when sampled every {sample_time:?} s; check its units and `time`, or shorten sample_time"),
                )
            })?,
            continuous: Some(written),
        },
    })
}
