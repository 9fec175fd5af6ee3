//! Replaces a file in one step, so that a crash or a full disk leaves the old one whole.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Cause, Error};

const DRAFT_SUFFIX: &str = ".partial";

/// Writes what `fill` produces under a temporary name, syncs it, and renames it to `path`.
pub fn write(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let path = path.as_ref();
    self::fill(path, fill).map_err(|cause| cause.at(path))
}

/// [`write()`], for a caller that names the file in its errors itself.
pub(crate) fn fill(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Cause> {
    let attempt = || {
        let (draft, file) = Draft::create(path)?;
        let mut out = BufWriter::new(file);
        fill(&mut out)?;
        out.flush()?;
        draft.publish()
    };
    attempt().map_err(Cause::Write)
}

/// Whether `path` names the temporary file of a write that is under way or was killed.
pub fn is_draft(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.is_some_and(|name| name.starts_with(".particle-") && name.ends_with(DRAFT_SUFFIX))
}

/// A temporary file beside its destination, removed unless it is published.
#[derive(Debug)]
pub(crate) struct Draft {
    path: PathBuf,
    destination: PathBuf,
    file: File,
}

impl Draft {
    /// Creates the temporary file, and a handle to fill it through.
    pub(crate) fn create(destination: &Path) -> io::Result<(Self, File)> {
        // A process id is no name: each container has its own, and so has each machine that shares
        // the folder. Every `RandomState` has other keys, from the system's random numbers.
        let random = RandomState::new().hash_one(std::time::SystemTime::now());
        let path = destination.with_file_name(format!(".particle-{random:016x}{DRAFT_SUFFIX}"));
        let file = File::create_new(&path)?;
        let draft = Self { file, path, destination: destination.to_owned() };
        let handle = draft.file.try_clone()?;
        Ok((draft, handle))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn publish(self) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.path, &self.destination)?;
        // Syncing the folder makes the rename survive a power cut. Not every system can, and the
        // file is whole either way.
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // Once published there is nothing left under this name.
        let _ = fs::remove_file(&self.path);
    }
}
