//! Any bytes as a transcript. The records that are read are the bytes that were there.

#![no_main]

use protocol::transcript::{PREAMBLE, Reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut reader) = Reader::new(bytes) else {
        return;
    };
    let mut again = PREAMBLE.to_vec();
    while let Ok(Some(record)) = reader.next_record() {
        record.write(&mut again).expect("writing to a vector cannot fail");
    }
    assert!(bytes.starts_with(&again));
});
