//! The signals that ask a command to stop: Ctrl-C, SIGTERM, and SIGHUP from a closed terminal.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{SigId, flag, low_level};

/// While this lives, a signal sets a flag, so that the command can end cleanly. A second Ctrl-C
/// ends the process at once.
pub struct StopSignals {
    received: Arc<AtomicBool>,
    handlers: Vec<SigId>,
}

impl StopSignals {
    /// Begins to catch them.
    pub fn catch() -> Self {
        let (received, pressed) = (Arc::default(), Arc::default());
        // Handlers run in this order, so the first sees only an earlier Ctrl-C.
        let mut handlers = vec![
            flag::register_conditional_default(SIGINT, Arc::clone(&pressed)),
            flag::register(SIGINT, pressed),
        ];
        let signals = [SIGINT, SIGTERM].into_iter().chain(hang_up());
        handlers.extend(signals.map(|signal| flag::register(signal, Arc::clone(&received))));
        // Registering fails only for signals that cannot be caught.
        Self { received, handlers: handlers.into_iter().flatten().collect() }
    }

    /// Whether one has come.
    pub fn received(&self) -> bool {
        self.received.load(Ordering::Relaxed)
    }
}

impl Drop for StopSignals {
    fn drop(&mut self) {
        for &handler in &self.handlers {
            low_level::unregister(handler);
        }
    }
}

/// SIGHUP, unless it is ignored, as under `nohup`. Only Linux tells that without `unsafe`, so
/// other systems keep whatever they do with it.
#[cfg(unix)]
fn hang_up() -> Option<c_int> {
    use signal_hook::consts::SIGHUP;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let ignored = u128::from_str_radix(mask.trim(), 16).ok()?;
    (ignored & (1 << (SIGHUP - 1)) == 0).then_some(SIGHUP)
}

/// Ctrl-Break, which a closed console sends too.
#[cfg(windows)]
fn hang_up() -> Option<c_int> {
    Some(signal_hook::consts::SIGBREAK)
}
