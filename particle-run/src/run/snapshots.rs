//! The snapshots of a run, and their index.

use std::fs;
use std::path::{Path, PathBuf};

use particle_core::Real;
use particle_io::{Format, Meshes, vtk, write_with_meshes};

use super::folder::{self, SERIES, SUPERSEDED, snapshot_name, snapshot_step};
use crate::case::{Journals, Outcome, State};
use crate::keys::OutputKeys;
use crate::simulation::with_round_off;
use crate::{Error, Simulation};

#[derive(Debug)]
pub(super) struct Snapshots {
    folder: PathBuf,
    /// The step and then the time of each, in order.
    taken: Vec<f64>,
}

/// Whether the step that went from the time `before` to the present one ends in a snapshot.
pub(super) fn is_due(keys: &OutputKeys, step: u64, before: f64, time: f64) -> bool {
    let interval = keys.snapshot_interval.0;
    let passed = |time: f64| (with_round_off(time) / interval).floor();
    let by_time = interval > 0.0 && (step == 0 || passed(time) > passed(before));
    by_time || (keys.snapshot_every > 0 && step.is_multiple_of(keys.snapshot_every))
}

impl Snapshots {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), taken: Vec::new() }
    }

    pub(super) fn state(&mut self, state: &mut State<'_>, journals: &mut Journals) -> Outcome {
        const NAME: &str = "snapshot_times";
        if Journals::has(NAME, state) {
            return journals.list(NAME, &mut self.taken, state);
        }
        // The first release kept the list so. A checkpoint that the library saved has none.
        let mut taken = Vec::<(u64, f64)>::new();
        state.added_value("run.snapshots", &mut taken)?;
        self.taken = taken.into_iter().flat_map(|(step, time)| [step as f64, time]).collect();
        Ok(())
    }

    /// Moves the snapshots that are later than `step` out of the way of a run that goes on from it.
    pub(super) fn supersede(&self, step: u64) -> Result<(), Error> {
        let aside = self.folder.join(SUPERSEDED);
        for path in folder::files(&self.folder, |path| snapshot_step(path) > Some(step)) {
            let to = aside.join(path.file_name().unwrap_or_default());
            fs::create_dir_all(&aside).and_then(|()| fs::rename(&path, to)).map_err(|error| {
                Error::failure(format!("{}: cannot be moved aside: {error}", path.display()))
            })?;
        }
        Ok(())
    }

    /// Says what is left of those, which the run has not written anew.
    pub(super) fn superseded_note(&self) -> Option<String> {
        let aside = self.folder.join(SUPERSEDED);
        // Only an empty folder goes.
        let _ = fs::remove_dir(&aside);
        let count = folder::files(&aside, |path| snapshot_step(path).is_some()).len();
        (count > 0).then(|| {
            format!(
                "{count} snapshots were later than the checkpoint that the run resumed from, and \
                 are now in {}",
                aside.display()
            )
        })
    }

    /// Fails now if writing would fail later for want of a format or a particle type.
    pub(super) fn check<R: Real>(&self, simulation: &Simulation<R>) -> Result<(), Error> {
        let keys = &simulation.common().output;
        keys.formats().try_for_each(|format| {
            if format == Format::Athena && simulation.stores().is_empty() {
                return Err(Error::input("output.formats: \"athena\" needs a case with particles"));
            }
            particle_io::check(
                snapshot_name(0, format),
                &simulation.stores(),
                &keys.write_options(format),
            )
            .map_err(|error| {
                let cure = match error.cause() {
                    particle_io::Cause::NoSwiftType(name) => {
                        format!(", as in --set output.swift_types.{name}=1")
                    }
                    _ => String::new(),
                };
                Error::input(format!("output.formats: {}{cure}", error.cause()))
            })
        })
    }

    /// Enters the present state in the index.
    pub(super) fn enter<R: Real>(&mut self, simulation: &Simulation<R>) {
        let entry = [simulation.steps() as f64, simulation.time()];
        if !self.taken.ends_with(&entry) {
            self.taken.extend(entry);
        }
    }

    /// Writes the present state in each format, and returns what those could not hold.
    pub(super) fn write<R: Real>(
        &mut self,
        simulation: &mut Simulation<R>,
    ) -> Result<Vec<String>, Error> {
        simulation.check_finite()?;
        self.enter(simulation);
        let keys = &simulation.common().output;
        let header = simulation.header();
        let parts = simulation.parts()?;
        let mut notes = Vec::new();
        let parts: Vec<_> = parts.iter().map(AsRef::as_ref).collect();
        let wants_meshes = keys.formats().any(|f| matches!(f, Format::Vtk | Format::OpenPmd));
        let meshes = if wants_meshes { simulation.own_meshes()? } else { None };
        let meshes = meshes.filter(|meshes| !meshes.all().is_empty());
        // Meshes that are not spread are on the first rank only, which writes their file alone.
        let is_spread = meshes.as_ref().is_some_and(Meshes::is_spread);
        let has_grid_file = meshes.is_some() && keys.formats().any(|format| format == Format::Vtk);
        for format in keys.formats().chain(has_grid_file.then_some(Format::VtkGrid)) {
            let name = snapshot_name(header.step(), format);
            let path = self.folder.join(&name);
            let alone = keys.write_options(format);
            let shared = alone.clone().with_ranks(simulation.ranks());
            let meshes: &[Meshes] = meshes.as_slice();
            notes.extend(match format {
                Format::VtkGrid => {
                    let options = if is_spread { &shared } else { &alone };
                    write_with_meshes::<R>(path, &header, &[], meshes, options)
                }
                Format::OpenPmd => write_with_meshes(path, &header, &parts, meshes, &shared),
                _ => particle_io::write(path, &header, &parts, &shared),
            }?);
            if simulation.ranks().is_first() {
                // If there is one, it held the same state.
                let _ = fs::remove_file(self.folder.join(SUPERSEDED).join(name));
            }
        }
        Ok(notes)
    }

    /// Writes the index of the VTK files, if there are any or were.
    pub(super) fn write_series(&self) -> Result<(), Error> {
        let frames = self.taken.as_chunks().0.iter();
        let frames = frames.map(|&[step, time]| (time, snapshot_name(step as u64, Format::Vtk)));
        let frames: Vec<_> = frames.filter(|(_, name)| self.folder.join(name).exists()).collect();
        let path = self.folder.join(SERIES);
        if !frames.is_empty() || path.exists() {
            vtk::write_series(path, &frames)?;
        }
        Ok(())
    }
}
