//! What the binary formats share: stored numbers, bounded unpacking and named variables.

use std::io::Read;

use crate::message::{excerpt, suggestion};

/// Most bytes of a matrix file, and of one compressed variable once it is unpacked.
pub(super) const MAX_BYTES: usize = 32 << 20;
/// Most variables in one file.
pub(super) const MAX_VARIABLES: usize = 10_000;
/// Most dimensions of an array that are read.
pub(super) const MAX_DIMENSIONS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Endian {
    Little,
    Big,
}

impl Endian {
    /// Up to eight bytes as one unsigned number.
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let push = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, push),
            Self::Big => bytes.iter().fold(0, push),
        }
    }
}

/// How one number is stored. An integer carries its width: 1, 2, 4 or 8 bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Scalar {
    pub fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) => width,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    pub fn decode(self, bytes: &[u8], endian: Endian) -> impl ExactSizeIterator<Item = f64> {
        bytes.chunks_exact(self.width()).map(move |chunk| {
            let bits = endian.unsigned(chunk);
            match self {
                Self::Signed(width) => {
                    let spare = 64 - 8 * width;
                    ((bits << spare).cast_signed() >> spare) as f64
                }
                Self::Unsigned(_) => bits as f64,
                Self::Single => f32::from_bits(bits as u32).into(),
                Self::Double => f64::from_bits(bits),
            }
        })
    }
}

/// A stored size or position. A negative one becomes too large for any check to pass.
pub(super) fn index(number: f64) -> usize {
    if number >= 0.0 { number as usize } else { usize::MAX }
}

/// The product of stored sizes. One that overflows becomes too large for any check to pass.
pub(super) fn product(sizes: &[usize]) -> usize {
    sizes.iter().fold(1, |product, size| product.saturating_mul(*size))
}

/// A stored name, which ends at a zero byte if it has one.
pub(super) fn name(bytes: &[u8]) -> String {
    const LONGEST: usize = 2048;
    let bytes = &bytes[..bytes.len().min(LONGEST)];
    String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned()
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the file is damaged or cut short ({cause}); save or copy it again")
}

/// Refuses a variable that would unpack to more than the limit.
pub(super) fn check_length(length: u64) -> Result<(), String> {
    if length > MAX_BYTES as u64 {
        return Err(format!(
            "the variable unpacks to {} MiB, above the limit of {} MiB; save the matrices alone",
            length.div_ceil(1 << 20),
            MAX_BYTES >> 20
        ));
    }
    Ok(())
}

/// Unpacks a stream that claims to hold `length` bytes. It is read to its end, where its checksum
/// is tested.
pub(super) fn unpack(stream: impl Read, length: u64) -> Result<Vec<u8>, String> {
    check_length(length)?;
    let mut bytes = Vec::new();
    stream.take(length + 1).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() as u64 != length {
        return Err(damaged("a variable does not unpack to its stated size"));
    }
    Ok(bytes)
}

pub(super) fn too_many(owner: &str) -> String {
    format!(
        "{owner} holds more than the limit of {MAX_VARIABLES} variables; save the matrices alone"
    )
}

/// The position of the `wanted` name, or of the only one if none is asked for. `owner` starts the
/// sentence that lists them.
pub(super) fn choose(names: &[&str], wanted: Option<&str>, owner: &str) -> Result<usize, String> {
    const MOST_LISTED: usize = 40;
    if names.len() > MAX_VARIABLES {
        return Err(too_many(owner));
    }
    let mut listed: Vec<_> = names.iter().take(MOST_LISTED).map(|name| excerpt(name)).collect();
    if names.len() > MOST_LISTED {
        listed.push(format!("and {} more", names.len() - MOST_LISTED));
    }
    let listed = listed.join(", ");
    match (wanted, names) {
        (_, []) => Err(format!("{owner} holds no variables")),
        (None, [_]) => Ok(0),
        (None, [first, ..]) => Err(format!(
            "{owner} holds {listed}; add one to the file's name, as in `:{}`",
            excerpt(first)
        )),
        // As in MATLAB and NumPy, the last of a name counts.
        (Some(wanted), _) => names.iter().rposition(|name| *name == wanted).ok_or_else(|| {
            format!(
                "{owner} has no `{}`.{} It holds {listed}",
                excerpt(wanted),
                suggestion(wanted, names.iter().copied())
            )
        }),
    }
}
