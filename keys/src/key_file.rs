//! The file that `--save-key` writes: a header line, then a line of JSON for each connection.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use crate::Codec;

const FORMAT: &str = "cipherloop-key";
const VERSION: u32 = 1;
/// Larger files are refused unread. It is enough for thousands of connections.
const MOST_BYTES: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

/// What one integer of a request or a reply stands for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Channel {
    /// Such as `y1`.
    pub name: String,
    /// The integer is the signal times this.
    pub scale: f64,
    /// The signal is rounded to a multiple of this, unless it is zero.
    pub grid: f64,
}

impl Channel {
    /// The signal that `integer` stands for.
    pub fn decode(&self, integer: f64) -> f64 {
        let value = integer / self.scale;
        // Adding zero turns -0 into 0.
        if self.grid > 0.0 { (value / self.grid).round() * self.grid + 0.0 } else { value }
    }
}

/// What all the integers of a step stand for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Legend {
    /// The entries of a request.
    pub request: Vec<Channel>,
    /// The outputs in a reply.
    pub reply: Vec<Channel>,
}

impl Legend {
    /// For integers whose meaning is not known: `in1`, `in2`, … and `out1`, `out2`, …, with one
    /// channel for each scale given.
    pub(crate) fn numbered(request_scales: &[f64], reply_scales: &[f64]) -> Self {
        let channels = |prefix: &str, scales: &[f64]| {
            let channel =
                |(number, &scale)| Channel { name: format!("{prefix}{number}"), scale, grid: 0.0 };
            (1usize..).zip(scales).map(channel).collect()
        };
        Self { request: channels("in", request_scales), reply: channels("out", reply_scales) }
    }
}

/// One connection's secret. It is wiped when dropped, and can be neither printed nor cloned.
#[derive(Serialize, Deserialize)]
pub struct SavedKey {
    pub(crate) id: String,
    pub(crate) legend: Legend,
    pub(crate) secret: Vec<i8>,
    /// In the split form `secret` is the state's, and this one is the taps'.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) taps_secret: Vec<i8>,
}

impl SavedKey {
    fn is_sound(&self) -> bool {
        let mut channels = self.legend.request.iter().chain(&self.legend.reply);
        self.secret.len().is_power_of_two() && channels.all(|channel| channel.scale > 0.0)
    }
}

impl Drop for SavedKey {
    fn drop(&mut self) {
        self.secret.zeroize();
        self.taps_secret.zeroize();
    }
}

/// A key file that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct KeyFileError {
    path: PathBuf,
    problem: String,
}

fn fault(path: &Path, problem: impl ToString) -> KeyFileError {
    KeyFileError { path: path.into(), problem: problem.to_string() }
}

/// A key file that is open for more keys.
pub struct KeyFile {
    path: PathBuf,
    file: File,
}

impl KeyFile {
    /// Creates the file, readable by its owner only. An existing key file keeps its keys; any
    /// other file is left alone.
    pub fn open(path: &Path) -> Result<Self, KeyFileError> {
        let unwritable =
            |error: io::Error| fault(path, format!("cannot write the key here: {error}"));
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.append(true).create(true).open(path).map_err(unwritable)?;
        let metadata = file.metadata().map_err(unwritable)?;
        if metadata.len() == 0 {
            let header = serde_json::json!(Header { format: FORMAT.into(), version: VERSION });
            write!(file, "{header}").map_err(unwritable)?;
        } else {
            load(path).map_err(|error| {
                fault(
                    path,
                    error.problem + "; name another file, since this one is not overwritten",
                )
            })?;
        }
        #[cfg(unix)]
        if metadata.is_file() {
            file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
                .map_err(unwritable)?;
        }
        Ok(Self { path: path.into(), file })
    }

    /// Adds the key of `codec`.
    pub fn save(&mut self, codec: &Codec, legend: &Legend) -> Result<(), KeyFileError> {
        let key = SavedKey {
            id: codec.id().to_string(),
            legend: legend.clone(),
            secret: std::mem::take(&mut *codec.export()),
            taps_secret: std::mem::take(&mut *codec.export_taps()),
        };
        // Room for it all at once, so that growing leaves no copy behind.
        let channels = legend.request.len() + legend.reply.len();
        let coefficients = key.secret.len() + key.taps_secret.len();
        let mut line = Zeroizing::new(Vec::with_capacity(4 * coefficients + 256 * (channels + 1)));
        // The line break comes first, so that a line cut short by a crash spoils no later one.
        line.push(b'\n');
        serde_json::to_writer(&mut *line, &key).map_err(|error| fault(&self.path, error))?;
        self.file
            .write_all(&line)
            .map_err(|error| fault(&self.path, format!("cannot write the key: {error}")))
    }
}

/// Every whole key in the file.
pub fn load(path: &Path) -> Result<Vec<SavedKey>, KeyFileError> {
    let unreadable = |error: io::Error| fault(path, format!("cannot read the key file: {error}"));
    let foreign = || fault(path, "it is not a key file, as `plant --save-key FILE` writes");
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    if length > MOST_BYTES {
        return Err(foreign());
    }
    let mut bytes = Zeroizing::new(Vec::with_capacity(length as usize + 1));
    file.take(MOST_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let mut lines = text
        .split(|byte| *byte == b'\n')
        .zip(1..)
        .filter(|(line, _)| !line.trim_ascii().is_empty());
    match lines.next().and_then(|(line, _)| serde_json::from_slice::<Header>(line).ok()) {
        Some(Header { format, version: VERSION }) if format == FORMAT => {}
        Some(Header { format, version }) if format == FORMAT => {
            return Err(fault(
                path,
                format!(
                    "it has format version {version}, which needs a later release of Cipherloop"
                ),
            ));
        }
        _ => return Err(foreign()),
    }
    let keys = lines.filter_map(|(line, number)| match serde_json::from_slice(line) {
        Err(error) if error.is_eof() => None,
        key => Some(key.ok().filter(SavedKey::is_sound).ok_or_else(|| {
            fault(path, format!("line {number} is damaged; delete it to use the other keys"))
        })),
    });
    keys.collect()
}
