//! Values on a grid, as NumPy arrays.

use particle_sim::particle_io::{MeshGeometry, MeshRecord, Meshes};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};

use crate::{array, errors};

/// The name of the geometry, and those of its axes.
pub(crate) fn labels(meshes: &Meshes) -> (&'static str, [&'static str; 3]) {
    match meshes.geometry() {
        MeshGeometry::Axisymmetric => ("axisymmetric", ["r", "theta", "z"]),
        _ => ("cartesian", ["x", "y", "z"]),
    }
}

fn names(meshes: &Meshes) -> Vec<&str> {
    meshes.all().iter().map(MeshRecord::name).collect()
}

/// The geometry, the coordinates along each axis, and the names of the meshes.
pub(crate) fn describe<'py>(py: Python<'py>, meshes: &Meshes) -> PyResult<Bound<'py, PyDict>> {
    let (geometry, axes) = labels(meshes);
    let coordinates = PyDict::new(py);
    for (axis, label) in axes.into_iter().enumerate() {
        coordinates.set_item(label, array::owning(py, meshes.coordinates(axis))?)?;
    }
    let description = PyDict::new(py);
    description.set_item("geometry", geometry)?;
    description.set_item("coordinates", coordinates)?;
    description.set_item("names", names(meshes))?;
    Ok(description)
}

/// One mesh, indexed by the three axes in their order: an array, or one for each component.
pub(crate) fn values<'py>(
    py: Python<'py>,
    meshes: &Meshes,
    name: &str,
) -> PyResult<Bound<'py, PyAny>> {
    let mesh = find(meshes, name)?;
    let [nx, ny, nz] = meshes.points();
    let shaped = |values: &Vec<f64>| {
        array::owning(py, values.clone())?.call_method1("reshape", (nz, ny, nx))?.getattr("T")
    };
    if let [scalar] = mesh.components() {
        return shaped(scalar);
    }
    let (_, axes) = labels(meshes);
    let components = PyDict::new(py);
    for (label, values) in axes.into_iter().zip(mesh.components()) {
        components.set_item(label, shaped(values)?)?;
    }
    Ok(components.into_any())
}

fn find<'a>(meshes: &'a Meshes, name: &str) -> PyResult<&'a MeshRecord> {
    meshes.get(name).ok_or_else(|| {
        errors::input(format!("there is no mesh `{name}`, only {}", names(meshes).join(", ")))
    })
}

/// An array that is indexed by the three axes, or a number, in a mesh's order.
pub(crate) fn flattened(values: &Bound<'_, PyAny>, points: [usize; 3]) -> PyResult<Vec<f64>> {
    let numpy = values.py().import("numpy")?;
    // Broadcasting would lay an array of fewer axes along the last ones, which is seldom meant.
    if ![0, 3].contains(&numpy.call_method1("ndim", (values,))?.extract()?) {
        return Err(errors::input(format!("give a number, or an array of the shape {points:?}")));
    }
    let whole = numpy.call_method1("broadcast_to", (values, points))?;
    Ok(array::numbers(&whole.getattr("T")?)?.0)
}

/// The components of one mesh, with those that `values` names in the place of the present ones.
pub(crate) fn replaced(
    meshes: &Meshes,
    name: &str,
    values: &Bound<'_, PyAny>,
) -> PyResult<Vec<Vec<f64>>> {
    let mut components = find(meshes, name)?.components().to_vec();
    if components.len() == 1 {
        return Ok(vec![flattened(values, meshes.points())?]);
    }
    let (_, axes) = labels(meshes);
    let unknown = || errors::input(format!("give a dict with any of the keys {}", axes.join(", ")));
    for item in values.cast::<PyMapping>().map_err(|_| unknown())?.items()? {
        let (label, values): (String, Bound<'_, PyAny>) = item.extract()?;
        let axis = axes.iter().position(|axis| *axis == label).ok_or_else(unknown)?;
        components[axis] = flattened(&values, meshes.points())?;
    }
    Ok(components)
}
