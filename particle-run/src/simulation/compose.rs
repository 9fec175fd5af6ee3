//! What a binding to another language adds to a case, or changes in it, once it is built.

use std::path::Path;

use particle_core::system::System;
use particle_core::{Ledger, Real};

use super::Simulation;
use crate::Error;
use crate::case::{AddedPart, Outcome, Placement, State, Values};

/// Measures a system at a time.
type Measure<R> = Box<dyn Fn(&System<R>, f64) -> Outcome<f64> + Send>;

/// Columns of the history beside the case's. One that a checkpoint had is null until it is given
/// its measure again.
pub(super) struct AddedDiagnostics<R>(Vec<(String, Option<Measure<R>>)>);

impl<R> Default for AddedDiagnostics<R> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<R: Real> AddedDiagnostics<R> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn measure(&self, system: &System<R>, time: f64, out: &mut Values) -> Outcome {
        for (name, measure) in &self.0 {
            let value = measure.as_ref().map(|measure| measure(system, time)).transpose()?;
            out.set_or_null(name, value);
        }
        Ok(())
    }

    /// Saves or restores the names. Those that only this simulation has go last, and are returned.
    pub(super) fn state(&mut self, state: &mut State<'_>) -> Outcome<Vec<String>> {
        const NAME: &str = "run.added_diagnostics";
        if !state.restoring() {
            let mut names: Vec<String> = self.0.iter().map(|(name, _)| name.clone()).collect();
            if !names.is_empty() {
                state.value(NAME, &mut names)?;
            }
            return Ok(Vec::new());
        }
        let mut saved = Vec::<String>::new();
        state.added_value(NAME, &mut saved)?;
        let mut own = std::mem::take(&mut self.0);
        for name in saved {
            let place = own.iter().position(|(other, _)| *other == name);
            self.0.push(place.map_or((name, None), |place| own.remove(place)));
        }
        let new = own.iter().map(|(name, _)| name.clone()).collect();
        self.0.extend(own);
        Ok(new)
    }
}

impl<R: Real> Simulation<R> {
    /// Saves or restores the number of added parts.
    pub(super) fn added_parts_state(&mut self, state: &mut State<'_>) -> Outcome {
        const NAME: &str = "run.added_parts";
        if state.restoring() {
            return state.added_value(NAME, &mut self.saved_parts);
        }
        let mut count = self.case.model().added_count();
        if count > 0 { state.value(NAME, &mut count) } else { Ok(()) }
    }

    /// Warns, at the first step after a restart, of added parts that have not been added again.
    pub(super) fn look_for_saved_parts(&mut self) {
        let saved = std::mem::take(&mut self.saved_parts);
        let present = self.case.model().added_count();
        if present < saved {
            self.warnings.push(format!(
                "the checkpoint's run had {saved} forces or operators of the user's own, and this \
                 one has {present}; add them again before the first step"
            ));
        }
    }
}

#[doc(hidden)]
impl<R: Real> Simulation<R> {
    /// The stores, the fields and the books.
    pub fn system(&self) -> &System<R> {
        self.case.system()
    }

    /// The accounts since the books were opened.
    pub fn ledger(&self) -> Result<&Ledger, Error> {
        Ok(self.system().books()?.ledger())
    }

    /// Those [`warnings`](Self::warnings) that need no look at the particles.
    pub fn recorded_warnings(&self) -> Vec<String> {
        let watched = self.watched().iter().map(|warning| warning.message.clone());
        self.warnings.iter().cloned().chain(watched).collect()
    }

    /// Adds a part to every step from now on. A checkpoint holds only how many there are.
    pub fn add_part(&mut self, placement: Placement, part: AddedPart<R>) {
        self.case.model_mut().add(placement, part);
    }

    /// Adds a column to the history. It is null in the rows of earlier steps.
    pub fn add_diagnostic(&mut self, name: &str, measure: Measure<R>) -> Result<(), Error> {
        let mut columns = self.added_diagnostics.0.iter_mut();
        if let Some((_, slot @ None)) = columns.find(|(other, _)| other == name) {
            *slot = Some(measure);
            return Ok(());
        }
        if self.history.names().iter().any(|other| other == name) {
            return Err(Error::input(format!("the history has a column `{name}` already")));
        }
        let now = measure(self.system(), self.time()).map_err(Error::input)?;
        let is_recorded = self.history.last_step() == Some(self.steps());
        self.history.add_column(name, is_recorded.then_some(now));
        self.added_diagnostics.0.push((name.to_owned(), Some(measure)));
        Ok(())
    }

    /// Whether the case itself gave a species this column.
    pub fn is_column_of_case(&self, species: &str, column: &str) -> bool {
        self.case_columns.iter().any(|[store, name]| store == species && name == column)
    }

    /// Overwrites one of the [`meshes`](Self::meshes), and opens the books anew.
    pub fn set_mesh(&mut self, name: &str, components: &[Vec<f64>]) -> Result<(), Error> {
        self.require_whole()?;
        self.case.set_mesh(name, components).map_err(Error::input)?;
        self.broken = true;
        self.start()
    }

    /// Takes the state of a checkpoint, in a simulation that has taken no step. Its keys must be
    /// the checkpoint's, except for those that `may_differ`. An error leaves it of no use.
    pub fn restore(&mut self, path: &Path, may_differ: &dyn Fn(&str) -> bool) -> Result<(), Error> {
        let columns = self.history.names().to_vec();
        self.restore_with(path, may_differ, &mut |_, _| Ok(()))?;
        let is_added = |name: &String| self.added_diagnostics.0.iter().any(|(own, _)| own == name);
        let restored = self.history.names().iter().filter(|name| !is_added(name));
        if !restored.eq(columns.iter().filter(|name| !is_added(name))) {
            self.broken = true;
            return Err(Error::input("a part of the model cannot be switched on or off in a run"));
        }
        Ok(())
    }
}
