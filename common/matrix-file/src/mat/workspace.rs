//! From a name such as `rig.A` to the matrix or the system that it stands for.

use super::advice::{Expected, Origin, READ_SYSTEMS, is_system};
use super::control_toolbox::{self, Saved};
use super::value::{Class, Container, Part, Value};
use crate::Matrix;
use crate::binary::choose;
use crate::lti::{Form, SampleTime, System};
use crate::message::excerpt;

pub(super) fn matrix<C: Container>(
    container: C,
    file: &str,
    wanted: Option<&str>,
) -> Result<Matrix, String> {
    let variables = container.variables()?;
    let mut path = wanted.into_iter().flat_map(|wanted| wanted.split('.'));
    let (name, value) = pick(&variables, path.next(), "the file").map_err(|cause| {
        // Someone who asks for `A` may not know that it is inside an object.
        let systems = systems(&variables);
        match systems.first().map(|(name, value)| (name, value.head())) {
            Some((name, Ok(head))) => {
                let origin = Origin { file, name: excerpt(name) };
                format!("{cause}. {}", origin.wrong_class(&head.class, Expected::Matrix))
            }
            _ => cause,
        }
    })?;
    let (value, origin, field) = descend(value, Origin { file, name }, path)?;
    let (head, name) = (value.head()?, &origin.name);
    match (&head.class, field.as_deref()) {
        (Class::Struct, _) => {
            let fields = value.fields()?;
            let first = excerpt(fields.first().map_or("A", |(field, _)| field));
            Err(format!("`{name}` is a struct; name one of its fields, as in `:{name}.{first}`"))
        }
        (Class::Object(class), Some(field)) if class == "ss" => {
            matrix_of(control_toolbox::read(container, value, class, &origin)?, field, &origin)
        }
        (Class::Numeric, Some(field)) => {
            Err(format!("`{name}` is a matrix, so it has no field `{}`", excerpt(field)))
        }
        (Class::Numeric, None) if head.complex => Err(format!(
            "`{name}` is complex; save a real realisation, or real({name}) if the rest is rounding"
        )),
        (Class::Numeric, None) => value.numbers(Part::Real),
        (class, _) => Err(origin.wrong_class(class, Expected::Matrix)),
    }
}

pub(super) fn system<C: Container>(
    container: C,
    file: &str,
    wanted: Option<&str>,
) -> Result<System, String> {
    let variables = container.variables()?;
    let mut path = wanted.into_iter().flat_map(|wanted| wanted.split('.'));
    let (name, value) = match path.next() {
        None => only_system(&variables, file)?,
        name => pick(&variables, name, "the file")?,
    };
    let (value, origin, field) = descend(value, Origin { file, name }, path)?;
    match (value.head()?.class, field) {
        (Class::Object(class), field) if READ_SYSTEMS.contains(&class.as_str()) => match field {
            None => Ok(control_toolbox::read(container, value, &class, &origin)?.system),
            Some(field) => {
                Err(format!("`{}` is the system; remove `.{}`", origin.name, excerpt(&field)))
            }
        },
        (class, _) => Err(origin.wrong_class(&class, Expected::System)),
    }
}

/// The `wanted` one of `named`, with its name as a message prints it.
fn pick<V: Value>(
    named: &[(String, V)],
    wanted: Option<&str>,
    owner: &str,
) -> Result<(String, V), String> {
    let names: Vec<_> = named.iter().map(|(name, _)| name.as_str()).collect();
    let (name, value) = &named[choose(&names, wanted, owner)?];
    Ok((excerpt(name), *value))
}

/// Those of `variables` that are systems. One that is damaged may be a system too.
fn systems<V: Value>(variables: &[(String, V)]) -> Vec<(String, V)> {
    let may_be = |value: &V| value.head().ok().is_none_or(|head| is_system(&head.class));
    variables.iter().filter(|(_, value)| may_be(value)).cloned().collect()
}

fn only_system<V: Value>(variables: &[(String, V)], file: &str) -> Result<(String, V), String> {
    // This also refuses a file with no variables, or too many.
    let first = variables.first().map(|(name, _)| name.as_str());
    let first = pick(variables, first, "the file")?;
    let systems = systems(variables);
    if !systems.is_empty() {
        return pick(&systems, None, "the file");
    }
    if variables.len() == 1 {
        return Ok(first);
    }
    let is_object = |value: &V| {
        value.head().is_ok_and(|head| matches!(head.class, Class::Object(_) | Class::OldObject(_)))
    };
    let object = variables.iter().find(|(_, value)| is_object(value));
    let (name, value) = object.map_or(first, |(name, value)| (excerpt(name), *value));
    let example = Origin { file, name }.wrong_class(&value.head()?.class, Expected::System);
    Err(format!("none of the file's {} variables is a system. {example}", variables.len()))
}

/// Follows `path` through structs. Returns where it ends, and what is left of the path.
fn descend<'a, 'p, V: Value>(
    mut value: V,
    mut origin: Origin<'a>,
    path: impl Iterator<Item = &'p str>,
) -> Result<(V, Origin<'a>, Option<String>), String> {
    const DEEPEST: usize = 32;
    let path: Vec<_> = path.take(DEEPEST + 1).collect();
    if path.len() > DEEPEST {
        return Err(format!("the name goes deeper than the limit of {DEEPEST} structs"));
    }
    for (depth, field) in path.iter().enumerate() {
        if value.head()?.class != Class::Struct {
            return Ok((value, origin, Some(path[depth..].join("."))));
        }
        let (name, inner) = pick(&value.fields()?, Some(field), &format!("`{}`", origin.name))?;
        origin.name = format!("{}.{name}", origin.name);
        value = inner;
    }
    Ok((value, origin, None))
}

/// One matrix of an `ss` object, unless the four together would be a different system.
fn matrix_of(saved: Saved, field: &str, origin: &Origin) -> Result<Matrix, String> {
    let (name, System { form, sample_time, delays }) = (&origin.name, saved.system);
    let Form::StateSpace(matrices) = form else {
        return Err(format!("`{name}` is not in state space; write {}", origin.system_key()));
    };
    let lost = if matrices.e.is_some() {
        Some("a matrix E")
    } else if delays.total().iter().any(|delay| *delay != 0.0) {
        Some("a dead time")
    } else if saved.time_unit != 1.0 && sample_time == SampleTime::Continuous {
        Some("a time unit other than seconds")
    } else {
        None
    };
    if let Some(lost) = lost {
        return Err(format!(
            "`{name}` has {lost}, which A, B, C and D alone would lose; write {} in their place",
            origin.system_key()
        ));
    }
    // MATLAB takes either case.
    match field {
        "A" | "a" => Ok(matrices.a),
        "B" | "b" => Ok(matrices.b),
        "C" | "c" => Ok(matrices.c),
        "D" | "d" => Ok(matrices.d),
        _ => Err(format!("`{name}` has no matrix `{}`; expected A, B, C or D", excerpt(field))),
    }
}
