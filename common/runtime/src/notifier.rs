//! Tells whoever runs a controller what happens to it: a terminal, or a program's log.

use std::time::Duration;

/// How often anything that waits looks whether it has been [interrupted](Notifier::is_interrupted).
pub const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Takes notices, and says when to stop waiting.
pub trait Notifier: Send + Sync {
    /// Something that the user should know.
    fn warn(&self, message: &str);

    /// Something that the user may like to know.
    fn note(&self, message: &str);

    /// Keys and gains are being sent: this many bytes so far, of about so many. `None` ends it.
    fn uploading(&self, _progress: Option<(usize, usize)>) {}

    /// Whether to stop waiting for anything.
    fn is_interrupted(&self) -> bool {
        false
    }
}

/// Passes everything to the `tracing` crate.
pub struct Tracing;

impl Notifier for Tracing {
    fn warn(&self, message: &str) {
        tracing::warn!("{message}");
    }

    fn note(&self, message: &str) {
        tracing::info!("{message}");
    }
}
