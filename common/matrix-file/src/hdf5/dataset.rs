//! A dataset's shape and bytes. They lie in its header, in one block, or in filtered chunks.

use flate2::bufread::ZlibDecoder;

use super::datatype::Datatype;
use super::file::{Cursor, File, Object, UNDEFINED, VISIT, unsupported};
use super::header::{Header, Kind};
use crate::binary::{Endian, check_length, damaged, product, unpack};

const DEFLATE: usize = 1;
const SHUFFLE: usize = 2;
const FLETCHER32: usize = 3;

pub(crate) struct Dataset<'a> {
    /// The last one varies fastest.
    pub sides: Vec<usize>,
    pub datatype: Datatype,
    file: &'a File<'a>,
    layout: Cursor<'a>,
    filters: Option<Cursor<'a>>,
}

enum Layout<'a> {
    /// Starts with these bytes.
    Plain(Cursor<'a>),
    /// The sides of a chunk are followed by the bytes of an element.
    Chunked { tree: u64, sides: Vec<usize> },
}

fn unwritten() -> String {
    unsupported("an array that was not written in full")
}

impl<'a> Dataset<'a> {
    pub fn new(header: &Header<'a>) -> Result<Self, String> {
        let message = |kind| header.first(kind).ok_or_else(|| damaged("a dataset is incomplete"));
        Ok(Self {
            sides: sides(message(Kind::Dataspace)?)?,
            datatype: Datatype::read(message(Kind::Datatype)?)?,
            file: header.file,
            layout: message(Kind::Layout)?,
            filters: header.first(Kind::Filters),
        })
    }

    /// The number of elements.
    pub fn count(&self) -> usize {
        product(&self.sides)
    }

    /// The objects that a dataset of references points to.
    pub fn references(&self) -> Result<Vec<Object<'a>>, String> {
        if !matches!(self.datatype, Datatype::Reference) {
            return Err(damaged("a cell array holds no references"));
        }
        let object = |address| self.file.object(Endian::Little.unsigned(address));
        Ok(self.bytes()?.chunks_exact(8).map(object).collect())
    }

    /// Every element, in order.
    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        let width =
            self.datatype.width().ok_or_else(|| unsupported("an unusual type of number"))?;
        let length = self.count().saturating_mul(width);
        if length == 0 {
            return Ok(Vec::new());
        }
        check_length(length as u64)?;
        self.file.spend(length)?;
        match self.layout()? {
            Layout::Plain(mut stored) => Ok(stored.take(length)?.to_vec()),
            Layout::Chunked { tree, sides } => match sides.split_last() {
                Some((last, sides)) if *last == width => self.assemble(tree, sides, width),
                _ => Err(bad_chunk()),
            },
        }
    }

    fn layout(&self) -> Result<Layout<'a>, String> {
        const COMPACT: usize = 0;
        const CONTIGUOUS: usize = 1;
        const CHUNKED: usize = 2;
        let mut message = self.layout;
        let version = message.number(1)?;
        let (class, rank) = match (version, message.number(1)?) {
            (1 | 2, rank) => (Cursor(message.take(6)?).number(1)?, rank),
            (3, CHUNKED) => (CHUNKED, message.number(1)?),
            (3.., COMPACT) => return Ok(Layout::Plain(Cursor(message.counted(2)?))),
            (3.., CONTIGUOUS) => (CONTIGUOUS, 0),
            _ => return Err(unsupported("a chunk index of HDF5 1.10")),
        };
        if class == COMPACT {
            return Ok(Layout::Plain(Cursor(message.skip(4 * rank)?.counted(4)?)));
        }
        match (class, message.address()?) {
            (_, UNDEFINED) => Err(unwritten()),
            (CONTIGUOUS, address) => Ok(Layout::Plain(self.file.at(address)?)),
            (_, tree) => {
                let sides: Result<_, _> = (0..rank).map(|_| message.number(4)).collect();
                Ok(Layout::Chunked { tree, sides: sides? })
            }
        }
    }

    /// Unpacks each chunk, and copies the part of it that lies inside the dataset.
    fn assemble(&self, tree: u64, chunk_sides: &[usize], width: usize) -> Result<Vec<u8>, String> {
        // A list is a matrix of one row.
        let ((rows, columns), (chunk_rows, chunk_columns)) = match (&self.sides[..], chunk_sides) {
            (&[columns], &[across @ 1..=usize::MAX]) => ((1, columns), (1, across)),
            (&[rows, columns], &[down, across]) if down.min(across) > 0 => {
                ((rows, columns), (down, across))
            }
            _ => return Err(bad_chunk()),
        };
        let chunk_bytes = product(&[chunk_rows, chunk_columns, width]);
        check_length(chunk_bytes as u64)?;
        let chunks = self.file.leaves(tree, 8 + 8 * (self.sides.len() + 1))?;
        if chunks.len() != rows.div_ceil(chunk_rows) * columns.div_ceil(chunk_columns) {
            return Err(unwritten());
        }
        let filters = self.filters.map_or(Ok(Vec::new()), filters)?;
        let mut bytes = vec![0; rows * columns * width];
        let mut corners = std::collections::BTreeSet::new();
        for (mut key, address) in chunks {
            let (stored, skipped) = (key.number(4)?, key.number(4)?);
            let top = if self.sides.len() == 2 { key.number(8)? } else { 0 };
            let left = key.number(8)?;
            let on_grid = top % chunk_rows == 0 && left % chunk_columns == 0;
            if !(on_grid && top < rows && left < columns && corners.insert((top, left))) {
                return Err(bad_chunk());
            }
            let applied = filters.iter().enumerate().filter(|(bit, _)| skipped >> bit & 1 == 0);
            let applied: Vec<_> = applied.map(|(_, filter)| *filter).collect();
            let stored = self.file.at(address)?.take(stored)?;
            // Starting a decompressor takes as long as unpacking a few kilobytes.
            let passes = applied.len().max(1);
            self.file.spend((stored.len().max(chunk_bytes) + 32 * VISIT) * passes)?;
            let chunk = undo(&applied, stored, chunk_bytes, width)?;
            let run = chunk_columns.min(columns - left) * width;
            for (row, source) in (top..rows).zip(chunk.chunks_exact(chunk_columns * width)) {
                bytes[(row * columns + left) * width..][..run].copy_from_slice(&source[..run]);
            }
        }
        Ok(bytes)
    }
}

