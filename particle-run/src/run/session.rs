//! The run loop.

use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use particle_core::Real;
use particle_io::atomic;

use super::checkpoints::{self, Chosen};
use super::claim::Claim;
use super::consensus::Consensus;
use super::folder::{CHECKPOINT, HISTORY, PREVIOUS_CHECKPOINT, PROFILES, REPORT, SUMMARY};
use super::origin::{Held, Origin};
use super::snapshots::{self, Snapshots};
use super::throttle::Throttle;
use super::{Earlier, Event, Run, csv, earlier, tables};
use crate::case::Journals;
use crate::case::{Warning, Warnings};
use crate::keys::OutputKeys;
use crate::{Error, History, Simulation, Summary, agree};

/// The history is written this often, for those who watch it.
const HISTORY_PERIOD: Duration = Duration::from_secs(20);
/// The most work that is repeated to find the very step at which the state stopped being finite.
const LONGEST_REPLAY: Duration = Duration::from_secs(60);

pub(super) struct Session<'a, R: Real> {
    run: &'a Run,
    listener: &'a mut dyn FnMut(Event<'_>),
    simulation: Held<'a, R>,
    snapshots: Snapshots,
    journals: Journals,
    history_pace: Throttle,
    series_pace: Throttle,
    /// Whether the listener has been told that one of those two files cannot be replaced.
    has_stale_list: bool,
    warned: Warnings,
    /// How many of the simulation's watched warnings the listener has had.
    watched: usize,
    /// When the checkpoint was written or read; if there is none, when the run began.
    saved: Instant,
    /// Only the first rank has one, and touches the folder.
    _claim: Option<Claim>,
}

