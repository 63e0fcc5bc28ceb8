//! The files that every connection writes to: the step log and the transcript.
//!
//! Both grow across restarts, and each entry reaches the system whole, in one write.

use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use protocol::transcript;

use crate::config::Error;

const LOG_HEADER: &str = "unix_time_s,connection,plant,variant,scheme,step,eval_us,prepare_us,bytes_up,bytes_down,bootstrap_ms\n";

pub struct Journal {
    path: PathBuf,
    /// Gone once a write has failed.
    file: Mutex<Option<File>>,
}

impl Journal {
    pub fn log(path: &Path) -> Result<Self, Error> {
        Self::open(path, LOG_HEADER.as_bytes(), |mut file| {
            let mut last = [0];
            file.seek(SeekFrom::End(-1))?;
            file.read_exact(&mut last)?;
            file.write_all(if last == *b"\n" { b"" } else { b"\n" })
        })
    }

    /// A record that a crash cut short is dropped, since it would hide all that follow.
    pub fn transcript(path: &Path) -> Result<Self, Error> {
        Self::open(path, transcript::PREAMBLE, |mut file| {
            file.rewind()?;
            let mut reader =
                transcript::Reader::new(BufReader::new(file)).map_err(io::Error::other)?;
            loop {
                match reader.next_record() {
                    Ok(Some(_)) => {}
                    Ok(None) => return Ok(()),
                    // Windows does not shorten a file through a handle that appends.
                    Err(transcript::Error::Cut(offset)) => {
                        return OpenOptions::new().write(true).open(path)?.set_len(offset);
                    }
                    Err(error) => return Err(io::Error::other(error)),
                }
            }
        })
    }

    fn open(
        path: &Path,
        header: &[u8],
        mend: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<Self, Error> {
        let open = || {
            let mut file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
            if file.metadata()?.len() == 0 {
                file.write_all(header)?;
                return Ok(file);
            }
            let mut found = Vec::new();
            (&file).take(header.len() as u64).read_to_end(&mut found)?;
            if found != header {
                let problem = "it holds something else, which a cloud does not overwrite";
                return Err(io::Error::other(problem));
            }
            mend(&file).map(|()| file)
        };
        match open() {
            Ok(file) => Ok(Self { path: path.into(), file: Mutex::new(Some(file)) }),
            Err(error) => Err(Error::File {
                path: path.into(),
                problem: format!("{error}; name another file"),
            }),
        }
    }

    /// A full disk ends the file, and stops no control loop.
    pub fn append(&self, entry: &[u8]) {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Err(error)) = file.as_mut().map(|file| file.write_all(entry)) {
            tracing::error!("{}: {error}; nothing more is written to it", self.path.display());
            *file = None;
        }
    }
}
