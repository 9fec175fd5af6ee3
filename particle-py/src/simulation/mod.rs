//! The `Simulation` class.

/// The same expression for either precision.
macro_rules! either {
    ($either:expr, $simulation:ident => $body:expr) => {
        match $either {
            $crate::simulation::recipe::Either::Single($simulation) => $body,
            $crate::simulation::recipe::Either::Double($simulation) => $body,
        }
    };
}

mod drives;
mod edits;
mod functions;
mod methods;
mod pickling;
mod recipe;
mod results;
mod state;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use particle_sim::particle_io::Meshes;
use particle_sim::{BuiltIn, Error};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use self::edits::store;
use self::functions::{Function, Role};
use self::recipe::{FirstParticles, Recipe};
use self::state::State;
use crate::errors;
use crate::workers::Workers;

/// Each built-in case's commented TOML text, by name.
#[pyfunction]
pub(crate) fn cases(py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
    BuiltIn::all().iter().map(|case| (case.name(), case.toml())).into_py_dict(py)
}

/// A case in memory.
#[pyclass(frozen, module = "particle_py")]
pub(crate) struct Simulation {
    /// `None` only while it is dropped.
    state: Option<Mutex<State>>,
    workers: Workers,
}

impl Drop for Simulation {
    fn drop(&mut self) {
        let state =
            self.state.take().map(|state| state.into_inner().unwrap_or_else(|e| e.into_inner()));
        if let Some(State { simulation, keeper, .. }) = state {
            keeper.keep(Box::new(simulation));
        }
    }
}

/// The arguments that make a simulation, beside its case and its keys.
struct Options<'a, 'py> {
    particles: Option<&'a Bound<'py, PyAny>>,
    out: Option<PathBuf>,
    backend: &'a str,
    threads: Option<NonZeroUsize>,
}

impl Simulation {
    fn make(
        case: &Bound<'_, PyAny>,
        overrides: Option<&Bound<'_, PyAny>>,
        checkpoint: Option<&Path>,
        Options { particles, out, backend, threads }: Options<'_, '_>,
    ) -> PyResult<Self> {
        let (name, mut keys) = recipe::case(case)?;
        keys.extend(recipe::overrides(overrides)?);
        let particles = particles.map(FirstParticles::new).transpose()?;
        let recipe = Recipe::new(name, keys, particles, out, backend)?;
        let workers = Workers::new(threads)?;
        let state = State::new(case.py(), &workers, recipe, checkpoint)?;
        Ok(Self { state: Some(Mutex::new(state)), workers })
    }

    fn state(&self) -> PyResult<MutexGuard<'_, State>> {
        let state = self.state.as_ref().and_then(|state| state.try_lock().ok());
        let busy = "the simulation is in use by another thread, or is calling this function";
        state.ok_or_else(|| errors::failure(busy))
    }

    fn work<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut State) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.state()?.work(py, &self.workers, work)
    }

    fn current_meshes(&self, py: Python<'_>) -> PyResult<Meshes> {
        let meshes = self.work(py, |state| either!(&state.simulation, s => s.meshes()))?;
        meshes.ok_or_else(|| errors::input("this case has no values on a grid"))
    }

    fn add_function(
        &self,
        role: Role,
        species: String,
        name: String,
        function: Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let py = function.py();
        if !function.is_callable() {
            return Err(errors::input(format!("{} is not a function", function.repr()?)));
        }
        let function = Function { role, species, name, function: Arc::new(function.unbind()) };
        let mut state = self.state()?;
        if role == Role::Force {
            either!(&state.simulation, s => {
                function.try_on(py, store(s, &function.species)?, s.time())?;
            });
        }
        state.work(
            py,
            &self.workers,
            |state| either!(&mut state.simulation, s => function.add_to(s, &state.recipe.raised)),
        )?;
        state.recipe.functions.push(function);
        Ok(())
    }
}
