//! A simulation's results as dicts of arrays.

use particle_core::geometry::{CellGroup, CellGroups};
use particle_core::{Grid, Ledger, Totals};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::array;

/// Named columns.
pub(super) fn table<'py>(
    py: Python<'py>,
    columns: impl IntoIterator<Item = (String, Vec<f64>)>,
) -> PyResult<Bound<'py, PyDict>> {
    let columns = columns.into_iter().map(|(name, values)| Ok((name, array::owning(py, values)?)));
    columns.collect::<PyResult<Vec<_>>>()?.into_py_dict(py)
}

pub(super) fn cells<'py>(
    py: Python<'py>,
    grid: &Grid,
    groups: &CellGroups,
) -> PyResult<Bound<'py, PyDict>> {
    let per_cell = |of: &dyn Fn(usize) -> u8| {
        let [nx, ny, nz] = grid.cells();
        let flat = array::owning(py, (0..grid.cell_count()).map(of).collect())?;
        flat.call_method1("reshape", (nz, ny, nx))?.getattr("T")
    };
    let number = |cell| match groups.group(cell) {
        CellGroup::Interior => 2,
        CellGroup::Boundary => 1,
        _ => 0,
    };
    let cells = PyDict::new(py);
    cells.set_item("lower", <[f64; 3]>::from(grid.lower()))?;
    cells.set_item("spacing", <[f64; 3]>::from(grid.spacing()))?;
    cells.set_item("node_flags", per_cell(&|cell| groups.node_flags(cell))?)?;
    cells.set_item("group", per_cell(&number)?)?;
    Ok(cells)
}

pub(super) fn accounts<'py>(py: Python<'py>, ledger: &Ledger) -> PyResult<Bound<'py, PyDict>> {
    let accounts = PyDict::new(py);
    for (name, Totals { mass, momentum, angular_momentum, energy, charge }) in ledger.accounts() {
        let gained = [("mass", mass), ("energy", energy), ("charge", charge)].into_py_dict(py)?;
        gained.set_item("momentum", <[f64; 3]>::from(momentum))?;
        gained.set_item("angular_momentum", <[f64; 3]>::from(angular_momentum))?;
        accounts.set_item(name, gained)?;
    }
    Ok(accounts)
}

/// A page in a frame of its own, so that its styles stay out of the notebook's.
pub(super) fn framed(page: &str) -> String {
    let quoted = page.replace('&', "&amp;").replace('"', "&quot;");
    format!("<iframe srcdoc=\"{quoted}\" style=\"width: 100%; height: 40em; border: 0\"></iframe>")
}
