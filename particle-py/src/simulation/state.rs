//! A simulation, with what it was made from and what Python holds of it.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use particle_core::Real;
use particle_sim::{Earlier, Error, Event, Run, Simulation};
use pyo3::prelude::*;
use tempfile::TempDir;

use super::drives;
use super::recipe::{Either, Recipe, Start};
use crate::array::Keeper;
use crate::errors;
use crate::progress::{Monitor, Progress};
use crate::workers::Workers;

/// A GPU takes steps for about this long before its particles are fetched, and Ctrl-C is looked
/// for.
const BATCH: Duration = Duration::from_millis(100);

/// A case may read every particle for its warnings, which costs as much as the fastest steps. So
/// single steps ask it only this often.
const STEPS_PER_LOOK: u64 = 128;

pub(super) struct State {
    pub(super) simulation: Either,
    pub(super) recipe: Recipe,
    pub(super) keeper: Keeper,
    /// The warnings that have been given, without their numbers, which change as the run goes on.
    warned: BTreeSet<String>,
}

/// Takes `count` steps, or all that are left, and returns the warnings.
fn advance<R: Real>(
    simulation: &mut Simulation<R>,
    count: Option<u64>,
    monitor: &Monitor,
) -> Result<Vec<String>, Error> {
    let Some(count) = count else {
        while !monitor.is_interrupted() && !simulation.is_finished() {
            simulation.step()?;
            monitor.report(simulation.progress());
        }
        simulation.advance(0)?;
        return match simulation.is_finished() {
            true => simulation.summary().map(|summary| summary.warnings),
            false => Ok(simulation.warnings()),
        };
    };
    let mut done = 0;
    let mut batch = 1;
    while !monitor.is_interrupted() && done < count {
        if simulation.backend().is_gpu() {
            let start = Instant::now();
            batch = batch.min(count - done);
            simulation.advance(batch)?;
            done += batch;
            batch = if start.elapsed() < BATCH { 2 * batch } else { batch };
        } else {
            simulation.step()?;
            done += 1;
        }
        monitor.report(done as f64 / count as f64);
    }
    simulation.advance(0)?;
    let is_skipped = count == 1 && simulation.steps() % STEPS_PER_LOOK != 1;
    Ok(if is_skipped { simulation.recorded_warnings() } else { simulation.warnings() })
}

fn on_backend(recipe: &Recipe, start: Option<Start<'_>>) -> Result<Either, Error> {
    let mut simulation = recipe.build(start)?;
    either!(&mut simulation, s => s.use_backend(&recipe.backend))?;
    Ok(simulation)
}

