//! Version 7.3 MAT-files: how MATLAB lays its values out in HDF5.
//!
//! An array is a dataset with its dimensions reversed. A struct or a sparse matrix is a group, and a
//! cell array is a dataset of references. Attributes named `MATLAB_…` tell them apart.

use super::value::{Class, Container, Head, Part, Value, dense, no_subsystem, sparse};
use crate::binary::{MAX_DIMENSIONS, damaged, index};
use crate::hdf5::{Dataset, Datatype, File, Header, Object, members};
use crate::{MAX_SIDE, Matrix};

const NUMERIC_CLASSES: [&str; 12] = [
    "double",
    "single",
    "logical",
    "int8",
    "int16",
    "int32",
    "int64",
    "uint8",
    "uint16",
    "uint32",
    "uint64",
    "canonical empty",
];

impl<'a> Container for &'a File<'a> {
    type Value = Object<'a>;

    fn variables(self) -> Result<Vec<(String, Object<'a>)>, String> {
        let mut members = self.root().fields()?;
        members.retain(|(name, _)| !["#refs#", "#subsystem#"].contains(&name.as_str()));
        Ok(members)
    }

    fn subsystem(self) -> Result<Object<'a>, String> {
        let kinds = self.root().field("#subsystem#")?.ok_or_else(no_subsystem)?;
        kinds.field("MCOS")?.ok_or_else(no_subsystem)
    }
}

impl Value for Object<'_> {
    fn head(self) -> Result<Head, String> {
        let header = Header::read(self)?;
        let class = class(&header)?;
        if let Some(rows) = header.number("MATLAB_sparse")? {
            let starts = member(self, "jc")?.ok_or_else(no_starts)?;
            let sides = vec![index(rows), starts.count().saturating_sub(1)];
            let complex = member(self, "data")?.is_some_and(|values| is_complex(&values));
            return Ok(Head { class, sides, complex });
        }
        if header.is_group() {
            return Ok(Head { class, sides: vec![1, 1], complex: false });
        }
        let dataset = Dataset::new(&header)?;
        Ok(Head { class, sides: sides(&header, &dataset)?, complex: is_complex(&dataset) })
    }

    fn numbers(self, part: Part) -> Result<Matrix, String> {
        let (header, head) = (Header::read(self)?, self.head()?);
        let shape = head.shape()?;
        if head.count() == 0 {
            return Ok(Matrix::zeros(shape.0, shape.1));
        }
        if !header.is_group() {
            return dense(shape, read(&Dataset::new(&header)?, part)?.into_iter());
        }
        // A sparse matrix of zeros has no rows and no values.
        let list = |name, part| member(self, name)?.map_or(Ok(vec![]), |list| read(&list, part));
        let starts: Vec<_> = list("jc", Part::Real)?.into_iter().map(index).collect();
        let entry_rows = list("ir", Part::Real)?.into_iter().map(index);
        sparse(shape, &starts, entry_rows.zip(list("data", part)?))
    }

    fn bytes(self) -> Result<Vec<u8>, String> {
        Dataset::new(&Header::read(self)?)?.bytes()
    }

    fn fields(self) -> Result<Vec<(String, Self)>, String> {
        let header = Header::read(self)?;
        if header.is_group() { members(&header) } else { Ok(Vec::new()) }
    }

    fn cells(self) -> Result<Vec<Self>, String> {
        match self.head()?.cell_count()? {
            0 => Ok(Vec::new()),
            _ => Dataset::new(&Header::read(self)?)?.references(),
        }
    }
}

fn class(header: &Header) -> Result<Class, String> {
    const OLD_OBJECT: f64 = 2.0;
    let Some(name) = header.text("MATLAB_class")? else {
        if header.is_group() {
            return Ok(Class::Struct);
        }
        return Ok(match Dataset::new(header)?.datatype {
            Datatype::Real(_) | Datatype::Complex(_) => Class::Numeric,
            Datatype::Reference => Class::Other("a field of an array of structs"),
            _ => Class::Other("of an unknown class"),
        });
    };
    Ok(match name.as_str() {
        name if NUMERIC_CLASSES.contains(&name) => Class::Numeric,
        "char" => Class::Text,
        "struct" => Class::Struct,
        "cell" => Class::Cell,
        "function_handle" => Class::Other("a function"),
        _ if header.number("MATLAB_object_decode")? == Some(OLD_OBJECT) => Class::OldObject(name),
        _ => Class::Object(name),
    })
}

fn sides(header: &Header, dataset: &Dataset) -> Result<Vec<usize>, String> {
    if header.number("MATLAB_empty")?.is_none_or(|empty| empty == 0.0) {
        let mut sides: Vec<_> = dataset.sides.iter().rev().copied().collect();
        sides.resize(sides.len().max(2), 1);
        return Ok(sides);
    }
    // An empty array holds its dimensions in place of numbers.
    if dataset.count() <= MAX_DIMENSIONS {
        let sides: Vec<_> = read(dataset, Part::Real)?.into_iter().map(index).collect();
        // A struct without fields is empty too, whatever its size.
        if sides.contains(&0) || class(header)? == Class::Struct {
            return Ok(sides);
        }
    }
    Err(damaged("an empty array has entries"))
}

fn no_starts() -> String {
    damaged("a sparse matrix has no columns")
}

fn member<'a>(group: Object<'a>, name: &str) -> Result<Option<Dataset<'a>>, String> {
    group.field(name)?.map(|member| Dataset::new(&Header::read(member)?)).transpose()
}

fn is_complex(dataset: &Dataset) -> bool {
    matches!(dataset.datatype, Datatype::Complex(_))
}

fn read(dataset: &Dataset, part: Part) -> Result<Vec<f64>, String> {
    if dataset.count() > MAX_SIDE * MAX_SIDE {
        return Err(damaged("an array has more entries than its size allows"));
    }
    let (number, skipped, step) = match (dataset.datatype, part) {
        (Datatype::Real(number), Part::Real) => (number, 0, 1),
        (Datatype::Complex(number), Part::Real) => (number, 0, 2),
        (Datatype::Complex(number), Part::Imaginary) => (number, 1, 2),
        _ => return Err(damaged("an array of numbers holds something else")),
    };
    let bytes = dataset.bytes()?;
    Ok(number.scalar.decode(&bytes, number.endian).skip(skipped).step_by(step).collect())
}
