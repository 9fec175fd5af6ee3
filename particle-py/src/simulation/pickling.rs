//! A simulation as plain values.

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use tempfile::TempDir;

use super::functions::{Function, Role};
use super::recipe::{FirstParticles, Recipe};
use super::state::State;
use crate::errors;
use crate::values::Entries;
use crate::workers::Workers;

/// The place of its role in [`Role::ALL`], its species, its name and itself.
type PlainFunction = (usize, String, String, Py<PyAny>);

/// The recipe and a checkpoint.
pub(super) fn dump<'py>(
    py: Python<'py>,
    state: &mut State,
    workers: &Workers,
) -> PyResult<Bound<'py, PyDict>> {
    let scratch = TempDir::new()?;
    let checkpoint = scratch.path().join("state.npz");
    state.work(py, workers, |state| either!(state.unshared(), s => s.save(&checkpoint)))?;
    let recipe = &state.recipe;
    let function = |own: &Function| -> PlainFunction {
        (own.role as usize, own.species.clone(), own.name.clone(), own.function.clone_ref(py))
    };
    let plain = PyDict::new(py);
    plain.set_item("case", &recipe.case)?;
    plain.set_item("overrides", &recipe.overrides)?;
    plain
        .set_item("particles", recipe.particles.as_ref().map(|own| PyBytes::new(py, &own.bytes)))?;
    plain.set_item("out", &recipe.out)?;
    plain.set_item("backend", if recipe.backend.is_gpu() { "gpu" } else { "cpu" })?;
    plain.set_item("threads", workers.threads())?;
    plain.set_item("functions", recipe.functions.iter().map(function).collect::<Vec<_>>())?;
    plain.set_item("checkpoint", PyBytes::new(py, &fs::read(checkpoint)?))?;
    Ok(plain)
}

pub(super) fn load(plain: &Bound<'_, PyAny>) -> PyResult<(State, Workers)> {
    let mut own = Entries::new("a pickled simulation", plain)?;
    let particles = own.optional::<Bound<'_, PyBytes>>("particles")?;
    let particles = particles.map(|bytes| FirstParticles { bytes: bytes.as_bytes().to_vec() });
    let backend: String = own.required("backend")?;
    let out: Option<PathBuf> = own.optional("out")?;
    let mut recipe =
        Recipe::new(own.required("case")?, own.required("overrides")?, particles, out, &backend)?;
    for (role, species, name, function) in own.required::<Vec<PlainFunction>>("functions")? {
        let role = *Role::ALL
            .get(role)
            .ok_or_else(|| errors::input("the pickle is of a later release"))?;
        recipe.functions.push(Function { role, species, name, function: Arc::new(function) });
    }
    let workers = Workers::new(own.optional::<NonZeroUsize>("threads")?)?;
    let scratch = TempDir::new()?;
    let checkpoint = scratch.path().join("state.npz");
    fs::write(&checkpoint, own.required::<Bound<'_, PyBytes>>("checkpoint")?.as_bytes())?;
    own.finish()?;
    Ok((State::new(plain.py(), &workers, recipe, Some(&checkpoint))?, workers))
}
