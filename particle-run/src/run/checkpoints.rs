//! Which checkpoint a run resumes from.
//!
//! Several ranks write one checkpoint from several machines, and a file system may lose what one
//! of them wrote. So a run on several ranks also keeps the checkpoint before.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use particle_core::ranks::Ranks;
use particle_io::checkpoint::Checkpoint;
use particle_io::{Cause, ReadOptions};

use super::folder::{CHECKPOINT, DAMAGED_CHECKPOINT, PREVIOUS_CHECKPOINT};
use crate::{Error, agree};

/// The checkpoint that a run goes on from.
#[derive(Debug)]
pub(super) struct Chosen {
    pub(super) path: PathBuf,
    /// If it is the one before the last, what is wrong with the last.
    loss: Option<Loss>,
}

#[derive(Debug)]
enum Loss {
    Missing,
    Damaged(String),
}

impl Chosen {
    /// The last checkpoint in `folder`, unless that is lost and the one before is whole.
    pub(super) fn find(folder: &Path, ranks: &Ranks) -> Result<Option<Self>, Error> {
        let exists = |path: &Path| ranks.any(ranks.is_first() && path.symlink_metadata().is_ok());
        let last = folder.join(CHECKPOINT);
        let previous = folder.join(PREVIOUS_CHECKPOINT);
        let has_last = exists(&last)?;
        if !exists(&previous)? {
            return Ok(has_last.then_some(Self { path: last, loss: None }));
        }
        if !has_last {
            return Ok(Some(Self { path: previous, loss: Some(Loss::Missing) }));
        }
        Ok(Some(match damage(&last, ranks) {
            Some(damage) if self::damage(&previous, ranks).is_none() => {
                Self { path: previous, loss: Some(Loss::Damaged(damage)) }
            }
            _ => Self { path: last, loss: None },
        }))
    }

    /// Makes it the folder's last checkpoint, and keeps any damaged one under another name.
    pub(super) fn reinstate(&self) -> Result<(), Error> {
        let last = self.path.with_file_name(CHECKPOINT);
        let rename = |from: &Path, to: &Path| {
            fs::rename(from, to).map_err(|error| {
                Error::failure(format!("{}: cannot be renamed: {error}", from.display()))
            })
        };
        if let Some(Loss::Damaged(_)) = self.loss {
            rename(&last, &self.path.with_file_name(DAMAGED_CHECKPOINT))?;
        }
        if self.loss.is_some() { rename(&self.path, &last) } else { Ok(()) }
    }

    /// What the user must know, if it is not the last.
    pub(super) fn note(&self) -> Option<String> {
        let loss = match self.loss.as_ref()? {
            Loss::Missing => {
                format!("{} is missing", self.path.with_file_name(CHECKPOINT).display())
            }
            Loss::Damaged(damage) => format!("{damage}; it is now {DAMAGED_CHECKPOINT}"),
        };
        Some(format!("{loss}; the checkpoint before it is whole, and takes its place"))
    }
}

/// What is wrong with the bytes of a checkpoint, if anything. All ranks get the same answer.
fn damage(path: &Path, ranks: &Ranks) -> Option<String> {
    let options = ReadOptions::default().with_limit(u64::MAX);
    let verified = Checkpoint::open(path, &options).and_then(|saved| saved.verify(ranks));
    // An error of input is the one kind that `agree` keeps apart from a failure.
    let verified = verified.map_err(|error| match error.cause() {
        Cause::Damaged(_) | Cause::Foreign(_) => Error::input(error),
        _ => Error::failure(error),
    });
    match agree(ranks, verified) {
        Err(Error::Input(damage)) => Some(damage),
        // Resuming from it will say what else is wrong, as it does with no earlier one.
        _ => None,
    }
}

/// Before a checkpoint is written: gives the last a second name if there are several `ranks`, and
/// otherwise removes any such name that they left.
pub(super) fn keep_previous(folder: &Path, ranks: &Ranks) -> io::Result<()> {
    let last = folder.join(CHECKPOINT);
    if !ranks.is_first() || !last.exists() {
        return Ok(());
    }
    let previous = folder.join(PREVIOUS_CHECKPOINT);
    match fs::remove_file(&previous) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ if ranks.is_serial() => Ok(()),
        // Some file systems have no links. There the last is under its second name alone until the
        // new one is whole.
        _ => fs::hard_link(&last, &previous).or_else(|_| fs::rename(&last, &previous)),
    }
}
