//! A system from the properties of a Control System Toolbox object.
//!
//! The object's `Data_` is a second object, which holds the coefficients, `Ts` and `Delay`. They are
//! read and checked in that order, and then changed from the object's `TimeUnit` to seconds.

use nalgebra::{Complex, DMatrix};

use super::advice::Origin;
use super::objects::{Properties, Subsystem, referred_to};
use super::value::{Class, Container, Part, Value};
use crate::Matrix;
use crate::lti::{Delays, Form, Formula, Pid, Ratio, Roots, SampleTime, StateSpace, System};
use crate::message::excerpt;

/// Most entries of a transfer matrix.
const MAX_ENTRIES: usize = 128 * 128;
/// Most coefficients or roots of all its numerators together, and of all its denominators.
const MAX_COEFFICIENTS: usize = 1 << 20;

/// Each `TimeUnit` in seconds. Months and years have no one length, so they are left to MATLAB.
const TIME_UNITS: [(&str, f64); 9] = [
    ("", 1.0),
    ("nanoseconds", 1e-9),
    ("microseconds", 1e-6),
    ("milliseconds", 1e-3),
    ("seconds", 1.0),
    ("minutes", 60.0),
    ("hours", 3600.0),
    ("days", 86_400.0),
    ("weeks", 604_800.0),
];

pub(super) struct Saved {
    pub system: System,
    /// The object's unit of time, in seconds. `system` no longer depends on it.
    pub time_unit: f64,
}

/// Reads `object`, whose `class` is `ss`, `tf`, `zpk`, `pid` or `pidstd`.
pub(super) fn read<C: Container>(
    container: C,
    object: C::Value,
    class: &str,
    origin: &Origin,
) -> Result<Saved, String> {
    let name = &origin.name;
    let subsystem = container.subsystem().and_then(Subsystem::open).map_err(|cause| {
        format!("`{name}` is a MATLAB {class} object, but {cause}. {}", origin.export_matrices())
    })?;
    let open = |value| match referred_to(value)? {
        Some(id) => Ok(Reader { properties: subsystem.properties(id)?, origin }),
        None => Err(format!(
            "`{name}` is an array of {class} systems; expected one. Pick it in MATLAB:{}",
            origin.save_converted(&format!("{name}(:, :, 1)"))
        )),
    };
    let outer = open(object)?;
    let data = open(outer.required("Data_")?)?;
    let period = data.number("Ts")?;
    data.refuse_internal_delays(period)?;
    outer.refuse_offsets().and(data.refuse_offsets())?;

    let mut form = match class {
        "ss" => data.state_space()?,
        "tf" => data.transfer(outer.text("Variable_")?.ends_with("^-1"))?,
        "zpk" => data.roots()?,
        _ => data.pid(class == "pidstd")?,
    };
    let time_unit = outer.time_unit()?;
    // A discrete system counts its delays in samples.
    let (sample_time, delay_unit) = match period {
        0.0 => (SampleTime::Continuous, time_unit),
        0.0.. => (SampleTime::Seconds(period * time_unit), period * time_unit),
        _ => (SampleTime::Unspecified, 1.0),
    };
    let delays = data.delays(form.shape(), delay_unit)?;
    form.change_to_seconds(time_unit, sample_time);
    if !(period.is_finite() && delay_unit.is_finite() && form.is_finite()) {
        return Err(format!("`{name}` holds Inf or NaN; expected finite numbers"));
    }
    Ok(Saved { system: System { form, sample_time, delays }, time_unit })
}

/// The properties of one object.
struct Reader<'a, V> {
    properties: Properties<V>,
    origin: &'a Origin<'a>,
}

