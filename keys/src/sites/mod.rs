//! The secrets of sites that share a controller; `protocol::sites` has the messages.
//!
//! [`seal`] draws every key, encrypts the gains, and writes a folder for each party. A site loads its
//! [`SiteFolder`], which holds its `settings`. For each session it makes a [`SiteCodec`], which
//! encrypts its requests, and checks and decrypts its replies. Its [`Ledger`] counts the `checks`
//! that have failed, and `replay` decrypts a cloud's transcript.

mod checks;
mod codec;
mod folder;
mod ledger;
mod replay;
mod sealing;
mod settings;

pub use checks::largest_threshold;
pub use codec::{Rejection, SiteCodec};
pub use folder::{FolderError, SiteFolder};
pub use ledger::Ledger;
pub(crate) use replay::SiteReplay;
pub use sealing::{SitePlan, seal};
pub use settings::{Column, Input, Settings, Signal, Source};