fn bad_chunk() -> String {
    damaged("a chunk does not fit its dataset")
}

fn sides(mut dataspace: Cursor) -> Result<Vec<usize>, String> {
    const NULL: usize = 2;
    let (version, rank) = (dataspace.number(1)?, dataspace.number(1)?);
    if version == 1 {
        dataspace.skip(6)?;
    } else if dataspace.skip(1)?.number(1)? == NULL {
        return Ok(vec![0, 0]);
    }
    (0..rank).map(|_| dataspace.number(8)).collect()
}

/// The filters, in the order in which the writer applied them.
fn filters(mut message: Cursor) -> Result<Vec<usize>, String> {
    let (padded, count) = (message.number(1)? == 1, message.number(1)?);
    message.skip(if padded { 6 } else { 0 })?;
    let mut filters = Vec::new();
    for _ in 0..count {
        let filter = message.number(2)?;
        if ![DEFLATE, SHUFFLE, FLETCHER32].contains(&filter) || filters.contains(&filter) {
            return Err(unsupported("a compression other than gzip"));
        }
        let name_bytes = if padded { message.number(2)? } else { 0 };
        let settings = message.skip(2)?.number(2)?;
        message.skip(name_bytes + 4 * settings.next_multiple_of(if padded { 2 } else { 1 }))?;
        filters.push(filter);
    }
    Ok(filters)
}

/// The `length` bytes of a chunk before `filters` were applied to its elements of `width` bytes.
fn undo(filters: &[usize], stored: &[u8], length: usize, width: usize) -> Result<Vec<u8>, String> {
    let mut bytes = stored.to_vec();
    for (position, filter) in filters.iter().enumerate().rev() {
        bytes = match *filter {
            DEFLATE => {
                let checksum = if filters[..position].contains(&FLETCHER32) { 4 } else { 0 };
                unpack(ZlibDecoder::new(&bytes[..]), (length + checksum) as u64)?
            }
            SHUFFLE => unshuffle(&bytes, width),
            _ => without_checksum(bytes)?,
        };
    }
    if bytes.len() == length { Ok(bytes) } else { Err(bad_chunk()) }
}

/// Shuffling puts the first bytes of all elements first, then their second bytes, and so on.
fn unshuffle(shuffled: &[u8], width: usize) -> Vec<u8> {
    let count = shuffled.len() / width;
    let mut bytes = shuffled.to_vec();
    for (position, element) in bytes.chunks_exact_mut(width).enumerate() {
        for (plane, byte) in element.iter_mut().enumerate() {
            *byte = shuffled[plane * count + position];
        }
    }
    bytes
}

/// Tests and removes Fletcher's two sums of big-endian 16-bit words, modulo 65535.
fn without_checksum(mut bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    const MODULUS: u64 = 65_535;
    let stored = bytes.split_off(bytes.len().checked_sub(4).ok_or_else(bad_chunk)?);
    let stored = [&stored[..2], &stored[2..]].map(|sum| Endian::Little.unsigned(sum) % MODULUS);
    let sums = bytes.chunks(2).fold([0, 0], |[first, second], word| {
        let word = Endian::Big.unsigned(word) << (8 * (2 - word.len()));
        [(first + word) % MODULUS, (second + first + word) % MODULUS]
    });
    if sums == stored { Ok(bytes) } else { Err(damaged("a chunk fails its checksum")) }
}
