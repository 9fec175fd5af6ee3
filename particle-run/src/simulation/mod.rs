//! A case in motion.

mod access;
mod batch;
mod compose;
mod device;
mod finite;
mod import;
mod restart;
mod sharing;
mod summary;
mod timings;
mod warnings;

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::time::Instant;

use compose::AddedDiagnostics;
use finite::Sentinel;

use particle_core::lanes::InstructionSet;
use particle_core::ranks::Ranks;
use particle_core::{Particles, Real};
use particle_io::{Header, Meshes};
use serde::{Deserialize, Serialize};
pub use summary::Summary;

use crate::case::{Case, Clock, Fault, LimitPassed, Setup, Table, Values, Warnings};
use crate::keys::{Common, InputFiles, KeyError};
use crate::{Backend, Error, History, Preset, Settings};

/// What the frame counts, and saves with the case's state.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Counters {
    steps: u64,
    time: f64,
    /// What rounding has left out of `time`, so that n equal steps come to n times the step.
    time_remainder: f64,
    /// This rank's part. A checkpoint holds the sum.
    particle_steps: u64,
    seconds: f64,
}

impl Counters {
    fn add_step(&mut self, length: f64) {
        let sum = self.time + length;
        let part = sum - self.time;
        let lost = (self.time - (sum - part)) + (length - part) + self.time_remainder;
        self.time = sum + lost;
        self.time_remainder = lost - (self.time - sum);
        self.steps += 1;
    }
}

/// A case with its particles, its clock and its history, in the precision `R`.
///
/// It uses the threads of the current rayon pool, and writes no file unless it is told to.
pub struct Simulation<R: Real> {
    case: Box<dyn Case<R>>,
    backend: Backend,
    /// Whether a GPU has taken steps that the case's stores do not show.
    device_is_ahead: bool,
    step_traffic: device::StepTraffic,
    ranks: Ranks,
    settings: Settings,
    common: Common,
    fixed_keys: BTreeMap<String, String>,
    /// Each key that names a file, and its path.
    input_files: Vec<(String, PathBuf)>,
    counters: Counters,
    history: History,
    added_diagnostics: AddedDiagnostics<R>,
    /// The parts that had been added to the run which this one resumes, until its first step.
    saved_parts: usize,
    /// The species and the name of each column that the case made.
    case_columns: Vec<[String; 2]>,
    sentinel: Sentinel,
    /// The warnings of the set-up.
    warnings: Vec<String>,
    /// What the case's checks have found since step 0.
    watched: Warnings,
    /// The values that were taken from `particles.file` in the place of keys.
    derived: BTreeMap<String, String>,
    /// Why the case holds the run to be finished, if it does.
    stop_reason: Option<String>,
    /// Whether a step or an edit failed, and left a state that is no use.
    broken: bool,
    /// The case's own error from the step that failed.
    fault: Option<Fault>,
}

impl<R: Real> Simulation<R> {
    /// Checks the keys and sets the case up. `R` takes the place of `run.precision`.
    pub fn new<C: AsRef<Preset>>(settings: &Settings<C>) -> Result<Self, Error> {
        Self::shared(&Ranks::default(), settings)
    }

    /// This rank's part of the simulation. All ranks must then make the same calls, inside
    /// [`agree`](crate::agree). The results are those of the whole, on any number of ranks.
    pub fn shared<C: AsRef<Preset>>(ranks: &Ranks, settings: &Settings<C>) -> Result<Self, Error> {
        Self::set_up(ranks, settings.plain())
    }

