//! Changes to the particles between steps. One that the case refuses is undone.

use std::collections::HashMap;

use particle_core::{Particles, Real};
use particle_sim::Simulation;
use pyo3::prelude::*;

use super::functions::store_id;
use crate::columns::{self, Values};
use crate::errors::{self, raised};

pub(super) fn store<'a, R: Real>(
    simulation: &'a Simulation<R>,
    species: &str,
) -> PyResult<&'a Particles<R>> {
    let id = store_id(simulation, species).map_err(raised)?;
    Ok(&simulation.system().host_stores()[id.index()])
}

/// Makes a change to a copy of a store, which then takes the store's place.
pub(super) fn replace<R: Real, T>(
    simulation: &mut Simulation<R>,
    species: &str,
    change: impl FnOnce(&mut Particles<R>) -> PyResult<T>,
) -> PyResult<T> {
    let mut other = store(simulation, species)?.clone();
    let result = change(&mut other)?;
    put(simulation, species, other).map(|()| result)
}

/// Puts `other` in the place of a store.
pub(super) fn put<R: Real>(
    simulation: &mut Simulation<R>,
    species: &str,
    mut other: Particles<R>,
) -> PyResult<()> {
    let mut swap = || simulation.edit(species, |store| std::mem::swap(store, &mut other));
    swap().map_err(|refusal| raised(swap().err().unwrap_or(refusal)))
}

/// Writes some components of a column. If the case refuses them, the old values are put back.
/// Returns whether the case has left them as they were given.
pub(super) fn overwrite<R: Real>(
    simulation: &mut Simulation<R>,
    [species, column]: [&str; 2],
    new: &Values,
) -> PyResult<bool> {
    let before = store(simulation, species)?;
    let ids = before.ids().to_vec();
    let found = columns::read(before, column)?;
    let old: Values = new.iter().map(|(at, _)| (*at, found.arrays[*at].to_vec())).collect();
    let mut write =
        |values| simulation.edit(species, |store| columns::overwrite(store, column, values));
    if let Err(refusal) = write(new) {
        return Err(raised(write(&old).err().unwrap_or(refusal)));
    }
    let store = store(simulation, species)?;
    let found = columns::read(store, column)?;
    // The case may have put the particles in another order.
    let places: HashMap<u64, usize> = ids.into_iter().zip(0..).collect();
    let size = found.element.size();
    Ok(new.iter().all(|(at, given)| {
        let mut values = store.ids().iter().zip(found.arrays[*at].chunks(size));
        values.all(|(id, value)| {
            places.get(id).is_some_and(|place| given[place * size..][..size] == *value)
        })
    }))
}

/// The store with a new column, which holds `values`.
pub(super) fn with_column<R: Real>(
    store: &Particles<R>,
    name: &str,
    values: &Bound<'_, PyAny>,
) -> PyResult<Particles<R>> {
    if columns::names(store).iter().any(|own| own == name) {
        return Err(errors::input(format!("there is a column `{name}` already; use `set`")));
    }
    // A model reads these only if it has made them itself.
    if ["mass", "weight", "spin", "add", "remove"].contains(&name) {
        return Err(errors::input(format!("the name `{name}` is kept for the models' own use")));
    }
    let mut store = store.clone();
    store.add_column(crate::stores::spec::<R>(name, values)?).map_err(errors::input)?;
    let values = crate::stores::converted(&store, name, values, store.len())?;
    columns::overwrite(&mut store, name, &values);
    Ok(store)
}