impl State {
    pub(super) fn new(
        py: Python<'_>,
        workers: &Workers,
        recipe: Recipe,
        checkpoint: Option<&Path>,
    ) -> PyResult<Self> {
        let start = checkpoint.map(|path| -> Start<'_> { (path, &|_| false) });
        let simulation = workers.run(py, || on_backend(&recipe, start))?;
        let simulation = simulation.map_err(|error| recipe.raised.instead_of(error))?;
        let mut state =
            Self { simulation, recipe, keeper: Keeper::default(), warned: BTreeSet::new() };
        state.warn_of_keys(py, workers)?;
        Ok(state)
    }

    fn warn_of_keys(&mut self, py: Python<'_>, workers: &Workers) -> PyResult<()> {
        let mut warnings = workers.run(py, || either!(&mut self.simulation, s => s.warnings()))?;
        let is_for_files =
            |key: &String| key.starts_with("output.") && key != "output.history_every";
        let unused = self.recipe.changed_keys().into_iter().filter(is_for_files);
        let unused = unused.filter(|_| self.recipe.out.is_none());
        warnings.extend(
            unused.map(|key| format!("{key} has no effect, since the Simulation has no `out`")),
        );
        self.warn(py, warnings)
    }

    /// Gives those of `warnings` that are new.
    pub(super) fn warn(&mut self, py: Python<'_>, warnings: Vec<String>) -> PyResult<()> {
        let is_number = |word: &&str| word.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let wording = |text: &str| text.split(' ').filter(|word| !is_number(word)).collect();
        let warnings = warnings.iter().map(|text| self.recipe.reworded(text));
        let new: Vec<String> = warnings.filter(|text| self.warned.insert(wording(text))).collect();
        if new.is_empty() { Ok(()) } else { errors::warn(py, new) }
    }

    /// The only way to change the simulation. Live arrays keep the particles that they show.
    pub(super) fn unshared(&mut self) -> &mut Either {
        if self.keeper.has_arrays() {
            let keeper = std::mem::take(&mut self.keeper);
            either!(&mut self.simulation, s => keeper.keep(Box::new(s.replace_stores_by_copies())));
        }
        &mut self.simulation
    }

    /// Goes on with another simulation. Live arrays keep the old one.
    fn replace(&mut self, simulation: Either) {
        let old = std::mem::replace(&mut self.simulation, simulation);
        std::mem::take(&mut self.keeper).keep(Box::new(old));
    }

    /// Does `work` on the threads. An exception from one of the user's functions is raised as it
    /// is.
    pub(super) fn work<T: Send>(
        &mut self,
        py: Python<'_>,
        workers: &Workers,
        work: impl FnOnce(&mut Self) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        workers.run(py, || work(self))?.map_err(|error| self.recipe.raised.instead_of(error))
    }

    pub(super) fn advance(
        &mut self,
        py: Python<'_>,
        workers: &Workers,
        count: Option<u64>,
        progress: Progress,
    ) -> PyResult<()> {
        let is_whole = count == Some(1) && self.recipe.functions.is_empty();
        let work = |monitor: &Monitor| either!(self.unshared(), s => advance(s, count, monitor));
        let stepping = match is_whole {
            true => workers.follow_whole(py, progress, work),
            false => workers.follow(py, progress, work),
        };
        let warnings = stepping?.map_err(|error| self.recipe.raised.instead_of(error))?;
        self.warn(py, warnings)
    }

    /// Runs to the end with the files of `particle run`.
    pub(super) fn run_into(
        &mut self,
        py: Python<'_>,
        workers: &Workers,
        folder: &Path,
        earlier: Earlier,
        progress: Progress,
    ) -> PyResult<()> {
        let mut warnings = Vec::new();
        let mut notes = Vec::new();
        let outcome = workers.follow(py, progress, |monitor| {
            let run = Run::new(folder).with_earlier(earlier).with_stop(monitor.stop.clone());
            let run = run.with_backend(self.recipe.backend.clone());
            let listener = &mut |event: Event<'_>| match event {
                Event::Progress { fraction, .. } => monitor.report(fraction),
                Event::Warning(warning) => warnings.push(warning.to_owned()),
                Event::Note(note) => notes.push(note.to_owned()),
                _ => {}
            };
            let outcome = if earlier == Earlier::Resume && folder.join("checkpoint.npz").exists() {
                let mut fresh = self.recipe.build(None)?;
                let outcome = either!(&mut fresh, s => run.execute_on(s, listener));
                // A checkpoint that is refused leaves the simulation as it was.
                if !matches!(outcome, Err(Error::Input(_) | Error::File(_))) {
                    self.replace(fresh);
                }
                outcome
            } else {
                either!(self.unshared(), s => run.execute_on(s, listener))
            };
            outcome.map(|_| monitor.report(1.0))
        });
        errors::log(py, &notes)?;
        self.warn(py, warnings)?;
        outcome?.map_err(|error| self.recipe.raised.instead_of(error))
    }

    /// Goes on from the present state with other values for some keys.
    pub(super) fn change(
        &mut self,
        py: Python<'_>,
        workers: &Workers,
        keys: Vec<(String, String)>,
    ) -> PyResult<()> {
        let recipe = self.recipe.clone().with_keys(keys)?;
        let refused = Mutex::new(Vec::new());
        let may_differ = |key: &str| {
            let is_drive = drives::is_drive(recipe.name(), key);
            refused
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .extend((!is_drive).then(|| key.to_owned()));
            is_drive
        };
        let scratch = TempDir::new()?;
        let checkpoint = scratch.path().join("state.npz");
        let changed = self.work(py, workers, |state| {
            either!(state.unshared(), s => s.save(&checkpoint))?;
            on_backend(&recipe, Some((&checkpoint, &may_differ)))
        });
        let refused = refused.into_inner().unwrap_or_else(PoisonError::into_inner);
        if !refused.is_empty() {
            return Err(errors::input(drives::refusal(recipe.name(), &refused)));
        }
        self.replace(changed?);
        self.recipe = recipe;
        self.warn_of_keys(py, workers)
    }
}
