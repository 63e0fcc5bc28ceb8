//! The models that ship with the program.

use std::path::Path;

use matrix_file::message::suggestion;

use crate::error::ModelError;

/// The models that need no file.
pub const BUILT_IN_NAMES: [&str; 5] =
    ["batch-reactor", "four-tank", "pendulum", "dc-motor", "power-grid"];

const BUILT_IN_TEXTS: [&str; BUILT_IN_NAMES.len()] = [
    include_str!("../models/batch-reactor.toml"),
    include_str!("../models/four-tank.toml"),
    include_str!("../models/pendulum.toml"),
    include_str!("../models/dc-motor.toml"),
    include_str!("../models/power-grid.toml"),
];

/// The TOML text of a built-in model.
pub fn built_in(name: &str) -> Result<&'static str, ModelError> {
    match BUILT_IN_NAMES.iter().position(|known| *known == name) {
        Some(index) => Ok(BUILT_IN_TEXTS[index]),
        None => Err(unknown(name, "is not a built-in model")),
    }
}

/// The error for a `name` that gives no model, with the nearest one that does.
pub(crate) fn unknown(name: &str, verdict: &str) -> ModelError {
    let with_extension = format!("{name}.toml");
    let mut known = BUILT_IN_NAMES.to_vec();
    if Path::new(&with_extension).is_file() {
        known = vec![&with_extension];
    }
    ModelError::new(format!(
        "`{name}` {verdict}.{} The built-in models are {}",
        suggestion(name, known),
        BUILT_IN_NAMES.join(", ")
    ))
}
