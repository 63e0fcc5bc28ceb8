//! The `[signals]` table.

use control::Vector;
use control::model::{ControlLaw, OperatingPoint, Plant, Signals};

use crate::error::ModelError;
use crate::section::Section;
use crate::shape::Size;

pub(crate) fn read(
    table: &Section,
    plant: Option<&Plant>,
    controller: &ControlLaw,
    operating_point: &OperatingPoint,
) -> Result<Signals, ModelError> {
    if controller.setpoints() == 0
        && let Some(key) = table.first_of(&["setpoint", "r_max"])
    {
        return Err(table.error(
            key,
            "is given, but the controller has no set-point input. Under [controller], add Br or \
             Dr (Kr beside K and L), or feedback = \"error\" if it acts on r - y",
        ));
    }
    let channels = Size::channels;
    let bound = |key, length, noun| -> Result<_, ModelError> {
        let bound = table.per_channel(key, &channels(length, noun))?;
        let expected = format!("the largest magnitude of each {noun}, above zero");
        table.check_each(key, bound.iter().flatten(), |value| value > 0.0, expected)?;
        Ok(bound)
    };
    let y_max = bound("y_max", controller.measurements(), "measurement")?;
    let u_max = bound("u_max", controller.inputs(), "input")?;
    let r_max = bound("r_max", controller.setpoints(), "set-point")?;
    if plant.is_none()
        && let Some(key) = ["y_max", "u_max"].into_iter().find(|key| !table.has(key))
    {
        return Err(table.missing(
            key,
            "both y_max and u_max under [signals], the largest magnitudes of y and u: without a \
             [plant] they cannot be derived",
        ));
    }

    let setpoint = table.per_channel("setpoint", &channels(controller.setpoints(), "set-point"))?;
    let absolute = setpoint.unwrap_or_else(|| operating_point.r.clone());
    let setpoint = &absolute - &operating_point.r;
    for (channel, deviation) in setpoint.iter().enumerate() {
        let bound = r_max.as_ref().map_or(f64::MAX, |bounds| bounds[channel]);
        if deviation.abs() > bound {
            let (value, centre) = (absolute[channel], operating_point.r[channel]);
            let about = if centre == 0.0 { String::new() } else { format!(" about {centre}") };
            return Err(table.error(
                "setpoint",
                format!("holds {value}, beyond its bound of {bound}{about}; raise signals.r_max"),
            ));
        }
    }

    let disturbances = plant.map_or(0, |plant| plant.b1.ncols());
    let disturbance_std = match plant {
        Some(_) => table.per_channel("disturbance_std", &channels(disturbances, "disturbance"))?,
        // Without a plant the key is unused. It is allowed, so that a file works once [plant] is deleted.
        None => table.array("disturbance_std").map(|_| None)?,
    };
    let disturbance_std = disturbance_std.unwrap_or_else(|| Vector::repeat(disturbances, 1.0));
    let expected = "a standard deviation, zero or more";
    table.check_each("disturbance_std", &disturbance_std, |value| value >= 0.0, expected)?;
    let disturbance_is_given = table.has("disturbance_std");
    Ok(Signals { disturbance_std, disturbance_is_given, setpoint, y_max, u_max, r_max })
}
