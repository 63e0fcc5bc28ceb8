//! NumPy's `.npz` format: a zip archive with one `.npy` file for each variable.

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive};

use super::binary::{MAX_VARIABLES, choose, damaged, unpack};
use super::{Array, npy};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";

pub(super) fn read(bytes: &[u8], variable: Option<&str>) -> Result<Array, String> {
    let archive = ZipArchive::from_slice(bytes).map_err(damaged)?;
    let (mut names, mut records) = (Vec::new(), Vec::new());
    for record in archive.entries().take(MAX_VARIABLES + 1) {
        let record = record.map_err(damaged)?;
        let path = record.file_path();
        let path = String::from_utf8_lossy(path.as_ref());
        names.push(path.strip_suffix(".npy").unwrap_or(&path).to_owned());
        records.push(record);
    }
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    if ["format", "shape", "data"].iter().all(|part| names.contains(part)) {
        return Err(
            "this is a SciPy sparse matrix; save it with np.save(\"A.npy\", A.toarray())".into()
        );
    }
    let record = &records[choose(&names, variable, "the file")?];
    let entry = archive.get_entry(record.wayfinder()).map_err(damaged)?;
    let length = record.uncompressed_size_hint();
    let member = match record.compression_method() {
        CompressionMethod::STORE => unpack(entry.verifying_reader(entry.data()), length),
        CompressionMethod::DEFLATE => {
            unpack(entry.verifying_reader(DeflateDecoder::new(entry.data())), length)
        }
        _ => Err("the archive's compression is not NumPy's; save it with np.savez".into()),
    };
    npy::read(&member?)
}
