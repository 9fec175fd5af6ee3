//! Errors as exceptions, and warnings as warnings.

use std::fmt::Display;
use std::sync::{Arc, Mutex, PoisonError};

use particle_core::system::Fault;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub(crate) fn input(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub(crate) fn failure(error: impl Display) -> PyErr {
    PyRuntimeError::new_err(error.to_string())
}

pub(crate) fn raised(error: particle_sim::Error) -> PyErr {
    let mut text = error.to_string();
    for (option, argument) in [
        ("--resume", "resume=True"),
        ("--overwrite", "overwrite=True"),
        ("--backend cpu", "backend=\"cpu\""),
        ("--out", "`out`"),
        ("--max-flights", "max_flights"),
    ] {
        text = text.replace(option, argument);
    }
    if error.exit_status() == 2 { input(text) } else { failure(text) }
}

/// The first exception that a function of the user's has raised on another thread.
#[derive(Clone, Default)]
pub(crate) struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    /// Keeps the exception, and gives its text for the simulation to fail with.
    pub(crate) fn keep(&self, error: PyErr) -> Fault {
        let text = error.to_string();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        text.into()
    }

    /// The exception that is behind `error`, if there is one.
    pub(crate) fn instead_of(&self, error: particle_sim::Error) -> PyErr {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        kept.unwrap_or_else(|| raised(error))
    }
}

/// What the command line would print as a note.
pub(crate) fn log(py: Python<'_>, notes: &[String]) -> PyResult<()> {
    let logger = py.import("logging")?.call_method1("getLogger", ("particle_py",))?;
    notes.iter().try_for_each(|note| logger.call_method1("info", (note,)).map(drop))
}

pub(crate) fn warn(py: Python<'_>, warnings: impl IntoIterator<Item: Display>) -> PyResult<()> {
    let module = py.import("warnings")?;
    warnings
        .into_iter()
        .try_for_each(|text| module.call_method1("warn", (text.to_string(),)).map(drop))
}
