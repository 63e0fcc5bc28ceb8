//! Identities for mutual TLS: an authority, the clouds' certificate, and one for each plant.
//!
//! ```text
//! DIR/authority   the authority's key and its record of the plants; stays with the administrator
//! DIR/cloud       copied to every cloud
//! DIR/plant       the first plant; each further one is DIR/NAME
//! ```

mod authority;
mod error;
mod staging;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use link::folder::{self, Role};
use zeroize::Zeroizing;

use authority::{Authority, Issued};
pub use error::IdentityError;
use error::{at, vacant};
use staging::{Staging, private_file};

/// The authority's copies of the plants' certificates, each named after its plant.
const ISSUED: &str = "issued";
/// An empty file in the authority's folder.
const LOCK: &str = "lock";

/// A plant that the authority has issued an identity to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plant {
    /// Its name, which a cloud sees too.
    pub name: String,
    /// Whether it has been revoked.
    pub revoked: bool,
}

/// Writes `dir/authority`, `dir/cloud` and `dir/plant`: all of them, or none.
pub fn init(dir: &Path) -> Result<(), IdentityError> {
    let cure = "choose another folder, or add a plant with `keys add DIR NAME`";
    init_with(dir, &[Role::Plant.name()], cure, Vec::new)
}

/// The same for any first `plants`, with `more` files in the folders. `cure` is for one that exists.
pub(crate) fn init_with(
    dir: &Path,
    plants: &[&str],
    cure: &'static str,
    more: impl FnOnce() -> Vec<(PathBuf, Zeroizing<Vec<u8>>)>,
) -> Result<(), IdentityError> {
    let [admin, cloud] = [Role::Authority, Role::Cloud].map(Role::name);
    let folders = Vec::from_iter([admin, cloud].iter().chain(plants).map(|name| Path::new(*name)));
    folders.iter().try_for_each(|folder| vacant(&dir.join(folder), cure))?;
    let authority = Authority::generate()?;
    let nobody = folder::revocation_list(&BTreeSet::new());

    let staging = Staging::new(dir)?;
    stage_host(&staging, cloud, Role::Cloud, &authority, &authority.issue_cloud()?)?;
    for plant in plants {
        let issued = authority.issue_plant(plant)?;
        stage_host(&staging, plant, Role::Plant, &authority, &issued)?;
        staging.write(record_of(plant), &issued.certificate)?;
    }
    stage_folder(&staging, admin, Role::Authority, &authority, &authority.key())?;
    for name in [admin, cloud] {
        staging.write(Path::new(name).join(folder::REVOKED), &nobody)?;
    }
    staging.write(Path::new(admin).join(LOCK), "")?;
    more().iter().try_for_each(|(path, content)| staging.write(path, content))?;
    staging.publish_new(&folders)
}

/// Writes `dir/name`, the identity of one more plant. No other host needs to hear of it.
pub fn add(dir: &Path, name: &str) -> Result<(), IdentityError> {
    if !folder::is_plant_name(name) || [Role::Cloud.name(), Role::Authority.name()].contains(&name)
    {
        return Err(IdentityError::BadName(name.into()));
    }
    let admin = authority_folder(dir)?;
    let _lock = lock(&admin)?;
    if list(dir)?.iter().any(|plant| plant.name == name) {
        return Err(IdentityError::NameTaken(name.into()));
    }
    vacant(&dir.join(name), "choose another name")?;
    let authority = Authority::load(&admin)?;
    let issued = authority.issue_plant(name)?;

    let staging = Staging::new(dir)?;
    stage_host(&staging, name, Role::Plant, &authority, &issued)?;
    staging.write(record_of(name), &issued.certificate)?;
    // The record goes first, so that no identity exists which cannot be revoked.
    staging.publish_new(&[&record_of(name), Path::new(name)])
}

/// Puts a plant on the revocation list, and returns the file that every cloud needs a copy of.
///
/// Revoking a plant again is harmless, and restores a lost or damaged list in `dir/cloud`.
pub fn revoke(dir: &Path, name: &str) -> Result<PathBuf, IdentityError> {
    let admin = authority_folder(dir)?;
    let _lock = lock(&admin)?;
    let known: Vec<_> = list(dir)?.into_iter().map(|plant| plant.name).collect();
    if !known.iter().any(|plant| plant == name) {
        return Err(IdentityError::UnknownPlant { name: name.into(), known });
    }
    let mut names = revoked(dir)?;
    names.insert(name.into());

    let lists =
        [Role::Cloud, Role::Authority].map(|role| Path::new(role.name()).join(folder::REVOKED));
    let staging = Staging::new(dir)?;
    for list in &lists {
        staging.write(list, folder::revocation_list(&names))?;
    }
    for list in &lists {
        staging.replace(list)?;
    }
    Ok(dir.join(&lists[0]))
}

/// Every plant ever issued, by name, wherever its folder is now.
pub fn list(dir: &Path) -> Result<Vec<Plant>, IdentityError> {
    let issued = authority_folder(dir)?.join(ISSUED);
    let revoked = revoked(dir)?;
    let mut plants = Vec::new();
    for entry in fs::read_dir(&issued).map_err(at(&issued))? {
        let file = entry.map_err(at(&issued))?.file_name();
        let name = file.to_str().and_then(|file| file.strip_suffix(".pem"));
        if let Some(name) = name.filter(|name| folder::is_plant_name(name)) {
            plants.push(Plant { name: name.into(), revoked: revoked.contains(name) });
        }
    }
    plants.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(plants)
}

/// The authority's list, and any name that is only on the clouds' copy: a revocation never lapses.
fn revoked(dir: &Path) -> Result<BTreeSet<String>, IdentityError> {
    let mut names = folder::read_revoked(&dir.join(Role::Authority.name()))?;
    names.extend(folder::read_revoked(&dir.join(Role::Cloud.name())).unwrap_or_default());
    Ok(names)
}

fn record_of(name: &str) -> PathBuf {
    [Role::Authority.name(), ISSUED, &format!("{name}.pem")].iter().collect()
}

fn authority_folder(dir: &Path) -> Result<PathBuf, IdentityError> {
    let admin = dir.join(Role::Authority.name());
    if !admin.try_exists().map_err(at(dir))? {
        return Err(IdentityError::NoAuthority(dir.into()));
    }
    Role::Authority.check(&admin)?;
    Ok(admin)
}

/// Keeps other `keys` commands out until it is dropped, so that neither loses the other's change.
///
/// The file is there only to be locked, since on Windows nobody can read a locked file.
fn lock(admin: &Path) -> Result<File, IdentityError> {
    let path = admin.join(LOCK);
    let file = private_file().create(true).truncate(false).open(&path).map_err(at(&path))?;
    file.lock().map_err(at(&path))?;
    Ok(file)
}

fn stage_host(
    staging: &Staging,
    name: &str,
    role: Role,
    authority: &Authority,
    issued: &Issued,
) -> Result<(), IdentityError> {
    stage_folder(staging, name, role, authority, &issued.key)?;
    staging.write(Path::new(name).join(folder::CERTIFICATE), &issued.certificate)
}

fn stage_folder(
    staging: &Staging,
    name: &str,
    role: Role,
    authority: &Authority,
    key: &str,
) -> Result<(), IdentityError> {
    let name = Path::new(name);
    staging.write(name.join(folder::FORMAT), role.format_line())?;
    staging.write(name.join(folder::AUTHORITY), authority.certificate())?;
    staging.write(name.join(folder::KEY), key)
}
