//! One new file, of which each rank writes its own stretches.
//!
//! It has a temporary name until every rank has synced its part, so a rank that fails or is killed
//! leaves any earlier file whole.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use particle_core::ranks::Ranks;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::atomic::Draft;
use crate::error::{Cause, Result};
use crate::numbers::BLOCK_BYTES;
use crate::system;
use crate::table::{from_json, to_json};

/// Every method that returns a `Result` is collective.
#[derive(Debug)]
pub(crate) struct SharedFile {
    ranks: Ranks,
    file: Arc<File>,
    /// Only the first rank has it.
    draft: Option<Draft>,
}

impl SharedFile {
    /// Starts an empty file that will replace `path`.
    pub(crate) fn create(path: &Path, ranks: &Ranks) -> Result<Self> {
        let made =
            ranks.is_first().then(|| Draft::create(path)).transpose().map_err(Cause::Write)?;
        Self::join(path, ranks, made.map(|(draft, file)| (draft, Arc::new(file))))
    }

    /// Opens on the other ranks the draft of `path` that the first has `made`.
    pub(crate) fn join(
        path: &Path,
        ranks: &Ranks,
        made: Option<(Draft, Arc<File>)>,
    ) -> Result<Self> {
        let name = made.as_ref().and_then(|(draft, _)| draft.path().file_name()?.to_str());
        let name: String = broadcast(ranks, name.map(str::to_owned))?;
        if let Some((draft, file)) = made {
            return Ok(Self { ranks: ranks.clone(), file, draft: Some(draft) });
        }
        let file =
            File::options().write(true).open(path.with_file_name(name)).map_err(|error| {
                let problem =
                    format!("{error}; all ranks must see the folder that the first writes to");
                Cause::Write(io::Error::new(error.kind(), problem))
            })?;
        Ok(Self { ranks: ranks.clone(), file: Arc::new(file), draft: None })
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub(crate) fn file(&self) -> &Arc<File> {
        &self.file
    }

    /// Writes from `offset` on. It must be flushed.
    pub(crate) fn writer_at(&self, offset: u64) -> BufWriter<Place> {
        BufWriter::with_capacity(BLOCK_BYTES, Place { file: Arc::clone(&self.file), offset })
    }

    /// Puts the file in place, once every rank's part is on the disk.
    pub(crate) fn publish(self) -> Result {
        if self.draft.is_none() {
            self.file.sync_all().map_err(Cause::Write)?;
        }
        self.ranks.barrier()?;
        self.draft.map_or(Ok(()), Draft::publish).map_err(Cause::Write)?;
        Ok(self.ranks.barrier()?)
    }
}

/// A place in a file, which moves on as it is written.
#[derive(Debug)]
pub(crate) struct Place {
    file: Arc<File>,
    pub(crate) offset: u64,
}

impl Write for Place {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        system::write_at(&self.file, self.offset, bytes)?;
        self.offset += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives every rank the value that the first has.
pub(crate) fn broadcast<T: Serialize + DeserializeOwned>(
    ranks: &Ranks,
    value: Option<T>,
) -> Result<T> {
    let text = value.as_ref().map(to_json).unwrap_or_default();
    let all = ranks.all_gather(text.as_bytes())?;
    value.map_or_else(|| from_json("the first rank's message", &all[0]), Ok)
}