    fn set_up(ranks: &Ranks, mut settings: Settings) -> Result<Self, Error> {
        InstructionSet::from_environment().map_err(Error::input)?;
        let files = InputFiles::default();
        settings.set("run.precision", R::TYPE)?;
        let common = settings.keys.common(&files)?;
        let file = import::open(&common.particles).map_err(|fault| bad_input(&settings, fault))?;
        sharing::same_settings(ranks, &settings)?;
        let mut setup = Setup::new(&settings.keys, &common, &files, ranks, file.as_ref());
        let built = settings.case().build::<R>(&mut setup).and_then(|mut case| {
            setup.require_keys_read()?;
            if let Some((file, name)) = file.as_ref().zip(common.particles.file.as_ref()) {
                import::import(file, name.path(), &mut *case, &mut setup)?;
            }
            Ok(case)
        });
        let mut simulation = Self {
            case: built.map_err(|fault| bad_input(&settings, fault))?,
            backend: Backend::default(),
            device_is_ahead: false,
            step_traffic: Default::default(),
            warnings: setup.warnings,
            watched: Warnings::default(),
            derived: setup.derived,
            fixed_keys: restart::fixed_keys(&settings, &files, ranks)?,
            input_files: files
                .borrow()
                .iter()
                .map(|(key, path)| (key.clone(), path.clone()))
                .collect(),
            ranks: ranks.clone(),
            settings,
            common,
            counters: Counters::default(),
            history: History::default(),
            added_diagnostics: AddedDiagnostics::default(),
            saved_parts: 0,
            case_columns: Vec::new(),
            sentinel: Sentinel::default(),
            stop_reason: None,
            broken: true,
            fault: None,
        };
        simulation.warnings.extend(simulation.sharing_warning());
        simulation.start()?;
        for store in simulation.case.system().host_stores() {
            let names = store.columns().iter().map(|column| column.spec().name());
            let species = store.species().name();
            simulation.case_columns.extend(names.map(|name| [species, name].map(String::from)));
        }
        Ok(simulation)
    }

    fn start(&mut self) -> Result<(), Error> {
        let unusable = |what| {
            Error::input(format!("{what} is not finite; look for a value that is too large"))
        };
        finite::first_fault(&self.stores()).map_or(Ok(()), |what| Err(unusable(what)))?;
        self.case.start().map_err(|fault| bad_input(&self.settings, fault))?;
        self.upload(self.backend.clone())?;
        if self.steps() == 0 {
            self.history = History::default();
            self.watched = Warnings::default();
            self.record().and_then(|()| self.watch()).map_err(Error::input)?;
        }
        self.update_stop_reason();
        self.broken = false;
        Ok(())
    }

    fn update_stop_reason(&mut self) {
        self.stop_reason = if self.steps() > 0 { self.case.is_finished() } else { None };
    }

    /// Takes one step, whatever `run.steps` and `run.end_time` say.
    ///
    /// The particles are searched for infinities and NaNs as often as takes 2% of the time, so
    /// those may be reported some steps late. [`advance`](Self::advance) also searches at its end.
    pub fn step(&mut self) -> Result<(), Error> {
        self.queue_steps(1).and_then(|()| self.fetch())
    }

    /// [`step`](Self::step), or a [batch](Self::batch) of `count`. On a GPU it leaves the case behind
    /// until [`fetch`](Self::fetch).
    fn queue_steps(&mut self, count: u64) -> Result<(), Error> {
        self.queue_steps_to_limit(count)?.map_or(Ok(()), Err)
    }

