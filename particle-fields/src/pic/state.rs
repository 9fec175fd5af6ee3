//! Arrays in a checkpoint.

use particle_core::Error;
use particle_core::system::{Fault, Saved};

use super::slab::Slab;

/// Saves or restores an array whose length the set-up fixes.
pub(super) fn save_array<R>(
    state: &mut dyn Saved<R>,
    name: &str,
    values: &mut Vec<f64>,
) -> Result<(), Fault> {
    let length = values.len();
    state.numbers(name, values)?;
    let found = values.len();
    values.resize(length, 0.0);
    Ok(Error::require_length("a saved array of the vessel", found, length)?)
}

/// Saves or restores an array of the nodes that a slab holds.
pub(super) fn save_held<R>(
    state: &mut dyn Saved<R>,
    slab: &Slab,
    name: &str,
    values: &mut Vec<f64>,
) -> Result<(), Fault> {
    state.wide_cells(name, slab.domain(), &mut values[slab.own()])?;
    Ok(slab.fill(std::slice::from_mut(values))?)
}
