//! An HDF5 file that several ranks fill, with no need of the library's parallel build.
//!
//! The first rank makes the groups and the empty datasets, and closes the file. Each dataset lies
//! in one piece, so every rank can then write its rows at an offset.

use std::io;
use std::path::Path;

use hdf5::Dataset;
use particle_core::ranks::Ranks;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::NewFile;
use crate::error::{Cause, Result};
use crate::shared_file::{SharedFile, broadcast};

/// What belongs in each dataset that has any rows, and where that starts in the file.
#[derive(Debug)]
pub(crate) struct Offsets<T>(Vec<(T, u64)>);

impl<T> Offsets<T> {
    pub(crate) fn add(&mut self, content: T, dataset: &Dataset) -> Result {
        if dataset.size() > 0 {
            let problem = || io::Error::other(format!("{} is not in one piece", dataset.name()));
            self.0.push((content, dataset.offset().ok_or_else(|| Cause::Write(problem()))?));
        }
        Ok(())
    }
}

/// Has the first rank `lay_out` a file, and gives all ranks that file and its datasets' offsets.
pub(crate) fn create_shared<T: Serialize + DeserializeOwned>(
    path: &Path,
    ranks: &Ranks,
    lay_out: impl FnOnce(&NewFile, &mut Offsets<T>) -> Result,
) -> Result<(SharedFile, Vec<(T, u64)>)> {
    let mut offsets = Offsets(Vec::new());
    let made = ranks.is_first().then(|| {
        let new = NewFile::create(path)?;
        lay_out(&new, &mut offsets)?;
        new.close()
    });
    let file = SharedFile::join(path, ranks, made.transpose()?)?;
    Ok((file, broadcast(ranks, ranks.is_first().then_some(offsets.0))?))
}
