//! The folder of a run's output.

use std::fs;
use std::path::{Path, PathBuf};

use particle_io::Format;

use super::tables;
use crate::Error;

pub(super) const CHECKPOINT: &str = "checkpoint.npz";
/// The one before, which a run on several ranks keeps.
pub(super) const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.npz";
/// One that a run could not resume from, and passed over for the one before.
pub(super) const DAMAGED_CHECKPOINT: &str = "checkpoint.damaged.npz";
pub(super) const SUMMARY: &str = "summary.json";
pub(super) const HISTORY: &str = "history.csv";
pub(super) const PROFILES: &str = "profiles.csv";
pub(super) const REPORT: &str = "report.html";
pub(super) const SERIES: &str = "snapshots.pvd";
/// The folder for snapshots that are later than the checkpoint that a run resumed from.
pub(super) const SUPERSEDED: &str = "superseded";
const JOURNALS: [&str; 2] = ["history.journal", "snapshot_times.journal"];
/// The formats in which a run writes its state at a step.
const SNAPSHOT_FORMATS: [Format; 7] = [
    Format::Vtk,
    Format::VtkGrid,
    Format::OpenPmd,
    Format::Cgns,
    Format::Swift,
    Format::Npz,
    Format::Athena,
];

pub(super) fn snapshot_name(step: u64, format: Format) -> String {
    let stem = if format == Format::VtkGrid { "grid" } else { "snapshot" };
    format!("{stem}-{step:08}.{}", format.extension())
}

/// The step of a snapshot, if a run writes one of this name.
pub(super) fn snapshot_step(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_str()?;
    let step = name.split_once('-')?.1.split('.').next()?.parse().ok()?;
    SNAPSHOT_FORMATS.iter().any(|&format| name == snapshot_name(step, format)).then_some(step)
}

/// Whether a run writes a file of this name. No other file is ever removed.
fn is_output(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let names = [CHECKPOINT, SUMMARY, HISTORY, PROFILES, REPORT, SERIES];
    snapshot_step(path).is_some()
        || names.contains(&name)
        || JOURNALS.contains(&name)
        || [PREVIOUS_CHECKPOINT, DAMAGED_CHECKPOINT].contains(&name)
}

pub(super) fn files(folder: &Path, wanted: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut found: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|path| wanted(path)).collect();
    found.sort();
    found
}

/// The files of an earlier run, with its checkpoint first.
pub(super) fn outputs(folder: &Path) -> Vec<PathBuf> {
    let superseded = files(&folder.join(SUPERSEDED), |path| snapshot_step(path).is_some());
    let mut own = files(folder, is_output);
    own.sort_by_key(|path| !path.ends_with(CHECKPOINT));
    [own, tables::written(folder), superseded].concat()
}

pub(super) fn remove(paths: &[PathBuf]) -> Result<(), Error> {
    paths.iter().try_for_each(|path| {
        fs::remove_file(path).map_err(|error| {
            Error::failure(format!("{}: cannot be removed: {error}", path.display()))
        })
    })
}
