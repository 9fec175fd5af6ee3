//! Python functions as forces, operators and diagnostics.

use std::sync::Arc;

use particle_core::system::{Fault, Step, StoreId, System};
use particle_core::{Particles, Real};
use particle_sim::particle_run::case::{Changed, Placement};
use particle_sim::{Error, Simulation};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::array::{self, Keeper};
use crate::columns::{self, Values};
use crate::errors::{self, Raised};
use crate::{stores, values};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Force,
    Operator,
    Diagnostic,
}

impl Role {
    pub(super) const ALL: [Self; 3] = [Self::Force, Self::Operator, Self::Diagnostic];
}

#[derive(Clone)]
pub(super) struct Function {
    pub(super) role: Role,
    pub(super) species: String,
    /// Of its account, or of its column in the history.
    pub(super) name: String,
    pub(super) function: Arc<Py<PyAny>>,
}

pub(super) fn store_id<R: Real>(
    simulation: &Simulation<R>,
    species: &str,
) -> Result<StoreId, Error> {
    let names: Vec<&str> = simulation.stores().iter().map(|store| store.species().name()).collect();
    let found = simulation.system().store_ids().zip(&names).find(|(_, name)| **name == species);
    let missing =
        || Error::input(format!("there is no species `{species}`, only {}", names.join(", ")));
    found.map(|(id, _)| id).ok_or_else(missing)
}

impl Function {
    pub(super) fn add_to<R: Real>(
        &self,
        simulation: &mut Simulation<R>,
        raised: &Raised,
    ) -> Result<(), Error> {
        let store = store_id(simulation, &self.species)?;
        let bound = Attached { own: self.clone(), store, raised: raised.clone() };
        match self.role {
            Role::Force | Role::Operator => {
                let is_force = self.role == Role::Force;
                let placement = if is_force { Placement::Around } else { Placement::After };
                simulation
                    .add_part(placement, Box::new(move |system, step| bound.apply(system, step)));
            }
            Role::Diagnostic => {
                let measure =
                    move |system: &System<R>, time| bound.measure(system.store(store)?, time);
                simulation.add_diagnostic(&self.name, Box::new(measure))?;
            }
        }
        Ok(())
    }

    /// Calls a force once on a copy, so that a mistake in it spoils no step.
    pub(super) fn try_on<R: Real>(
        &self,
        py: Python<'_>,
        store: &Particles<R>,
        time: f64,
    ) -> PyResult<()> {
        let particles =
            columns::all(py, store, |bytes, element| array::copied(py, bytes, element))?;
        self.acceleration(store, particles, time).map(drop)
    }

    fn acceleration<R: Real>(
        &self,
        store: &Particles<R>,
        particles: Bound<'_, PyDict>,
        time: f64,
    ) -> PyResult<Values> {
        let result = self.function.bind(particles.py()).call1((particles, time))?;
        let converted =
            columns::converted(&result, &columns::read(store, "velocity")?, store.len());
        converted.map_err(|error| {
            errors::input(format!(
                "the acceleration from `{}`: {}",
                self.name,
                error.value(result.py())
            ))
        })
    }

    fn changes<R: Real>(
        &self,
        store: &Particles<R>,
        particles: Bound<'_, PyDict>,
        step: Step,
    ) -> PyResult<Changes> {
        let result =
            self.function.bind(particles.py()).call1((particles, step.time, step.length))?;
        let mut changes = Changes::default();
        if result.is_none() {
            return Ok(changes);
        }
        let no_dict =
            |_| errors::input(format!("`{}` must return a dict of columns, or None", self.name));
        for (name, values) in values::items(&result).map_err(no_dict)? {
            match name.as_str() {
                "id" => return Err(errors::input("ids cannot be changed")),
                "remove" => changes.removed = stores::places(&values, store.len())?,
                "add" => changes.added = Some(stores::Newcomers::new(store, &values)?),
                _ => changes
                    .columns
                    .push((name.clone(), stores::converted(store, &name, &values, store.len())?)),
            }
        }
        Ok(changes)
    }
}

