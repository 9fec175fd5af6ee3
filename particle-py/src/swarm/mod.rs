//! Swarms, through the very code of `particle swarm`.

mod options;

use std::fmt::Arguments;

use particle_swarm::binding::{self, Observer, Results};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat};
use serde_json::Value;

use self::options::Request;
use crate::errors::{self, raised};
use crate::progress::Monitor;
use crate::values::plain;
use crate::workers::{Workers, backend};

#[derive(Default)]
struct Messages {
    warnings: Vec<String>,
    notes: Vec<String>,
}

struct Listener<'a> {
    monitor: &'a Monitor,
    messages: &'a mut Messages,
}

impl Observer for Listener<'_> {
    fn warn(&mut self, warning: &str) {
        self.messages.warnings.push(warning.to_owned());
    }

    fn note(&mut self, note: &str) {
        self.messages.notes.push(note.to_owned());
    }

    fn progress(&mut self, fraction: f64, _: Arguments<'_>) {
        self.monitor.report(fraction);
    }
}

fn solve(py: Python<'_>, request: Request) -> PyResult<Results> {
    let backend = backend(&request.backend)?;
    let mut messages = Messages::default();
    let results = Workers::new(request.threads)?.follow(py, request.progress, |monitor| {
        let listener = &mut Listener { monitor, messages: &mut messages };
        let results = binding::solve(&request.arguments, &backend, &monitor.stop, listener);
        results.inspect(|_| monitor.report(1.0))
    });
    let results = results?.map_err(raised);
    errors::log(py, &messages.notes)?;
    errors::warn(py, messages.warnings)?;
    results
}

/// Transport coefficients at one field, with the options of `particle swarm`.
#[pyfunction]
#[pyo3(signature = (gas, field_td, **options))]
pub(crate) fn swarm<'py>(
    gas: &Bound<'py, PyAny>,
    field_td: f64,
    options: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = gas.py();
    let request = Request::new(gas, &PyFloat::new(py, field_td), "monte-carlo", options)?;
    let Results { points, processes, citations, verdict } = solve(py, request)?;
    verdict.map_err(raised)?;
    let [(object, Some(transport))] = &points[..] else {
        return Err(errors::failure("the swarm has no result"));
    };
    // Where both have a key, it keeps the form of the first release.
    let result = plain(py, object)?;
    result.call_method1("update", (plain(py, transport)?,))?;
    result.set_item("method", plain(py, &object["method"])?)?;
    result.set_item("warnings", plain(py, &object["warnings"])?)?;
    result.set_item("processes", processes)?;
    result.set_item("citations", citations)?;
    Ok(result)
}

/// Transport coefficients at several fields, as a flat table.
#[pyfunction]
#[pyo3(signature = (gas, fields, **options))]
pub(crate) fn sweep<'py>(
    gas: &Bound<'py, PyAny>,
    fields: &Bound<'py, PyAny>,
    options: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = gas.py();
    let results = solve(py, Request::new(gas, fields, "auto", options)?)?;
    match results.verdict {
        Err(error) if results.points.iter().all(|(_, found)| found.is_none()) => {
            return Err(raised(error));
        }
        Err(error) => errors::warn(py, [format!("some rows are NaN: {error}")])?,
        Ok(()) => {}
    }
    let rows: Vec<&Value> = results.points.iter().map(|(object, _)| object).collect();
    let numpy = py.import("numpy")?;
    let table = PyDict::new(py);
    let add = |name: &str, pointer: &str| {
        let number =
            |row: &&Value| row.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN);
        let numbers: Vec<f64> = rows.iter().map(number).collect();
        table.set_item(name, numpy.call_method1("array", (numbers,))?)
    };
    let add_estimate = |name: &str, pointer: &str| {
        add(name, &format!("{pointer}/value"))?;
        add(&format!("{name}_error"), &format!("{pointer}/error"))
    };
    add("field_td", "/field_td")?;
    for name in binding::quantities().chain(["breakdown_field_td"]) {
        add_estimate(name, &format!("/{name}"))?;
    }
    for (place, process) in results.processes.iter().enumerate() {
        let namesakes = results.processes[..place].iter().filter(|own| *own == process).count();
        let number = if namesakes > 0 { format!(" {}", namesakes + 1) } else { String::new() };
        add_estimate(
            &format!("rate_m3_s[{process}{number}]"),
            &format!("/rates/{place}/rate_m3_s"),
        )?;
    }
    for name in ["power_imbalance", "real_collisions", "seconds"] {
        add(name, &format!("/{name}"))?;
    }
    let methods: Vec<&str> =
        rows.iter().map(|row| row["method"].as_str().unwrap_or("failed")).collect();
    table.set_item("method", numpy.call_method1("array", (methods,))?)?;
    Ok(table)
}
