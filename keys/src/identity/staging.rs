//! Private files are written whole in a hidden folder, and only then moved to their places.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::error::{IdentityError, at, vacant};

/// A hidden mirror of a folder, removed when dropped. Paths given to it are relative to both.
pub(super) struct Staging {
    dir: PathBuf,
    hidden: PathBuf,
}

impl Staging {
    pub(super) fn new(dir: &Path) -> Result<Self, IdentityError> {
        let hidden = dir.join(format!(".keys-{:016x}", rand::random::<u64>()));
        make_private_dirs(&hidden).map_err(at(dir))?;
        Ok(Self { dir: dir.into(), hidden })
    }

    pub(super) fn write(
        &self,
        path: impl AsRef<Path>,
        content: impl AsRef<[u8]>,
    ) -> Result<(), IdentityError> {
        write_private(&self.hidden.join(&path), content.as_ref()).map_err(at(&self.dir.join(path)))
    }

    /// Moves all of `paths` to places that are vacant, or none of them.
    pub(super) fn publish_new(&self, paths: &[&Path]) -> Result<(), IdentityError> {
        for (done, path) in paths.iter().enumerate() {
            let moved = vacant(&self.dir.join(path), "try again").and_then(|()| self.replace(path));
            if moved.is_err() {
                for path in &paths[..done] {
                    let _ = fs::rename(self.dir.join(path), self.hidden.join(path));
                }
                return moved;
            }
        }
        Ok(())
    }

    /// Moves `path` to its place in one step: a reader sees the old content or the new.
    pub(super) fn replace(&self, path: &Path) -> Result<(), IdentityError> {
        let target = self.dir.join(path);
        let parent = target.parent().unwrap_or(&self.dir);
        make_private_dirs(parent).map_err(at(parent))?;
        fs::rename(self.hidden.join(path), &target).map_err(at(&target))?;
        // Makes the move outlast a power cut, where the file system can.
        let _ = File::open(parent).and_then(|parent| parent.sync_all());
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.hidden);
    }
}

fn make_private_dirs(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.recursive(true).create(path)
}

/// For writing a file that, if it is new, only its owner can read.
pub(super) fn private_file() -> OpenOptions {
    let mut options = File::options();
    #[cfg(unix)]
    options.mode(0o600);
    options.write(true);
    options
}

fn write_private(path: &Path, content: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), make_private_dirs)?;
    let mut file = private_file().create_new(true).open(path)?;
    file.write_all(content)?;
    file.sync_all()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_publication_leaves_only_what_was_there() {
        let dir = tempfile::tempdir().unwrap();
        let staging = Staging::new(dir.path()).unwrap();
        staging.write("first/key", "new").unwrap();
        staging.write("second", "new").unwrap();
        fs::write(dir.path().join("second"), "old").unwrap();

        assert!(staging.publish_new(&["first", "second"].map(Path::new)).is_err());
        drop(staging);
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
        assert_eq!(fs::read_to_string(dir.path().join("second")).unwrap(), "old");
    }
}
