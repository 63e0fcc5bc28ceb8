//! Notices and progress on standard error, and the signals that stop a run.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use console::{StopSignals, escape_line, tell};
use indicatif::{ProgressBar, ProgressStyle};
use runtime::notifier::Notifier;

const WORKING: &str = "{spinner} {msg}";
const STEPPING: &str = "{msg} [{bar:30}] {pos}/{len} steps, {eta} left";
const UPLOADING: &str = "{msg}: sending keys [{bar:30}] {bytes}";
/// A smaller set-up is over before a bar could be read.
const LARGE_UPLOAD: usize = 8 << 20;

pub struct Terminal {
    /// Draws nothing unless standard error is a terminal.
    bar: Mutex<Option<ProgressBar>>,
    last_note: Mutex<String>,
    audience: Audience,
}

enum Audience {
    /// Someone who reads standard error, and may press Ctrl-C.
    User(StopSignals),
    /// A program, which keeps its streams and its signal handlers to itself.
    Caller(Arc<dyn Notifier>),
}

impl Terminal {
    /// While it lives, Ctrl-C, SIGTERM or SIGHUP ends the run cleanly, and a second Ctrl-C at once.
    pub fn new() -> Arc<Self> {
        Self::facing(Audience::User(StopSignals::catch()))
    }

    /// One that shows nothing, and leaves notices and interruptions to `notifier`.
    pub fn for_caller(notifier: &Arc<dyn Notifier>) -> Arc<Self> {
        Self::facing(Audience::Caller(Arc::clone(notifier)))
    }

    fn facing(audience: Audience) -> Arc<Self> {
        Arc::new(Self { bar: Mutex::default(), last_note: Mutex::default(), audience })
    }

    /// Shows that work on `subject` has begun, until the result is dropped.
    pub fn begin(&self, subject: String) -> Progress {
        if let Audience::Caller(_) = self.audience {
            return Progress(ProgressBar::hidden());
        }
        let subject = escape_line(&subject).into_owned();
        let bar = ProgressBar::no_length().with_message(subject).with_style(style(WORKING));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        *self.bar.lock().unwrap_or_else(PoisonError::into_inner) = Some(bar.clone());
        Progress(bar)
    }

    fn bar(&self) -> ProgressBar {
        self.bar
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
            .unwrap_or_else(ProgressBar::hidden)
    }
}

pub struct Progress(ProgressBar);

impl Progress {
    pub fn begin_steps(&self, steps: u64) {
        self.0.set_style(style(STEPPING));
        self.0.set_length(steps);
        self.0.reset();
    }

    pub fn step(&self) {
        self.0.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are valid").progress_chars("=> ")
}

impl Notifier for Terminal {
    fn warn(&self, message: &str) {
        if let Audience::Caller(notifier) = &self.audience {
            return notifier.warn(message);
        }
        self.bar().suspend(|| tell(&format!("warning: {}\n", escape_line(message))));
    }

    fn note(&self, message: &str) {
        // Each run of a comparison would repeat it.
        if std::mem::replace(
            &mut *self.last_note.lock().unwrap_or_else(PoisonError::into_inner),
            message.into(),
        ) != message
        {
            if let Audience::Caller(notifier) = &self.audience {
                return notifier.note(message);
            }
            self.bar().suspend(|| tell(&format!("note: {}\n", escape_line(message))));
        }
    }

    fn uploading(&self, progress: Option<(usize, usize)>) {
        let bar = self.bar();
        // A bar that counts steps keeps doing so through a reconnection.
        if let Some((sent, total)) = progress
            && total >= LARGE_UPLOAD
            && bar.length().is_none_or(|length| length == total as u64)
        {
            bar.set_style(style(UPLOADING));
            bar.set_length(total as u64);
            bar.set_position(sent as u64);
        }
    }

    fn is_interrupted(&self) -> bool {
        match &self.audience {
            Audience::User(signals) => signals.received(),
            Audience::Caller(notifier) => notifier.is_interrupted(),
        }
    }
}
