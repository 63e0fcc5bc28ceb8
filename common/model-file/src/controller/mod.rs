//! The `[controller]` table, in any of the forms that people design controllers in.

mod observer;
mod pid;
mod state_space;
mod transfer;

use super::plant::Described;
use super::section::{Section, Time};
use super::shape::Size;
use super::{MAX_CHANNELS, ModelError};
use control::model::{ControlLaw, sampling};
use control::{Matrix, Vector};

/// One way to write a controller. Its keys tell which.
struct Form {
    name: &'static str,
    keys: &'static [&'static str],
    read: fn(&Section, &Context) -> Result<ControlLaw, ModelError>,
    sign: Sign,
}

/// What a form makes of the `feedback` key.
enum Sign {
    /// Positive unless the file says otherwise.
    Optional,
    /// Both conventions are common, so the file must say.
    Required,
    /// The form's law, quoted here, already has its sign.
    BuiltIn(&'static str),
}

const FORMS: [Form; 4] = [
    Form {
        name: "a state-space controller",
        keys: state_space::KEYS,
        read: state_space::read,
        sign: Sign::Optional,
    },
    Form {
        name: "a transfer function",
        keys: transfer::KEYS,
        read: transfer::read,
        sign: Sign::Required,
    },
    Form {
        name: "a PID controller",
        keys: pid::KEYS,
        read: pid::read,
        sign: Sign::BuiltIn("acts on r - y"),
    },
    Form {
        name: "an observer with state feedback",
        keys: observer::KEYS,
        read: observer::read,
        sign: Sign::BuiltIn("applies u = -K x"),
    },
];

/// What a controller must fit.
struct Context<'a> {
    plant: Option<&'a Described>,
    sample_time: f64,
}

impl Context<'_> {
    fn measurements(&self) -> Size {
        self.plant.map_or(Size::free(MAX_CHANNELS, "measurement"), |plant| {
            Size::rows_of("plant.C", &plant.sampled.c)
        })
    }

    fn inputs(&self) -> Size {
        self.plant.map_or(Size::free(MAX_CHANNELS, "input"), |plant| {
            Size::columns_of("plant.B", &plant.sampled.b)
        })
    }

    /// The plant's numbers of inputs and of measurements.
    fn loops(&self) -> Option<(usize, usize)> {
        self.inputs().known().zip(self.measurements().known())
    }

    /// `law` in discrete time.
    fn sample(
        &self,
        table: &Section,
        law: ControlLaw,
        time: Time,
    ) -> Result<ControlLaw, ModelError> {
        match time {
            Time::Discrete => Ok(law),
            Time::Continuous => sampling::tustin(&law, self.sample_time).ok_or_else(|| {
                table.error("time", "is \"continuous\", but Tustin's rule cannot sample a pole at 2 / sample_time; shorten sample_time")
            }),
        }
    }
}

pub(super) fn read(
    table: &Section,
    plant: Option<&Described>,
    sample_time: f64,
) -> Result<ControlLaw, ModelError> {
    let form = form(table)?;
    let law = (form.read)(table, &Context { plant, sample_time })?;
    let matrices = [&law.a, &law.b, &law.c, &law.d, &law.br, &law.dr, &law.b2, &law.f2];
    if !matrices.into_iter().flatten().chain(&law.x0).all(|entry| entry.is_finite()) {
        return Err(ModelError::new(
            "[controller] overflows in discrete state-space form; check the units of its numbers and of sample_time",
        ));
    }
    apply_feedback(table, form, law)
}

