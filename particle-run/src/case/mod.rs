//! What a case provides, so that one run loop serves them all.
//!
//! A case only sets a [`Model`] up, and measures it. The frame around it takes the steps, reads the
//! keys, saves the stores, and writes every file.

mod added;
mod digest;
mod fault;
mod history;
mod imported;
mod journal;
mod memory;
mod model;
mod operators;
mod setup;
mod state;
mod table;
mod values;
mod watch;

#[doc(hidden)]
pub use added::{AddedPart, Changed, Placement};
pub use digest::GridDigest;
pub use fault::{Blame, LimitPassed, Outcome, invalid};
pub use history::History;
pub(crate) use imported::Conversion;
pub use imported::Imported;
pub(crate) use journal::Journals;
pub use model::Model;
use particle_core::geometry::CellGroups;
pub use particle_core::system::Fault;
use particle_core::system::System;
use particle_core::{Grid, Real};
use particle_io::Meshes;
pub use setup::Setup;
pub use state::State;
pub use table::Table;
pub use values::Values;
pub use watch::Watch;
pub(crate) use watch::{Warning, Warnings};

use crate::Backend;
pub use crate::keys::{InputFile, NotNegative, PerAxis, Positive};
use crate::report::Report;

/// How far a simulation has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clock {
    /// The steps taken so far.
    pub step: u64,
    /// The simulated time.
    pub time: f64,
}

/// Particles move between ranks once one has this much more than its share of a store.
const EXCESS: f64 = 0.2;

/// One kind of simulation: a [`Model`], which takes its steps, and whatever it measures of that.
///
/// Each default does what the model does by itself. To add to one, call the model's first.
///
/// To resume, the frame builds the case, calls [`start`](Self::start), replaces the stores,
/// and calls [`state`](Self::state). The steps that follow must be those of an unbroken run.
///
/// On several ranks, all make the same calls, and whatever a case reports is of the whole. The frame
/// fills a store that is spread with any share of the particles, so `start` and `state` must send
/// them to their owners.
pub trait Case<R: Real>: Send {
    /// Its system and its operators. Each store has a species name of its own.
    fn model(&self) -> &Model<R>;

    /// The same, to change.
    fn model_mut(&mut self) -> &mut Model<R>;

    /// Takes what it needs from the user's file, whose particles are now in the stores and in the
    /// case's units. It comes before [`start`](Self::start), also when a run is resumed.
    fn imported(&mut self, _file: &Imported<'_>, _setup: &mut Setup<'_>) -> Outcome {
        Ok(())
    }

    /// Checks the particles, derives what depends on them, and opens the books.
    ///
    /// It is called once the stores are filled, by the case or from the user's file, and again
    /// whenever the user edits them. Calling it twice must be the same as calling it once.
    fn start(&mut self) -> Outcome {
        self.model_mut().start()
    }

    /// Prepares for the step from `now`.
    fn before_step(&mut self, _now: Clock) -> Outcome {
        Ok(())
    }

    /// Looks at the step that has just been taken, which a GPU may only have queued.
    ///
    /// By default it spreads the particles of a system without fields evenly over the ranks.
    fn after_step(&mut self, _length: f64) -> Outcome {
        let system = self.model_mut().system_mut();
        if !system.has_fields() && !system.ranks().is_serial() {
            system.even_out(EXCESS)?;
        }
        Ok(())
    }

    /// The length of every step, if the case can take several at once with
    /// [`take_steps`](Self::take_steps). It serves the presets, and is no part of the API.
    #[doc(hidden)]
    fn batched_step(&self) -> Option<f64> {
        None
    }

    /// Takes `count` steps on the CPU, with the bits that the model's single steps give. The frame
    /// asks for them where nothing looks at the particles in between.
    #[doc(hidden)]
    fn take_steps(&mut self, _count: u64) -> Outcome {
        Err("this case takes one step at a time".into())
    }

