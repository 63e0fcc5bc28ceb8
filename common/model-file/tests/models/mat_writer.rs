//! MAT-files with features of MATLAB's own that SciPy does not write. They are big-endian, since
//! the fixtures are not.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

pub const DOUBLE_CLASS: u32 = 6;
pub const SPARSE_CLASS: u32 = 5;

pub fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\x01\x00MI", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

pub fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

pub fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&words(&[kind, data.len() as u32]), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

pub fn variable(name: &str, class: u32, sides: [u32; 2], contents: &[u8]) -> Vec<u8> {
    let head =
        [element(6, &words(&[class, 0])), element(5, &words(&sides)), element(1, name.as_bytes())];
    element(14, &[&head.concat(), contents].concat())
}

/// An object as MATLAB has saved them since R2008a.
pub fn object(name: &str, class: &str) -> Vec<u8> {
    let texts = [name, "MCOS", class].map(|text| element(1, text.as_bytes()));
    element(14, &[element(6, &words(&[17, 0])), texts.concat()].concat())
}

pub fn compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    [words(&[15, packed.len() as u32]), packed].concat()
}
