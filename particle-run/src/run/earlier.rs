//! What becomes of the output that is in a folder when a run starts.

use std::fs;
use std::path::{Path, PathBuf};

use particle_io::atomic;

use super::claim::Claim;
use super::folder::{self, PREVIOUS_CHECKPOINT, SUMMARY};
use super::{Earlier, Run, tables};
use crate::Error;

/// Takes the folder, unless it holds output that must be kept.
pub(super) fn claim(run: &Run) -> Result<Claim, Error> {
    let claim = Claim::new(&run.folder)?;
    match folder::outputs(&run.folder).first() {
        Some(earlier) if run.earlier == Earlier::Keep => Err(Error::input(format!(
            "{} already exists; go on with --resume, replace that run with --overwrite, or choose \
             another --out",
            earlier.display()
        ))),
        _ => Ok(claim),
    }
}

/// With no checkpoint to resume, a run may start afresh only over its own output, which it will
/// repeat, and not over that of a run that came to its summary.
pub(super) fn allow_fresh_start(folder: &Path, claim: &Claim, keys: &str) -> Result<(), Error> {
    let is_own = claim.keys() == keys && !folder.join(SUMMARY).exists();
    match folder::outputs(folder).first() {
        Some(earlier) if !is_own => Err(Error::input(format!(
            "{} is from an earlier run, and there is no checkpoint to resume; replace that run \
             with --overwrite, or choose another --out",
            earlier.display()
        ))),
        _ => Ok(()),
    }
}

/// Removes all the output, unless one of the new run's `inputs`, each a key and a path, is among it.
pub(super) fn remove(folder: &Path, inputs: &[(String, PathBuf)]) -> Result<(), Error> {
    let mut earlier = folder::outputs(folder);
    // Were this cut short, the checkpoint before would be taken for one whose successor is lost.
    earlier.sort_by_key(|path| !path.ends_with(PREVIOUS_CHECKPOINT));
    for (key, input) in inputs {
        let Ok(input) = input.canonicalize() else { continue };
        let is_input = |path: &&PathBuf| path.canonicalize().is_ok_and(|path| path == input);
        if let Some(path) = earlier.iter().find(is_input) {
            let path = path.display();
            return Err(Error::input(format!(
                "--overwrite would remove {key}, {path}; copy it elsewhere"
            )));
        }
    }
    folder::remove(&earlier)?;
    tables::forget(folder);
    Ok(())
}

/// Has the summary of a run that is being extended say that it is not finished, as it must if the
/// extension fails or is killed. Its results stay.
pub(super) fn mark_unfinished(folder: &Path) -> Result<(), Error> {
    const FINISHED: &str = "\"finished\": true";
    let path = folder.join(SUMMARY);
    let Some(summary) = fs::read_to_string(&path).ok().filter(|text| text.contains(FINISHED))
    else {
        return Ok(());
    };
    let summary = summary.replacen(FINISHED, "\"finished\": false", 1);
    Ok(atomic::write(path, |out| out.write_all(summary.as_bytes()))?)
}