/// What an operator returns.
#[derive(Default)]
struct Changes {
    columns: Vec<(String, Values)>,
    removed: Vec<usize>,
    added: Option<stores::Newcomers>,
}

impl Changes {
    fn extent(&self) -> Changed {
        let has_other_members = self.added.is_some() || !self.removed.is_empty();
        match &self.columns[..] {
            [] if !has_other_members => Changed::Nothing,
            [(name, _)] if name == "velocity" && !has_other_members => Changed::Velocities,
            _ => Changed::Particles,
        }
    }
}

/// Gives `work` read-only arrays over a store. If any outlives the call, the store goes on as a
/// copy.
fn lending<R: Real, T>(
    store: &mut Particles<R>,
    work: impl FnOnce(&Particles<R>, Bound<'_, PyDict>) -> PyResult<T>,
) -> PyResult<T> {
    let keeper = Keeper::default();
    let result = Python::attach(|py| {
        // SAFETY: the store is not changed before the lines below.
        let lend = |bytes: &[u8], element| unsafe { keeper.lend(py, bytes, element) };
        work(store, columns::all(py, store, lend)?)
    });
    if keeper.has_arrays() {
        keeper.keep(Box::new(std::mem::replace(store, store.clone())));
    }
    result
}

/// A function, and the store that it acts on.
struct Attached {
    own: Function,
    store: StoreId,
    raised: Raised,
}

impl Attached {
    fn measure<R: Real>(&self, store: &Particles<R>, time: f64) -> Result<f64, Fault> {
        let measured = Python::attach(|py| {
            let particles =
                columns::all(py, store, |bytes, element| array::copied(py, bytes, element))?;
            let value: f64 = self.own.function.call1(py, (particles, time))?.extract(py)?;
            if value.is_finite() {
                return Ok(value);
            }
            Err(errors::input(format!(
                "the diagnostic `{}` is {value} at the time {time}",
                self.own.name
            )))
        });
        measured.map_err(|error| self.raised.keep(error))
    }

    fn kick<R: Real>(&self, store: &mut Particles<R>, step: Step) -> PyResult<()> {
        let acceleration =
            lending(store, |store, particles| self.own.acceleration(store, particles, step.time))?;
        let (_, velocities) = store.view_mut().into_arrays();
        let duration = R::of(step.length);
        for (axis, bytes) in acceleration {
            let values = bytes.chunks_exact(size_of::<R>()).map(bytemuck::pod_read_unaligned::<R>);
            velocities[axis]
                .iter_mut()
                .zip(values)
                .for_each(|(own, value)| *own += value * duration);
        }
        Ok(())
    }

    fn operate<R: Real>(&self, store: &mut Particles<R>, step: Step) -> PyResult<Changed> {
        let changes = lending(store, |store, particles| self.own.changes(store, particles, step))?;
        let changed = changes.extent();
        changes.columns.iter().for_each(|(name, values)| columns::overwrite(store, name, values));
        changes.added.map(|added| added.join(store)).transpose().map_err(errors::input)?;
        changes.removed.into_iter().for_each(|place| store.remove_later(place));
        store.apply_removals();
        Ok(changed)
    }

    /// Takes its part of a step, and books what the store gains.
    fn apply<R: Real>(&self, system: &mut System<R>, step: Step) -> Result<Changed, Fault> {
        system.fetch()?;
        let before = system.census(self.store)?.totals;
        let store = system.store_mut(self.store)?;
        let changed = match self.own.role {
            Role::Force => self.kick(store, step).map(|()| Changed::Velocities),
            _ => self.operate(store, step),
        };
        let changed = changed.map_err(|error| self.raised.keep(error))?;
        let gained = system.census(self.store)?.totals - before;
        system.book(self.store, &self.own.name, gained);
        Ok(changed)
    }
}