impl<'a, R: Real> Session<'a, R> {
    /// Sets the simulation up. Nothing is made or removed until it is known to be sound.
    pub(super) fn open(
        run: &'a Run,
        origin: Origin<'a, R>,
        listener: &'a mut dyn FnMut(Event<'_>),
    ) -> Result<Self, Error> {
        let ranks = &run.ranks;
        let writes = run.ranks.is_first();
        let claim = (writes && run.folder.exists()).then(|| earlier::claim(run)).transpose()?;
        let checkpoint = run.folder.join(CHECKPOINT);
        let mut snapshots = Snapshots::new(&run.folder);
        let chosen = match run.earlier {
            Earlier::Resume => Chosen::find(&run.folder, ranks)?,
            _ => None,
        };
        let resuming = chosen.is_some();
        let saved = chosen.as_ref().map(|chosen| chosen.path.as_path());
        let mut simulation = origin.simulation(ranks, saved, &mut snapshots)?;
        simulation.use_backend(&run.backend)?;
        let common = simulation.common();
        if common.run.steps.is_none() && common.run.end_time.is_none() {
            return Err(Error::input("the run would never end; set run.steps or run.end_time"));
        }
        snapshots.check(&simulation)?;
        let tables = simulation.tables()?;
        ranks.barrier()?;
        let mut claim = match claim {
            // Another run may have come and gone while this one was being set up.
            None if writes => Some(earlier::claim(run)?),
            claim => claim,
        };
        if let Some(claim) = &mut claim {
            if !resuming {
                tables::require_room(&run.folder, &tables)?;
            }
            match run.earlier {
                Earlier::Overwrite => earlier::remove(&run.folder, simulation.input_files())?,
                _ if !resuming => {
                    earlier::allow_fresh_start(&run.folder, claim, &simulation.fixed_keys())?
                }
                _ if !simulation.is_finished() => earlier::mark_unfinished(&run.folder)?,
                _ => {}
            }
            chosen.iter().try_for_each(Chosen::reinstate)?;
            snapshots.supersede(simulation.steps())?;
            claim.set_keys(simulation.fixed_keys())?;
        }
        let notes = [claim.as_ref().and_then(Claim::note), chosen.as_ref().and_then(Chosen::note)];
        notes.iter().flatten().for_each(|note| listener(Event::Note(note)));
        if run.earlier == Earlier::Resume {
            listener(Event::Note(&match (resuming, simulation.steps()) {
                (false, _) => format!("no checkpoint in {}; starting afresh", run.folder.display()),
                (true, step) if let Some(reason) = simulation.stop_reason() => {
                    format!("the checkpoint, at step {step}, is of a run that has ended: {reason}")
                }
                (true, step) if simulation.is_finished() => {
                    format!("the checkpoint, at step {step}, has reached run.steps or run.end_time")
                }
                (true, step) => format!("resuming from step {step}"),
            }));
        }
        Ok(Self {
            run,
            listener,
            simulation,
            snapshots,
            journals: Journals::new(&checkpoint),
            history_pace: Throttle::new(),
            series_pace: Throttle::new(),
            has_stale_list: false,
            warned: Warnings::default(),
            watched: 0,
            saved: Instant::now(),
            _claim: claim,
        })
    }

    pub(super) fn complete(mut self) -> Result<Summary, Error> {
        self.warn(self.simulation.warnings_by_cause());
        match agree(&self.run.ranks, self.step_to_the_end()) {
            Ok(None) => self.write_results(),
            Ok(Some(limit)) => match self.write_results() {
                Err(Error::Interrupted { .. }) => Err(Error::failure(format!(
                    "{limit}. The checkpoint is written, and --resume goes on from it"
                ))),
                other => other,
            },
            Err(error) => {
                self.simulation.give_up();
                // The history may show how it went wrong, but that error is the one to report.
                let _ = self.write_history();
                let _ = self.write_series();
                Err(self.pinpoint(error))
            }
        }
    }

    /// Steps until the run is finished or told to stop, or a limit is passed, which it returns.
    fn step_to_the_end(&mut self) -> Result<Option<Error>, Error> {
        let mut limit = None;
        let keys = self.simulation.common().output.clone();
        let first = self.simulation.steps();
        let mut before = self.simulation.time();
        let mut shown = Instant::now();
        let mut consensus = Consensus::new(&self.run.ranks);
        while !self.simulation.is_finished() {
            let steps = self.simulation.steps();
            let time = self.simulation.time();
            // Before any checkpoint of this step, so that resuming from one never skips a snapshot.
            if snapshots::is_due(&keys, steps, before, time) {
                self.write_snapshot()?;
            }
            let now = Instant::now();
            let period = keys.checkpoint_seconds.0;
            let [stop, by_clock] = consensus.grant([
                self.run.stop.load(Ordering::Relaxed),
                period > 0.0 && (now - self.saved).as_secs_f64() >= period,
            ])?;
            if stop || limit.is_some() {
                break;
            }
            let save = steps > first && (by_clock || steps.is_multiple_of(keys.checkpoint_every));
            if save {
                self.write_checkpoint(Some(now - self.saved))?;
            }
            if save || now - shown >= HISTORY_PERIOD {
                self.history_pace.request();
                shown = now;
            }
            self.refresh_lists(now);
            (self.listener)(Event::Progress { steps, fraction: self.simulation.progress() });
            before = time;
            let count = self.announce_batch(&keys);
            limit = self.simulation.queue_steps_to_limit(count)?;
            let fresh = self.simulation.watched()[self.watched..].to_vec();
            self.watched += fresh.len();
            self.warn(fresh);
        }
        self.simulation.check_finite().map(|()| limit)
    }

    /// How many steps to take at once. The listener hears of each of them beforehand.
    fn announce_batch(&mut self, keys: &OutputKeys) -> u64 {
        self.simulation.batch(|before, now| {
            let fraction = self.simulation.progress_at(now);
            // Ranks may get a signal at different steps, so they wait for their consensus.
            let stops = self.run.ranks.is_serial() && self.run.stop.load(Ordering::Relaxed);
            let is_last = stops
                || fraction >= 1.0
                || snapshots::is_due(keys, now.step, before, now.time)
                || now.step.is_multiple_of(keys.checkpoint_every);
            if !is_last {
                (self.listener)(Event::Progress { steps: now.step, fraction });
            }
            is_last
        })
    }

    /// The checkpoint goes first, since all the rest can be made again from it.
    fn write_results(mut self) -> Result<Summary, Error> {
        let finished = self.simulation.is_finished();
        if finished {
            self.snapshots.enter(&self.simulation);
        }
        self.write_checkpoint(None)?;
        if finished {
            self.write_snapshot()?;
        }
        let history = self.simulation.history()?;
        let profiles = self.simulation.profiles()?;
        let tables = self.simulation.tables()?;
        let (mut summary, warnings) = self.simulation.summary_with_causes()?;
        self.warn(warnings);
        summary.warnings = self.warned.messages();
        let report = self.simulation.report_of(&summary)?;
        if self.run.ranks.is_first() {
            let folder = &self.run.folder;
            if let Some(note) = self.snapshots.superseded_note() {
                (self.listener)(Event::Note(&note));
            }
            // A file that cannot be replaced does not keep the others from being written.
            let outcomes = [
                write_history(&folder.join(HISTORY), &history),
                self.snapshots.write_series(),
                if profiles.is_empty() {
                    Ok(())
                } else {
                    csv::write(&folder.join(PROFILES), &profiles)
                },
                tables::write(folder, &tables),
                report.save(folder.join(REPORT)),
                write_summary(&folder.join(SUMMARY), &summary),
            ];
            outcomes.into_iter().collect::<Result<(), Error>>()?;
        }
        if finished { Ok(summary) } else { Err(Error::Interrupted { step: summary.steps }) }
    }

    /// `work` is the time since the last one, or `None` for the last of all.
    fn write_checkpoint(&mut self, work: Option<Duration>) -> Result<(), Error> {
        self.journals.set_work(work.filter(|_| self.run.ranks.is_first()));
        checkpoints::keep_previous(&self.run.folder, &self.run.ranks).map_err(|error| {
            let path = self.run.folder.join(PREVIOUS_CHECKPOINT);
            Error::failure(format!("{}: cannot be replaced: {error}", path.display()))
        })?;
        let snapshots = &mut self.snapshots;
        (self.simulation).save_with(&mut self.journals, &mut |state, journals| {
            snapshots.state(state, journals)
        })?;
        self.saved = Instant::now();
        Ok(())
    }

    fn write_snapshot(&mut self) -> Result<(), Error> {
        self.simulation.fetch()?;
        let notes = self.snapshots.write(&mut self.simulation)?;
        self.series_pace.request();
        self.warn(notes);
        Ok(())
    }

    fn write_history(&mut self) -> Result<(), Error> {
        self.simulation.fetch()?;
        let history = self.simulation.history()?;
        if !self.run.ranks.is_first() {
            return Ok(());
        }
        write_history(&self.run.folder.join(HISTORY), &history)
    }

    fn write_series(&self) -> Result<(), Error> {
        if self.run.ranks.is_first() { self.snapshots.write_series() } else { Ok(()) }
    }

    /// Brings the history and the index of snapshots up to date, for those who watch the run. It
    /// goes on if they cannot be replaced, as on Windows while a spreadsheet has them open.
    fn refresh_lists(&mut self, now: Instant) {
        if !self.run.ranks.is_first() {
            return;
        }
        let history = || write_history(&self.run.folder.join(HISTORY), self.simulation.recorded());
        let outcomes = [
            self.history_pace.run(now, history),
            self.series_pace.run(now, || self.snapshots.write_series()),
        ];
        for error in outcomes.into_iter().flatten().filter_map(Result::err) {
            if !std::mem::replace(&mut self.has_stale_list, true) {
                (self.listener)(Event::Note(&format!("{error}; the run goes on, and tries again")));
            }
        }
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = impl Into<Warning>>) {
        for warning in warnings.into_iter().map(Into::into) {
            if self.warned.add(warning.clone()) {
                (self.listener)(Event::Warning(&warning.message));
            }
        }
    }

    /// Finds the first step that was not finite. A run repeats itself exactly, so this takes the
    /// steps since the checkpoint again, and searches after each of the last few.
    fn pinpoint(self, error: Error) -> Error {
        let Error::NotFinite { step, last_finite, .. } = error else { return error };
        let ranks = &self.run.ranks;
        if step <= last_finite + 1 || ranks.any(self.saved.elapsed() > LONGEST_REPLAY) != Ok(false)
        {
            return error;
        }
        // What was added to a simulation that is lent cannot be made again.
        let Held::Own(simulation, settings) = self.simulation else { return error };
        drop(simulation);
        let replay = || {
            let checkpoint = self.run.folder.join(CHECKPOINT);
            let mut again = match ranks.any(checkpoint.exists())? {
                true => Simulation::<R>::resume_shared(ranks, settings, &checkpoint)?,
                false => Simulation::shared(ranks, settings)?,
            };
            while again.steps() < step && !ranks.any(self.run.stop.load(Ordering::Relaxed))? {
                let searching = again.steps() + 1 >= last_finite;
                if let Err(first) =
                    agree(ranks, if searching { again.advance(1) } else { again.step() })
                {
                    return Ok(Some(first));
                }
            }
            Ok(None)
        };
        agree(ranks, replay()).ok().flatten().unwrap_or(error)
    }
}

fn write_history(path: &Path, history: &History) -> Result<(), Error> {
    let columns = history.names().iter().map(|name| (name.clone(), history.column(name)));
    csv::write(path, &columns.collect::<Vec<_>>())
}

fn write_summary(path: &Path, summary: &Summary) -> Result<(), Error> {
    Ok(atomic::write(path, |out| {
        serde_json::to_writer_pretty(&mut *out, summary)?;
        writeln!(out)
    })?)
}
