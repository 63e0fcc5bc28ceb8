//! NumPy's `.npy` format, versions 1 to 3, for plain real arrays.
//!
//! The `npyz` crate allocates whatever length a header claims, so it is not used.

use crate::binary::{Endian, MAX_DIMENSIONS, Scalar, damaged};
use crate::message::excerpt;
use crate::{Array, Matrix, Orientation, check_size};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn read(bytes: &[u8]) -> Result<Array, String> {
    let (header, data) = split(bytes).ok_or_else(|| damaged("no .npy header"))?;
    let invalid = || damaged("the .npy header is not valid");
    let (scalar, endian) = element_type(field(header, "descr").ok_or_else(invalid)?)?;
    let by_columns = match field(header, "fortran_order") {
        Some(value) if value.starts_with("True") => true,
        Some(value) if value.starts_with("False") => false,
        _ => return Err(invalid()),
    };
    let (rows, columns, orientation) =
        match field(header, "shape").and_then(shape).ok_or_else(invalid)?[..] {
            [] => (1, 1, Orientation::Stated),
            [length] => (1, length, Orientation::Unknown),
            [rows, columns] => (rows, columns, Orientation::Stated),
            ref more => {
                return Err(format!(
                    "the array has {} dimensions; expected at most 2, as from np.squeeze(A)",
                    more.len()
                ));
            }
        };
    check_size(rows, columns)?;
    if data.len() != rows * columns * scalar.width() {
        return Err(damaged(format!("{} bytes do not make a {rows}×{columns} array", data.len())));
    }
    let numbers = scalar.decode(data, endian);
    let matrix = match by_columns {
        true => Matrix::from_iterator(rows, columns, numbers),
        false => Matrix::from_row_iterator(rows, columns, numbers),
    };
    Ok(Array::new(matrix, orientation))
}

/// The header, which is a Python dictionary, and the data.
fn split(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (length, rest) = match bytes.strip_prefix(MAGIC)? {
        [1, _, rest @ ..] => rest.split_at_checked(2)?,
        [2 | 3, _, rest @ ..] => rest.split_at_checked(4)?,
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(Endian::Little.unsigned(length) as usize)?;
    Some((str::from_utf8(header).ok()?, data))
}

/// The rest of the header, from the value of `key` on.
fn field<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = header.split_once(key)?;
    Some(rest.strip_prefix(['\'', '"'])?.trim_start().strip_prefix(':')?.trim_start())
}

fn shape(value: &str) -> Option<Vec<usize>> {
    let (sides, _) = value.strip_prefix('(')?.split_once(')')?;
    (sides.trim().split_terminator(',').take(MAX_DIMENSIONS))
        // Python 2 wrote `3L`.
        .map(|side| side.trim().trim_end_matches('L').parse().ok())
        .collect()
}

fn element_type(value: &str) -> Result<(Scalar, Endian), String> {
    let code = value.strip_prefix(['\'', '"']).and_then(|rest| rest.split(['\'', '"']).next());
    let code = code.ok_or("the array has named fields; save one plain array of numbers")?;
    let endian = if code.starts_with('>') { Endian::Big } else { Endian::Little };
    let width = |digit: &u8| usize::from(digit - b'0');
    let scalar = match code.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
        b"f8" => Scalar::Double,
        b"f4" => Scalar::Single,
        b"b1" => Scalar::Unsigned(1),
        [b'i', digit @ (b'1' | b'2' | b'4' | b'8')] => Scalar::Signed(width(digit)),
        [b'u', digit @ (b'1' | b'2' | b'4' | b'8')] => Scalar::Unsigned(width(digit)),
        [b'c', ..] => return Err("the array is complex; save a real realisation, or A.real if the rest is rounding".into()),
        [b'O', ..] => return Err("the array holds pickled Python objects; save plain matrices, as in np.savez(\"sys.npz\", A=sys.A, B=sys.B, C=sys.C, D=sys.D)".into()),
        _ => return Err(format!("the array has dtype `{}`; expected real numbers, as from A.astype(float)", excerpt(code))),
    };
    Ok((scalar, endian))
}
