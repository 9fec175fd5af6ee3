//! How far long work has come.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::PyBool;

use crate::errors;

const BAR_WIDTH: usize = 20;
/// Work that is shorter than this gets no bar, unless one was asked for.
const BAR_DELAY: Duration = Duration::from_secs(1);
const PERIOD: Duration = Duration::from_millis(200);

/// What the work and the waiting thread tell each other.
#[derive(Default)]
pub(crate) struct Monitor {
    pub(crate) stop: Arc<AtomicBool>,
    fraction: AtomicU64,
}

impl Monitor {
    pub(crate) fn is_interrupted(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn report(&self, fraction: f64) {
        self.fraction.store(fraction.clamp(0.0, 1.0).to_bits(), Ordering::Relaxed);
    }

    pub(crate) fn fraction(&self) -> f64 {
        f64::from_bits(self.fraction.load(Ordering::Relaxed))
    }
}

/// Where the progress goes. Each `due` is when it is next shown.
pub(crate) enum Progress {
    Hidden,
    /// On `sys.stderr`.
    Bar {
        due: Instant,
        is_asked_for: bool,
        is_drawn: bool,
    },
    Function {
        due: Instant,
        function: Py<PyAny>,
    },
}

/// Whether someone is likely to look at `sys.stderr`: in a terminal, or in a notebook.
fn is_watched(py: Python<'_>) -> PyResult<bool> {
    let sys = py.import("sys")?;
    let is_terminal = sys.getattr("stderr")?.call_method0("isatty").and_then(|own| own.is_truthy());
    Ok(is_terminal.unwrap_or(false) || sys.getattr("modules")?.contains("ipykernel")?)
}

fn print(py: Python<'_>, text: &str) -> PyResult<()> {
    let stderr = py.import("sys")?.getattr("stderr")?;
    stderr.call_method1("write", (text,))?;
    stderr.call_method0("flush").map(drop)
}

fn draw(py: Python<'_>, fraction: f64) -> PyResult<()> {
    let done = "#".repeat((fraction * BAR_WIDTH as f64) as usize);
    print(py, &format!("\r[{done:-<BAR_WIDTH$}] {:3.0}%", (100.0 * fraction).floor()))
}

impl Progress {
    /// From the argument `progress`.
    pub(crate) fn new(argument: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let now = Instant::now();
        let Some(argument) = argument else {
            return Ok(Self::Bar { due: now + BAR_DELAY, is_asked_for: false, is_drawn: false });
        };
        match argument.cast::<PyBool>().map(|truth| truth.is_true()) {
            Ok(true) => Ok(Self::Bar { due: now, is_asked_for: true, is_drawn: false }),
            Ok(false) => Ok(Self::Hidden),
            _ if argument.is_callable() => {
                Ok(Self::Function { due: now, function: argument.clone().unbind() })
            }
            _ => {
                Err(errors::input("`progress` is True, False, or a function of the fraction done"))
            }
        }
    }

    pub(crate) fn show(&mut self, py: Python<'_>, fraction: f64) -> PyResult<()> {
        let now = Instant::now();
        match self {
            Self::Bar { due, is_asked_for, is_drawn } if now >= *due => {
                *due = now + PERIOD;
                *is_drawn |= *is_asked_for || is_watched(py)?;
                if *is_drawn { draw(py, fraction) } else { Ok(()) }
            }
            Self::Function { due, function } if now >= *due => {
                *due = now + PERIOD;
                function.call1(py, (fraction,)).map(drop)
            }
            _ => Ok(()),
        }
    }

    /// Shows the last `fraction`, unless the work was interrupted.
    pub(crate) fn close(self, py: Python<'_>, fraction: Option<f64>) -> PyResult<()> {
        match (self, fraction) {
            (Self::Bar { is_asked_for, is_drawn, .. }, _) if is_asked_for || is_drawn => {
                fraction.map_or(Ok(()), |fraction| draw(py, fraction))?;
                print(py, "\n")
            }
            (Self::Function { function, .. }, Some(fraction)) => {
                function.call1(py, (fraction,)).map(drop)
            }
            _ => Ok(()),
        }
    }
}
