//! The members of a group. MATLAB lists them in a symbol table. Newer writers put a few links in
//! the header itself, and more than eight in a fractal heap, to which a version 2 B-tree points.

use super::file::{Cursor, File, Object, UNDEFINED, VISIT, unsupported};
use super::header::{Header, Kind};
use crate::binary::{MAX_VARIABLES, damaged, name, too_many};

/// The name and the object of each member.
pub(crate) fn members<'a>(group: &Header<'a>) -> Result<Vec<(String, Object<'a>)>, String> {
    let (file, mut members) = (group.file, Vec::new());
    let mut add = |label: &[u8], address| {
        if members.len() == MAX_VARIABLES {
            return Err(too_many("the file or a struct in it"));
        }
        let label = name(label);
        file.spend(VISIT + label.len())?;
        members.push((label, file.object(address)));
        Ok(())
    };
    if let Some(mut table) = group.first(Kind::SymbolTable) {
        let (tree, heap) = (table.address()?, table.address()?);
        let names = file.at(file.structure(heap, "HEAP")?.skip(20)?.address()?)?;
        for (_, node) in file.leaves(tree, 8)? {
            let mut node = file.structure(node, "SNOD")?;
            for _ in 0..node.skip(2)?.number(2)? {
                let mut entry = Cursor(node.take(40)?);
                add({ names }.skip(entry.number(8)?)?.0, entry.address()?)?;
            }
        }
    }
    let in_heap = group.first(Kind::LinkInfo).map(|info| links_in_heap(file, info)).transpose()?;
    for message in group.all(Kind::Link).chain(in_heap.into_iter().flatten()) {
        let (label, address) = link(message)?;
        add(label, address)?;
    }
    Ok(members)
}

fn link(mut message: Cursor<'_>) -> Result<(&[u8], u64), String> {
    const CREATION_ORDER: usize = 0x04;
    const HAS_TYPE: usize = 0x08;
    const ENCODING: usize = 0x10;
    let flags = message.skip(1)?.number(1)?;
    if flags & HAS_TYPE != 0 && message.number(1)? != 0 {
        return Err(unsupported("soft or external links"));
    }
    message.skip_if(flags, CREATION_ORDER, 8)?;
    message.skip_if(flags, ENCODING, 1)?;
    Ok((message.counted(1 << (flags & 3))?, message.address()?))
}

fn too_wide() -> String {
    unsupported("an index for thousands of variables")
}

fn links_in_heap<'a>(file: &File<'a>, mut info: Cursor) -> Result<Vec<Cursor<'a>>, String> {
    const CREATION_ORDER: usize = 1;
    let flags = info.skip(1)?.number(1)?;
    info.skip_if(flags, CREATION_ORDER, 8)?;
    let (heap, tree) = (info.address()?, info.address()?);
    if heap == UNDEFINED {
        return Ok(Vec::new());
    }
    let heap = FractalHeap::read(file, heap)?;
    // A record is the hash of a name, then the link's place in the heap.
    records(file, tree)?.into_iter().map(|mut record| heap.get(*record.skip(4)?)).collect()
}

/// The records of a version 2 B-tree of one or two levels.
fn records<'a>(file: &File<'a>, address: u64) -> Result<Vec<Cursor<'a>>, String> {
    let mut tree = file.structure(address, "BTHD")?;
    let (node_bytes, record_bytes, depth) =
        (tree.skip(2)?.number(4)?, tree.number(2)?, tree.number(2)?);
    let (root, in_root) = (tree.skip(2)?.address()?, tree.number(2)?);
    let mut records = Vec::new();
    let mut read_node = |address, signature, count: usize| -> Result<Cursor<'a>, String> {
        let mut node = *file.structure(address, signature)?.skip(2)?;
        file.spend(count * 4 * VISIT)?;
        for _ in 0..count {
            records.push(Cursor(node.take(record_bytes)?));
        }
        Ok(node)
    };
    match depth {
        0 => drop(read_node(root, "BTLF", in_root)?),
        1 => {
            let most_in_leaf = node_bytes.saturating_sub(10) / record_bytes.max(1);
            let count_bytes = if most_in_leaf < 256 { 1 } else { 2 };
            let mut children = read_node(root, "BTIN", in_root)?;
            for _ in 0..=in_root {
                read_node(children.address()?, "BTLF", children.number(count_bytes)?)?;
            }
        }
        _ => return Err(too_wide()),
    }
    Ok(records)
}

/// Blocks in rows of `width`. Those of the first two rows have `first_size`, and then each row's
/// are twice as large as the last.
struct FractalHeap<'f, 'a> {
    file: &'f File<'a>,
    width: usize,
    first_size: usize,
    /// A block above this size holds more blocks.
    largest_size: usize,
    offset_bytes: usize,
    root: u64,
    /// With none, the root is the only block.
    rows: usize,
}

impl<'f, 'a> FractalHeap<'f, 'a> {
    fn read(file: &'f File<'a>, address: u64) -> Result<Self, String> {
        /// Flags, and counts that only a writer needs.
        const UNUSED_BYTES: usize = 101;
        let mut header = file.structure(address, "FRHP")?;
        if header.skip(3)?.number(2)? != 0 {
            return Err(unsupported("compressed names"));
        }
        Ok(Self {
            file,
            width: header.skip(UNUSED_BYTES)?.number(2)?,
            first_size: header.number(8)?,
            largest_size: header.number(8)?,
            offset_bytes: header.number(2)?.div_ceil(8).min(8),
            root: header.skip(2)?.address()?,
            rows: header.number(2)?,
        })
    }

    /// The bytes from the object with this identifier on.
    fn get(&self, mut identifier: Cursor) -> Result<Cursor<'a>, String> {
        if identifier.number(1)? != 0 {
            return Err(unsupported("very long names"));
        }
        let mut offset = identifier.number(self.offset_bytes)?;
        if self.rows == 0 {
            return Ok(*self.file.at(self.root)?.skip(offset)?);
        }
        let mut blocks = *self.file.structure(self.root, "FHIB")?.skip(9 + self.offset_bytes)?;
        let mut size = self.first_size;
        for row in 0..self.rows {
            if size > self.largest_size {
                return Err(too_wide());
            }
            for _ in 0..self.width.max(1) {
                self.file.spend(VISIT)?;
                let block = blocks.address()?;
                match offset.checked_sub(size) {
                    Some(beyond) => offset = beyond,
                    None => return Ok(*self.file.at(block)?.skip(offset)?),
                }
            }
            size = size.saturating_mul(if row == 0 { 1 } else { 2 });
        }
        Err(damaged("a name lies outside its HDF5 heap"))
    }
}