impl<V: Value> Reader<'_, V> {
    fn unexpected(&self, property: &str) -> String {
        format!(
            "the `{property}` of `{}` is missing, or not as MATLAB is known to save it. {}",
            self.origin.name,
            self.origin.export_matrices()
        )
    }

    fn required(&self, property: &str) -> Result<V, String> {
        self.properties.get(property).ok_or_else(|| self.unexpected(property))
    }

    fn complex(&self) -> String {
        format!("`{}` has complex coefficients; expected a real system", self.origin.name)
    }

    /// `value`, which is all or part of `property`, as a real matrix.
    fn real(&self, value: V, property: &str) -> Result<Matrix, String> {
        match value.head()? {
            head if head.class != Class::Numeric => Err(self.unexpected(property)),
            head if head.complex => Err(self.complex()),
            _ => value.numbers(Part::Real),
        }
    }

    fn matrix(&self, property: &str) -> Result<Matrix, String> {
        self.real(self.required(property)?, property)
    }

    fn number(&self, property: &str) -> Result<f64, String> {
        match self.matrix(property)?.as_slice() {
            [number] => Ok(*number),
            _ => Err(self.unexpected(property)),
        }
    }

    /// `None` stands for a value that is missing or empty, which MATLAB takes for the default.
    fn unless_empty(value: Option<V>) -> Result<Option<V>, String> {
        match value {
            Some(value) if value.head()?.count() > 0 => Ok(Some(value)),
            _ => Ok(None),
        }
    }

    fn optional(&self, property: &str) -> Result<Option<V>, String> {
        Self::unless_empty(self.properties.get(property))
    }

    fn text(&self, property: &str) -> Result<String, String> {
        match self.optional(property)? {
            None => Ok(String::new()),
            Some(value) if value.head()?.class == Class::Text => {
                Ok(value.numbers(Part::Real)?.iter().map(|code| char::from(*code as u8)).collect())
            }
            Some(_) => Err(self.unexpected(property)),
        }
    }

    fn time_unit(&self) -> Result<f64, String> {
        let unit = self.text("TimeUnit_")? + &self.text("TimeUnit")?;
        let known = TIME_UNITS.iter().find(|(known, _)| *known == unit);
        known.map(|(_, seconds)| *seconds).ok_or_else(|| {
            let name = &self.origin.name;
            format!(
                "`{name}` has the time unit `{}`; expected one from nanoseconds to weeks. Convert it in MATLAB:{}",
                excerpt(&unit),
                self.origin.save_converted(&format!("chgTimeUnit({name}, 'seconds')"))
            )
        })
    }

    /// One field of `Delay`, or nothing if it is empty.
    fn delay(&self, field: &str) -> Result<Option<Matrix>, String> {
        let value = match self.optional("Delay")? {
            Some(delay) if delay.head()?.class == Class::Struct => delay.field(field)?,
            Some(_) => return Err(self.unexpected("Delay")),
            None => None,
        };
        Self::unless_empty(value)?.map(|value| self.real(value, "Delay")).transpose()
    }

    fn delays(&self, (outputs, inputs): (usize, usize), unit: f64) -> Result<Delays, String> {
        let read = |field, rows, columns| {
            let found = self.delay(field)?.unwrap_or_else(|| Matrix::zeros(rows, columns)) * unit;
            let fits =
                found.shape() == (rows, columns) || columns == 1 && found.shape() == (1, rows);
            match fits && found.iter().all(|delay| (0.0..f64::INFINITY).contains(delay)) {
                true => Ok(Matrix::from_column_slice(rows, columns, found.as_slice())),
                false => Err(self.unexpected("Delay")),
            }
        };
        Ok(Delays {
            input: read("Input", inputs, 1)?.as_slice().to_vec(),
            output: read("Output", outputs, 1)?.as_slice().to_vec(),
            entry: read("IO", outputs, inputs)?,
        })
    }

    /// With internal delays, the matrices have rows and columns that are no inputs or outputs.
    fn refuse_internal_delays(&self, period: f64) -> Result<(), String> {
        if self.delay("Internal")?.is_none() {
            return Ok(());
        }
        let name = &self.origin.name;
        let (verb, expression) = match period {
            0.0 => ("Approximate them", format!("pade({name}, Inf, Inf, 4)")),
            _ => ("Turn them into states", format!("absorbDelay({name})")),
        };
        Err(format!(
            "`{name}` has internal delays; expected delays at its inputs and outputs only. {verb} in MATLAB:{}",
            self.origin.save_converted(&expression)
        ))
    }

    fn refuse_offsets(&self) -> Result<(), String> {
        for property in ["Offset", "Offsets", "Offsets_"] {
            if self.optional(property)?.is_some() {
                let name = &self.origin.name;
                return Err(format!(
                    "`{name}` has offsets; write its operating point in the model file, and remove them in MATLAB:{}",
                    self.origin.save_converted(&format!("{name}; converted.Offsets = []"))
                ));
            }
        }
        Ok(())
    }

    fn state_space(&self) -> Result<Form, String> {
        let (a, d) = (self.matrix("a")?, self.matrix("d")?);
        let (states, (outputs, inputs)) = (a.nrows(), d.shape());
        let sized = |property, rows, columns| match self.matrix(property)? {
            matrix if matrix.shape() == (rows, columns) => Ok(matrix),
            matrix if matrix.is_empty() && rows * columns == 0 => Ok(Matrix::zeros(rows, columns)),
            _ => Err(self.unexpected(property)),
        };
        if !a.is_square() {
            return Err(self.unexpected("a"));
        }
        let (b, c) = (sized("b", states, inputs)?, sized("c", outputs, states)?);
        let e = self.optional("e")?.map(|_| sized("e", states, states)).transpose()?;
        let e = e.filter(|e| *e != Matrix::identity(states, states));
        Ok(Form::StateSpace(Box::new(StateSpace { a, b, c, d, e })))
    }

    /// A cell array with one list of numbers for each entry of a transfer matrix.
    fn lists(&self, property: &str) -> Result<DMatrix<Vec<Complex<f64>>>, String> {
        let too_large = || {
            format!(
                "`{}` is larger than the limit of {MAX_ENTRIES} entries and {MAX_COEFFICIENTS} coefficients",
                self.origin.name
            )
        };
        let array = self.required(property)?;
        let head = array.head()?;
        let (rows, columns) = head.shape()?;
        if head.count() > MAX_ENTRIES {
            return Err(too_large());
        }
        let cells = if head.class == Class::Cell { array.cells()? } else { Vec::new() };
        if cells.is_empty() || cells.len() != rows * columns {
            return Err(self.unexpected(property));
        }
        let (mut lists, mut room) = (Vec::new(), MAX_COEFFICIENTS);
        for cell in cells {
            let head = cell.head()?;
            room = room.checked_sub(head.count()).ok_or_else(too_large)?;
            if head.class != Class::Numeric || head.sides.iter().all(|side| *side > 1) {
                return Err(self.unexpected(property));
            }
            let real = cell.numbers(Part::Real)?;
            let imaginary = if head.complex { cell.numbers(Part::Imaginary)? } else { &real * 0.0 };
            lists
                .push(real.iter().zip(&imaginary).map(|(re, im)| Complex::new(*re, *im)).collect());
        }
        Ok(DMatrix::from_vec(rows, columns, lists))
    }

    /// `in_delays` says that the coefficients are those of 1, 1/z, 1/z², and so on.
    fn transfer(&self, in_delays: bool) -> Result<Form, String> {
        let (nums, dens) = (self.lists("num")?, self.lists("den")?);
        if nums.shape() != dens.shape() {
            return Err(self.unexpected("den"));
        }
        if nums.iter().chain(&dens).flatten().any(|coefficient| coefficient.im.abs() > 0.0) {
            return Err(self.complex());
        }
        let mut entries = nums.zip_map(&dens, |num, den| {
            // MATLAB pads the shorter list itself, after which both readings agree.
            let length = if in_delays { num.len().max(den.len()) } else { 0 };
            let polynomial = |list: Vec<Complex<f64>>| {
                let padding = std::iter::repeat_n(0.0, length.saturating_sub(list.len()));
                let all = list.iter().map(|coefficient| coefficient.re).chain(padding);
                all.skip_while(|coefficient| *coefficient == 0.0).collect()
            };
            Ratio { num: polynomial(num), den: polynomial(den) }
        });
        for Ratio { num, den } in &mut entries {
            if den.is_empty() {
                return Err(self.unexpected("den"));
            }
            num.resize(num.len().max(1), 0.0);
        }
        Ok(Form::Transfer(entries))
    }

    fn roots(&self) -> Result<Form, String> {
        let (zeros, poles, gains) = (self.lists("z")?, self.lists("p")?, self.matrix("k")?);
        if zeros.shape() != gains.shape() || poles.shape() != gains.shape() {
            return Err(self.unexpected("k"));
        }
        if !zeros.iter().chain(&poles).all(|roots| come_in_pairs(roots)) {
            return Err(self.complex());
        }
        let entry = |zeros, poles, gain| Roots { zeros, poles, gain };
        Ok(Form::Roots(zeros.zip_zip_map(&poles, &gains, entry)))
    }

    fn pid(&self, standard: bool) -> Result<Form, String> {
        let formula = |property| match self.text(property)?.chars().next() {
            None | Some('F') => Ok(Formula::ForwardEuler),
            Some('B') => Ok(Formula::BackwardEuler),
            Some('T') => Ok(Formula::Trapezoidal),
            Some(_) => Err(self.unexpected(property)),
        };
        let kp = self.number("Kp")?;
        let (ki, kd, tf) = if standard {
            // `Ti` is infinite without an integrator, and `N` without a filter.
            let td = self.number("Td")?;
            (kp / self.number("Ti")?, kp * td, td / self.number("N")?)
        } else {
            (self.number("Ki")?, self.number("Kd")?, self.number("Tf")?)
        };
        let (i_formula, d_formula) = (formula("IFormula")?, formula("DFormula")?);
        Ok(Form::Pid(Pid { kp, ki, kd, tf, i_formula, d_formula }))
    }
}

/// Whether every root off the real axis has its conjugate beside it, up to rounding.
fn come_in_pairs(roots: &[Complex<f64>]) -> bool {
    let near = |a: Complex<f64>, b: Complex<f64>| (a - b).l1_norm() <= 1e-9 * a.l1_norm();
    let mut unpaired: Vec<Complex<f64>> = Vec::new();
    for root in roots.iter().filter(|root| root.is_finite() && !near(**root, root.conj())) {
        match unpaired.iter().rposition(|other| near(root.conj(), *other)) {
            Some(partner) => drop(unpaired.swap_remove(partner)),
            None => unpaired.push(*root),
        }
    }
    unpaired.is_empty()
}