    /// [`queue_steps`](Self::queue_steps). A step that passes a limit such as `particles.limit` is
    /// complete, and its error comes as a value.
    pub(crate) fn queue_steps_to_limit(&mut self, count: u64) -> Result<Option<Error>, Error> {
        self.require_whole()?;
        self.look_for_saved_parts();
        self.broken = true;
        let started = Instant::now();
        let now = self.clock();
        self.device_is_ahead = self.backend.is_gpu();
        let crossed = self.backend.bytes_crossed();
        let length = self.moved(now).and_then(|moved| {
            self.counters.particle_steps += moved * count;
            self.case.steps(now, count)
        });
        let (length, limit) = match length.map_err(|fault| fault.downcast::<LimitPassed>()) {
            Ok(length) => (Ok(length), None),
            Err(Ok(limit)) => (Ok(limit.step_length), Some(limit)),
            Err(Err(fault)) => (Err(fault), None),
        };
        let length = length.and_then(|length| match length > 0.0 && length.is_finite() {
            true => Ok(length),
            false => Err(format!("the time step came out as {length:?}").into()),
        });
        let length = length.map_err(|fault| self.step_failure(fault))?;
        (0..count).for_each(|_| self.counters.add_step(length));
        self.step_traffic.add_step(self.backend.bytes_crossed() - crossed);
        // A device's kernels keep that watch themselves.
        if !self.backend.is_gpu() && self.sentinel.is_due(self.steps(), started.elapsed()) {
            self.check_finite()?;
        }
        if self.is_recorded(self.steps()) {
            self.record()?;
        }
        self.update_stop_reason();
        self.counters.seconds += started.elapsed().as_secs_f64();
        self.broken = false;
        if warnings::is_watched(self.steps()) {
            self.fetch()?;
            self.watch()?;
        }
        let Some(limit) = limit else { return Ok(None) };
        self.fetch()?;
        Ok(Some(Error::failure(format!("step {}: {limit}", self.steps()))))
    }

