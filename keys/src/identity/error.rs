//! What can go wrong with a folder of identities.

use std::io;
use std::path::{Path, PathBuf};

use link::LinkError;

/// Why identities could not be made, listed or revoked.
#[derive(Debug, thiserror::Error)]
pub enum IdentityError {
    /// Something is already where a new folder would go.
    #[error("{} already exists, and Cipherloop never overwrites keys; {cure}", path.display())]
    Exists {
        /// What is in the way.
        path: PathBuf,
        /// What to do instead.
        cure: &'static str,
    },
    /// The name cannot be a plant's.
    #[error(
        "{0:?} cannot name a plant; use up to 63 lower-case letters, digits and inner `-` or `_`, \
         as in `rig-2`, other than `cloud` and `authority`"
    )]
    BadName(String),
    /// The name was given out before. Revocation goes by name, so each is used once.
    #[error("a plant named `{0}` was made before, and a name is used only once; choose another")]
    NameTaken(String),
    /// The authority never issued this name.
    #[error("there is no plant named {name:?}; the plants are {}", known.join(", "))]
    UnknownPlant {
        /// The name asked for.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },
    /// The folder has no authority in it.
    #[error(
        "{} holds no `authority` folder; give the DIR of `keys init DIR`, on the host where that ran",
        .0.display()
    )]
    NoAuthority(PathBuf),
    /// A file of the authority is missing or damaged.
    #[error(transparent)]
    Folder(#[from] LinkError),
    /// The file system refused.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// A key or a certificate could not be generated.
    #[error("cannot make a certificate: {0}")]
    Certificate(#[from] rcgen::Error),
}

pub(super) fn at(path: &Path) -> impl FnOnce(io::Error) -> IdentityError {
    move |source| IdentityError::Io { path: path.into(), source }
}

/// Fails if anything is at `path`.
pub(super) fn vacant(path: &Path, cure: &'static str) -> Result<(), IdentityError> {
    match path.symlink_metadata() {
        Ok(_) => Err(IdentityError::Exists { path: path.into(), cure }),
        Err(_) => Ok(()),
    }
}
