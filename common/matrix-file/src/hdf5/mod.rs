//! The part of HDF5 that MAT-files use, after The HDF Group's *HDF5 File Format Specification*.
//!
//! A [`File`] leads to its root [`Object`]. An object's [`Header`] holds its attributes, and makes it
//! either a group, which has [`members`], or a [`Dataset`].
//!
//! The file's structures point to one another, so a damaged one can form a cycle, or name one block
//! a million times. Nothing here recurses, and all that is read or unpacked is paid for from one
//! budget for the whole file. The `hdf5-pure` crate has no such budget: it limits only the depth of
//! a tree, and allocates gigabytes for a chunk that claims them. So it is not used.

mod dataset;
mod datatype;
mod file;
mod group;
mod header;

pub(crate) use self::dataset::Dataset;
pub(crate) use self::datatype::Datatype;
pub(crate) use self::file::{File, Object};
pub(crate) use self::group::members;
pub(crate) use self::header::Header;
