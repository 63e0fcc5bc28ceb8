//! For whatever is not read, the MATLAB line that converts it.

use super::value::Class;
use crate::message::excerpt;

/// The classes that are read as systems.
pub(super) const READ_SYSTEMS: [&str; 5] = ["ss", "tf", "zpk", "pid", "pidstd"];
/// Other systems, of which `ss` makes a state-space model.
const CONVERTED_BY_SS: [&str; 12] = [
    "genss",
    "uss",
    "idss",
    "idtf",
    "idpoly",
    "idproc",
    "idgrey",
    "tunableSS",
    "tunableTF",
    "tunablePID",
    "tunableGain",
    "mpc",
];
const SPARSE_SYSTEMS: [&str; 2] = ["sparss", "mechss"];
const FREQUENCY_RESPONSES: [&str; 4] = ["frd", "idfrd", "genfrd", "ufrd"];
const WEIGHTED_PIDS: [&str; 2] = ["pid2", "pidstd2"];

/// Whether a user would call a value of this class a system, even if it is not read as one.
pub(super) fn is_system(class: &Class) -> bool {
    let (Class::Object(class) | Class::OldObject(class)) = class else {
        return false;
    };
    [&READ_SYSTEMS[..], &CONVERTED_BY_SS, &SPARSE_SYSTEMS, &FREQUENCY_RESPONSES, &WEIGHTED_PIDS]
        .iter()
        .any(|classes| classes.contains(&class.as_str()))
}

/// Says that the file is `what`, and how to save it again.
pub(crate) fn unreadable(file: &str, what: &str) -> String {
    let file = file.replace('\'', "''");
    format!(
        "the file is {what}, and cannot be read. Save a copy in MATLAB or Octave:\n    \
         s = load('{file}'); save('{}_v7.mat', '-struct', 's', '-v7')",
        file.trim_end_matches(".mat")
    )
}

/// What a key needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expected {
    Matrix,
    System,
}

/// A value, by the names under which MATLAB would load it.
pub(super) struct Origin<'a> {
    pub file: &'a str,
    /// Such as `rig.plant`.
    pub name: String,
}

impl Origin<'_> {
    fn after_loading(&self, statements: &str) -> String {
        format!("\n    load('{}'); {statements}", self.file.replace('\'', "''"))
    }

    /// The MATLAB statements that save `expression` as `converted`, on a line of their own.
    pub fn save_converted(&self, expression: &str) -> String {
        self.after_loading(&format!(
            "converted = {expression}; save('converted.mat', 'converted', '-v7')"
        ))
    }

    /// How to do without the object altogether.
    pub fn export_matrices(&self) -> String {
        let line = self.after_loading(&format!(
            "[A, B, C, D] = ssdata({}); save('matrices.mat', 'A', 'B', 'C', 'D', '-v7')",
            self.name
        ));
        format!("Save its matrices in MATLAB, and name them as in A = \"matrices.mat:A\":{line}")
    }

    /// How to name the whole system in a model file.
    pub fn system_key(&self) -> String {
        format!("system = \"{}:{}\"", self.file, self.name)
    }

    /// Says what the value is, and how to make of it what is `expected`.
    pub fn wrong_class(&self, class: &Class, expected: Expected) -> String {
        let name = &self.name;
        let (what, cure) = match class {
            Class::OldObject(old) if is_system(class) => {
                return format!(
                    "`{name}` is a {old} object as Octave or an old MATLAB saves it, which cannot be read. {}",
                    self.export_matrices()
                );
            }
            Class::Object(class) | Class::OldObject(class) => {
                (format!("a MATLAB {} object", excerpt(class)), self.convert(class, expected))
            }
            Class::Cell => (
                "a cell array".into(),
                format!("Save one cell in MATLAB:{}", self.save_converted(&format!("{name}{{1}}"))),
            ),
            Class::Numeric => (
                "a matrix".into(),
                format!("Give each matrix a key of its own, as in A = \"{}:{name}\"", self.file),
            ),
            Class::Struct => (
                "a struct".into(),
                format!(
                    "Name a field that is a system, or give each matrix a key of its own, as in A = \"{}:{name}.A\"",
                    self.file
                ),
            ),
            Class::Text => ("text".into(), Self::save_anew(expected)),
            Class::Other(what) => ((*what).into(), Self::save_anew(expected)),
        };
        let expected = match expected {
            Expected::Matrix => "a matrix",
            Expected::System => "an ss, tf, zpk or pid object",
        };
        format!("`{name}` is {what}; expected {expected}. {cure}")
    }

    fn save_anew(expected: Expected) -> String {
        match expected {
            Expected::Matrix => "Save its numbers as a matrix A:\n    save('A.mat', 'A', '-v7')",
            Expected::System => "Save the system as a variable G:\n    save('G.mat', 'G', '-v7')",
        }
        .into()
    }

    fn convert(&self, class: &str, expected: Expected) -> String {
        let name = &self.name;
        if READ_SYSTEMS.contains(&class) {
            let one_matrix = match class {
                "ss" => format!(", or one matrix as in `:{name}.A`"),
                _ => String::new(),
            };
            return format!("Name the whole system with {}{one_matrix}", self.system_key());
        }
        if WEIGHTED_PIDS.contains(&class) {
            let line = self.after_loading(&format!("[Kp, Ki, Kd, Tf, b, c] = piddata2({name})"));
            return format!(
                "Write its gains in the model file, with b as p_weight and c as d_weight. MATLAB prints them:{line}"
            );
        }
        let (verb, expression) = match class {
            _ if FREQUENCY_RESPONSES.contains(&class) => (
                "Fit a system of the order that you need to it",
                format!("tf(tfest(idfrd({name}), 4))"),
            ),
            _ if SPARSE_SYSTEMS.contains(&class) => ("Convert it", format!("full({name})")),
            "table" | "timetable" => ("Convert it", format!("{name}.Variables")),
            _ if CONVERTED_BY_SS.contains(&class) || expected == Expected::System => {
                ("Convert it", format!("ss({name})"))
            }
            _ => ("Convert it", format!("double({name})")),
        };
        format!("{verb} in MATLAB:{}", self.save_converted(&expression))
    }
}
