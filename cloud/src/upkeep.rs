//! What a cloud does at intervals, away from the steps: it reads the revocation list again, and
//! measures its load.

use std::time::{Duration, Instant};

use crate::shared::Shared;

const INTERVAL: Duration = Duration::from_millis(200);

pub async fn run(shared: &Shared) {
    let (mut updated, mut was_readable) = (Instant::now(), true);
    loop {
        tokio::time::sleep(INTERVAL).await;
        shared.load.update(std::mem::replace(&mut updated, Instant::now()).elapsed());
        let Some(identity) = &shared.identity else {
            continue;
        };
        let reread = identity.reread_revoked();
        match &reread {
            Err(error) if was_readable => {
                tracing::error!("{error}; until then no plant is admitted")
            }
            Ok(()) if !was_readable => tracing::info!("the revocation list can be read again"),
            _ => {}
        }
        was_readable = reread.is_ok();
    }
}