    /// Takes some steps, and checks that the particles are still finite.
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        let end = self.steps().saturating_add(steps);
        while self.steps() < end {
            self.queue_steps(self.batch(|_, now| now.step == end))?;
        }
        self.check_finite()
    }

    /// The error of the type `E` that made a step fail, such as a library's or your operator's own.
    /// The [`Error`] that the step returned holds only its text.
    pub fn cause<E: std::error::Error + 'static>(&self) -> Option<&E> {
        let fault: &(dyn std::error::Error + 'static) = self.fault.as_deref()?;
        std::iter::successors(Some(fault), |error| error.source()).find_map(|e| e.downcast_ref())
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.counters.steps
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.counters.time
    }

    /// Whether `run.steps` or `run.end_time` has been reached, or the case has ended the run.
    pub fn is_finished(&self) -> bool {
        self.progress() >= 1.0
    }

    /// The fraction of the run that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.progress_at(self.clock())
    }

    pub(crate) fn progress_at(&self, now: Clock) -> f64 {
        if self.stop_reason.is_some() {
            return 1.0;
        }
        let fraction = |done: f64, all: f64| if done >= all { 1.0 } else { done / all };
        let run = &self.common.run;
        let by_steps = run.steps.map_or(0.0, |steps| fraction(now.step as f64, steps as f64));
        by_steps.max(run.end_time.map_or(0.0, |end| fraction(with_round_off(now.time), end.0)))
    }

    /// The stores, one for each species. On several ranks, they are this rank's part.
    pub fn stores(&self) -> Vec<&Particles<R>> {
        self.case.system().host_stores().iter().collect()
    }

    /// Changes the particles of one species. The case then checks them, and opens its books anew.
    pub fn edit<T>(
        &mut self,
        species: &str,
        change: impl FnOnce(&mut Particles<R>) -> T,
    ) -> Result<T, Error> {
        let stores = self.case.system_mut().host_stores_mut();
        let names: Vec<&str> = stores.iter().map(|store| store.species().name()).collect();
        let at = names.iter().position(|name| *name == species).ok_or_else(|| {
            Error::input(format!("there is no species `{species}`, only {}", names.join(", ")))
        })?;
        self.broken = true;
        let result = change(&mut stores[at]);
        stores[at].apply_removals();
        self.start().map(|()| result)
    }

    /// The step, time, units and box, for [`particle_io::write`].
    pub fn header(&self) -> Header {
        self.case.model().header().clone().at(self.steps(), self.time())
    }

    /// The case's diagnostics of the present state.
    pub fn diagnostics(&self) -> Result<Values, Error> {
        let mut values = Values::default();
        self.case.diagnostics(self.clock(), &mut values).map_err(Error::failure)?;
        let added = self.added_diagnostics.measure(self.case.system(), self.time(), &mut values);
        added.map_err(Error::failure)?;
        Ok(values)
    }

    /// The diagnostics every `output.history_every` steps, and now.
    pub fn history(&self) -> Result<History, Error> {
        // The extra row stays out of the state, or a resumed run would have it and an unbroken not.
        let mut history = self.history.clone();
        if history.last_step() != Some(self.steps()) && !self.broken {
            history.push(self.clock(), &self.diagnostics()?).map_err(Error::failure)?;
        }
        Ok(history)
    }

    /// The rows that have been recorded. Unlike [`history`](Self::history), it needs no other rank.
    pub(crate) fn recorded(&self) -> &History {
        &self.history
    }

    /// The case's named columns of results against position, if it has any.
    pub fn profiles(&self) -> Result<Vec<(String, Vec<f64>)>, Error> {
        self.case.profiles().map_err(Error::failure)
    }

    /// The case's further tables of results.
    pub fn tables(&self) -> Result<Vec<Table>, Error> {
        let tables = self.case.tables().map_err(Error::failure)?;
        Table::check(&tables).map_err(Error::failure)?;
        Ok(tables)
    }

    /// The values on the case's grid, if it has one. All ranks must ask, and only the first gets them.
    pub fn meshes(&self) -> Result<Option<Meshes>, Error> {
        let gathered = self.own_meshes()?.map(Meshes::gathered).transpose();
        Ok(gathered.map_err(Error::failure)?.flatten())
    }

    pub(crate) fn input_files(&self) -> &[(String, PathBuf)] {
        &self.input_files
    }

    pub(crate) fn stop_reason(&self) -> Option<&str> {
        self.stop_reason.as_deref()
    }

    pub(crate) fn common(&self) -> &Common {
        &self.common
    }

    /// Refuses to go on after another rank's error, as that rank does.
    pub(crate) fn give_up(&mut self) {
        self.broken |= !self.ranks.is_serial();
    }

    fn clock(&self) -> Clock {
        Clock { step: self.steps(), time: self.time() }
    }

    fn is_recorded(&self, step: u64) -> bool {
        step.is_multiple_of(self.common.output.history_every.get())
    }

    fn record(&mut self) -> Result<(), Error> {
        let mut row = Values::default();
        if self.device_is_ahead && self.added_diagnostics.is_empty() {
            let measured = self.case.device_diagnostics(self.clock(), &mut row);
            measured.map_err(|fault| self.queued_failure(fault))?;
        } else {
            self.case.system_mut().fetch().map_err(|fault| self.queued_failure(fault))?;
            row = self.diagnostics()?;
        }
        if let Some(name) = row.not_finite().first() {
            let last_finite = self.sentinel.last_finite;
            self.check_finite()?;
            return Err(Error::NotFinite {
                step: self.steps(),
                last_finite,
                what: format!("`{name}`"),
            });
        }
        self.history.push(self.clock(), &row).map_err(Error::failure)
    }

    fn require_whole(&self) -> Result<(), Error> {
        match self.broken {
            true => Err(Error::failure("the simulation cannot go on after its earlier error")),
            false => Ok(()),
        }
    }
}

impl<R: Real> fmt::Debug for Simulation<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Simulation of {} at step {}", self.settings.case().name(), self.steps())
    }
}

/// A time with a few units of round-off added, so that three steps of 0.3 reach 0.9.
pub(crate) fn with_round_off(time: f64) -> f64 {
    time * (1.0 + 8.0 * f64::EPSILON)
}

fn bad_input(settings: &Settings, fault: Fault) -> Error {
    fault
        .downcast_ref::<KeyError>()
        .map_or_else(|| Error::input(&fault), |error| settings.keys.explain(error))
}
