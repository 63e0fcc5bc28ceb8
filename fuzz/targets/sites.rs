//! The sites' frames in a transcript, through the cloud's session of a stored sealed controller.
//! A refused message changes nothing, and a round that ends has an answer for every site.

#![no_main]

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use protocol::sites::{FromSite, SealedController, Session};
use protocol::transcript::{Direction, Reader};
use protocol::{ToCloud, ToPlant, frame};

static CONTROLLER: LazyLock<Arc<SealedController>> = LazyLock::new(|| {
    let file = include_bytes!("../../tests/stored/sites-1/cloud/controller.bin");
    Arc::new(SealedController::read(file.to_vec()).expect("the stored controller is sound"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut reader) = Reader::new(bytes) else {
        return;
    };
    let sites = CONTROLLER.seal.spec.sites.len();
    let (mut session, mut seats) = (Session::new(Arc::clone(&CONTROLLER)), HashMap::new());
    while let Ok(Some(record)) = reader.next_record() {
        let (Direction::ToCloud, Ok(ToCloud::Site(message))) =
            (record.direction, frame::decode(record.frame))
        else {
            continue;
        };
        if let FromSite::Join(join) = &message {
            seats.insert(record.connection, usize::from(join.site));
        }
        // A cloud admits only the sites of its seal.
        let Some(&site) = seats.get(&record.connection).filter(|&&site| site < sites) else {
            continue;
        };
        let awaited = session.awaited();
        match session.receive(site, &message) {
            Err(_) => assert_eq!(session.awaited(), awaited),
            Ok(false) => {}
            Ok(true) => {
                for site in 0..sites {
                    let answer = session.take_answer(site).expect("every site has an answer");
                    assert!(matches!(frame::decode(&answer), Ok(ToPlant::Site(_))));
                }
                session.prepare();
            }
        }
    }
});
