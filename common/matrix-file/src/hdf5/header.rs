//! An object's header: a list of messages, some of which are its attributes.

use super::datatype::Datatype;
use super::file::{Cursor, File, Object, VISIT, unsupported};
use crate::binary::{damaged, name};

/// The kinds of message that are read.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Dataspace = 1,
    LinkInfo = 2,
    Datatype = 3,
    Link = 6,
    Layout = 8,
    Filters = 11,
    Attribute = 12,
    Continuation = 16,
    SymbolTable = 17,
}

pub(crate) struct Header<'a> {
    pub(super) file: &'a File<'a>,
    messages: Vec<(usize, Cursor<'a>)>,
}

/// How the messages of a header are framed.
#[derive(Clone, Copy)]
struct Framing {
    version_2: bool,
    /// The bytes between a message's flags and its contents.
    padding: usize,
}

impl<'a> Header<'a> {
    pub fn read(Object { file, address }: Object<'a>) -> Result<Self, String> {
        const MOST_MESSAGES: usize = 1 << 14;
        const SHARED: usize = 2;
        let (framing, first_block) = first_block(file.at(address)?)?;
        let kind_bytes = if framing.version_2 { 1 } else { 2 };
        let (mut blocks, mut messages) = (vec![first_block], Vec::new());
        while let Some(mut block) = blocks.pop() {
            // A block may end with a gap that is too short for a message.
            while block.0.len() >= kind_bytes + 3 + framing.padding {
                file.spend(VISIT)?;
                let (kind, length) = (block.number(kind_bytes)?, block.number(2)?);
                if block.number(1)? & SHARED != 0 {
                    return Err(unsupported("shared messages"));
                }
                let contents = Cursor(block.skip(framing.padding)?.take(length)?);
                if kind == Kind::Continuation as usize {
                    blocks.push(next_block(file, contents, framing)?);
                }
                if messages.len() == MOST_MESSAGES {
                    return Err(damaged("an HDF5 header has no end"));
                }
                messages.push((kind, contents));
            }
        }
        Ok(Self { file, messages })
    }

    pub(super) fn all(&self, wanted: Kind) -> impl Iterator<Item = Cursor<'a>> {
        let found = self.messages.iter().filter(move |(kind, _)| *kind == wanted as usize);
        found.map(|(_, contents)| *contents)
    }

    pub(super) fn first(&self, wanted: Kind) -> Option<Cursor<'a>> {
        self.all(wanted).next()
    }

    pub fn is_group(&self) -> bool {
        self.first(Kind::SymbolTable).or(self.first(Kind::LinkInfo)).is_some()
    }

    /// The type and the stored value of an attribute.
    fn attribute(&self, wanted: &str) -> Result<Option<(Datatype, Cursor<'a>)>, String> {
        for mut message in self.all(Kind::Attribute) {
            let version = message.number(1)?;
            let lengths = [message.skip(1)?.number(2)?, message.number(2)?, message.number(2)?];
            let alignment = if version == 1 { 8 } else { 1 };
            let [label, datatype, dataspace] =
                lengths.map(|length| length.next_multiple_of(alignment));
            // Version 3 adds the name's encoding.
            let label = message.skip(usize::from(version == 3))?.take(label)?;
            if label.strip_prefix(wanted.as_bytes()).is_some_and(|rest| rest.starts_with(&[0])) {
                let datatype = Datatype::read(Cursor(message.take(datatype)?))?;
                return Ok(Some((datatype, *message.skip(dataspace)?)));
            }
        }
        Ok(None)
    }

    /// An attribute that is one number.
    pub fn number(&self, wanted: &str) -> Result<Option<f64>, String> {
        match self.attribute(wanted)? {
            None => Ok(None),
            Some((Datatype::Real(number), value)) => {
                Ok(number.scalar.decode(value.0, number.endian).next())
            }
            Some(_) => Err(damaged(format!("{wanted} is not a number"))),
        }
    }

    /// An attribute that is one string.
    pub fn text(&self, wanted: &str) -> Result<Option<String>, String> {
        let bytes = match self.attribute(wanted)? {
            None => return Ok(None),
            Some((Datatype::Text(length), mut value)) => value.take(length)?,
            Some((Datatype::VariableLength, value)) => in_global_heap(self.file, value)?,
            Some(_) => return Err(damaged(format!("{wanted} is not text"))),
        };
        Ok(Some(name(bytes).trim_end().to_owned()))
    }
}

fn first_block(mut header: Cursor) -> Result<(Framing, Cursor), String> {
    const CREATION_ORDER: usize = 0x04;
    const ATTRIBUTE_LIMITS: usize = 0x10;
    const TIMES: usize = 0x20;
    match header.take(5)? {
        [1, 0, ..] => {
            let length = header.skip(3)?.number(4)?;
            Ok((Framing { version_2: false, padding: 3 }, Cursor(header.skip(4)?.take(length)?)))
        }
        b"OHDR\x02" => {
            let flags = header.number(1)?;
            header.skip_if(flags, TIMES, 16)?;
            header.skip_if(flags, ATTRIBUTE_LIMITS, 4)?;
            let padding = if flags & CREATION_ORDER == 0 { 0 } else { 2 };
            Ok((Framing { version_2: true, padding }, Cursor(header.counted(1 << (flags & 3))?)))
        }
        _ => Err(damaged("an HDF5 header is missing")),
    }
}

fn next_block<'a>(
    file: &File<'a>,
    mut continuation: Cursor,
    framing: Framing,
) -> Result<Cursor<'a>, String> {
    let (address, length) = (continuation.address()?, continuation.number(8)?);
    match framing.version_2 {
        // The length counts the signature and a checksum.
        true => file.structure(address, "OCHK")?.take(length.saturating_sub(8)),
        false => file.at(address)?.take(length),
    }
    .map(Cursor)
}

/// A string of variable length, which is how h5py writes a Python `str`.
fn in_global_heap<'a>(file: &File<'a>, mut value: Cursor) -> Result<&'a [u8], String> {
    let (address, wanted) = (value.skip(4)?.address()?, value.number(4)?);
    let mut heap = file.structure(address, "GCOL")?;
    heap.skip(12)?;
    loop {
        file.spend(VISIT)?;
        let (index, contents) = (heap.number(2)?, heap.skip(6)?.counted(8)?);
        if index == wanted {
            return Ok(contents);
        }
        heap.skip(contents.len().next_multiple_of(8) - contents.len())?;
    }
}
