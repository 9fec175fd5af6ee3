//! The lock that keeps a folder to one run at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use particle_io::atomic;

use super::folder::{self, CHECKPOINT};
use crate::Error;

/// A file, because Windows cannot lock a folder, and NFS keeps such a lock to one machine.
const LOCK: &str = ".particle-lock";

/// A folder that no other run is writing to, for as long as this lives.
///
/// The lock's file holds the keys of the run. It outlasts a run that leaves output and no
/// checkpoint, so that the same run can be told from another and started again.
#[derive(Debug)]
pub(super) struct Claim {
    folder: PathBuf,
    lock: File,
    keys: String,
    /// Whether it held a file that a killed run had not finished.
    had_draft: bool,
}

impl Claim {
    /// Makes and locks the folder, and clears away what a killed run left half written.
    pub(super) fn new(folder: &Path) -> Result<Self, Error> {
        let unusable = |error: io::Error| {
            Error::input(format!(
                "{}: cannot be the output folder: {error}; choose another --out",
                folder.display()
            ))
        };
        fs::create_dir_all(folder).map_err(unusable)?;
        let Some(mut lock) = lock(&folder.join(LOCK)).map_err(unusable)? else {
            let folder = folder.display();
            return Err(Error::input(format!(
                "{folder}: another run is writing here; choose another --out"
            )));
        };
        let mut keys = Vec::new();
        lock.read_to_end(&mut keys).map_err(unusable)?;
        let keys = String::from_utf8_lossy(&keys).into_owned();
        let probe = folder.join(format!("{LOCK}.partial"));
        let had_draft = folder::files(folder, atomic::is_draft).iter().any(|path| *path != probe);
        let claim = Self { folder: folder.to_owned(), lock, keys, had_draft };
        // An old lock can be opened in a folder that takes no new file.
        File::create(probe).map_err(unusable)?;
        folder::remove(&folder::files(folder, atomic::is_draft))?;
        Ok(claim)
    }

    /// Says so if the last run here was killed while it wrote a file.
    pub(super) fn note(&self) -> Option<String> {
        self.had_draft.then(|| {
            format!(
                "the last run in {} ended while it was writing a file; that unfinished file is \
                 removed, and the others are whole",
                self.folder.display()
            )
        })
    }

    /// The keys of the run that last wrote here, if it left no checkpoint.
    pub(super) fn keys(&self) -> &str {
        &self.keys
    }

    pub(super) fn set_keys(&mut self, keys: String) -> Result<(), Error> {
        let mut write = || {
            self.lock.rewind()?;
            self.lock.write_all(keys.as_bytes())?;
            self.lock.set_len(keys.len() as u64)?;
            self.lock.sync_all()
        };
        write().map_err(|error| {
            Error::failure(format!("{}: cannot be written: {error}", self.folder.display()))
        })?;
        self.keys = keys;
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let is_needed = !self.keys.is_empty()
            && !self.folder.join(CHECKPOINT).exists()
            && !folder::outputs(&self.folder).is_empty();
        if !is_needed {
            // A lock that stays does no harm.
            let _ = fs::remove_file(self.folder.join(LOCK));
        }
    }
}

/// The locked file, or `None` if another process has it. The system frees a lock however the
/// process ends. Some file systems have no locks, and there the file counts as ours.
fn lock(path: &Path) -> io::Result<Option<File>> {
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    let is_taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    // A run that has just ended may have removed the file between our opening and locking it.
    Ok((!is_taken && is_still_at(&file, path)).then_some(file))
}

#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let both = file.metadata().ok().zip(path.metadata().ok());
    both.is_some_and(|(ours, there)| ours.ino() == there.ino())
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> bool {
    path.exists()
}
