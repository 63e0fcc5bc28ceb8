//! An HDF5 file's bytes: its superblock, checked reading at an address, and the budget for both.

use std::cell::Cell;

use crate::binary::{Endian, MAX_BYTES, damaged};

/// The address of what was never written.
pub(super) const UNDEFINED: u64 = u64::MAX;

/// Most bytes that are unpacked or copied for one matrix or system.
const BUDGET: usize = 4 * MAX_BYTES;
/// What visiting one structure costs, so that the budget bounds the time too.
pub(super) const VISIT: usize = 64;

pub(super) fn unsupported(what: &str) -> String {
    format!(
        "the file uses {what}, a part of HDF5 that cannot be read. Load it in MATLAB, and save it again:\n    save('converted.mat', '-v7')"
    )
}

pub(crate) struct File<'a> {
    /// From the superblock on, which is where addresses count from.
    bytes: &'a [u8],
    root: u64,
    budget: Cell<usize>,
}

/// A group or a dataset that has not been read yet.
#[derive(Clone, Copy)]
pub(crate) struct Object<'a> {
    pub(super) file: &'a File<'a>,
    pub(super) address: u64,
}

impl<'a> File<'a> {
    pub fn open(whole: &'a [u8]) -> Result<Self, String> {
        const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
        // MATLAB's header comes first, in a block of 512 bytes or a larger power of two.
        let bytes = (9..usize::BITS)
            .map_while(|power| whole.get(1 << power..))
            .find(|rest| rest.starts_with(SIGNATURE))
            .ok_or_else(|| damaged("a v7.3 header, but no HDF5 data"))?;
        let (widths_at, root_at) = match Cursor(bytes).skip(SIGNATURE.len())?.number(1)? {
            0 => (13, 64),
            1 => (13, 68),
            2 | 3 => (9, 36),
            _ => return Err(unsupported("a new kind of superblock")),
        };
        if Cursor(bytes).skip(widths_at)?.take(2)? != [8, 8] {
            return Err(unsupported("addresses that are not 64 bits wide"));
        }
        let root = Cursor(bytes).skip(root_at)?.address()?;
        Ok(Self { bytes, root, budget: Cell::new(BUDGET) })
    }

    pub fn root(&'a self) -> Object<'a> {
        self.object(self.root)
    }

    pub(super) fn object(&'a self, address: u64) -> Object<'a> {
        Object { file: self, address }
    }

    /// Pays for `bytes` before they are allocated or visited.
    pub(super) fn spend(&self, bytes: usize) -> Result<(), String> {
        let left = self.budget.get().checked_sub(bytes);
        self.budget.set(left.unwrap_or(0));
        left.map(drop).ok_or_else(|| {
            format!(
                "reading it takes more than the limit of {} MiB. The file is damaged, or holds far more than a model; save the matrices alone",
                BUDGET >> 20
            )
        })
    }

    /// The rest of the file from `address` on.
    pub(super) fn at(&self, address: u64) -> Result<Cursor<'a>, String> {
        self.spend(VISIT)?;
        let rest = usize::try_from(address).ok().and_then(|address| self.bytes.get(address..));
        rest.map(Cursor).ok_or_else(cut_short)
    }

    /// What follows the `signature` of the structure at `address`.
    pub(super) fn structure(&self, address: u64, signature: &str) -> Result<Cursor<'a>, String> {
        let rest = self.at(address)?.0.strip_prefix(signature.as_bytes());
        rest.map(Cursor).ok_or_else(|| damaged(format!("an HDF5 {signature} block is missing")))
    }

    /// The key and the address of each child of the leaves of a version 1 B-tree.
    pub(super) fn leaves(
        &self,
        root: u64,
        key_bytes: usize,
    ) -> Result<Vec<(Cursor<'a>, u64)>, String> {
        let (mut nodes, mut leaves) = (vec![(root, None)], Vec::new());
        while let Some((address, expected_level)) = nodes.pop() {
            let mut node = self.structure(address, "TREE")?;
            let (level, children) = (node.skip(1)?.number(1)?, node.number(2)?);
            if expected_level.is_some_and(|expected| expected != level) {
                return Err(damaged("an HDF5 tree is out of order"));
            }
            // The addresses of its siblings.
            node.skip(16)?;
            self.spend(children * 4 * VISIT)?;
            for _ in 0..children {
                let (key, child) = (Cursor(node.take(key_bytes)?), node.address()?);
                match level {
                    0 => leaves.push((key, child)),
                    _ => nodes.push((child, Some(level - 1))),
                }
            }
        }
        Ok(leaves)
    }
}

fn cut_short() -> String {
    damaged("an HDF5 structure runs past its end")
}

/// Bytes that are read from the front.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], String> {
        self.0.split_off(..length).ok_or_else(cut_short)
    }

    pub fn skip(&mut self, length: usize) -> Result<&mut Self, String> {
        self.take(length)?;
        Ok(self)
    }

    /// Skips a field that is there only if `flags` has the bit `flag`.
    pub fn skip_if(&mut self, flags: usize, flag: usize, length: usize) -> Result<(), String> {
        self.take(if flags & flag == 0 { 0 } else { length }).map(drop)
    }

    /// An unsigned number of `width` bytes.
    pub fn number(&mut self, width: usize) -> Result<usize, String> {
        Ok(usize::try_from(Endian::Little.unsigned(self.take(width)?)).unwrap_or(usize::MAX))
    }

    pub fn address(&mut self) -> Result<u64, String> {
        Ok(Endian::Little.unsigned(self.take(8)?))
    }

    /// Bytes that follow their count, which is `width` bytes wide.
    pub fn counted(&mut self, width: usize) -> Result<&'a [u8], String> {
        let length = self.number(width)?;
        self.take(length)
    }
}