/// The gain that `Baw` or `Tt` gives the discrete `law`, or zero.
pub(super) fn given_anti_windup(
    table: &Section,
    law: &ControlLaw,
    sample_time: f64,
) -> Result<Matrix, ModelError> {
    let states = Size::rows_of("controller.A", &law.a);
    let mut gain = table.or_zeros("Baw", &states, &Size::channels(law.inputs(), "input"))?;
    if gain.iter().any(|entry| *entry != 0.0) {
        if !table.has("A") {
            return Err(
                table.error("Baw", "can only be 0 here, since the file gives no controller.A")
            );
        }
        if table.time()? == Time::Continuous {
            let a = table.square("A", &states)?;
            let closed =
                a - &gain * table.required("C", &Size::rows_of("controller.C", &law.c), &states)?;
            let backward =
                Matrix::identity(law.states(), law.states()) - closed * (sample_time / 2.0);
            gain = backward.lu().solve(&(gain * sample_time)).ok_or_else(|| {
                table.error("Baw", "puts a pole at 2 / sample_time; check its sign")
            })?;
        }
    }
    let times = table.per_channel("Tt", &Size::channels(law.inputs(), "input"))?;
    for (input, &time) in times.iter().flatten().enumerate().filter(|(_, time)| **time != 0.0) {
        if time <= sample_time / 2.0 {
            return Err(table.error("Tt", format!("holds {time}; expected seconds above half of sample_time, or 0 for no anti-windup")));
        }
        for state in (0..law.states()).filter(|&i| law.a[(i, i)] == 1.0 && law.c[(input, i)] != 0.0)
        {
            gain[(state, input)] = sample_time / time / law.c[(input, state)];
        }
    }
    Ok(gain)
}

/// The one form that all of the table's keys belong to.
fn form(table: &Section) -> Result<&'static Form, ModelError> {
    // `x0` is in two forms, so it tells nothing.
    let telling =
        |form: &'static Form| Some((form, table.first_of(form.keys).filter(|key| *key != "x0")?));
    let (form, shown_by) = FORMS.iter().find_map(telling).ok_or_else(|| {
        ModelError::new("[controller] holds no control law; expected A, B and C, or D alone, or num and den, or Kp, Ki and Kd, or K and L")
    })?;
    let mut keys = FORMS.iter().flat_map(|other| other.keys);
    match keys.find(|key| table.has(key) && !form.keys.contains(key)) {
        None => Ok(form),
        Some(key) => Err(table.error(
            key,
            format!(
                "does not go with controller.{shown_by}: {} takes {}",
                form.name,
                form.keys.join(", ")
            ),
        )),
    }
}

/// A law from `y` to `u` that has no other input and starts at rest.
fn without_setpoint(a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> ControlLaw {
    let (states, inputs) = (a.nrows(), d.nrows());
    ControlLaw {
        a,
        b,
        c,
        d,
        br: Matrix::zeros(states, 0),
        dr: Matrix::zeros(inputs, 0),
        b2: Matrix::zeros(states, 0),
        f2: Matrix::zeros(inputs, 0),
        x0: Vector::zeros(states),
    }
}

/// What the law's matrices take as their input.
#[derive(Clone, Copy)]
enum Feedback {
    /// `y`.
    Positive,
    /// `-y`.
    Negative,
    /// `r - y`.
    Error,
}

fn apply_feedback(table: &Section, form: &Form, law: ControlLaw) -> Result<ControlLaw, ModelError> {
    let options = [
        ("positive", Feedback::Positive),
        ("negative", Feedback::Negative),
        ("error", Feedback::Error),
    ];
    let feedback = match (table.choice("feedback", &options)?, &form.sign) {
        (Some(_), Sign::BuiltIn(law)) => {
            return Err(table.error(
                "feedback",
                format!("does not apply: {} already {law}; remove it", form.name),
            ));
        }
        (None, Sign::Required) => {
            return Err(table.missing("feedback", "what the transfer function acts on: \"error\" for r - y, \"negative\" for -y or \"positive\" for y"));
        }
        (stated, _) => stated.unwrap_or(Feedback::Positive),
    };
    match feedback {
        Feedback::Positive => Ok(law),
        Feedback::Negative => Ok(ControlLaw { b: -law.b, d: -law.d, ..law }),
        Feedback::Error if law.setpoints() > 0 => Err(table.error(
            "feedback",
            "is \"error\", but the set-point already has gains of its own; remove those, or write feedback = \"negative\"",
        )),
        Feedback::Error => Ok(ControlLaw { b: -&law.b, d: -&law.d, br: law.b, dr: law.d, ..law }),
    }
}
