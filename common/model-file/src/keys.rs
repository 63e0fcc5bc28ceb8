//! The keys of each table, and the hint for a key that is none of them.

use matrix_file::message::suggestion;

pub(crate) const TOP: &[&str] = &[
    "name",
    "sample_time",
    "delay_steps",
    "plant",
    "controller",
    "signals",
    "operating_point",
    "actuator",
    "sites",
];
#[rustfmt::skip]
pub(crate) const PLANT: &[&str] = &[
    "time", "delay", "system",
    "A", "B", "C", "D", "B1", "C1", "F1", "E", "D1", "x0",
    "num", "den", "zeros", "poles", "gain",
];
#[rustfmt::skip]
pub(crate) const CONTROLLER: &[&str] = &[
    "time", "method", "prewarp", "feedback", "Baw", "system",
    "A", "B", "C", "D", "Br", "Dr", "B2", "F2", "x0",
    "num", "den", "zeros", "poles", "gain",
    "Kp", "Ki", "Kd", "Tf", "Ti", "Td", "N", "p_weight", "d_weight", "Tt",
    "K", "L", "Kr", "estimator", "tracked",
];
pub(crate) const SIGNALS: &[&str] = &["disturbance_std", "setpoint", "y_max", "u_max", "r_max"];
pub(crate) const OPERATING_POINT: &[&str] = &["y", "u", "r"];
pub(crate) const ACTUATOR: &[&str] = &["min", "max", "rate"];
pub(crate) const SITE: &[&str] = &["y", "u", "r"];

/// What other tools call our keys, in lower case. These are suggested, never accepted.
const SYNONYMS: &[(&str, &str)] = &[
    ("ts", "sample_time"),
    ("dt", "sample_time"),
    ("h", "sample_time"),
    ("period", "sample_time"),
    ("title", "name"),
    ("system", "plant"),
    ("limits", "actuator"),
    ("saturation", "actuator"),
    ("trim", "operating_point"),
    ("delay", "delay_steps"),
    ("domain", "time"),
    ("sign", "feedback"),
    ("initial_state", "x0"),
    ("xc0", "x0"),
    ("r", "setpoint"),
    ("reference", "setpoint"),
    ("numerator", "num"),
    ("denominator", "den"),
    ("dead_time", "delay"),
    ("inputdelay", "delay"),
    ("iodelay", "delay"),
    ("p", "Kp"),
    ("i", "Ki"),
    ("ac", "A"),
    ("bc", "B"),
    ("cc", "C"),
    ("dc", "D"),
    ("kc", "Kp"),
    ("kaw", "Baw"),
    ("sys", "system"),
    ("nbar", "Kr"),
    ("y0", "y"),
    ("u0", "u"),
    ("r0", "r"),
    ("setpoint", "r"),
    ("u_min", "min"),
    ("u_max", "max"),
    ("lower", "min"),
    ("upper", "max"),
    ("slew", "rate"),
];

/// What to do about `key` in a table that takes `known`: a sentence with a leading space, or
/// nothing.
pub(crate) fn hint(key: &str, known: &[&str]) -> String {
    let homes = [
        (TOP, "at the top of the file, before any table"),
        (SIGNALS, "under [signals]"),
        (PLANT, "under [plant]"),
        (CONTROLLER, "under [controller]"),
        (ACTUATOR, "under [actuator]"),
        (OPERATING_POINT, "under [operating_point]"),
    ];
    let lower = key.to_lowercase();
    let synonym = SYNONYMS.iter().find(|(theirs, ours)| *theirs == lower && known.contains(ours));
    let home = homes.iter().find(|(keys, _)| keys.iter().any(|k| k.eq_ignore_ascii_case(key)));
    match (synonym, home) {
        (Some((_, ours)), _) => format!(" Did you mean `{ours}`?"),
        (_, Some((_, place))) => format!(" It belongs {place}."),
        _ => suggestion(key, known.iter().copied()),
    }
}
