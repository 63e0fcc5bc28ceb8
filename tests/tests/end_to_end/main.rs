//! The product as users meet it: the library, and the three programs.

mod accuracy;
mod actuator;
mod advice;
mod commands;
#[cfg(target_os = "linux")]
mod crowd;
mod identities;
mod limits;
mod monitoring;
mod outside_rig;
mod privacy;
mod realtime;
mod recovery;
mod report;
mod scales;
mod sites;
mod slow_links;
mod split;
#[cfg(unix)]
mod stopping;
mod stored;
mod streaming;
mod streams;
mod tampering;
