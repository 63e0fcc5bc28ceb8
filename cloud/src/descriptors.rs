//! The system's limit on open files. Each plant takes one, and the usual limit is 1024.

/// Raises the limit as far as `plants` need, and returns how many of them it then allows. Beyond
/// that a plant is told that the cloud is full, where it would otherwise get no answer.
#[cfg(unix)]
pub fn make_room_for(plants: usize) -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// For the listeners, the logs, monitoring, and connections that are not yet plants.
    const SPARE: u64 = crate::server::DOORWAY as u64 + 64;

    let needed = plants as u64 + SPARE;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    if current.is_some_and(|current| current < needed) {
        let current = Some(maximum.map_or(needed, |maximum| maximum.min(needed)));
        // A refusal shows in the limit that is read next.
        let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    }
    let Some(limit) = getrlimit(Resource::Nofile).current.filter(|&limit| limit < needed) else {
        return plants;
    };
    let allowed = limit.saturating_sub(SPARE).max(limit / 4);
    tracing::warn!(
        "the system allows {limit} open files, so this cloud takes {allowed} plants and not {plants}; \
         raise `ulimit -n`, or LimitNOFILE under systemd, to {needed}"
    );
    allowed as usize
}

/// Windows has no such limit on sockets.
#[cfg(not(unix))]
pub fn make_room_for(plants: usize) -> usize {
    plants
}
