//! A case's state beside its stores, on its way into or out of a checkpoint.

use particle_core::ranks::Domain;
use particle_core::system::{Saved, System};
use particle_core::{Element, Real};
use particle_io::checkpoint::{Checkpoint, CheckpointWriter};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Outcome;

/// Each method saves what it is given or, when restoring, overwrites it. Names must differ.
///
/// All ranks must hold the same values, except in [`cells`](Self::cells).
#[derive(Debug)]
pub struct State<'a>(Direction<'a>);

#[derive(Debug)]
enum Direction<'a> {
    Save(&'a mut CheckpointWriter),
    Restore(&'a Checkpoint),
}

impl<'a> State<'a> {
    pub(crate) fn saving_to(writer: &'a mut CheckpointWriter) -> Self {
        Self(Direction::Save(writer))
    }

    pub(crate) fn restoring_from(saved: &'a Checkpoint) -> Self {
        Self(Direction::Restore(saved))
    }

    /// The part for a system's fields or for its operators, whose names start with `prefix`.
    pub fn part<'b, R: Real>(&'b mut self, prefix: &'b str) -> impl Saved<R> + use<'a, 'b, R> {
        Part { state: self, prefix }
    }

    /// Whether the stores and the state are being replaced, so that caches need rebuilding.
    pub fn restoring(&self) -> bool {
        matches!(self.0, Direction::Restore(_))
    }

    /// Whether there is something of this name to restore. When saving, there always is.
    pub fn has(&self, name: &str) -> bool {
        match &self.0 {
            Direction::Save(_) => true,
            Direction::Restore(saved) => saved.has_array(name),
        }
    }

    /// A [`value`](Self::value) that older checkpoints lack. Those leave it as it is.
    pub fn added_value<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        value: &mut T,
    ) -> Outcome {
        if self.has(name) { self.value(name, value) } else { Ok(()) }
    }

    /// A system's ledger, as a [`value`](Self::value). Restoring it forgets the counts of events.
    pub fn ledger<R: Real>(&mut self, name: &str, system: &mut System<R>) -> Outcome {
        let mut ledger = system.books_mut()?.ledger().clone();
        self.value(name, &mut ledger)?;
        if self.restoring() {
            *system.books_mut()? = ledger.into();
        }
        Ok(())
    }

    /// An array whose length the keys fix. `bytemuck::cast_slice_mut` makes one of plain structs.
    pub fn array<T: Element>(&mut self, name: &str, values: &mut [T]) -> Outcome {
        match &mut self.0 {
            Direction::Save(writer) => writer.array(name, values)?,
            Direction::Restore(saved) => saved.array_into(name, values)?,
        }
        Ok(())
    }

    /// The values of this rank's block of a grid. The file holds those of the whole grid, of which
    /// each rank writes and reads a share.
    pub fn cells<T: Element>(&mut self, name: &str, domain: &Domain, own: &mut [T]) -> Outcome {
        match &mut self.0 {
            Direction::Save(writer) => writer.cells(name, domain, own)?,
            Direction::Restore(saved) => saved.cells_into(name, domain, own)?,
        }
        Ok(())
    }

    /// An array whose length changes during the run.
    pub fn vector<T: Element>(&mut self, name: &str, values: &mut Vec<T>) -> Outcome {
        match &mut self.0 {
            Direction::Save(writer) => writer.array(name, values)?,
            Direction::Restore(saved) => *values = saved.array(name)?,
        }
        Ok(())
    }

    /// Anything small, such as a ledger or a counter. It is kept as JSON, which holds every finite
    /// number exactly; one that may be infinite needs [`array`](Self::array).
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Outcome {
        let mut text = if self.restoring() { Vec::new() } else { serde_json::to_vec(value)? };
        self.vector(name, &mut text)?;
        // Reading it back when saving, too, means that no checkpoint is written that cannot resume.
        let read = serde_json::from_slice(&text)
            .map_err(|error| format!("`{name}` is not finite, or has changed its form: {error}"))?;
        if self.restoring() {
            *value = read;
        }
        Ok(())
    }
}

struct Part<'a, 'b> {
    state: &'b mut State<'a>,
    prefix: &'b str,
}

impl<R: Real> Saved<R> for Part<'_, '_> {
    fn numbers(&mut self, name: &str, values: &mut Vec<f64>) -> Outcome {
        self.state.vector(&format!("{}.{name}", self.prefix), values)
    }

    fn cells(&mut self, name: &str, domain: &Domain, own: &mut [R]) -> Outcome {
        self.state.cells(&format!("{}.{name}", self.prefix), domain, own)
    }

    fn wide_cells(&mut self, name: &str, domain: &Domain, own: &mut [f64]) -> Outcome {
        self.state.cells(&format!("{}.{name}", self.prefix), domain, own)
    }
}