    /// Names everything beside the stores that a step changes. The one list both saves and restores.
    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        self.model_mut().state(state)
    }

    /// Adds any values that the case keeps on grids, beside its system's fields, to the digest of the state.
    fn grids(&self, _digest: &mut GridDigest) -> Outcome {
        Ok(())
    }

    /// One row of the history: the same names every time, with values that are finite or null.
    fn diagnostics(&self, now: Clock, out: &mut Values) -> Outcome {
        self.model().diagnostics(now, out)
    }

    /// What the books leave unexplained of `mass`, `momentum` and whatever else is conserved.
    fn residuals(&self, out: &mut Values) -> Outcome {
        self.model().residuals(out)
    }

    /// The results, measured from the run. The history ends with the present state.
    fn metrics(&self, history: &History, out: &mut Values) -> Outcome {
        self.model().metrics(history, out)
    }

    /// Named columns of equal length, such as densities against position, for `profiles.csv`.
    fn profiles(&self) -> Outcome<Vec<(String, Vec<f64>)>> {
        Ok(Vec::new())
    }

    /// Further results, each of which a run writes as `NAME.csv` beside `profiles.csv`. A run also
    /// asks at its start, to check the names.
    fn tables(&self) -> Outcome<Vec<Table>> {
        Ok(Vec::new())
    }

    /// The values on the case's grid, for snapshots. All ranks call it together, and either
    /// each returns [its block](Meshes::within), or the first returns the whole grid.
    fn meshes(&self) -> Outcome<Option<Meshes>> {
        Ok(None)
    }

    /// Overwrites one of the [`meshes`](Self::meshes), if it is a part of the state. An error must
    /// leave the case as it was.
    fn set_mesh(&mut self, name: &str, _components: &[Vec<f64>]) -> Outcome {
        Err(format!("`{name}` follows from the particles and the keys; set those").into())
    }

    /// Why the run should end now, such as that it is steady. The answer must be the same on all
    /// ranks, and follow from the [`state`](Self::state).
    ///
    /// It is asked after each step, which a GPU may only have queued, and when a run is resumed.
    fn is_finished(&self) -> Option<String> {
        None
    }

    /// What the user should know about the present state. Asked at the start and at the end.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Measures the method's error, and warns if it is large. All ranks call it together: at the
    /// start, after a few of the steps, and for each summary. The stores are then up to date.
    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        self.model().watch(watch)
    }

    /// Adds figures to the report, above the plots of the history that every case gets.
    /// [`Report::opening`] puts something at the very top.
    fn report(&self, history: &History, report: &mut Report) -> Outcome {
        self.model().report(history, report)
    }

    /// The grid within the walls and its cell groups, if the case has such.
    fn cell_groups(&self) -> Option<Outcome<(Grid, CellGroups)>> {
        None
    }

    /// The seconds spent so far in parts of the steps, for benchmarks. They are no part of the state.
    fn timings(&self, _out: &mut Values) {}

    /// Takes the steps from now on with this back end, from the present stores. An error must leave
    /// the case as it was. A case starts on the CPU.
    fn use_backend(&mut self, backend: &Backend) -> Outcome {
        self.model_mut().use_backend(backend)
    }

    /// [`diagnostics`](Self::diagnostics) while a GPU is ahead. By default the particles are fetched.
    fn device_diagnostics(&mut self, now: Clock, out: &mut Values) -> Outcome {
        self.model_mut().system_mut().fetch()?;
        self.diagnostics(now, out)
    }

    /// The number of this rank's particles that the step from `now` moves.
    fn moved(&mut self, _now: Clock) -> Outcome<u64> {
        let system = self.model_mut().system_mut();
        system.store_ids().map(|store| Ok(system.own_count(store)? as u64)).sum()
    }
}

impl<R: Real> dyn Case<R> + '_ {
    pub(crate) fn system(&self) -> &System<R> {
        self.model().system()
    }

    pub(crate) fn system_mut(&mut self) -> &mut System<R> {
        self.model_mut().system_mut()
    }

    /// Takes one step, and returns its length.
    pub(crate) fn step(&mut self, now: Clock) -> Outcome<f64> {
        self.before_step(now)?;
        let length = self.model_mut().step(now)?;
        self.after_step(length).map(|()| length)
    }

    /// Takes one step, or a batch of `count`, and returns the length of each.
    pub(crate) fn steps(&mut self, now: Clock, count: u64) -> Outcome<f64> {
        let Some(length) = self.batched_step().filter(|_| count > 1) else { return self.step(now) };
        self.take_steps(count)?;
        self.after_step(length).map(|()| length)
    }
}
